"""Scenarios from a CSV file: a row for each, and columns such as demand_factor, head:R1 and closed."""

from collections.abc import Collection

from nshyd.errors import InputError, Problem
from nshyd.network.model import Network
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.scenarios.spells import Spells
from nshyd.scenarios.table_columns import NAME, open_sheet, read_columns
from nshyd.scenarios.table_spells import SpellReader
from nshyd.scenarios.table_values import ValueReader
from nshyd.scenarios.totals import scenario_rows

_NUMERIC = {name for name, parameter in PARAMETERS.items() if not parameter.is_listed}


def read_rows(
    path: str, network: Network, duration_s: int | None = None, lines: Collection[int] | None = None
) -> tuple[Changes, list[str], list[Problem], list[int]]:
    """Return the scenarios, their names if they have any, notes, and each one's line.

    An empty cell changes nothing. `lines` chooses rows, which then share their change files.
    """
    sheet = open_sheet(path)
    columns = read_columns(sheet, network, lines)
    name = next((column.at for column in columns if column.kind == NAME), None)
    changing = [column for column in columns if column.kind != NAME]
    duration_s = network.times.duration_s if duration_s is None else duration_s
    values = ValueReader(sheet, [each for each in changing if each.kind in _NUMERIC], network)
    timed = SpellReader(sheet, [each for each in changing if each.kind not in _NUMERIC], network, duration_s)
    names, spells, taken = [], [], []
    for row in scenario_rows(sheet, name, [column.at for column in changing], network):
        if lines is not None and row.line not in lines:
            continue
        taken.append(row.line or 0)
        values.read(row)
        spells.append(timed.read(row))
        if name is not None:
            names.append(row.words[name])
    sheet.report.raise_errors()
    if not spells and lines is None:
        raise InputError(Problem("the table has no scenarios", path, fix="add a row for each"))
    return Changes.of(len(spells), values.edits(), Spells.of(spells)), names, sheet.report.warnings, taken
