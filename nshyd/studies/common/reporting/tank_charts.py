"""A chart for each tank of a report, with its full and empty levels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nshyd.network.units import Units
from nshyd.output import classes
from nshyd.output.classes import LINE
from nshyd.output.report.content import Chart, Place, Section, Table, Trace
from nshyd.output.store.outline import Outline
from nshyd.studies.common.reporting.history import History
from nshyd.studies.common.reporting.timeline import LEVEL

MOST_TANKS = 60
_RULES = {"max_level_m": "full", "min_level_m": "empty"}


def tank_section(
    table: Table,
    histories: Sequence[History],
    sides: Sequence[str],
    outline: Outline,
    units: Units,
    empties: NDArray,
) -> Section:
    """The table, and a chart for each of its first tanks. `empties` has a flag for each node."""
    tanks = [place.at for place in table.places if place and any(place.at in own.tanks for own in histories)]
    if not tanks or min(len(own.run.report_times) for own in histories) < 2:
        return Section("Tanks", [table] * bool(table.places))
    charts = []
    for tank in tanks[:MOST_TANKS]:
        traces = [
            _level(own, tank, name, own is histories[-1])
            for own, name in zip(histories, sides or [""], strict=True)
            if tank in own.tanks
        ]
        rules = _rules(histories, tank, units)
        flag = "runs empty" * bool(empties[tank])
        title, place = outline.node_ids[tank], Place("node", tank)
        charts.append(
            Chart(title, units.labels["head"], traces, rules=rules, place=place, quantity=LEVEL, flag=flag)
        )
    note = "The charts show the depth of water above each tank's bottom."
    note += f" They are of the first {MOST_TANKS} of {len(tanks):,} tanks." * (len(tanks) > MOST_TANKS)
    note += " These results do not hold the full and empty levels." * (not rules)
    return Section("Tanks", [table, *charts], note, are_small=True)


def _rules(histories: Sequence[History], tank: int, units: Units) -> list[tuple[float, str]]:
    """Each run's own, if they differ."""
    rules = []
    for name, word in _RULES.items():
        outlines = [(own, own.run.outline) for own in histories if tank in own.tanks]
        levels = [own.of_nodes(each.node_traits[name])[tank] for own, each in outlines if each.has_assets]
        words = [word] if np.allclose(levels, levels[:1]) else [f"{word} before", f"{word} after"]
        rules += [(level / units.length_m, said) for level, said in zip(levels, words, strict=False)]
    return rules


def _level(history: History, tank: int, label: str, is_last: bool) -> Trace:
    times, levels = history.run.report_times, history.tank_levels[:, np.flatnonzero(history.tanks == tank)[0]]
    if is_last:
        return Trace("line", label, LINE, times, levels)
    return Trace("dashed", label, classes.SLATE, times, levels)
