"""The time column of a profile: numbers, clock times or timestamps, at an even step."""

import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise

from nshyd.text import limits
from nshyd.text.durations import DAY_S
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet, column_key
from nshyd.text.unit_names import SIZES_S, UNSTATED, is_time_format, spelling, unit_of

_TIME_WORDS = {"time", "times", "timestamp", "datetime", "date", "clock", "clocktime", "elapsed"}
_CLOCK = re.compile(r"(\d{1,7})(?::([0-5]?\d)(?::([0-5]?\d)(?:[.,]0+)?)?)?\s*(?:([ap])\.?\s?m\.?)?", re.I)
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|[a-z]{3}.*\d{2}|^\d{8}T", re.I)
SHORTEST_BARE_STEP_S = 60
_EPOCH = datetime(2000, 1, 1)


@dataclass(frozen=True)
class Timeline:
    first_s: int  # since the start or, for clock times and timestamps, since midnight
    step_s: int
    is_reversed: bool  # the latest row comes first


def is_time_heading(heading: str) -> bool:
    words = column_key(heading).split("_")
    if words[0] == "t":
        return all(word in SIZES_S for word in words[1:])
    return words[0] in _TIME_WORDS or (len(words) == 1 and len(words[0]) > 1 and words[0] in SIZES_S)


def read_timeline(sheet: Sheet, rows: list[Row], columns: list[int]) -> Timeline:
    """Read the times in one column, or in a date and a time column. Raise InputError if they are unclear."""
    cells = [" ".join(row.words[at] for at in columns).strip() for row in rows]
    first_s = None
    if _DATE.search(cells[0]):
        times, first_s = _timestamps(sheet, rows, cells, spelling(sheet.units.words[columns[0]]))
    elif any(":" in cell or cell[-1:].isalpha() for cell in cells[:2]):
        check_clock_unit(sheet, columns[-1])
        times = _clock_times(sheet, rows, cells)
    else:
        times = _amounts(sheet, rows, columns[-1])
    sheet.report.raise_errors()

    steps = _steps(times)
    usual = Counter(steps).most_common(1)[0][0]
    for row, before, step in zip(rows[1:], cells, steps, strict=False):
        if step == 0:
            sheet.report.error(row, f"the time {before} is repeated", "remove one of the rows")
        elif step * usual < 0:
            sheet.report.error(row, f"this time is out of order after {before}", "sort the rows by time")
        elif step != usual:
            cause = f"there is a gap of {abs(step)} s after {before}, where the usual step is {abs(usual)} s"
            sheet.report.error(row, cause, "give one row for every step")
    if max(times) - min(times) > limits.MAX_SECONDS:
        sheet.report.error(rows[-1], "the times span more than the limit of 1,000 years")
    sheet.report.raise_errors()
    return Timeline(min(times) if first_s is None else first_s, abs(usual), usual < 0)


def _steps(times: list[int]) -> list[int]:
    return [after - before for before, after in pairwise(times)]


def _each(sheet: Sheet, rows: list[Row], cells: list[str], parse: Callable[[str], int | None]) -> list[int]:
    times = [parse(cell) for cell in cells]
    for row, cell, time in zip(rows, cells, times, strict=True):
        if time is None:
            sheet.report.error(row, f"{cell or 'an empty cell'} is not a time like the first row's")
    sheet.report.raise_errors()
    return [time or 0 for time in times]


def stated_unit_s(sheet: Sheet, at: int) -> float | None:
    """The unit of a column of plain numbers, if its heading or the row of units gives one."""
    heading = sheet.header.words[at]
    unit_s = next((SIZES_S[word] for word in column_key(heading).split("_") if word in SIZES_S), None)
    stated = sheet.units.words[at]
    if unit_of(stated) != UNSTATED:
        stated_s = SIZES_S.get(spelling(stated))
        if stated_s is None:
            cause = f"column {heading} holds plain numbers, and {stated} is no unit for those"
            sheet.report.error(sheet.units, cause, "use s, min, h or days")
        elif unit_s not in (None, stated_s):
            cause = f"the unit {stated} contradicts the heading {heading}"
            sheet.report.error(sheet.units, cause, "correct one of them")
        unit_s = stated_s
    return unit_s


def _amounts(sheet: Sheet, rows: list[Row], at: int) -> list[int]:
    heading, unit_s = sheet.header.words[at], stated_unit_s(sheet, at)
    amounts = [sheet.number(row, at) for row in rows]
    sheet.report.raise_errors()
    if unit_s is None and 0 < abs(amounts[1] - amounts[0]) < SHORTEST_BARE_STEP_S:
        cause = (
            f"times this close together may be seconds, minutes, hours or days, and {heading} does not say"
        )
        sheet.report.error(sheet.header, cause, "call the column time_s, time_min, time_h or time_days")
    limit = 2 * limits.MAX_SECONDS
    return [round(min(max(amount * (unit_s or 1), -limit), limit)) for amount in amounts]


def check_clock_unit(sheet: Sheet, at: int) -> None:
    """Under "min" or "mm:ss", 1:30 would mean 90 seconds."""
    stated = sheet.units.words[at]
    spelt = spelling(stated)
    if SIZES_S.get(spelt.partition(":")[0], 3600) != 3600 or spelt.startswith("mm:"):
        cause = f"the unit of the times is given as {stated}, but 1:30 is read as hours and minutes"
        sheet.report.error(sheet.units, cause, "write the times as h:mm:ss, or as plain numbers")


def _clock_times(sheet: Sheet, rows: list[Row], cells: list[str]) -> list[int]:
    times = _each(sheet, rows, cells, clock_time)
    steps = _steps(times)
    if max(times) > DAY_S or 2 * sum(step < 0 for step in steps) > len(steps):
        return times
    # A clock that runs past midnight starts again from zero.
    return list(
        accumulate((step + DAY_S if step < -DAY_S / 2 + 1 else step for step in steps), initial=times[0])
    )


def clock_time(cell: str) -> int | None:
    match = _CLOCK.fullmatch(cell)
    if not match or not (match[2] or match[4]):
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return 3600 * hours + 60 * minutes + seconds


def _timestamps(sheet: Sheet, rows: list[Row], cells: list[str], form: str) -> tuple[list[int], int]:
    """Read dates both day first and month first. Keep the reading that `form` states, or the more even."""
    is_stated = is_time_format(form) and form.startswith(("d", "m"))
    readings = [
        _each(sheet, rows, cells, lambda cell: _seconds(_timestamp(cell, day_first=True))),
        _each(sheet, rows, cells, lambda cell: _seconds(_timestamp(cell, day_first=False))),
    ]
    steps = [_steps(times) for times in readings]
    variety = [len(set(each)) for each in steps]
    if steps[0] != steps[1] and variety == [1, 1] and not is_stated:
        cause = f"the date in {cells[0]} may have its day or its month first"
        sheet.report.error(rows[0], cause, "write dates like 2024-01-31")
    day_first = (variety[0], max(map(abs, steps[0]))) <= (variety[1], max(map(abs, steps[1])))
    day_first = form.startswith("d") if is_stated else day_first
    times = readings[0 if day_first else 1]
    earliest = _timestamp(cells[times.index(min(times))], day_first=day_first) or _EPOCH
    return times, 3600 * earliest.hour + 60 * earliest.minute + earliest.second


def _timestamp(cell: str, *, day_first: bool) -> datetime | None:
    if not _DATE.search(cell):
        return None
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        from dateutil import parser

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the names of time zones, which only shift every row alike
            return parser.parse(cell, default=_EPOCH, dayfirst=day_first and not cell[:4].isdigit())
    except (ValueError, OverflowError):
        return None


def _seconds(moment: datetime | None) -> int | None:
    if moment is None:
        return None
    try:
        offset = moment.utcoffset()
    except ValueError:  # an offset of a day or more
        return None
    since = moment.replace(tzinfo=None) - _EPOCH
    return round((since - offset if offset else since).total_seconds())
