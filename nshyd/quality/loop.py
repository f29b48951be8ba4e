"""The quality loop: cut each span of the feed into quality steps, and write the rows that are due."""

import math

from nshyd.compiled.kernels import entry, kernel, part
from nshyd.network.codes import Kind, Substance
from nshyd.quality.mixing import fill_tank, match_volume
from nshyd.quality.reacting import begin_reactions, correlate_walls
from nshyd.quality.reporting import is_age_unsettled, note_earlier_age, write_row
from nshyd.quality.route import follow_flows
from nshyd.quality.segments import contents, move_full_rings, replace, turn_round
from nshyd.quality.stops import initial_value
from nshyd.quality.transport import take_step
from nshyd.quality.water import (
    BEHIND,
    BOOKS,
    CAUGHT_UP,
    INITIAL,
    POOL_FULL,
    STORED,
    WORK_PER_CALL,
    Rows,
    Water,
    book,
    sent_by_nodes,
)

_NO_TIME_S = 1e-6


@entry
def begin(water: Water) -> None:
    """Fill the network, once the feed is open. As in EPANET, a pipe takes the value of its second node."""
    feed, route, network, links = water.feed, water.route, water.network, water.network.links
    junctions, sources = network.junction_count, len(water.tank_m3)
    for link in range(len(links.kind)):
        if links.kind[link] <= Kind.CHECK_VALVE:
            volume = math.pi / 4 * feed.diameter_m[link] * feed.diameter_m[link] * links.length_m[link]
            route.volume[link], water.per_volume[link] = volume, 1 / volume
            water.pipes_m3 += volume
    for source in range(sources):
        water.tank_m3[source] = _tank_m3(water, 0, source)
    correlate_walls(water)
    for analysis in range(len(water.substance)):
        sent = sent_by_nodes(water, analysis)
        for node in range(junctions + sources):
            sent[node] = initial_value(water, analysis, node)
        for link in range(len(links.kind)):
            replace(
                water.segments, analysis * water.queues_each + link, route.volume[link], sent[links.end[link]]
            )
        for source in range(sources):
            water.shown[analysis * sources + source] = sent[junctions + source]
            fill_tank(water, analysis, source, sent[junctions + source])
        _count_stock(water, analysis, INITIAL)


@entry
def catch_up(water: Water, rows: Rows) -> int:
    """Empty the feed. If this returns early, the next call goes on."""
    feed, step_s, enough = water.feed, water.network.quality.step_s, water.work + WORK_PER_CALL
    while move_full_rings(water.segments):
        for _ in range(feed.reports[water.span]):
            write_row(water, rows, rows.used)
            rows.used += 1
        feed.reports[water.span] = 0
        if water.span == feed.used:
            water.span = feed.used = 0
            return CAUGHT_UP
        if water.work > enough:
            return BEHIND
        left_s = feed.seconds[water.span] - water.done_s
        if left_s <= _NO_TIME_S:
            water.span, water.done_s = water.span + 1, 0.0
            note_earlier_age(water)
            continue
        if water.done_s == 0:
            _begin_span(water, water.span)
        take_step(water, min(left_s, step_s))
        water.done_s += step_s
    return POOL_FULL


@entry
def show(water: Water, rows: Rows) -> None:
    """Write the present instant in the first row."""
    write_row(water, rows, 0)


@entry
def take_stock(water: Water) -> int:
    """Bring the books up to date. Return whether the run has ended too soon for age to settle."""
    is_unsettled = False
    for analysis in range(len(water.substance)):
        _count_stock(water, analysis, STORED)
        if water.substance[analysis] == Substance.AGE:
            is_unsettled = is_age_unsettled(water, analysis)
    return int(is_unsettled)


@kernel
def _count_stock(water: Water, analysis: int, entry: int) -> None:
    first = analysis * water.queues_each
    water.books[BOOKS * analysis + entry] = 0.0
    for queue in range(first, first + len(water.route.facing) + len(water.tank_m3)):
        volume, mass = contents(water.segments, queue)
        book(water, analysis, entry, volume, mass)


@kernel
def _tank_m3(water: Water, span: int, source: int) -> float:
    if not water.network.sources.is_tank[source]:
        return 0.0
    held = water.feed.volumes[span * len(water.tank_m3) + source]
    return max(held + water.network.quality.extra_volume_m3[source], 0.0)


@kernel
def _begin_span(water: Water, span: int) -> None:
    feed, route = water.feed, water.route
    links, junctions, patterns = (
        len(route.flow),
        len(feed.outflows) // feed.room,
        len(feed.factors) // feed.room,
    )
    flows, outflows = part(feed.flows, span * links, links), part(feed.outflows, span * junctions, junctions)
    follow_flows(route, water.network, flows, outflows)
    for analysis in range(len(water.substance)):
        for i in range(route.turned_count):
            turn_round(water.segments, analysis * water.queues_each + route.turned[i])
    for source in range(len(water.tank_m3)):
        match_volume(water, source, _tank_m3(water, span, source))
    for pattern in range(patterns):
        water.factors[pattern] = feed.factors[span * patterns + pattern]
    if len(water.reactions.growth):
        begin_reactions(water)
