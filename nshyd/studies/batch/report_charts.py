"""A batch's chosen elements over time in its report: percentiles, or a line for each named scenario."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from nshyd.output.classes import LINE
from nshyd.output.report.content import Chart, Noun, Place, Section, Trace
from nshyd.output.store.saved import SavedResults
from nshyd.output.tables.reading import read_rows
from nshyd.studies.common.fields import unit_names
from nshyd.studies.common.reporting.timeline import pressure_rules
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.common.service_limits import Limits

_MOST_CHARTS = 12  # of each quantity
_COLOURS = ("#111111", "#0072B2", "#E69F00", "#56B4E9", "#8C1D04", "#009E73", "#CC79A7")


def over_time(saved: SavedResults, limits: Limits) -> Section:
    summary, units = saved.summary, unit_names(saved.summary["units"])
    wanted: list[tuple[str, str, Noun, str, str]] = [
        ("pressure", "pressures", "node", "Pressure", units["pressure"]),
        ("flow", "flows", "link", "Flow", units["flow"]),
    ]
    wanted += [("quality", "quality", "node", title, "") for title in summary.get("quality", ())]
    charts, note = [], ""
    for quantity, series, noun, title, unit in wanted:
        if not any(summary["recipe"][f"{noun}s"]) or summary["counts"]["failed"] == summary["counts"]["rows"]:
            continue
        is_named = "named_scenarios" in summary
        found = list(
            islice(_lines(saved, series) if is_named else _bands(saved, quantity, noun), _MOST_CHARTS + 1)
        )
        if len(found) > _MOST_CHARTS:
            note = f"These are the first {_MOST_CHARTS} elements of each kind."
        for name, traces in found[:_MOST_CHARTS]:
            if traces and len(traces[0].x) > 1:
                place = Place(noun, getattr(saved.outline, f"{noun}_ids").index(name))
                is_judged = quantity == "pressure" and saved.outline.serves_customers[place.at]
                rules = pressure_rules(limits, unit)[:1] if is_judged else []
                caption = f"{name}: {title.lower()}"
                charts.append(Chart(caption, unit, traces, rules=rules, place=place, quantity=title))
    return Section("Over time", charts, note)


def _bands(saved: SavedResults, quantity: str, noun: str) -> Iterator[tuple[str, list[Trace]]]:
    table = SavedTable(saved, f"{quantity}_percentiles")
    names = np.array(table.texts(noun))
    columns = np.array([table.numbers(name) for name in ("time_s", "min", "p5", "p50", "p95", "max")])
    for name in dict.fromkeys(names.tolist()):
        times, least, low, median, high, most = columns[:, names == name]
        every = Trace("band", "all scenarios", "#9AA7B3", times, least, most)
        most_of = Trace("band", "5 to 95%", LINE, times, low, high)
        yield name, [every, most_of, Trace("line", "median", LINE, times, median)]


def _lines(saved: SavedResults, series: str) -> Iterator[tuple[str, list[Trace]]]:
    rows = read_rows(saved.path(series))  # by place, since an element may be called time_s
    header, *kept = (row[: 3 + _MOST_CHARTS] for row in rows)
    cells = np.array(kept, float).reshape(-1, len(header))
    for column, name in enumerate(header[2:], 2):
        traces = []
        for at, scenario in enumerate(saved.summary["named_scenarios"]):
            own, turn = cells[cells[:, 0] == at], at // len(_COLOURS)
            if scenario["converged"]:
                colour = _COLOURS[at % len(_COLOURS)]
                traces.append(
                    Trace("dashed" if turn else "line", scenario["name"], colour, own[:, 1], own[:, column])
                )
        yield name, traces
