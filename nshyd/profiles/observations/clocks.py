"""Times such as 6:30 and 6pm, which may be since the start or by the clock, and may run past midnight."""

import re

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Seconds
from nshyd.profiles.observations.readings import Places, TimeColumn
from nshyd.profiles.time_column import clock_time
from nshyd.text.durations import DAY_S
from nshyd.text.moments import Moment, parse_moment, time_of_day
from nshyd.text.remarks import words_of
from nshyd.text.report import Report, Row

_WITH_DAYS = re.compile(r"(\d{1,6}) days?,? (\d+:.*)")  # as Python and pandas write a span
_ELAPSED_WORDS = {"elapsed", "since", "duration", "simulation", "model", "run"}


def read_clocks(
    report: Report, rows: list[Row], cells: list[str], logger: Places, heading: str, start_clock_s: int
) -> TimeColumn:
    """`logger` numbers the logger of each row."""
    known = {cell: _moment(cell) for cell in set(cells)}
    for row, cell in zip(rows, cells, strict=True):
        if (moment := known[cell]) is None:
            report.error(
                row, f"{cell} is not a time", "write it like 6:30, 30:00, 6:30pm or 2026-01-31 06:30"
            )
        elif moment.day is not None and (moment.day - 1) * DAY_S + moment.seconds < start_clock_s:
            report.error(row, f"{cell} is before the start, at {time_of_day(start_clock_s)} on day 1")
    report.raise_errors()
    moments = {cell: moment for cell, moment in known.items() if moment}
    seconds = np.array([moments[cell].seconds for cell in cells], np.int64)
    column = TimeColumn(report, rows, cells, {"": seconds})
    words = set(words_of(heading))
    says_clock = any(moment.is_clock for moment in moments.values())
    if any(moment.day for moment in moments.values()):
        seconds[:] = [moments[cell].elapsed_s(start_clock_s) for cell in cells]
    elif seconds.max() > DAY_S or any(re.search("[dhms]", c) for c in moments if not moments[c].is_clock):
        if says_clock:
            at = next(at for at, cell in enumerate(cells) if moments[cell].is_clock)
            report.error(
                rows[at], f"{cells[at]} is a clock time, among times since the start", "use one kind"
            )
    elif says_clock or not words & _ELAPSED_WORDS:
        says_clock = says_clock or bool(words & {"clock", "clocktime", "local"}) or {"of", "day"} <= words
        _place_clock(column, logger, says_clock, start_clock_s)
    report.raise_errors()
    return column


def _moment(cell: str) -> Moment | None:
    days = _WITH_DAYS.fullmatch(cell)
    if (seconds := clock_time(days[2] if days else cell)) is not None:
        return Moment(seconds + (int(days[1]) * DAY_S if days else 0), cell[-1] in "mM.")
    try:
        # A bare number among these has no unit.
        return parse_moment(cell) if cell == "0" or re.search("[a-zA-Z]", cell) else None
    except InputError:
        return None


def _place_clock(column: TimeColumn, logger: Places, says_clock: bool, start_clock_s: int) -> None:
    seconds, report = column.seconds, column.report
    runs = _runs(seconds, logger)
    is_whole_day = seconds.min() == 0 and seconds.max() == DAY_S
    wraps = [at for run in runs if (at := _unwrap(column, run, logger)) is not None]
    if wraps:
        cause = f"the clock passes midnight at {column.cells[wraps[0]]}, which is taken for the next day"
        report.warn(column.rows[wraps[0]], "next_day", cause)
    if not start_clock_s or report.errors:
        return
    if says_clock or wraps:
        for run in runs:
            since_s, steps = seconds[run] - start_clock_s, np.diff(seconds[run])
            is_sorted = (steps >= 0).all() or (steps <= 0).all()
            seconds[run] = since_s - since_s.min() // DAY_S * DAY_S if is_sorted else since_s % DAY_S
    elif is_whole_day:
        cause = f"times from 0:00 to 24:00 are taken to count from the start, at {time_of_day(start_clock_s)}"
        report.warn(column.rows[0], "time_unit_assumed", cause, "if not, call the column clock")
    else:
        cause = (
            f"{column.cells[0]} may be the clock's time or the time since the start, "
            f"which is at {time_of_day(start_clock_s)}"
        )
        report.error(column.rows[0], cause, "call the column clock or elapsed")


def _runs(seconds: Seconds, logger: Places) -> list[Places]:
    """The rows that follow one clock: all of them if the loggers take turns, and otherwise each logger's."""
    numbers, changes = np.unique(logger), np.count_nonzero(np.diff(logger))
    steps = np.diff(seconds)
    if changes >= len(numbers) and changes > 2 * min((steps < 0).sum(), (steps > 0).sum()):
        return [np.arange(len(seconds))]
    return [np.flatnonzero(logger == number) for number in numbers]


def _unwrap(column: TimeColumn, run: Places, logger: Places) -> int | None:
    """Add a day wherever the clock starts again, unless the rows are just unsorted. Return the first."""
    seconds = column.seconds
    turns = np.diff(seconds[run]) % DAY_S
    if (turns > DAY_S // 2).sum() > ((turns > 0) & (turns <= DAY_S // 2)).sum():  # the latest comes first
        run = run[::-1]
    steps = np.diff(seconds[run])
    is_back, forward = steps < 0, np.sort(steps[steps > 0])
    if not is_back.any():
        return None
    across_s, is_long = steps[is_back] + DAY_S, steps < -DAY_S // 2
    usual_s = forward[(len(forward) - 1) // 2] if len(forward) else DAY_S // 4
    is_mostly_sorted = 4 * is_back.sum() <= len(forward)
    repeats = len(np.unique(logger[run] * 2 * DAY_S + seconds[run])) < len(run)
    is_even = ((across_s > 0) & (across_s <= 1.5 * usual_s)).all()
    if is_even or (is_mostly_sorted and repeats and is_long[is_back].all()):
        seconds[run[1:]] += DAY_S * np.cumsum(is_back)
        return int(run[1 + is_back.argmax()])
    if is_mostly_sorted and is_long.any():
        at = run[1 + is_long.argmax()]
        cause = f"{column.cells[at]} may be on the next day, or out of order"
        column.report.error(column.rows[at], cause, "add the dates, or call the column elapsed")
    return None
