"""A row of input, and the report that gathers what is wrong with the rows."""

from collections.abc import Collection
from dataclasses import dataclass

from nshyd.errors import InputError, Problem
from nshyd.text import limits
from nshyd.text.spelling import did_you_mean

# What the first word of a row names, in the sections where it is an ID.
_NOUNS = {
    "JUNCTIONS": "junction",
    "RESERVOIRS": "reservoir",
    "TANKS": "tank",
    "PIPES": "pipe",
    "PUMPS": "pump",
    "VALVES": "valve",
    "PATTERNS": "pattern",
    "CURVES": "curve",
}
_MAX_GUESSES = 20  # each guess looks through every ID
_SHOWN_CHARACTERS = 200


@dataclass(slots=True)
class Row:
    """A line of input, and its words."""

    section: str
    line: int | None  # in the file as the user sees it; None if the row came from a model in memory
    text: str
    words: list[str]
    file: str = ""  # only if it is not the report's, as for a row of a change file

    @property
    def element(self) -> str:
        return f"{_NOUNS[self.section]} {self.words[0]}" if self.section in _NOUNS and self.words else ""


class Report:
    """Reading carries on after an error, so that the user hears of all of them at once."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []  # legal but suspect
        self.notes: list[Problem] = []  # ignored, or read otherwise than EPANET reads it
        self.error_count = 0
        self._guesses = 0

    def error(self, row: Row | None, cause: str, fix: str = "") -> None:
        self.error_count += 1
        if self.error_count <= limits.MAX_PROBLEMS:
            self.errors.append(self._problem(row, cause, fix))

    def warn(self, row: Row | None, code: str, cause: str, fix: str = "") -> None:
        if len(self.warnings) < limits.MAX_PROBLEMS:
            self.warnings.append(self._problem(row, cause, fix, code))

    def note(self, row: Row, code: str, element_id: str, cause: str) -> None:
        """Record a deliberate difference from EPANET. Results carry these, so the element is a bare ID."""
        if len(self.notes) < limits.MAX_PROBLEMS:
            self.notes.append(
                Problem(
                    _shown(cause, 3), row.file or self.file, row.line, _shown(row.text), element_id, code=code
                )
            )

    def guess(self, word: str, names: Collection[str]) -> str:
        self._guesses += 1
        return did_you_mean(word, names) if self._guesses <= _MAX_GUESSES else ""

    def raise_errors(self) -> None:
        if not self.errors:
            return
        problems = sorted(self.errors, key=lambda each: (each.line is None, *self.order(each)))
        if unlisted := self.error_count - len(problems):
            problems.append(Problem(f"{unlisted:,} more problems are not listed", self.file))
        raise InputError(problems)

    def order(self, problem: Problem) -> tuple[bool, str, int]:
        """Sorts by file and line, with the report's own file first."""
        return problem.file != self.file, problem.file, problem.line or 0

    def _problem(self, row: Row | None, cause: str, fix: str, code: str = "") -> Problem:
        line, text, element = (row.line, row.text, row.element) if row else (None, "", "")
        file = row.file if row and row.file else self.file
        return Problem(_shown(cause, 3), file, line, _shown(text), _shown(element), _shown(fix, 3), code)


def _shown(text: str, lines: int = 1) -> str:
    """Make text fit for a terminal: short, and free of control characters."""
    text = " ".join(text.split())
    if len(text) > lines * _SHOWN_CHARACTERS:
        text = text[: lines * _SHOWN_CHARACTERS] + "…"
    return "".join(character if character.isprintable() else "\ufffd" for character in text)
