"""A logger's cells as numbers, with NaN for each gap."""

import math
import re
from collections.abc import Sequence

import numpy as np

from nshyd.network import limits
from nshyd.network.model import Floats
from nshyd.profiles.observations.readings import Logger, Places, Series, TimeColumn
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.unit_names import is_measure, split_unit
from nshyd.text.wording import count

_GAP_WORDS = "nan na n/a n.a. #n/a <na> nat null none nil missing nodata - -- --- – — . ? *"
GAPS = frozenset({"", "no data", *_GAP_WORDS.split()})
_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_SENTINELS = frozenset(
    {*_NINES[3:], *(-code for code in _NINES), -999.25, -8888, -32768, -32767, 32767, 65535}
)
_SURE_DECIMAL_COMMA = re.compile(r"(?<!\d)0,|\d{4},|,(?!\d{3}(?!\d))")


def is_gap(cell: str) -> bool:
    return cell.casefold() in GAPS


def read_values(sheet: Sheet, rows: list[Row], columns: dict[int, Sequence[str]]) -> dict[int, Floats]:
    """Read these columns at once if all agree on the decimal mark, and otherwise cell by cell."""
    text = "\n".join(map("\n".join, columns.values()))
    has_commas = "," in text
    if "_" not in text and (not has_commas or _has_decimal_commas(text, sheet)):
        try:
            return {at: _plain(cells, has_commas) for at, cells in columns.items()}
        except ValueError:
            pass
    return {at: _one_by_one(sheet, rows, at) for at in columns}


def _has_decimal_commas(text: str, sheet: Sheet) -> bool:
    """Loggers often keep three decimals, and then 45,123 alone does not show what its comma means."""
    if re.search(r"\.\d", text):
        return False
    if _SURE_DECIMAL_COMMA.search(text):
        return True
    if not re.search("[;\t]", sheet.header.text) or re.search(r"^-?[1-9]\d*$", text, re.M):
        return False
    cause = "every value has three digits after its comma, which is taken for a decimal comma"
    sheet.report.warn(None, "decimal_comma", cause)
    return True


def read_numbers(sheet: Sheet, rows: list[Row], at: int) -> Floats:
    """A column without gaps or units, whose marks the whole table must explain."""
    known: dict[str, float] = {}
    for row in rows:
        if math.isnan(known.get(cell := row.words[at], math.nan)):
            known[cell] = float(cell) if cell.isdecimal() else sheet.number(row, at)
    return np.array([known[row.words[at]] for row in rows])


def _plain(cells: Sequence[str], has_commas: bool) -> Floats:
    if has_commas:
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        values = np.array([math.nan if cell.casefold() in GAPS else float(cell) for cell in cells])
    if np.isinf(values).any():
        raise ValueError("a number is not finite")
    return values


def _one_by_one(sheet: Sheet, rows: list[Row], at: int) -> Floats:
    known: dict[tuple[type, str], float] = {}
    values = np.full(len(rows), math.nan)
    for place, row in enumerate(rows):
        cell = row.words[at]
        if (key := (type(cell), cell)) in known:
            values[place] = known[key]
        elif cell.endswith("%"):
            cause = f"{sheet.header.words[at]} {cell}: a reading cannot be a percentage"
            sheet.report.error(row, cause, "give a tank's level as a depth")
        elif not is_gap(cell):
            values[place] = value = sheet.number(row, at, part=_parts(cell)[0])
            if not math.isnan(value):  # each line with an error is named
                known[key] = value
    return values


def cell_units(cells: Sequence[str]) -> list[str] | None:
    """The unit in each cell, as in "3.2 bar" or in a workbook's format; None if there is none."""
    text = "".join(cells)
    has_letters = text.lower() != text.upper()
    if not has_letters and set(map(type, cells)) <= {str}:
        return None
    written = (
        {cell: _parts(cell)[1] for cell in set(cells) if cell.lower() != cell.upper()} if has_letters else {}
    )
    found = [getattr(cell, "unit", "") or written.get(cell, "") for cell in cells]
    return found if any(found) else None


def _parts(cell: str) -> tuple[str, str]:
    number, unit = split_unit(cell)
    return (number, unit) if unit and is_measure(unit) else (cell, "")


def series_of(logger: Logger, times: TimeColumn, at: Places, raw: Floats, factor: float | Floats) -> Series:
    """Leave out the gaps, and the numbers that stand for them."""
    is_kept = ~np.isnan(raw)
    if (is_code := _is_sentinel(raw)).any():
        first = int(is_code.argmax())
        cause = f"logger {logger.name}: {raw[first]:g} is taken for a gap, in {count(is_code.sum(), 'row')}"
        times.report.warn(times.rows[at[first]], "sentinel_value", cause)
        is_kept &= ~is_code
    return Series(logger, times, at[is_kept], (np.where(is_kept, raw, 0) * factor)[is_kept])


def _is_sentinel(raw: Floats) -> np.ndarray:
    """A flow of 999 is a reading among others of that size, and otherwise a code."""
    is_code = np.abs(raw) >= limits.LARGEST_NUMBER
    codes = _SENTINELS.intersection(raw[(raw <= -99) | (raw >= 999)].tolist())
    if codes:
        others = raw[~(is_code | np.isnan(raw) | np.isin(raw, list(codes)))]
        for code in codes:
            is_real = (np.abs(others / code - 1) < 0.25).any() if len(others) else -999 < code < 9999
            if not is_real:
                is_code |= raw == code
    return is_code
