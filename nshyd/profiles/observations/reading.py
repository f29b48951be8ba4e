"""Read observations, and the options that name a time among them."""

from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.arguments import is_number
from nshyd.network.model import Network
from nshyd.profiles.observations.loggers import Loggers
from nshyd.profiles.observations.merging import merge
from nshyd.profiles.observations.readings import Logger, Observations, Series
from nshyd.profiles.observations.sources import read_source
from nshyd.profiles.observations.timeline import place_series, read_stamp
from nshyd.profiles.observations.timestamps import AS_ISO, EPOCH, is_like_date
from nshyd.text import limits
from nshyd.text.moments import parse_moment
from nshyd.text.report import Report

__all__ = ["Logger", "Observations", "elapsed_time", "read_observations"]


def read_observations(network: Network, observed: Any, start: str | datetime | None = None) -> Observations:
    """Read a path, a DataFrame or a list of those. `start` is the timestamp of the model's time zero."""
    is_list = isinstance(observed, list | tuple)
    loggers, overall = Loggers(network), Report("")
    series: list[Series] = []
    reports: list[Report] = []
    problems: list[Problem] = []
    for at, source in enumerate(observed if is_list else [observed]):
        try:
            series += read_source(source, f"observed[{at}]" if is_list else "observed", loggers, reports)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    overall.file = reports[0].file if len(reports) == 1 else ""
    reports.append(overall)

    times, zero = place_series(series, start, network.times.start_clock_s, overall)
    _raise_errors(reports)
    merged = merge(network, series, times, zero, overall)
    _raise_errors(reports)
    time_s, value = zip(*merged.values(), strict=True)
    logger = np.repeat(np.arange(len(merged), dtype=np.int32), list(map(len, time_s)))
    notes = tuple(dict.fromkeys(note for report in reports for note in report.warnings))
    return Observations(tuple(merged), logger, np.concatenate(time_s), np.concatenate(value), zero, notes)


def _raise_errors(reports: list[Report]) -> None:
    problems: list[Problem] = []
    for report in reports:
        try:
            report.raise_errors()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)


def elapsed_time(network: Network, observations: Observations, time: Any, name: str) -> int:
    """The seconds since time zero in option `name`: a number, "18:00", "2d", "6pm" or a timestamp."""
    if isinstance(time, np.datetime64 | np.timedelta64):
        time = time.astype(f"{time.dtype.kind}8[s]").item()
    if isinstance(time, date) or (isinstance(time, str) and is_like_date(time)):
        return _since_start_s(network, observations, time, name)
    if isinstance(time, str):
        try:
            return parse_moment(time).elapsed_s(network.times.start_clock_s)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    seconds = time.total_seconds() if isinstance(time, timedelta) else time
    if not is_number(seconds) or not 0 <= seconds <= limits.MAX_SECONDS:
        raise InputError(
            f"{name} must be seconds since the start, a time like 18:00 or a timestamp, not {time!r}"
        )
    return round(seconds)


def _since_start_s(network: Network, observations: Observations, time: Any, name: str) -> int:
    start, column = observations.start, read_stamp(time, name, network.times.start_clock_s, Report(""))
    if start is None:
        raise InputError(
            f"{name}: {time} has a date, but the readings have none; give an elapsed time, like 18:00"
        )
    zero_s = round((start.replace(tzinfo=None) - EPOCH).total_seconds())
    if column.offset_s is not None and (offset := start.utcoffset()) is not None:
        zero_s += int(column.offset_s[0]) - round(offset.total_seconds())
    since = {int(seconds[0]) - zero_s for seconds in column.by_order.values()}
    later = {each for each in since if each >= 0}
    meant = {each for each in later if each <= observations.time_s.max()} or later
    if not meant:
        raise InputError(f"{name}: {time} is before the start, {start.isoformat(' ')}")
    if len(meant) > 1:
        raise InputError(f"{name}: the date in {time} may have its day or its month first; {AS_ISO}")
    return meant.pop()
