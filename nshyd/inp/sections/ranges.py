"""Rows of water quality may give two IDs, which stand for all those between them."""

import re

from nshyd.inp.fields import Names
from nshyd.text.report import Report, Row

_LEADING_DIGITS = re.compile(r"\+?(\d{1,18})")


def named_in(row: Row, at: int, names: Names, report: Report) -> list[int]:
    """The range is of numbers if both ends begin with a positive one, and otherwise alphabetical."""
    first, last = row.words[at : at + 2]
    low, high = _number(first), _number(last)
    if low and high:
        found = [index for name, index in names.index.items() if low <= _number(name) <= high]
    else:
        found = [index for name, index in names.index.items() if first <= name <= last]
    if not found:
        report.warn(row, "row_ignored", f"no {names.noun} lies from {first} to {last}, so the row is ignored")
    return found


def _number(name: str) -> int:
    digits = _LEADING_DIGITS.match(name)
    return int(digits[1]) if digits else 0
