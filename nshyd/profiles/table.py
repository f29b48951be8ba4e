"""A profile's table: a time column, and one multiplier column or a demand column for each junction."""

import os
import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network import limits
from nshyd.network.model import Floats, Network
from nshyd.profiles.names import by_lower_case
from nshyd.profiles.time_column import is_time_heading, read_timeline
from nshyd.text.remarks import (
    is_amount,
    is_mean_label,
    is_remark_heading,
    is_sum_label,
    mentions_summary,
    or_mark,
    words_of,
)
from nshyd.text.report import Row
from nshyd.text.spelling import did_you_mean
from nshyd.text.spreadsheet import Sheet, column_key
from nshyd.text.unit_names import FACTOR

_MULTIPLIER_WORDS = {"multiplier", "multipliers", "factor", "factors"}
_EXPECTED = "it needs a time column, and a multiplier column or one for each junction, like time_s,multiplier"


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    first_s: int
    step_s: int
    values: Floats  # [row, column]
    junctions: tuple[int, ...]  # whose demand each column is, in the file's flow unit; none for a multiplier
    notes: tuple[Problem, ...] = ()  # on what was passed over


def read_profile(path: str | os.PathLike[str], network: Network) -> Profile:
    sheet = Sheet(path, partial(_known_headings, {name.casefold() for name in network.node_ids}), _EXPECTED)
    time_columns, value_columns, junctions = _columns(sheet, network)
    rows = without_totals(sheet, list(sheet.rows()), time_columns)
    if len(rows) < 2:
        sheet.report.raise_errors()
        raise InputError(Problem("a profile needs at least two rows, to give its step", sheet.report.file))
    values = np.array([[sheet.number(row, at) for at in value_columns] for row in rows])
    for row, numbers in zip(rows, values, strict=True):
        if (np.abs(numbers) > limits.LARGEST_NUMBER).any():
            sheet.report.error(row, f"a value is beyond the limit of {limits.LARGEST_NUMBER:g}")
    timeline = read_timeline(sheet, rows, time_columns)
    values = values[::-1] if timeline.is_reversed else values
    notes = tuple(sheet.report.warnings)
    return Profile(sheet.report.file, timeline.first_s, timeline.step_s, values, junctions, notes)


def _known_headings(nodes: set[str], cells: list[str]) -> int:
    if sum(map(bool, cells)) < 2 or not any(map(is_time_heading, cells)):
        return 0
    return sum(is_time_heading(cell) or _is_multiplier(cell) or cell.casefold() in nodes for cell in cells)


def _is_multiplier(heading: str) -> bool:
    return not _MULTIPLIER_WORDS.isdisjoint(words_of(heading))


def without_totals(sheet: Sheet, rows: list[Row], time_columns: list[int]) -> list[Row]:
    """Leave out the last rows that have a word such as Total, and no time."""
    end = len(rows)
    while end and _summary_label(rows[end - 1], time_columns):
        end -= 1
    for row in rows[end:]:
        cause = f"the row {_summary_label(row, time_columns)} is not a time, and is left out"
        sheet.report.warn(row, "totals_row", cause)
    return rows[:end]


def _summary_label(row: Row, time_columns: list[int]) -> str:
    times = [row.words[at] for at in time_columns if row.words[at]]
    if not times:
        return next((cell for cell in row.words if is_sum_label(cell) or is_mean_label(cell)), "")
    return "" if re.search(r"\d[-:/.]\d", " ".join(times)) else next(filter(mentions_summary, times), "")


def _columns(sheet: Sheet, network: Network) -> tuple[list[int], list[int], tuple[int, ...]]:
    """Return the time columns, the value columns, and the junction of each value column."""
    header, report = sheet.header, sheet.report
    junction_index = {name: index for index, name in enumerate(network.junction_ids)}
    node_ids, spellings = set(network.node_ids), by_lower_case(network.node_ids)
    times: list[int] = []
    multipliers: list[int] = []
    others: list[int] = []
    junctions: dict[int, int] = {}  # the column of each
    for at, heading in enumerate(header.words):
        name = spellings.get(heading.casefold(), heading)
        if name in junction_index and (times or not is_time_heading(name)):
            if junction_index[name] in junctions:
                report.error(header, f"junction {name} has two columns")
            junctions[junction_index[name]] = at
        elif is_remark_heading(name):
            others.append(at)
        elif is_time_heading(name):
            times.append(at)
        elif _is_multiplier(name):
            multipliers.append(at)
            if named := _junction_in(name, junction_index):
                cause = f"column {name} names junction {named}, but a multiplier is for every junction"
                report.error(header, cause, f"call it multiplier, or call it {named} and give demands")
        elif name in node_ids:
            report.error(header, f"{name} is a tank or reservoir, and has no demand", "remove its column")
        elif name:
            others.append(at)

    numeric = [*times, *multipliers, *junctions.values()]
    sheet.find_units(numeric)
    for at in multipliers:
        sheet.check_unit(at, FACTOR, takes_percent=True)
        if re.search(r"%|per ?cent|pct", header.words[at], re.I):
            sheet.in_percent.add(at)
    for at in junctions.values():
        sheet.check_unit(at, network.units.flow)
    _check_remarks(sheet, others, network)
    sheet.ignore(others, [at for at in numeric if at not in times])

    dates = [at for at in times if column_key(header.words[at]) == "date"]
    if len(times) > 1 + min(len(dates), 1):
        report.error(header, "there are several time columns", "keep one, or a date and a time")
    if len(multipliers) + bool(junctions) > 1:
        report.error(header, "the columns conflict", "keep either one multiplier or the junctions' demands")
    elif not times and not report.errors:
        report.error(header, "there is no time column", _EXPECTED)
    elif not multipliers and not junctions and not report.errors:
        report.error(header, "there is no column of values", _EXPECTED)
    report.raise_errors()
    times.sort(key=lambda at: at not in dates)
    return times, multipliers or list(junctions.values()), tuple(junctions)


def _junction_in(heading: str, junctions: dict[str, int]) -> str:
    """A bare number counts only after a colon, since "factor 1" need not mean junction 1."""
    words = [word for word in re.split(r"[\s_:()\[\]]+", heading) if not word.isdigit()]
    names = [name for name in (heading.partition(":")[2].strip(), *words) if name in junctions]
    return next((name for name in names if name.casefold() not in {"demand", *_MULTIPLIER_WORDS}), "")


def _check_remarks(sheet: Sheet, columns: list[int], network: Network) -> None:
    """Refuse a column that may be demands: one mostly of numbers, or with some and nearly a junction's ID."""
    unmarked = [at for at in columns if not is_remark_heading(sheet.header.words[at])]
    names = [*network.junction_ids, "multiplier"]
    for at, cells in sheet.cells(unmarked).items():
        heading = sheet.header.words[at]
        amounts = sum(len(lines) for cell, lines in cells.items() if is_amount(cell))
        if amounts and (2 * amounts >= sum(map(len, cells.values())) or did_you_mean(heading, names)):
            fix = sheet.report.guess(heading, names) or "name a junction, or call it multiplier"
            sheet.report.error(sheet.header, f"no junction {heading}", or_mark(fix, heading))
