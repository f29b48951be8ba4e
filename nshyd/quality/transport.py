"""One quality step: water moves through the links from upstream to downstream, and mixes at the nodes.

A link is filled before it is drawn from, so water can cross any number of short links in one step.
"""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, store, total
from nshyd.network.codes import Substance
from nshyd.quality.cycles import draw_lagging, fill_lagging, guess_borrowed
from nshyd.quality.mixing import move_level
from nshyd.quality.reacting import react
from nshyd.quality.segments import MOST_SEGMENTS, draw, holds_only, push, replace, unfaded
from nshyd.quality.stops import visit
from nshyd.quality.water import LEFT, REACTED, Water, book, clock_of, sent_by_nodes

_SAME = 1e-6  # of the tolerance: water so like a pipe's passes through, and leaves it as it is


@kernel
def take_step(water: Water, seconds: float) -> None:
    water.time_s += seconds
    for analysis in range(len(water.substance)):
        if water.substance[analysis] == Substance.CHEMICAL and water.reactions.is_on:
            react(water, analysis, seconds)
        elif water.substance[analysis] == Substance.AGE:
            held = water.pipes_m3
            for source in range(len(water.tank_m3)):
                held += water.tank_m3[source]
            book(water, analysis, REACTED, 0.0, -held * seconds / 3600)
        _transport(water, analysis, seconds)
    for source in range(len(water.tank_m3)):
        if water.network.sources.is_tank[source]:
            move_level(water, source, seconds)
    water.work += len(water.sent)


@kernel
def _transport(water: Water, analysis: int, seconds: float) -> None:
    route, sent = water.route, sent_by_nodes(water, analysis)
    guess_borrowed(water, analysis, seconds / 3600 if water.substance[analysis] == Substance.AGE else 0.0)
    fresh = -clock_of(water, analysis)  # water from outside is new, untraced and clean
    for i in range(0, len(sent), WIDTH):
        store(sent, i, load(route.is_still, i) * load(sent, i) + load(route.fresh_share, i) * fresh)
    if route.lagging_count:
        place, stop = route.first_lagging_place, route.first_lagging_stop
        _sweep(water, analysis, (0, place), (0, stop), seconds)
        draw_lagging(water, analysis, seconds)
        _sweep(water, analysis, (place, route.order_count), (stop, route.stop_count), seconds)
        fill_lagging(water, analysis, seconds)
    else:
        _sweep(water, analysis, (0, route.order_count), (0, route.stop_count), seconds)
    left = 0.0
    for i in range(0, len(sent), WIDTH):
        left += load(route.leaving, i) * (load(sent, i) - fresh)
    book(water, analysis, LEFT, 0.0, total(left) * seconds)


@kernel
def _sweep(
    water: Water, analysis: int, places: tuple[int, int], stops: tuple[int, int], seconds: float
) -> None:
    """Go through a stretch of the order, and the stops in it."""
    route, done = water.route, places[0]
    for stop in range(stops[0], stops[1]):
        if done < route.stop_place[stop]:
            _flush(water, analysis, done, route.stop_place[stop], seconds)
        done = route.stop_place[stop]
        visit(water, analysis, route.stops[stop], seconds)
    _flush(water, analysis, done, places[1], seconds)


@kernel
def _flush(water: Water, analysis: int, first: int, end: int, seconds: float) -> None:
    """Send a step's flow through these links of the order. A node gets its inflow's mass over volume."""
    route, segments, sent = water.route, water.segments, sent_by_nodes(water, analysis)
    order, flow, volume, up, down = route.order, route.flow, route.volume, route.up, route.down
    queues, tolerance, per_second = analysis * water.queues_each, water.network.quality.tolerance, 1 / seconds
    is_rehearsed = (
        route.lagging_count > 0 and first >= route.first_lagging_place and water.cycles.tight_count > 0
    )
    for i in range(first, end):
        link = order[i]
        moved, held, inlet, value = flow[link] * seconds, volume[link], down[link], unfaded(sent[up[link]])
        if holds_only(segments, queues + link, held * value, held * (tolerance * _SAME)):
            mass = moved * value
        elif moved >= held:  # all that it held is flushed out
            mass = replace(segments, queues + link, held, value) + (moved - held) * value
        elif is_rehearsed:  # merging must not alter what was foreseen
            mass = draw(segments, queues + link, moved)
            push(segments, queues + link, moved, value, tolerance, held * (1 / MOST_SEGMENTS))
        else:
            push(segments, queues + link, moved, value, tolerance, held * (1 / MOST_SEGMENTS))
            mass = draw(segments, queues + link, moved)
        sent[inlet] += mass * (route.per_inflow[inlet] * per_second)
