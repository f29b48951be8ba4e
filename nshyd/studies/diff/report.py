"""The report of a diff's results folder, with the two runs side by side if they are at hand."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import Band
from nshyd.output.fields import Attributes, Field, Fields
from nshyd.output.report.content import ABSENT, Finding, Layer, Noun, Page, Place, Section, Table, Tone
from nshyd.output.report.packing import decimals_for
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.classes import pressure_classes, velocity_classes
from nshyd.studies.common.reporting import pages, phrases
from nshyd.studies.common.reporting.history import History, shown_times
from nshyd.studies.common.reporting.tables import element_table, places_of, ranked_rows
from nshyd.studies.common.reporting.tank_charts import tank_section
from nshyd.studies.common.reporting.timeline import PRESSURE, VELOCITY, Timeline
from nshyd.studies.common.saved_run import KINDS
from nshyd.studies.common.service_limits import EMPTY_PERCENT, Limits, failings
from nshyd.studies.diff.attributes import attributes
from nshyd.studies.diff.changes import Changes
from nshyd.studies.diff.screen import edits, ignored, total_cells
from nshyd.studies.diff.study import Diff
from nshyd.text.wording import count, file_title, joined

_CHANGE, _VERDICT = "Change in lowest pressure", "Better or worse"
_TONES: dict[str, tuple[Tone, str]] = {
    "worse": ("fail", "Worse"),
    "better": ("pass", "Better"),
    "marginal": ("note", "Only just"),
    "other": ("note", "Also"),
}


def report(saved: SavedResults, diff: Diff | None = None) -> Page:
    summary, changes = saved.summary, Changes(saved)
    folders = [summary[side]["folder"] for side in ("before", "after")]
    names = list(map(phrases.path_names(folders).__getitem__, folders))
    sides = f"Before: {names[0]}", f"After: {names[1]}"
    found = attributes(saved)
    page = pages.new_page(
        saved, "Before and after", _headline(saved, found), _findings(saved, changes, found)
    )
    page.subject = " against ".join(names[::-1])
    pages.add_map(page, saved, found)
    _round_changes(page)
    page.facts = _facts(saved, names) | {"Network": page.facts["Network"]}
    page.notes.insert(0, pages.CUSTOMERS)
    if "warnings" not in summary["after"]:
        page.warnings.append("The two runs' own warnings are not in these results.")
    page.layers = [*_changes(page, saved, changes), *_extremes(saved, changes, sides)]
    tables = _tables(page, saved)
    page.sections = [Section("Totals", _totals(saved))]
    page.sections += [Section(title, [table] * bool(table.places)) for title, table in tables.items()]
    if diff:
        histories = _add_runs(page, saved, diff, sides)
        least = changes.of("tank", "min_percent_full_after", np.nan)
        tanks = tank_section(
            tables["Tanks"], histories, sides, saved.outline, diff.units, least <= EMPTY_PERCENT
        )
        page.sections = [tanks if each.title == tanks.title else each for each in page.sections]
    else:
        page.notes.append("This page has no values over time. A report made from the two runs' folders has.")
    return page


def _round_changes(page: Page) -> None:
    """As the values that they are changes of, since many are mere round-off."""
    for fields in page.attributes:
        for measure in [name.removesuffix("_before") for name in fields if name.endswith("_before")]:
            names = [f"{measure}_{side}" for side in ("before", "after", "change")]
            decimals = decimals_for(np.append(fields[names[0]].values, fields[names[1]].values))
            fields |= {name: fields[name]._replace(decimals=decimals) for name in names}


def _add_runs(page: Page, saved: SavedResults, diff: Diff, sides: tuple[str, str]) -> list[History]:
    before, after = diff.sides
    lowest = after.summary.get("lowest_customer_pressure") or after.summary["lowest_pressure"]
    page.first_time_s = lowest and lowest["time_s"]
    shared = np.intersect1d(before.solved_times, after.solved_times)
    times, page.map_notes = shown_times(shared, diff.sides, [page.first_time_s or 0])
    histories = [
        History(own, saved.outline, own.units(other), diff.units, times)
        for own, other in (diff.sides, diff.sides[::-1])
    ]
    if len(times):
        timeline = Timeline(histories, sides, diff.limits, diff.units)
        page.layers, page.series, page.times = timeline.layers + page.layers, timeline.series, times.tolist()
    return histories


def _now_fails(fields: Fields) -> NDArray:
    return np.array(["now_" in crossed for crossed in fields["crossed"].values], bool)


def _is_worse(fields: Fields) -> NDArray:
    """So is a new element that fails."""
    return (fields["verdict"].values == "worse") | (
        (fields["verdict"].values == "added") & _now_fails(fields)
    )


def _headline(saved: SavedResults, results: Attributes) -> Finding:
    counts, found = deepcopy(saved.summary["counts"]), saved.summary["findings"]
    for fields, kinds in zip(results, (saved.outline.node_kinds, saved.outline.link_kinds), strict=True):
        for noun, own in KINDS.items():
            is_new = np.isin(kinds, own) & (fields["verdict"].values == "added")
            counts[f"{noun}s"]["worse"] += int((is_new & _now_fails(fields)).sum())
    nouns = {"junctions": "customer", "pipes": "pipe", "tanks": "tank", "pumps": "pump"}

    def those(way: str) -> str:
        said = [count(counts[table][way], noun) for table, noun in nouns.items() if counts[table][way]]
        if said:
            return f"{way.title()} for {joined(said)}."
        return f"{way.title()} in the totals." * bool(found[way])

    text = " ".join(filter(None, map(those, ("worse", "better"))))
    if not saved.summary["converged"]:
        return Finding(
            "fail", f"Some steps of a run did not converge, so this comparison is incomplete. {text}"
        )
    if not text:
        return Finding(
            "note", "Nothing that was compared gets better or worse by more than a trivial amount."
        )
    return Finding("fail", text) if those("worse") else Finding("pass", f"{text} Nothing gets worse.")


def _findings(saved: SavedResults, changes: Changes, results: Attributes) -> Iterator[Finding]:
    summary = saved.summary
    for how, said in edits(summary).items():
        places = [
            Place(noun, int(at), _CHANGE)
            for noun in ("link", "node")
            for at in np.flatnonzero(changes.edited(f"{noun}s", how))
        ]
        yield Finding("note", f"{how.title()}: {'; '.join(said.splitlines())}.", places)
    if failing := list(_failing(summary)):
        places = places_of("node", np.flatnonzero(_now_fails(results.nodes)), _CHANGE)
        places += places_of("link", np.flatnonzero(_now_fails(results.links)), _CHANGE)
        which = " These are the new failures:" if places else ""
        yield Finding("fail", f"In the run after, {joined(failing)}.{which}", places)
    for way, (tone, label) in _TONES.items():
        for sentence in summary["findings"][way]:
            yield Finding(tone, f"{label}: {sentence}.")


def _failing(summary: Mapping[str, Any]) -> Iterator[str]:
    """Whether or not it is new."""
    totals = {total["measure"]: total["after"] for total in summary["totals"]}
    for way, (noun, how) in failings(summary["limits"], summary["units"]).items():
        if number := int(totals.get(f"{noun}s_{way}") or 0):
            yield f"{count(number, noun)} {'is' if number == 1 else 'are'} {how}"


def _facts(saved: SavedResults, names: list[str]) -> dict[str, str]:
    summary, facts = saved.summary, {}
    for side, name in zip(("before", "after"), names, strict=True):
        run = summary[side]
        said = file_title(run["input"]["file"]), phrases.changes_in(run["options"])
        period = phrases.period(run["duration_s"], None)
        facts[side.title()] = f"{name}: {'; '.join(filter(None, [*said, period]))}"
    return facts | {
        "Limits": phrases.limits_in_words(Limits(**summary["limits"]), summary["units"]),
        "Ignored": ignored(summary),
    }


def _changes(page: Page, saved: SavedResults, changes: Changes) -> list[Layer]:
    links = changes.link_marks()
    nodes = changes.node_marks(changes.pressure_classes(saved.summary["units"]["pressure"]))
    judged = []
    for title, fields, weight in zip(
        ("Customers and tanks", "Pipes and pumps"), page.attributes, (1.6, 3.0), strict=True
    ):
        verdicts = np.where(_is_worse(fields), "worse", fields["verdict"].values)
        if "has_demand" in fields:
            verdicts = np.where(
                (fields["has_demand"].values == 1) | (fields["kind"].values == "tank"), verdicts, ""
            )
        cases = [
            (verdicts == "worse", Band("worse", classes.ORANGE, "down", weight)),
            (verdicts == "better", Band("better", "#1F5C99", "up", weight - 0.1)),
            (np.isin(verdicts, ["same", "changed"]), Band("neither", classes.GREY, weight=0.8)),
        ]
        judged.append(classes.chosen(title, cases))
    return [
        Layer(_CHANGE, nodes, links, spreads=True, series=PRESSURE),
        Layer(_VERDICT, judged[0], judged[1], series=PRESSURE),
    ]


def _extremes(saved: SavedResults, changes: Changes, sides: tuple[str, str]) -> list[Layer]:
    limits, units = Limits(**saved.summary["limits"]), saved.summary["units"]
    lowest, fastest = (
        np.array([changes.of(noun, f"{column}_{side}", np.nan) for side in ("before", "after")])
        for noun, column in (("junction", "min_pressure"), ("pipe", "max_velocity"))
    )
    is_customer, is_cut_off = changes.flags("has_demand"), changes.is_cut_off()
    nodes = pressure_classes(
        f"Lowest pressure ({units['pressure']})", lowest, limits, is_customer, is_cut_off
    )
    links = velocity_classes(f"Highest velocity ({units['velocity']})", fastest, limits)
    no_nodes, no_links = (
        np.array([changes.edited(noun, how) for how in ("added", "removed")]) for noun in ("nodes", "links")
    )

    def layer(title: str, has_nodes: bool, series: str) -> Layer:
        own = [
            each._replace(codes=np.where(is_absent, ABSENT, each.codes if is_shown else classes.UNCLASSED))
            for each, is_absent, is_shown in ((nodes, no_nodes, has_nodes), (links, no_links, not has_nodes))
        ]
        return Layer(title, own[0], own[1], spreads=has_nodes, sides=sides, series=series)

    return [
        layer("Lowest pressure at any time", True, PRESSURE),
        layer("Highest velocity at any time", False, VELOCITY),
    ]


def _totals(saved: SavedResults) -> list[Table]:
    rows = [total_cells(total) for total in saved.summary["totals"]]
    titles = "Measure", "Before", "After", "Change"
    columns = {
        title: Field(title, "", "figure" if at else "text", np.array([row[at] for row in rows], object))
        for at, title in enumerate(titles)
    }
    return [Table("The whole network", columns)] * bool(rows)


def _tables(page: Page, saved: SavedResults) -> dict[str, Table]:
    """The worse first, and among those the greatest change."""
    outline, tables = saved.outline, {}
    for kind, title, measures in (
        ("junction", "Customers", ("min_pressure", "max_pressure")),
        ("pipe", "Pipes", ("max_velocity",)),
        ("tank", "Tanks", ("min_level", "min_percent_full")),
        ("pump", "Pumps", ("kwh", "cost")),
    ):
        noun: Noun = "node" if kind in ("junction", "tank") else "link"
        fields: Fields = page.attributes[noun == "link"]
        is_own = np.isin(getattr(outline, f"{noun}_kinds"), KINDS[kind])
        is_own &= outline.has_demand if kind == "junction" and outline.has_demand is not None else True
        is_worse, has_crossed = _is_worse(fields), ~fields["crossed"].is_blank
        change = np.nan_to_num(np.abs(fields[f"{measures[0]}_change"].values), nan=-1)
        rows = ranked_rows(is_own, is_worse, has_crossed, np.where(is_worse & (change < 0), np.inf, change))
        names = [f"{name}_{side}" for name in measures for side in ("before", "after", "change")]
        tables[title] = element_table(
            f"{title}, the worse first", noun, fields, rows, ["verdict", "crossed", *names], is_worse
        )
    return tables
