"""The report of a run's results folder."""

from collections.abc import Iterator, Mapping

import numpy as np

from nshyd.output import classes
from nshyd.output.classes import Band
from nshyd.output.report.content import Chart, Finding, Layer, Page, Place, Section, Table
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.classes import CUT_OFF, pressure_classes, velocity_classes
from nshyd.studies.common.fields import unit_names
from nshyd.studies.common.reporting import pages, phrases
from nshyd.studies.common.reporting.history import MOST_ANALYSES, History, analyses_of, shown_times
from nshyd.studies.common.reporting.tables import element_table, ranked_rows
from nshyd.studies.common.reporting.tank_charts import tank_section
from nshyd.studies.common.reporting.timeline import PRESSURE, VELOCITY, Timeline
from nshyd.studies.common.saved_run import SavedRun, limits_of
from nshyd.studies.common.screen import figure
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run import report_charts
from nshyd.studies.run.attributes import judged
from nshyd.studies.run.failures import Failures
from nshyd.studies.run.findings import FAILURES, Findings
from nshyd.text.wording import count

_M3_PER_MILLION_GALLONS = 3785.411784
_OF_JUNCTIONS = ("elevation", "base_demand", "tag")
_OF_PIPES = ["verdict", "max_velocity", "max_time_s", "max_flow", "max_unit_headloss", "reversals"]
_OF_PIPES += ["diameter", "length", "tag"]
_OF_TANKS = ["verdict", "min_percent_full", "max_percent_full", "min_level", "max_level", "level_change"]
_OF_TANKS += ["turnover_percent_per_day", "hours_empty", "hours_full"]
_OVER_TIME = ("max_time_s", "reversals", "turnover_percent_per_day", "hours_empty", "hours_full")
_OF_PUMPS = ("hours_running", "starts", "mean_flow", "volume", "peak_kw", "kwh", "cost")


def report(saved: SavedResults, asked: Mapping[str, float | None]) -> Page:
    """`asked` has any limits in place of the run's."""
    run = SavedRun(saved)
    limits = limits_of(saved)[0].overridden(asked, saved.units)
    found = judged(run, limits)
    failures = Failures(run, found, limits)
    told = Findings(failures)
    findings = [*told.listed(), *_totals(run), *_quality(run)]
    page = pages.new_page(saved, "Hydraulic simulation", told.headline(), findings)
    pages.add_map(page, saved, found)
    _describe(page, run, limits, failures)
    history = _add_timeline(page, run, limits)
    page.layers += _extremes(failures, limits, unit_names(saved.summary["units"]))
    spread = report_charts.pressure_range(history, limits, failures.noun)
    page.sections = [
        Section("Pressure", [*spread, *_junction_tables(page, failures)]),
        _pipes(page, failures),
        *_tanks(page, history, failures),
        _pumps(page, run),
        _water_and_cpu(run),
    ]
    return page


def _add_timeline(page: Page, run: SavedRun, limits: Limits) -> History:
    """The slider has the time of each finding, and starts at that of the first one on pressure."""
    worst = [finding.places[0] for finding in page.findings if finding.places]
    telling = [place.time_s for place in worst if place.time_s is not None]
    times, page.map_notes = shown_times(run.solved_times, [run], telling)
    history = History(run, run.outline, run.saved.units, run.saved.units, times)
    if len(times):
        timeline = Timeline([history], (), limits, run.saved.units)
        page.layers, page.series, page.times = timeline.layers, timeline.series, times.tolist()
        page.first_time_s = next((place.time_s for place in worst if place.layer == PRESSURE), None)
    if any(not which.all() for which in history.is_written.values()):
        page.map_notes.append("The run wrote values over time for only some elements. The others are grey.")
    return history


def _describe(page: Page, run: SavedRun, limits: Limits, failures: Failures) -> None:
    summary, units, times = run.summary, run.summary["units"], run.report_times
    page.facts["Period"] = phrases.period(run.duration_s, run.saved.start_clock_s)
    if len(times) > 1:
        step = phrases.hours(times[1] - times[0])
        page.facts["Results"] = f"every {step.removeprefix('1 ') if step.count(' ') == 1 else step}"
    page.facts["Limits"] = phrases.limits_in_words(limits, units)
    page.facts["Solver"] = f"{summary['solver']}, {count(summary['counts']['steps'], 'step')}"
    everyone = "These results do not tell of any customers, or not of all, so every junction is judged."
    page.notes.insert(0, pages.CUSTOMERS if failures.has_customers else everyone)
    if run.limits is None:
        page.notes.append("They state no limits, so these are the usual ones or those asked for.")
    elif run.limits != limits:
        page.notes.append(
            f"The run's own tables use other limits: {phrases.limits_in_words(run.limits, units)}."
        )
    if digits := summary["options"].get("digits"):
        page.notes.append(f"The run rounded its values over time to {count(digits, 'significant digit')}.")
    if len(run.saved.quality_tables()) > MOST_ANALYSES:
        page.notes.append(f"The map has the first {MOST_ANALYSES} analyses of water quality.")


def _totals(run: SavedRun) -> Iterator[Finding]:
    water, metered = run.summary.get("water_balance"), run.summary["energy"]
    said = []
    if water and run.duration_s and None not in water.values():
        said.append(f"Customers get {water['delivered']:,.0f} m³ of water")
        if not run.saved.units.is_metric:
            said[0] += f" ({figure(water['delivered'] / _M3_PER_MILLION_GALLONS)} million US gallons)"
        short = water["requested"] - water["delivered"]
        said[0] += f", which is {short:,.0f} m³ less than they ask for." if round(short) > 0 else "."
        said += [f"Leaks and emitters lose {water['leaked']:,.0f} m³."] * (round(water["leaked"]) > 0)
    if kwh := sum(pump["kwh"] or 0 for pump in metered["pumps"]):
        cost = sum(pump["cost"] or 0 for pump in metered["pumps"]) + (metered["demand_charge"] or 0)
        used = f"{kwh:,.0f} kWh" if run.duration_s else f"{kwh:,.1f} kW"
        price = f", and costs {cost:,.2f} at the model's prices" * bool(cost and run.duration_s)
        said.append(f"Pumping takes {used}{price}.")
    if said:
        yield Finding("note", " ".join(said))


def _quality(run: SavedRun) -> Iterator[Finding]:
    for each in analyses_of(run).values():
        ends, subject = (each["lowest"], each["highest"]), each["title"]
        if not all(ends):
            continue
        subject += ", in the last day," * bool(each["from_s"])
        low, high = (f"{round(end['value'], 9) + 0:,.4g} {each['unit']}" for end in ends)
        if low == high:
            yield Finding("note", f"{subject} is {low} at every junction.")
            continue
        nodes = [run.outline.node_ids.index(end["node"]) for end in ends]
        places = [
            Place("node", at, each["title"], end["time_s"]) for at, end in zip(nodes, ends, strict=True)
        ]
        where = [
            f"at {end['node']}, at {phrases.dated(end['time_s'], run.saved.start_clock_s)}" for end in ends
        ]
        yield Finding("note", f"{subject} ranges from {low}, {where[0]}, to {high}, {where[1]}.", places)


def _extremes(found: Failures, limits: Limits, units: Mapping[str, str]) -> list[Layer]:
    verdicts = (
        classes.chosen(
            "Customers and tanks" if found.has_customers else "Junctions and tanks",
            [
                (found.is_low & ~found.is_high, Band("too low", classes.ORANGE, "down", 2.0)),
                (found.is_high & ~found.is_low, Band("too high", classes.PURPLE, "up", 1.7)),
                (found.is_judged, Band("within the limits", classes.PASSING[0])),
            ],
        )
        .marking(found.is_low & found.is_high, Band("too low and too high", classes.BROWN, "star", 2.4))
        .marking(found.is_dry, CUT_OFF)
        .marking(found.is_empty, Band("tank runs empty", classes.BROWN, "square", 3.2))
    )
    fast = classes.chosen("Pipes", [(found.is_fast, Band("too fast", classes.BROWN, weight=3.0))])
    layers = [Layer(FAILURES, verdicts, fast, series=PRESSURE)]
    for word, values in (("Lowest", found.lowest), ("Highest", found.highest)):
        title, is_cut_off = f"{word} pressure ({units['pressure']})", found.is_cut_off & (word == "Lowest")
        classed = pressure_classes(title, values, limits, found.is_customer, is_cut_off)
        if (classed.codes >= 0).any():
            layers.append(Layer(f"{word} pressure at any time", classed, spreads=True, series=PRESSURE))
    classed = velocity_classes(f"Highest velocity ({units['velocity']})", found.fastest, limits)
    if (classed.codes >= 0).any():
        layers.append(Layer("Highest velocity at any time", None, classed, series=VELOCITY))
    return layers


def _junction_tables(page: Page, found: Failures) -> Iterator[Table]:
    nodes, when_low = page.attributes.nodes, ["hours_below"] + ["hours_cut_off"] * int(found.is_dry.any())
    for word, end, spent, fails, badness in (
        ("lowest", "min", when_low, found.is_low | found.is_dry, (found.is_dry, -found.lowest)),
        ("highest", "max", ["hours_above"], found.is_high, (found.highest,)),
    ):
        title, when = f"{found.noun.title()}s by {word} pressure", f"{end}_time_s"
        names = "verdict", f"{end}_pressure", *[when, *spent] * found.is_over_time, *_OF_JUNCTIONS
        if len(rows := ranked_rows(found.is_judged, *badness)):
            yield element_table(title, "node", nodes, rows, names, fails, PRESSURE, when)


def _pipes(page: Page, found: Failures) -> Section:
    rows, links = ranked_rows(~np.isnan(found.fastest), found.fastest), page.attributes.links
    names = [name for name in _OF_PIPES if found.is_over_time or name not in _OVER_TIME]
    title = "Pipes by highest velocity"
    table = element_table(title, "link", links, rows, names, found.is_fast, VELOCITY, "max_time_s")
    return Section("Pipes", [table] * bool(len(rows)))


def _tanks(page: Page, history: History, found: Failures) -> list[Section]:
    saved, nodes = history.run.saved, page.attributes.nodes
    if "min_level" not in nodes:
        return []
    least = nodes["min_percent_full" if "min_percent_full" in nodes else "min_level"].values
    rows = ranked_rows(~nodes["min_level"].is_blank, -least)
    names = [name for name in _OF_TANKS if found.is_over_time or name not in _OVER_TIME]
    table = element_table("Tanks, the emptiest first", "node", nodes, rows, names, found.is_empty)
    return [tank_section(table, [history], (), saved.outline, saved.units, found.is_empty)]


def _pumps(page: Page, run: SavedRun) -> Section:
    links = page.attributes.links
    rows = ranked_rows(run.outline.link_kinds == "pump", links["kwh"].values)
    names = [name for name in _OF_PUMPS if name != "cost" or np.nansum(links["cost"].values)]
    table = element_table("Pumps by energy", "link", links, rows, names, np.zeros(len(links["id"].values)))
    states = report_charts.pump_states(run, [run.outline.link_ids[link] for link in rows])
    note = "A steady state is metered for one hour." * (not run.duration_s)
    items: list[Table | Chart] = [table, *states, *report_charts.energy(run.summary["energy"]["pumps"])]
    return Section("Pumps and energy", items if len(rows) else [], note)


def _water_and_cpu(run: SavedRun) -> Section:
    balance = run.duration_s and run.summary.get("water_balance")
    charts = [report_charts.water_balance(balance)] if balance else []
    title = "Water balance and computing time" if balance else "Computing time"
    return Section(title, [*charts, report_charts.cpu_time(run.summary["timings"])])
