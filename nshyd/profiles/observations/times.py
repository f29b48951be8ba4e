"""A table's time column, or its date and time columns, whatever kind of times they hold."""

import re

import numpy as np

from nshyd.network.model import Floats, Seconds
from nshyd.profiles.observations.clocks import read_clocks
from nshyd.profiles.observations.readings import Places, TimeColumn
from nshyd.profiles.observations.timestamps import is_like_date, read_timestamps
from nshyd.profiles.observations.values import is_gap, read_numbers
from nshyd.profiles.time_column import SHORTEST_BARE_STEP_S, check_clock_unit, stated_unit_s
from nshyd.text import limits
from nshyd.text.durations import DAY_S
from nshyd.text.numbers import as_number
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.wording import clock

_NUMBER = re.compile(r"[-+−]?[\d.,'’\s]+([eE][-+]?\d+)?")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? ?AM)$", re.I)
_SERIAL_OF_1970 = 25569  # a spreadsheet's number for that year's first day
_SERIALS = (32874, 73051)  # 1990 to 2100
_UNIX_S = (10**9, 2 * 10**9)  # 2001 to 2033; beyond, 2026040306 may be a date and an hour
_NAME_THE_UNIT = "call the column time_s, time_min, time_h or time_days"


def read_times(
    sheet: Sheet, rows: list[Row], columns: tuple[int, ...], logger: Places, start_clock_s: int
) -> TimeColumn:
    """Raise InputError if the times are unclear. `logger` numbers the logger of each row."""
    report, at = sheet.report, columns[-1]
    cells = [row.words[at] for row in rows]
    form = " ".join(f"{sheet.header.words[each]} {sheet.units.words[each]}" for each in columns)
    if len(columns) == 2:
        return read_timestamps(report, rows, _with_dates(sheet, rows, columns), form)
    sample = cells[:: len(cells) // 20 + 1]
    is_compact = "date" in form.casefold() and re.fullmatch(r"(19|20)\d{6}", cells[0])
    if is_compact or 2 * sum(map(is_like_date, sample)) >= len(sample):
        return read_timestamps(report, rows, cells, form)
    if 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in sample) > len(sample):
        return _amounts(sheet, rows, cells, at, logger)
    if any(":" in cell for cell in sample):
        check_clock_unit(sheet, at)
        if re.search(r"(?<![a-z:])(min(ute)?s?|s|sec(ond)?s?|mm:ss)\W*$", sheet.header.words[at], re.I):
            cause = f"{cells[0]} is read as hours and minutes, which {sheet.header.words[at]} contradicts"
            report.error(rows[0], cause, "call the column elapsed or clock, or write plain numbers")
    return read_clocks(report, rows, cells, logger, form, start_clock_s % DAY_S)


def whole_seconds(seconds: Floats) -> Seconds:
    """Any beyond the limit stay beyond it, and are refused later."""
    limit = 2 * limits.MAX_SECONDS
    return np.rint(np.clip(seconds, -limit, limit)).astype(np.int64)


def _with_dates(sheet: Sheet, rows: list[Row], columns: tuple[int, ...]) -> list[str]:
    """Join each time to its date, which may be written only where it changes."""
    cells, date, written = [], "", ""
    hours_are_plain = None
    for row in rows:
        own, time = row.words[columns[0]], row.words[columns[1]]
        if own and own != written:
            written, date = own, _MIDNIGHT.sub("", own)
        if not date:
            sheet.report.error(row, "the date is missing")
        elif ":" not in time and (hours := as_number(time)) is not None and 0 <= hours <= 24:
            if hours_are_plain is None:
                hours_are_plain = stated_unit_s(sheet, columns[1]) == 3600
            time = clock(round(3600 * hours)) if hours_are_plain else time
        cells.append(time if len(time) > 13 and is_like_date(time) else f"{date} {time}")
    sheet.report.raise_errors()
    return cells


def _amounts(sheet: Sheet, rows: list[Row], cells: list[str], at: int, logger: Places) -> TimeColumn:
    report, heading = sheet.report, sheet.header.words[at] or "the first column"
    unit_s = stated_unit_s(sheet, at)
    amounts = read_numbers(sheet, rows, at)
    report.raise_errors()
    amounts = np.clip(amounts, -1e18, 1e18)
    least, most = amounts.min(), amounts.max()
    for per_s in (1, 1000):
        if unit_s in (None, 1 / per_s) and _UNIX_S[0] <= least / per_s and most / per_s < _UNIX_S[1]:
            report.warn(
                rows[0], "time_unit_assumed", f"{cells[0]} is taken for Unix time, which counts from 1970"
            )
            seconds = whole_seconds(amounts / per_s)
            return TimeColumn(report, rows, cells, {"": seconds}, True, np.zeros_like(seconds))
    if unit_s is None and most > 0:
        step = _usual_step(amounts, logger)
        is_by_day = "date" in heading.casefold() or (step < 1 or (amounts % 1).any())
        if _SERIALS[0] <= least and most < _SERIALS[1] and is_by_day and (step <= 1 or most - least < 1):
            report.warn(rows[0], "time_unit_assumed", f"{cells[0]} is taken for a spreadsheet's date")
            seconds = whole_seconds((amounts - _SERIAL_OF_1970) * DAY_S)
            return TimeColumn(report, rows, cells, {"": seconds}, is_dated=True)
        if step < SHORTEST_BARE_STEP_S or _may_be_other_than_seconds(cells, step, most):
            first = int(np.argmax(amounts > 0))
            cause = f"{cells[first]} may be seconds, minutes, hours or days, and {heading} does not say"
            report.error(rows[first], cause, _NAME_THE_UNIT)
            report.raise_errors()
        cause = f"the numbers in {heading} are taken for seconds"
        report.warn(sheet.header, "time_unit_assumed", cause, f"to say so or otherwise, {_NAME_THE_UNIT}")
    return TimeColumn(report, rows, cells, {"": whole_seconds(amounts * (unit_s or 1))})


def _usual_step(amounts: Floats, logger: Places) -> float:
    order = np.lexsort((amounts, logger))
    steps = np.diff(amounts[order])[np.diff(logger[order]) == 0]
    steps = np.sort(steps[steps > 0])
    return float(steps[(len(steps) - 1) // 2] if len(steps) else amounts.max())


def _may_be_other_than_seconds(cells: list[str], step: float, last: float) -> bool:
    """Whole days in minutes, as 0, 60 … 1440; or a clock without its colon, as 0600."""
    ends = (last, last + step)
    is_minutes = step < 300 and any(end % 1440 == 0 for end in ends) and all(end % 3600 for end in ends)
    is_clock = step == 100 and last <= 2400
    return (
        is_minutes or is_clock or any(len(cell) == 4 and cell.isdigit() and cell[0] == "0" for cell in cells)
    )


def has_time(rows: list[Row], at: int) -> np.ndarray:
    cells = [row.words[at] for row in rows]
    gaps = set(filter(is_gap, set(cells)))
    return np.array([cell not in gaps for cell in cells], bool)
