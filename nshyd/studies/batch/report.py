"""The report of a batch."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output.fields import Field, Fields, taken
from nshyd.output.report.content import Finding, Layer, Page, Place, Section, Table
from nshyd.output.store.saved import SavedResults
from nshyd.studies.batch.attributes import LEVELS, attributes
from nshyd.studies.batch.report_charts import over_time
from nshyd.studies.common.classes import pressure_classes
from nshyd.studies.common.fields import OUTCOME, SERVICE, Glossary, as_fields, unit_names
from nshyd.studies.common.reporting import pages, phrases
from nshyd.studies.common.reporting.phrases import share
from nshyd.studies.common.reporting.tables import element_table, places_of, ranked_rows, without_blanks
from nshyd.studies.common.reporting.warnings import without_folders
from nshyd.studies.common.saved_table import study_columns
from nshyd.studies.common.service_limits import Limits

_MOST_ROWS = 20_000
_SCENARIOS: Glossary = {
    "scenario": ("Scenario", "", "text"),
    "name": ("Name", "", "text"),
    "file": ("File", "", "text"),
    "change": ("Change", "", "text"),
    "lowest_pressure": ("Lowest at a junction", "{pressure}", "number"),
    "lowest_junction": ("Where", "", "text"),
    "lowest_customer_pressure": ("Lowest at a customer", "{pressure}", "number"),
    "lowest_customer": ("Where", "", "text"),
    "pressure_unit": ("Unit of pressure", "", "text"),
    "junctions_cut_off": ("Junctions cut off", "", "count"),
    "unmet_demand": ("Unmet demand", "{flow}", "number"),
    "flow_unit": ("Unit of flow", "", "text"),
    "pump_kwh": SERVICE["kwh"],
    "pump_cost": SERVICE["cost"],
    **OUTCOME,
}


def report(saved: SavedResults, asked: Mapping[str, float | None]) -> Page:
    """A batch states no limits, so they are the usual ones, or those `asked`."""
    summary, has_network = saved.summary, "inputs" not in saved.summary
    units = unit_names(summary["units"]) if has_network else {"pressure": "", "flow": ""}
    rows = as_fields(study_columns(saved, "scenarios"), _SCENARIOS, units)
    _drop_folders(rows, summary)
    if "lowest_customer" in rows:
        rows["lowest_pressure"] = rows.pop("lowest_customer_pressure")
        rows["lowest_junction"] = rows.pop("lowest_customer")
    is_unsolved, is_cut_off = rows.pop("converged").values != 1, rows["junctions_cut_off"].values > 0
    lowest, total = rows["lowest_pressure"].values, len(is_unsolved)
    limits = Limits.usual(saved.units).overridden(asked, saved.units) if has_network else None
    is_low = limits.is_low(lowest) if limits else np.zeros(total, bool)
    least = f"{limits.min_pressure:,.5g} {units['pressure']}" if limits else ""
    headline = _headline(is_unsolved, is_low, is_cut_off, least)
    page = pages.new_page(saved, "Batch of scenarios", headline, _extremes(saved, rows))
    page.facts["Scenarios"] = _scenarios(saved, total)
    title, shown = "Scenarios", np.arange(total)[:_MOST_ROWS]
    if limits:
        title = "Scenarios, the worst first"
        shown = ranked_rows(np.ones(total, bool), is_unsolved, is_cut_off, -lowest)[:_MOST_ROWS]
    note = f"These are the first {len(shown):,} of {total:,}; the results folder has all."
    failing = (is_unsolved | is_low | is_cut_off)[shown]
    table = Table(title, _telling(taken(rows, shown)), (), failing, note * (total > len(shown)))
    page.sections = [Section("Scenarios", [table])]
    if limits:
        _add_network(page, saved, limits)
    else:
        page.notes.append("A batch of several networks has no map, and is judged by no limit.")
    return page


def _drop_folders(rows: Fields, summary: Mapping[str, Any]) -> None:
    if "change" in rows:
        cells = [cell.split("; ") for cell in rows["change"].values]
        names = phrases.path_names(path for cell in cells for path in cell)
        shown = ["; ".join(names[path] for path in cell) for cell in cells]
        rows["change"] = rows["change"]._replace(values=np.array(shown, object))
    for name in filter(rows.get, ("file", "reason")):
        shown = without_folders(rows[name].values.tolist(), summary)
        rows[name] = rows[name]._replace(values=np.array(shown, object))


def _headline(is_unsolved: NDArray, is_low: NDArray, is_cut_off: NDArray, least: str) -> Finding:
    total = len(is_unsolved)
    said = [
        f"{share(int(which.sum()), total, 'scenario', verbs)} {what}."
        for which, verbs, what in (
            (is_unsolved, "was|were", "not solved"),
            (is_low, "has|have", f"a pressure below {least}"),
            (is_cut_off, "cuts|cut", "junctions off"),
        )
        if which.any()
    ]
    if said:
        return Finding("fail", " ".join(said))
    solved = f"{share(total, total, 'scenario', 'was|were')} solved"
    if not least:
        return Finding("note", f"{solved}.")
    return Finding("pass", f"{solved}, and none has a pressure below {least}.")


def _telling(fields: Fields) -> Fields:
    """Without the columns that hold nothing but blanks and zeros."""

    def is_idle(field: Field) -> bool:
        return not field.is_text and not np.nan_to_num(field.values).any()

    idle = {name for name, field in fields.items() if is_idle(field)}
    idle |= {"flow_unit"} if "unmet_demand" in idle else set()
    return without_blanks({name: field for name, field in fields.items() if name not in idle})


def _scenarios(saved: SavedResults, total: int) -> str:
    recipe = saved.summary["recipe"]
    if not recipe["samples"]:
        return f"{total:,}"
    varied = (
        ("demand_cv", "demands"),
        ("roughness_cv", "roughness"),
        ("demand_noise", "demands from step to step"),
    )
    said = [f"{what} by {100 * recipe[name]:.6g}%" for name, what in varied if recipe.get(name)]
    text = f"{total:,} at random, from seed {recipe['seed']}" + f", varying {', '.join(said)}" * bool(said)
    return text + f"; {saved.summary['counts'].get('with_leaks', 0):,} have leaks" * bool(recipe.get("leaks"))


def _extremes(saved: SavedResults, rows: Fields) -> Iterator[Finding]:
    summary, names = saved.summary, dict(zip(rows["scenario"].values, rows["name"].values, strict=True))

    def finding(opening: str, extreme: Mapping, value: str) -> Finding:
        text = f"{opening} is {value}, at {extreme['node']} in scenario {extreme['scenario']}"
        if name := names.get(str(extreme["scenario"])):
            text += f" ({name})"
        if "inputs" in summary:
            return Finding("note", f"{text} of {without_folders([extreme['file']], summary)[0]}.")
        return Finding("note", f"{text}.", [Place("node", saved.outline.node_ids.index(extreme["node"]))])

    if lowest := summary.get("lowest_customer_pressure", summary["lowest_pressure"]):
        yield finding("The lowest pressure", lowest, f"{lowest['value']:,.2f} {lowest['unit']}")
    for title, found in summary.get("quality", {}).items():
        for end in filter(found.get, ("lowest", "highest")):
            yield finding(f"{title}: the {end}", found[end], f"{found[end]['value']:,.4g}")


def _add_network(page: Page, saved: SavedResults, limits: Limits) -> None:
    pages.add_map(page, saved, attributes(saved))
    outline, nodes, unit = saved.outline, page.attributes.nodes, saved.summary["units"]["pressure"]
    page.facts["Period"] = phrases.period(saved.summary["duration_s"], saved.start_clock_s)
    page.facts["Limit"] = f"{limits.min_pressure:,.5g} {unit}"
    is_junction, is_customer, noun = outline.node_kinds == "junction", outline.serves_customers, "junction"
    page.notes.insert(0, "A batch states no limit, so this is the usual one or that asked for.")
    if outline.has_demand is not None and outline.has_demand.any():
        noun = "customer"
        page.notes.insert(0, pages.CUSTOMERS)
    is_cut_off = is_junction & (nodes["scenarios_cut_off"].values > 0)
    for level in ("min", "p5", "p50"):
        values = np.where(is_junction, nodes[f"min_pressure_{level}"].values, np.nan)
        classed = pressure_classes(
            f"Lowest pressure ({unit})", values, limits, is_customer, is_cut_off & np.isnan(values)
        )
        page.layers.append(Layer(nodes[f"min_pressure_{level}"].title, classed, spreads=True))
    worst, best = (nodes[f"min_pressure_{level}"].values for level in ("min", "max"))
    fails = is_customer & (limits.is_low(worst) | is_cut_off)
    rows = ranked_rows(is_customer, is_cut_off, -worst)
    if fails.any():
        always = int((is_customer & limits.is_low(best)).sum())
        text = f"{share(int(fails.sum()), len(rows), noun, 'falls|fall')} below {page.facts['Limit']}"
        if (fails & is_cut_off).any():
            text += f", or {'is' if fails.sum() == 1 else 'are'} cut off,"
        text += " in some scenario"
        text += f", {always:,} in every one" * bool(always)
        page.findings.insert(0, Finding("fail", f"{text}.", places_of("node", rows[: fails.sum()])))
    names = [f"min_pressure_{level}" for level in LEVELS if level not in ("p25", "p75")]
    names += ["scenarios_cut_off"] * int(is_cut_off.any())
    table = element_table(f"{noun.title()}s by lowest pressure", "node", nodes, rows, names, fails)
    page.sections += [Section(f"{noun.title()}s", [table] * bool(len(rows))), over_time(saved, limits)]
