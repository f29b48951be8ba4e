"""The report of a diff's results folder, with the two runs side by side if they are at hand."""

from collections.abc import Iterator

import numpy as np

from nshyd.output import classes
from nshyd.output.classes import Band
from nshyd.output.fields import Field, Fields
from nshyd.output.report.content import ABSENT, Finding, Layer, Noun, Page, Place, Section, Table, Tone
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common import pages
from nshyd.studies.common.classes import pressure_classes, velocity_classes
from nshyd.studies.common.history import History, shown_times
from nshyd.studies.common.pages import element_table, ranked_rows
from nshyd.studies.common.saved_run import KINDS
from nshyd.studies.common.service_limits import EMPTY_PERCENT, Limits
from nshyd.studies.common.tank_charts import tank_section
from nshyd.studies.common.timeline import PRESSURE, VELOCITY, Timeline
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
    names = [file_title(summary[side]["folder"]) or side for side in ("before", "after")]
    sides = f"Before: {names[0]}", f"After: {names[1]}"
    page = pages.new_page(saved, "Before and after", _headline(saved), _findings(saved, changes))
    page.subject = " against ".join(names[::-1])
    pages.add_map(page, saved, attributes(saved))
    page.facts = _facts(saved) | {"Network": page.facts["Network"]}
    page.notes.insert(0, pages.CUSTOMERS)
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


def _headline(saved: SavedResults) -> Finding:
    counts, found = saved.summary["counts"], saved.summary["findings"]
    nouns = {"junctions": "customer", "pipes": "pipe", "tanks": "tank", "pumps": "pump"}

    def those(way: str) -> str:
        said = [count(counts[table][way], noun) for table, noun in nouns.items() if counts[table][way]]
        if said:
            return f"{way.title()} for {joined(said)}."
        return f"{way.title()} in the totals." * bool(found[way])

    text = " ".join(filter(None, map(those, ("worse", "better"))))
    if not saved.summary["converged"]:
        return Finding("fail", f"A run did not converge throughout, so this comparison is incomplete. {text}")
    if not text:
        return Finding(
            "note", "Nothing that was compared gets better or worse by more than a trivial amount."
        )
    return Finding("fail", text) if those("worse") else Finding("pass", f"{text} Nothing gets worse.")


def _findings(saved: SavedResults, changes: Changes) -> Iterator[Finding]:
    summary = saved.summary
    for how, said in edits(summary).items():
        places = [
            Place(noun, int(at), _CHANGE)
            for noun in ("link", "node")
            for at in np.flatnonzero(changes.edited(f"{noun}s", how))
        ]
        yield Finding("note", f"{how.title()}: {'; '.join(said.splitlines())}.", places)
    for way, (tone, label) in _TONES.items():
        for sentence in summary["findings"][way]:
            yield Finding(tone, f"{label}: {sentence}.")


def _facts(saved: SavedResults) -> dict[str, str]:
    summary, facts = saved.summary, {}
    for side in ("before", "after"):
        run = summary[side]
        said = file_title(run["input"]["file"]), pages.changes_in(run["options"])
        period = pages.period(run["duration_s"], None)
        facts[side.title()] = f"{file_title(run['folder'])}: {'; '.join(filter(None, [*said, period]))}"
    return facts | {
        "Limits": pages.limits_in_words(Limits(**summary["limits"]), summary["units"]),
        "Ignored": ignored(summary),
    }


def _changes(page: Page, saved: SavedResults, changes: Changes) -> list[Layer]:
    links = changes.link_marks()._replace(title="Links")
    nodes = changes.node_marks(changes.pressure_classes(saved.summary["units"]["pressure"]))
    judged = []
    for title, fields, weight in zip(
        ("Customers and tanks", "Pipes and pumps"), page.attributes, (1.6, 3.0), strict=True
    ):
        verdicts = fields["verdict"].values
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
    flags = [changes.of("junction", f"has_demand_{side}", "") for side in ("before", "after")]
    is_customer = np.char.lower(flags) == "true"
    crossed = changes.of("junction", "crossed", "")
    is_cut_off = np.array([np.char.find(crossed, f"{word}_cut_off") >= 0 for word in ("no_longer", "now")])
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
        is_worse, has_crossed = fields["verdict"].values == "worse", ~fields["crossed"].is_blank
        rows = ranked_rows(is_own, is_worse, has_crossed, np.abs(fields[f"{measures[0]}_change"].values))
        names = [f"{name}_{side}" for name in measures for side in ("before", "after", "change")]
        tables[title] = element_table(
            f"{title}, the worse first", noun, fields, rows, ["verdict", "crossed", *names], is_worse
        )
    return tables
