"""Put timestamps on the model's time."""

from datetime import date, datetime, timedelta, timezone
from typing import Any

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Flags, Seconds
from nshyd.profiles.observations.date_order import settle_orders
from nshyd.profiles.observations.readings import Series, TimeColumn
from nshyd.profiles.observations.timestamps import EPOCH, parse_stamp, read_timestamps
from nshyd.text.durations import DAY_S
from nshyd.text.moments import time_of_day
from nshyd.text.report import Report, Row

WITH_OFFSETS = "give the times their offsets from UTC, like 2026-10-25 01:30+01:00"
_HOUR_S = 3600


def read_stamp(given: Any, name: str, start_clock_s: int, report: Report) -> TimeColumn:
    """Read an option's timestamp as a column of one row. A date alone is at the model's start clock time."""
    text = given.isoformat() if isinstance(given, date) else given
    stamp = parse_stamp(text.strip()) if isinstance(text, str) else None
    if stamp is None:
        raise InputError(f"{name} must be a date or a timestamp, like 2026-01-31 06:00, not {given!r}")
    column = read_timestamps(report, [Row("", None, "", [])], [text.strip()])
    if stamp.clock_s is None:
        column.by_order = {order: day_s + start_clock_s % DAY_S for order, day_s in column.by_order.items()}
    return column


def place_series(
    series: list[Series], start: Any, start_clock_s: int, report: Report
) -> tuple[list[Seconds], datetime | None]:
    """Return each one's times since the model's time zero, and that moment. Errors go to the reports."""
    given = None if start is None else read_stamp(start, "start", start_clock_s, report)
    dated = [each for each in series if each.times.is_dated and len(each.at)]
    if not dated:
        if given:
            report.warn(None, "start_unused", "the start has no effect, since no reading has a date")
        return [each.times.seconds[each.at] for each in series], None
    columns = list(dict.fromkeys(each.times for each in dated))
    settle_orders(columns, given)
    _check_zones(columns)
    if not any(column.report.errors for column in columns):
        _check_clock_changes(dated)
    zero_s, offset_s = _time_zero(dated, given, start_clock_s % DAY_S, report)
    since = {column: _instants(column) - (zero_s - (offset_s or 0)) for column in columns}
    zone = None if offset_s is None else timezone(timedelta(seconds=offset_s))
    zero = (EPOCH + timedelta(seconds=zero_s)).replace(tzinfo=zone)
    if offset_s is not None and (not offset_s or any(np.any(it.offset_s != offset_s) for it in columns)):
        report.warn(None, "time_zone", f"the model's clock is taken to keep {zero.tzname()} throughout")
    return [since.get(each.times, each.times.seconds)[each.at] for each in series], zero


def _instants(column: TimeColumn) -> Seconds:
    return column.seconds if column.offset_s is None else column.seconds - column.offset_s


def _time_zero(
    dated: list[Series], given: TimeColumn | None, clock_s: int, report: Report
) -> tuple[int, int | None]:
    """Return what the clock shows at time zero, and its offset from UTC if the readings have any."""
    firsts = [(each.times, each.at[_instants(each.times)[each.at].argmin()]) for each in dated]
    column, at = min(firsts, key=lambda first: _instants(first[0])[first[1]])
    if given is None:
        first_s = int(column.seconds[at])
        offset_s = None if column.offset_s is None else int(column.offset_s[at])
        return first_s - (first_s - clock_s) % DAY_S, offset_s
    zero_s = int(given.seconds[0])
    if zero_s % DAY_S != clock_s:
        cause = (
            f"the start is at {time_of_day(zero_s)}, but the model's clock starts at {time_of_day(clock_s)}"
        )
        report.warn(None, "start_clock", cause, "its patterns and clock controls are not moved to match")
    if column.offset_s is None:
        return zero_s, None
    if given.offset_s is not None:
        return zero_s, int(given.offset_s[0])
    return zero_s, int(column.offset_s[np.abs(column.seconds - zero_s).argmin()])


def _check_zones(columns: list[TimeColumn]) -> None:
    zoned = next((column for column in columns if column.offset_s is not None), None)
    for column in columns:
        if zoned and column.offset_s is None:
            cause = f"{column.cells[0]} has no time zone, but {zoned.cells[0]} in {zoned.report.file} has one"
            column.report.error(column.rows[0], cause, WITH_OFFSETS)


def may_change_clocks(seconds: Seconds) -> Flags:
    """Whether these are in the small hours of a Sunday in spring or autumn."""
    month = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_sunday = seconds // DAY_S % 7 == 3
    return is_sunday & (seconds % DAY_S <= 4 * _HOUR_S) & np.isin(month, (3, 4, 9, 10, 11))


def _check_clock_changes(dated: list[Series]) -> None:
    """Local times go back or skip an hour, and then every later one is an hour out."""
    said: set[int] = set()
    for each in dated:
        column = each.times
        if column.offset_s is not None or id(column) in said or len(each.at) < 3:
            continue
        seconds = column.seconds[each.at]
        steps = np.diff(seconds)
        usual_s = np.sort(steps)[len(steps) // 2]
        back, skips = np.flatnonzero(steps < 0), np.flatnonzero(steps == usual_s + _HOUR_S)
        if len(back) and (steps[back] > -_HOUR_S).all() and may_change_clocks(seconds[back]).all():
            at = each.at[back[0] + 1]
            cause = f"the time goes back to {column.cells[at]}, as when a clock change repeats an hour"
            column.report.error(column.rows[at], cause, WITH_OFFSETS)
            said.add(id(column))
        elif len(skips) and len(skips := skips[may_change_clocks(seconds[skips + 1])]):
            at = each.at[skips[0] + 1]
            cause = f"an hour is missing before {column.cells[at]}, and is taken for a gap"
            column.report.warn(
                column.rows[at], "clock_change", cause, f"if the clocks changed, {WITH_OFFSETS}"
            )
            said.add(id(column))
