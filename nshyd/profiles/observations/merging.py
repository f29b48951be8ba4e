"""Join each logger's readings from all columns and files, in order of time and each once."""

from datetime import datetime

import numpy as np

from nshyd.network import limits
from nshyd.network.model import Floats, Network, Seconds
from nshyd.profiles.observations.readings import Logger, Series
from nshyd.profiles.observations.timeline import WITH_OFFSETS, may_change_clocks
from nshyd.text.durations import DAY_S
from nshyd.text.report import Report, Row
from nshyd.text.wording import count, listed

_MOST_CONFLICTS = 5  # listed for each logger
_LONGEST_GAP_DAYS = 330


def merge(
    network: Network, series: list[Series], times: list[Seconds], start: datetime | None, report: Report
) -> dict[Logger, tuple[Seconds, Floats]]:
    """Errors go to the report of the file that has them."""
    parts: dict[tuple[str, int], list[int]] = {}
    for at, each in enumerate(series):
        parts.setdefault((each.logger.quantity, each.logger.element), []).append(at)
    merged, empty, early, repeats = {}, [], 0, 0
    each_logger: list[_Readings] = []
    for own in parts.values():
        readings = _Readings([series[at] for at in own], np.concatenate([times[at] for at in own]))
        early += int((readings.time_s < 0).sum())
        kept = readings.in_order()
        repeats += int((readings.time_s >= 0).sum()) - len(kept)
        if len(kept):
            readings.check_last(network, kept[-1])
            each_logger.append(readings)
            merged[readings.logger] = readings.time_s[kept], readings.value[kept]
        else:
            empty.append(readings.logger.name)
    _check_gaps(each_logger)
    zero = "the start" + (f", {start.isoformat(' ')}" if start else "")
    if not merged:
        report.error(
            None, f"every reading is before {zero}" if early else "the observations have no readings"
        )
    if early:
        report.warn(None, "before_start", f"left out {count(early, 'reading')} from before {zero}")
    if repeats:
        report.warn(None, "reading_repeated", f"left out {count(repeats, 'exact repeat')} of a reading")
    if empty:
        report.warn(None, "logger_without_readings", f"left out, for lack of readings: {listed(empty)}")
    return merged


def _check_gaps(each_logger: "list[_Readings]") -> None:
    """The model runs through any gap, so a slip in a year would cost hours and move time zero."""
    times = np.unique(np.concatenate([[0], *(each.time_s[each.time_s >= 0] for each in each_logger)]))
    if len(gaps := np.flatnonzero(np.diff(times) > _LONGEST_GAP_DAYS * DAY_S)):
        before, after = times[gaps[0] : gaps[0] + 2]
        # The few readings on one side are the likelier slip.
        odd = (
            before
            if gaps[0] + 1 < len(times) / 2 and any(before in each.time_s for each in each_logger)
            else after
        )
        readings = next(each for each in each_logger if odd in each.time_s)
        readings.refuse_gap(int((readings.time_s == odd).argmax()), int(after - before) // DAY_S)


class _Readings:
    """All those of one logger."""

    def __init__(self, series: list[Series], time_s: Seconds) -> None:
        self._series, self.logger, self.time_s = series, series[0].logger, time_s
        self.value = np.concatenate([each.value for each in series])

    def in_order(self) -> np.ndarray:
        """The places of the readings to keep."""
        order = np.argsort(self.time_s, kind="stable")
        order = order[self.time_s[order] >= 0]
        again = np.flatnonzero(np.diff(self.time_s[order]) == 0)
        if not len(again):
            return order
        first, second = order[again], order[again + 1]
        differs = ~np.isclose(self.value[first], self.value[second], rtol=1e-12, atol=0)  # units may differ
        for pair in list(zip(first[differs], second[differs], strict=True))[:_MOST_CONFLICTS]:
            self._refuse(*pair)
        return np.delete(order, again + 1)

    def check_last(self, network: Network, place: int) -> None:
        has_rules = bool(network.rules.ids)
        if fault := limits.duration_fault(network.times, int(self.time_s[place]), has_rules=has_rules):
            each, at, row = self._origin(place)
            cause = f"the time {each.times.cells[at]} is too far from the start: {fault}"
            if not any(error.line == row.line for error in each.times.report.errors):
                each.times.report.error(row, cause)

    def refuse_gap(self, place: int, days: int) -> None:
        each, at, row = self._origin(place)
        if not each.times.report.errors:
            cause = (
                f"the time {each.times.cells[at]} is {days:,} days from the other readings or from the start"
            )
            each.times.report.error(row, cause, "correct it, or calibrate the periods one at a time")

    def _origin(self, place: int) -> tuple[Series, int, Row]:
        for each in self._series:
            if place < len(each.at):
                break
            place -= len(each.at)
        return each, each.at[place], each.times.rows[each.at[place]]

    def _refuse(self, first: int, second: int) -> None:
        (other, _, earlier), (each, at, row) = self._origin(first), self._origin(second)
        column, where = each.times, f"on line {earlier.line}"
        if other.times.report is not column.report:
            where += f" of {other.times.report.file}"
        elif earlier is row:
            where = "in another column"
        cause = (
            f"logger {self.logger.name} reads {self.value[second]:.12g} at {column.cells[at]}, "
            f"but {self.value[first]:.12g} at the same time {where}"
        )
        fix = "remove one of them"
        if column.is_dated and column.offset_s is None and may_change_clocks(column.seconds[at : at + 1])[0]:
            fix = f"if a clock change repeats this hour, {WITH_OFFSETS}"
        column.report.error(row, cause, fix)
