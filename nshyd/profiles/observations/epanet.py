"""EPANET's calibration files: an ID, a time since the start and a value, without the ID on later lines."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from nshyd.profiles.observations.columns import is_time
from nshyd.profiles.observations.loggers import Loggers
from nshyd.profiles.observations.readings import Logger, Series, TimeColumn
from nshyd.profiles.observations.times import whole_seconds
from nshyd.profiles.observations.values import is_gap, series_of
from nshyd.profiles.time_column import clock_time
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 20, 20_000


def is_calibration_file(text: str, loggers: Loggers) -> bool:
    """Whether it begins with a reading, and not with headings, and goes on so."""
    lines = [row.words for row in islice(_rows(text[:_SAMPLE_CHARACTERS]), _SAMPLE_LINES)]
    fits = [
        len(words) in (2, 3) and _seconds(words[-2]) is not None and _value(words[-1]) is not None
        for words in lines
    ]
    if not lines or (is_time(lines[0][0]) and not loggers.is_id(lines[0][0])):
        return False
    begins = (fits[0] and len(lines[0]) == 3) or (len(lines[0]) == 1 and loggers.is_id(lines[0][0]))
    return begins and 2 * sum(fits) >= len(fits)


def read_calibration_file(text: str, report: Report, loggers: Loggers, implied: str) -> list[Series]:
    """Raise InputError if anything is wrong."""
    rows: list[Row] = []
    seconds: list[float] = []
    values: list[float] = []
    found: dict[str, tuple[Logger | None, list[int]]] = {}
    name = ""
    for row in _rows(text):
        words = row.words
        is_id_alone = len(words) == 1 and loggers.is_id(words[0])
        if len(words) == 3 or is_id_alone:
            name = words[0]
            if name not in found:
                found[name] = loggers.find(loggers.label(name), implied, row, report), []
        if is_id_alone:
            continue
        if len(words) not in (2, 3):
            report.error(row, "a line needs an ID, a time and a value, or the last two alone")
        elif not name:
            report.error(row, "the first reading has no ID")
        elif (time_s := _seconds(words[-2])) is None:
            report.error(
                row, f"{name}: {words[-2]} is not a time", "write hours, like 6.5 or 6:30, and a value"
            )
        elif (value := _value(words[-1])) is None:
            report.error(row, f"{name}: the value must be a finite number, not {words[-1]}")
        else:
            found[name][1].append(len(rows))
            rows.append(row)
            seconds.append(time_s)
            values.append(value)
    times = TimeColumn(report, rows, [row.words[-2] for row in rows], {"": whole_seconds(np.array(seconds))})
    raw, series = np.array(values), []
    for name, (logger, places) in found.items():
        if logger and places:
            factor = loggers.factor(logger, loggers.label(name).unit, rows[places[0]], report)
            series.append(series_of(logger, times, np.array(places), raw[places], factor))
    if not implied and any(not loggers.label(name).quantity for name in found):
        cause = "a calibration file does not say what it measures, and this one is taken for pressures"
        report.warn(None, "quantity_assumed", cause, "put pressure:, head:, level: or flow: before its name")
    report.raise_errors()
    return series


def _rows(text: str) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition(";")[0].split():
            yield Row("", number, line, words)


def _seconds(word: str) -> float | None:
    if ":" in word:
        return None if word[-1] in "mM." else clock_time(word)
    hours = as_number(word.replace(",", "."))
    return None if hours is None else 3600 * hours


def _value(word: str) -> float | None:
    """EPANET writes no separators of thousands, so a comma can only be a decimal one."""
    return math.nan if is_gap(word) else as_number(word.replace(",", "."))
