"""The report of a fire-flow study."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import LINE
from nshyd.output.fields import Field, taken
from nshyd.output.report.content import (
    Chart,
    Finding,
    Layer,
    Noun,
    Page,
    Place,
    Section,
    Series,
    Table,
    Trace,
)
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import rows_of, unit_names
from nshyd.studies.common.reporting import pages, phrases
from nshyd.studies.common.reporting.phrases import share
from nshyd.studies.common.reporting.tables import places_of, without_blanks
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.common.screen import figure
from nshyd.studies.fireflow.attributes import attributes, by_row
from nshyd.studies.fireflow.hydrants import Hydrants
from nshyd.text.wording import count

_MOST_CURVES = 8
_CURVE = "Pressure as it is drawn on"
_SHOWN = ("verdict", "available_flow", "required_flow", "static_pressure", "residual_pressure")
_LIMITING = ("limiting_junction", "limiting_pipe", "limiting_valve", "reason")


def report(saved: SavedResults) -> Page:
    summary, hydrants, units = saved.summary, Hydrants(saved), unit_names(saved.summary["units"])
    is_uniform = np.ptp(hydrants.required) == 0
    asked = f"{hydrants.required[0]:,g} {units['flow']}" if is_uniform else "the flow required"
    page = pages.new_page(
        saved, "Fire-flow study", _headline(hydrants, asked), _findings(saved, hydrants, asked)
    )
    pages.add_map(page, saved, attributes(saved))
    page.facts["Test"] = f"each of {count(len(hydrants.ids), 'junction')} in turn draws {asked}"
    page.facts["Time"] = phrases.dated(summary["time_s"], saved.start_clock_s)
    if summary.get("peak_demand"):
        page.facts["Time"] += f", with demand at {summary['demand'] / summary['peak_demand']:.0%} of its peak"
    page.facts["Limits"] = (
        f"{summary['min_pressure']:,.5g} {units['pressure']} at the hydrant and every customer"
    )
    if summary.get("max_velocity"):
        page.facts["Limits"] += f", {summary['max_velocity']:g} {units['velocity']} in pipes"
    page.notes.insert(0, "The available flow is the most that a hydrant can draw within those limits.")
    limiting = hydrants.limiting_classes()._replace(title="Pipes")
    page.layers = [
        Layer("Pass or fail", hydrants.verdict_classes(), limiting),
        Layer("Available flow", hydrants.flow_classes(units["flow"])),
    ]
    page.sections = [Section("Hydrants", [_table(saved, hydrants)])]
    if summary["recipe"].get("curves"):
        _add_curves(page, saved, hydrants, units)
    else:
        page.notes.append("There are no hydrant curves, because the study was run without --curves.")
    return page


def _headline(hydrants: Hydrants, asked: str) -> Finding:
    failing, unsolved = int(hydrants.fails.sum()), int(hydrants.is_unsolved.sum())
    unknown = f" {count(unsolved, 'hydrant')} could not be solved." * bool(unsolved)
    if not (among := int(hydrants.is_hydrant.sum())):
        return Finding("note", "None of the junctions that were tested can be a hydrant.")
    if failing:
        return Finding("fail", f"{failing:,} of {count(among, 'hydrant')} cannot give {asked}.{unknown}")
    return Finding("fail" if unknown else "pass", f"{_passing(hydrants)} {asked}.{unknown}")


def _passing(hydrants: Hydrants) -> str:
    return share(int(hydrants.passes.sum()), int(hydrants.is_hydrant.sum()), "hydrant", "gives|give")


def _findings(saved: SavedResults, hydrants: Hydrants, asked: str) -> Iterator[Finding]:
    summary, units = saved.summary, unit_names(saved.summary["units"])
    least = f"{summary['min_pressure']:,.5g} {units['pressure']}"
    most = f"{summary.get('max_velocity') or 0:g} {units['velocity']}"
    is_dry = hydrants.fails & (hydrants.available == 0)
    for which, what in (
        (hydrants.is_unsolved, "did not converge, and so may pass or fail"),
        (is_dry, "can give no flow at all"),
        (
            hydrants.fails & ~is_dry & ~hydrants.is_too_fast,
            f"cannot give {asked} and keep pressures at {least}",
        ),
        (hydrants.is_too_fast & ~is_dry, f"would make a pipe run faster than {most}"),
    ):
        if len(rows := np.flatnonzero(which)):
            text = f"{count(len(rows), 'hydrant')} {what}."
            if (flow := hydrants.available[rows[0]]) > 0:
                text += f" The weakest, {hydrants.ids[rows[0]]}, gives {figure(flow)} {units['flow']}."
            yield Finding("fail", text, places_of("node", hydrants.node[rows]))
    if hydrants.passes.any():
        yield Finding("pass", f"{_passing(hydrants)} {asked} within the limits.")
    yield from _left_out(saved, least)


def _left_out(saved: SavedResults, least: str) -> Iterator[Finding]:
    idle = "even with no fire, and so set no limit"
    unfit = "they have no demand, and feed a pump or are too low anyway"
    cases: tuple[tuple[str, Noun, str], ...] = (
        ("already_below", "node", f"These junctions are below {least}, or cut off, {idle}."),
        ("already_fast", "link", f"These pipes are too fast {idle}."),
        ("not_hydrants", "node", f"These junctions are not counted as hydrants: {unfit}."),
    )
    for key, noun, text in cases:
        if ids := saved.summary.get(key):
            yield Finding("note", text, places_of(noun, rows_of(ids, getattr(saved.outline, f"{noun}_ids"))))


def _table(saved: SavedResults, hydrants: Hydrants) -> Table:
    fields = {"id": Field("Hydrant", "", "text", np.array(hydrants.ids, object))} | by_row(saved, hydrants)
    rows = np.argsort(~hydrants.is_hydrant, kind="stable")
    names = [name for name in ("id", *_SHOWN, *_LIMITING) if name in fields]
    shown = without_blanks(taken({name: fields[name] for name in names}, rows))
    is_negative = bool((fields["residual_pressure"].values < 0).any())
    note = "A pressure below 0 only says that the flow cannot be drawn." * is_negative
    failing = (hydrants.fails | hydrants.is_unsolved)[rows]
    return Table("Hydrants, the weakest first", shown, places_of("node", hydrants.node[rows]), failing, note)


def _add_curves(page: Page, saved: SavedResults, hydrants: Hydrants, units: dict[str, str]) -> None:
    flows, pressures = _curves(saved)
    least, x_label = saved.summary["min_pressure"], f"Fire flow ({units['flow']})"
    rules = [(least, f"limit, {least:,.5g} {units['pressure']}")]
    page.series = [
        Series("node", _CURVE, units["pressure"], pressures[None], rules=rules, x=flows, x_label=x_label)
    ]
    blank = Chart("", units["pressure"], (), x_label, rules, from_zero=True, quantity=_CURVE)
    charts = []
    for row in np.flatnonzero(hydrants.is_hydrant & (hydrants.available > 0))[:_MOST_CURVES]:
        node, flow = hydrants.node[row], hydrants.available[[row]]
        x, y = (each[~np.isnan(pressures[:, node]), node] for each in (flows, pressures))
        if len(x) > 1:
            curve = Trace("line", "pressure", LINE, x, y)
            point = Trace("dots", "available", classes.BROWN, flow, np.interp(flow, x, y))
            wanted = Trace(
                "dashed", "required", classes.SLATE, hydrants.required[[row, row]], np.array([0, y[0]])
            )
            chart = blank._replace(
                title=hydrants.ids[row], traces=[curve, point, wanted], place=Place("node", node)
            )
            charts.append(chart._replace(flag="fails" * bool(hydrants.fails[row])))
    note = "The pressure at the weakest hydrants as more is drawn. Click any hydrant on the map for its own."
    page.sections.append(Section("Hydrant curves", charts, note, are_small=True))


def _curves(saved: SavedResults) -> tuple[NDArray, NDArray]:
    """Flows and pressures [point, node]. A hydrant's rows are together."""
    table = SavedTable(saved, "hydrant_curves")
    nodes = table.places("junction", saved.outline.node_ids)
    _, first, hydrant = np.unique(nodes, return_index=True, return_inverse=True)
    point = np.arange(len(nodes)) - first[hydrant]
    flows, pressures = np.full((2, point.max(initial=0) + 1, len(saved.outline.node_ids)), np.nan)
    flows[point, nodes], pressures[point, nodes] = table.numbers("flow"), table.numbers("pressure")
    return flows, pressures
