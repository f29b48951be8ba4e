"""A profile's CSV file: a time column, and one multiplier column or a demand column for each junction."""

import os
from collections import Counter
from dataclasses import dataclass

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network import limits
from nshyd.network.model import Floats, Network
from nshyd.profiles.time_column import is_time_heading, read_timeline
from nshyd.text.spreadsheet import Sheet, column_key

_MULTIPLIER_WORDS = {"multiplier", "multipliers", "factor", "factors"}
_EXPECTED = "it needs a time column, and a multiplier column or one for each junction, like time_s,multiplier"


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    first_s: int
    step_s: int
    values: Floats  # [row, column]
    junctions: tuple[int, ...]  # whose demand each column is, in the file's flow unit; none for a multiplier


def read_profile(path: str | os.PathLike[str], network: Network) -> Profile:
    sheet = Sheet(path, _is_header, _EXPECTED)
    time_columns, value_columns, junctions = _columns(sheet, network)
    rows = list(sheet.rows())
    if len(rows) < 2:
        sheet.report.raise_errors()
        raise InputError(Problem("a profile needs at least two rows, to give its step", sheet.report.file))
    values = np.array([[sheet.number(row, at) for at in value_columns] for row in rows])
    for row, numbers in zip(rows, values, strict=True):
        if (np.abs(numbers) > limits.LARGEST_NUMBER).any():
            sheet.report.error(row, f"a value is beyond the limit of {limits.LARGEST_NUMBER:g}")
    timeline = read_timeline(sheet, rows, time_columns)
    values = values[::-1] if timeline.is_reversed else values
    return Profile(sheet.report.file, timeline.first_s, timeline.step_s, values, junctions)


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(map(is_time_heading, cells))


def _spellings(ids: tuple[str, ...]) -> dict[str, str]:
    """IDs by their lower case, except those that differ from another only in case."""
    counts = Counter(name.casefold() for name in ids)
    return {name.casefold(): name for name in ids if counts[name.casefold()] == 1}


def _columns(sheet: Sheet, network: Network) -> tuple[list[int], list[int], tuple[int, ...]]:
    """Return the time columns, the value columns, and the junction of each value column."""
    header, report = sheet.header, sheet.report
    junction_index = {name: index for index, name in enumerate(network.junction_ids)}
    node_ids, spellings = set(network.node_ids), _spellings(network.node_ids)
    times: list[int] = []
    multipliers: list[int] = []
    junctions: dict[int, int] = {}  # the column of each
    for at, heading in enumerate(header.words):
        name = spellings.get(heading.casefold(), heading)
        if name in junction_index and (times or not is_time_heading(name)):
            if junction_index[name] in junctions:
                report.error(header, f"junction {name} has two columns")
            junctions[junction_index[name]] = at
        elif is_time_heading(name):
            times.append(at)
        elif _MULTIPLIER_WORDS & set(column_key(name).split("_")):
            multipliers.append(at)
        elif name in node_ids:
            report.error(header, f"{name} is a tank or reservoir, and has no demand", "remove its column")
        elif name and at in sheet.numeric_columns:
            guess = report.guess(name, [*junction_index, "multiplier"])
            report.error(header, f"no junction {name}", guess or "name a junction, or call it multiplier")

    dates = [at for at in times if column_key(header.words[at]) == "date"]
    if len(times) > 1 + min(len(dates), 1):
        report.error(header, "there are several time columns", "keep one, or a date and a time")
    if len(multipliers) + bool(junctions) > 1:
        report.error(header, "the columns conflict", "keep either one multiplier or the junctions' demands")
    elif not multipliers and not junctions and not report.errors:
        report.error(header, "there is no column of values", _EXPECTED)
    report.raise_errors()
    times.sort(key=lambda at: at not in dates)
    return times, multipliers or list(junctions.values()), tuple(junctions)
