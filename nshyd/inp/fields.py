"""Read one word of a row as a number, a keyword or an ID, and report it if it is none."""

import math
import re
from collections.abc import Mapping
from enum import Enum
from typing import Generic, TypeVar

from nshyd.inp.ranges import Ranges
from nshyd.network import limits
from nshyd.network.codes import NONE
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row
from nshyd.text.spelling import one_of

T = TypeVar("T")


class Sign(Enum):
    ANY = "any number"
    NOT_NEGATIVE = "zero or more"
    POSITIVE = "greater than zero"


_LEAST = {Sign.ANY: -limits.LARGEST_NUMBER, Sign.NOT_NEGATIVE: 0.0, Sign.POSITIVE: limits.SMALLEST_SIZE}


class Column:
    """A number in a row. Its default is in the file's units, or None if the value must be given."""

    def __init__(self, name: str, sign: Sign = Sign.ANY, default: float | None = None) -> None:
        self.name, self.sign, self.default = name, sign, default
        self.least = _LEAST[sign]


class Keywords(Generic[T]):
    """Keywords and their meanings. As in EPANET, any word that begins with a keyword's stem matches.

    The stem is the part in capitals: "DURAtion" matches Dura and DURATIONS. The first match wins.
    """

    def __init__(self, what: str, meanings: Mapping[str, T]) -> None:
        self.what = what
        self.names = [name.upper() for name in meanings]
        self._stems = [
            (name.rstrip("abcdefghijklmnopqrstuvwxyz"), meaning) for name, meaning in meanings.items()
        ]

    def find(self, word: str) -> T | None:
        word = word.upper()
        for stem, meaning in self._stems:
            if word.startswith(stem):
                return meaning
        return None

    def stem(self, word: str) -> str:
        """The same text for every spelling of one keyword."""
        word = word.upper()
        return next((stem for stem, _ in self._stems if word.startswith(stem)), word)

    def read(self, row: Row, at: int, report: Report) -> T | None:
        if at >= len(row.words):
            report.error(row, f"the {self.what} is missing", f"add {one_of(self.names)}")
            return None
        word = row.words[at]
        meaning = self.find(word)
        if meaning is None:
            fix = report.guess(word.upper(), self.names) or f"use {one_of(self.names)}"
            report.error(row, f"unknown {self.what} {word}", fix)
        return meaning


YES_OR_NO = Keywords("answer", {"YES": True, "NO": False})


def number(row: Row, at: int, column: Column, report: Report) -> float:
    """Return a row's number. After an error it is NaN, which fails no later comparison a second time."""
    if at >= len(row.words):
        if column.default is not None:
            return column.default
        report.error(row, f"the {column.name} is missing")
        return math.nan
    word = row.words[at]
    value = as_number(word)
    if value is not None and column.least <= value <= limits.LARGEST_NUMBER:
        return value
    if value is None:
        report.error(row, f"the {column.name} must be a finite number, not {word or 'empty'}", _respell(word))
    elif abs(value) > limits.LARGEST_NUMBER:
        report.error(row, f"the {column.name} {word} is beyond the limit of {limits.LARGEST_NUMBER:g}")
    elif (value < 0 and column.sign is not Sign.ANY) or (value == 0 and column.sign is Sign.POSITIVE):
        report.error(row, f"the {column.name} must be {column.sign.value}, not {word}")
    else:
        report.error(row, f"the {column.name} {word} is below the limit of {limits.SMALLEST_SIZE:g}")
    return math.nan


def numbers(row: Row, first: int, columns: tuple[Column, ...], report: Report) -> list[float]:
    return [number(row, at, column, report) for at, column in enumerate(columns, first)]


def _respell(word: str) -> str:
    if re.fullmatch(r"[-+]?[\d.]*,[\d,.]*\d([eE][-+]?\d+)?", word):
        return "use a decimal point, not a decimal comma, and no thousands separator"
    if re.fullmatch(r"[-+]?\d+([\s'’]\d{3})+([.,]\d+)?", word):
        return "remove the thousands separator, or put an ordinary space between two values"
    if word.startswith(("−", "–")):
        return "use a plain hyphen as the minus sign"
    return ""


class Names:
    """The IDs of one kind of thing, numbered in the order of their rows."""

    def __init__(self, noun: str, report: Report) -> None:
        self.noun = noun
        self.index: dict[str, int] = {}
        self.ranges = Ranges(self.index)  # for use once every ID is added
        self._rows: list[tuple[str, int | None, str, str, str]] = []
        self._report = report

    def add(self, row: Row) -> bool:
        """Give the row's ID the next number. Return False if it is taken."""
        name = row.words[0]
        if name in self.index:
            first = self.row(self.index[name])
            place = f" on line {first.line}" if first.line else ""
            self._report.error(
                row, f"this ID already belongs to {first.element}{place}", "rename one of them"
            )
            return False
        if not name.strip():
            self._report.error(row, "the ID is empty")
        self.index[name] = len(self._rows)
        self._rows.append((row.section, row.line, row.text, name, row.file))
        return True

    def row(self, number: int) -> Row:
        """The row that gave an ID, for a message. Of its words, only the ID is kept."""
        section, line, text, name, file = self._rows[number]
        return Row(section, line, text, [name], file)

    def forget_rows(self) -> None:
        self._rows.clear()

    def find(self, row: Row, at: int, role: str = "", report: Report | None = None) -> int:
        """Return the number of the ID that a row refers to, or NONE after reporting it."""
        report = report or self._report
        if at >= len(row.words):
            report.error(row, f"the {role or self.noun} is missing")
            return NONE
        name = row.words[at]
        index = self.index.get(name, NONE)
        if index == NONE:
            fix = report.guess(name, self.index) or "define it, or correct the ID"
            report.error(row, f"no {self.noun} {name}", fix)
        return index

    def find_range(self, row: Row, at: int, report: Report) -> list[int]:
        """Return the numbers of the IDs from one word of a row to the next."""
        first, last = row.words[at : at + 2]
        if not (found := self.ranges.between(first, last)):
            cause = f"no {self.noun} lies from {first} to {last}, so the row is ignored"
            report.warn(row, "row_ignored", cause)
        return found

    def optional(self, row: Row, at: int, default: int = NONE) -> int:
        return self.find(row, at) if at < len(row.words) and row.words[at] else default
