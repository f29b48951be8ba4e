"""The report of a criticality study."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.fields import Field
from nshyd.output.report.content import Finding, Layer, Noun, Page, Place, Section, Table
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import rows_of
from nshyd.studies.common.reporting import pages, phrases
from nshyd.studies.common.reporting.bars import bar_chart
from nshyd.studies.common.reporting.phrases import share
from nshyd.studies.common.reporting.tables import places_of, without_blanks
from nshyd.studies.common.screen import figure
from nshyd.studies.criticality.attributes import attributes, by_row
from nshyd.studies.criticality.ranking import Ranking
from nshyd.text.wording import count

_MOST_BARS = 10
_SHOWN = (
    "customers_affected",
    "customers_cut_off",
    "first_failure_s",
    "recovered_s",
    "valves",
    "warnings",
    "reason",
)


def report(saved: SavedResults) -> Page:
    summary, ranking = saved.summary, Ranking(saved)
    fields, places, names = by_row(saved, ranking), _places(ranking), ranking.names
    lost, unit = fields[ranking.measure], summary["units"]["pressure"]
    page = pages.new_page(
        saved, "Criticality study", _headline(ranking), _findings(saved, ranking, lost.unit, places)
    )
    pages.add_map(page, saved, attributes(saved))
    page.facts |= _facts(saved, ranking) | {"Limit": f"{summary['min_pressure']:,.5g} {unit} at customers"}
    page.notes.insert(0, pages.CUSTOMERS)
    page.layers = [Layer("Demand lost", *ranking.on_map(ranking.loss_classes()))]
    hit = fields[ranking.hit]
    numbers = np.where(hit.values > 0, hit.values, np.nan)
    if not np.isnan(numbers).all():
        edges = [edge for edge in classes.ratio_edges(numbers, 5) if edge > 1]
        classed = classes.graded(hit.title, numbers, edges, classes.HARMFUL, 3.2)
        page.layers.append(Layer(hit.title, *ranking.on_map(classed)))

    first = Field("Segment" if ranking.is_of_segments else "Link", "", "text", np.array(names, object))
    wanted = ("verdict", ranking.measure, f"{ranking.measure}_percent", ranking.hit, *_SHOWN)
    shown = without_blanks({"name": first} | {name: fields[name] for name in wanted if name in fields})
    worst = {names[row]: ranking.lost[row] for row in np.flatnonzero(ranking.is_serious)[:_MOST_BARS]}
    totals = list(map(figure, worst.values()))
    bars = [bar_chart("The worst outages", lost.unit, lost.title, worst, totals)] * bool(worst)
    table = Table("Outages, the worst first", shown, places, ranking.is_serious | ~ranking.is_solved)
    page.sections = [Section("Outages", [table, *bars])]
    return page


def _places(ranking: Ranking) -> list[Place]:
    """For each row, its first link, or for a segment that has none, its node."""
    found: dict[int, Place] = {}
    kinds: tuple[tuple[Noun, NDArray], ...] = ("link", ranking.of_link), ("node", ranking.of_node)
    for noun, row_of in kinds:
        for at, row in enumerate(row_of.tolist()):
            found.setdefault(row, Place(noun, at))
    return [found[row]._replace(name=name) for row, name in enumerate(ranking.names)]


def _headline(ranking: Ranking) -> Finding:
    serious, unsolved = int(ranking.is_serious.sum()), int((~ranking.is_solved).sum())
    some = share(serious, len(ranking.lost), "outage", "loses|lose")
    text = f"{some} {ranking.trivial_percent:g}% or more of the demand."
    text += f" {count(unsolved, 'outage')} could not be solved." * bool(unsolved)
    return Finding("fail" if serious or unsolved else "note" if ranking.is_felt.any() else "pass", text)


def _findings(saved: SavedResults, ranking: Ranking, unit: str, places: list[Place]) -> Iterator[Finding]:
    summary, table = saved.summary, ranking.table
    least = f"{summary['min_pressure']:,.5g} {summary['units']['pressure']}"
    if len(rows := np.flatnonzero(~ranking.is_solved)):
        text = f"{count(len(rows), 'outage')} did not converge, and any may be the worst."
        yield Finding("fail", text, [places[row] for row in rows])
    if len(rows := np.flatnonzero(ranking.is_serious)):
        worst = rows[0]
        what = f"segment {ranking.names[worst]}" if ranking.is_of_segments else ranking.names[worst]
        unit += " on average" * bool(ranking.measure == "demand_lost" and summary["duration_s"])
        loss = f"{figure(ranking.lost[worst])} {unit}, or {ranking.percent[worst]:.3g}% of the demand"
        text = f"The worst is that of {what}. It loses {loss}"
        if "customers_affected" in table and (hit := table.numbers("customers_affected")[worst]) > 0:
            text += f", and leaves {count(int(hit), 'customer')} cut off or below {least}"
            if summary["duration_s"] and not np.isnan(first_s := table.numbers("first_failure_s")[worst]):
                text += f", the first at {phrases.dated(first_s, saved.start_clock_s)}"
        yield Finding("fail", f"{text}.", [places[row] for row in rows])
    if len(rows := np.flatnonzero(ranking.is_felt)):
        text = f"little is lost, but a customer is cut off or falls below {least}"
        yield Finding("fail", f"In {count(len(rows), 'outage')}, {text}.", [places[row] for row in rows])
    if harmless := int((ranking.is_solved & ~ranking.is_serious & ~ranking.is_felt).sum()):
        text = "little or nothing is lost, and no customer newly fails"
        yield Finding("pass", f"In {count(harmless, 'outage')}, {text}.")
    for key, what in (("already_below", f"below {least}"), ("already_cut_off", "cut off")):
        if ids := summary.get(key):
            nodes = places_of("node", rows_of(ids, saved.outline.node_ids))
            yield Finding("note", f"These are {what} even with nothing shut.", nodes)


def _facts(saved: SavedResults, ranking: Ranking) -> dict[str, str]:
    summary, valves = saved.summary, saved.summary.get("valves")
    shut = f"each of {count(len(ranking.lost), 'segment' if valves else 'link')} is shut in turn"
    if valves:
        shut += f", between {count(valves['count'], 'valve')}"
        shut += f" placed by the rule {valves['rule']}" * bool(valves["rule"])
    start_s, end_s = summary.get("start_s", 0), summary.get("end_s")
    when = "for the whole period"
    if start_s or end_s:
        length = f"for {phrases.hours(end_s - start_s)}" if end_s else "to the end"
        when = f"from {phrases.dated(start_s, saved.start_clock_s)}, {length}"
    return {
        "Period": phrases.period(summary["duration_s"], saved.start_clock_s),
        "Outages": f"{shut}, {when}",
    }
