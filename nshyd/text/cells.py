"""Cells that a workbook or Python holds as values, spelt as a CSV file would have them."""

import numbers
import re
from datetime import datetime, time, timedelta
from typing import Any

from nshyd.text.wording import clock

ERROR_VALUE = re.compile(r"#(N/A|[A-Z/0]{3,}[!?])")  # such as #DIV/0! and #NAME?


class Stored(str):
    """A number that was kept as one. Its point is a decimal point, but as an ID it may have lost zeros."""

    unit = ""  # what the cell's format shows after it


class Faulty(str):
    """A cell that has no value, though it is not empty."""

    cause = ""
    fix = ""


def faulty(text: str, cause: str, fix: str = "") -> Faulty:
    cell = Faulty(text)
    cell.cause, cell.fix = cause, fix
    return cell


def as_cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, float) and isinstance(value, numbers.Integral):  # an abstract class is slow
        return Stored(value)
    if isinstance(value, float | numbers.Real):
        return "" if value != value else Stored(repr(float(value)).removesuffix(".0"))
    if isinstance(value, datetime):
        # A series that was filled down drifts off the second. A date alone may have its time beside it.
        moment = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value, None) - datetime.min
    if isinstance(value, timedelta):
        return "-" * (value.days < 0) + clock(round(abs(value).total_seconds()))
    return "" if value is None else str(value)


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
