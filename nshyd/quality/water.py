"""The record of all the water in a network, for one or more analyses.

Age is kept less the time on the clock. That mixes as age does, and needs no work as time passes.
"""

from collections.abc import Sequence

import numpy as np

from nshyd.compiled.kernels import inlined, part
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch
from nshyd.linalg.vectors import padded, zeros
from nshyd.network.codes import NONE, Kind, Substance
from nshyd.network.model import Network
from nshyd.network.units import roughness_unit
from nshyd.quality.analyses import Analysis
from nshyd.quality.feed import Feed, Rates
from nshyd.quality.route import Route, plan_route
from nshyd.quality.segments import Segments, plan_segments

INITIAL, SUPPLIED, LEFT, REACTED, ADJUSTED, STORED, BOOKS = range(7)  # masses, as value × m³
CAUGHT_UP, BEHIND, POOL_FULL = range(3)  # how a call of the quality loop ends
WORK_PER_CALL = 8_000_000  # about a tenth of a second, so that progress and Ctrl-C work
MOST_TIGHT = 32  # cycles that are solved together; any more lag by a step
TRACED = 100.0  # percent
_VALUES_PER_FEED = 30_000  # few enough to be read while still in the cache


class Rows(Record):
    """Where results go. Packs overrun a row, so the arrays go on a little past the last."""

    used: int
    nodes: Floats  # [row, analysis, node]
    links: Floats  # [row, analysis, link]; may be empty
    reaction_rates: Floats  # [row, link], in c per day; may be empty


class Reactions(Record):
    """By link, what holds for a chemical in the present span."""

    is_on: bool  # any rate is other than 0
    wall_slope: Floats  # r = slope × c, up to the size of `wall_most`
    wall_most: Floats
    growth: Floats  # over `seconds`, where all is of first order
    seconds: float
    change: Floats  # Σ volume × |Δc| in the last step


class Cycles(Record):
    """For the lagging links. A tight one holds less than a step's flow."""

    borrowed: Scratch[Floats]  # [lagging link]: the value of the rest
    tight: Scratch[Ints]  # among the lagging links
    tight_count: int
    trial: Scratch[Floats]  # as one analysis of `sent`
    matrix: Scratch[Floats]  # [tight link, tight link]
    step: Scratch[Floats]


class Water(Record):
    """An analysis has a queue for each link, then one for each source."""

    network: Network
    feed: Feed
    route: Route
    segments: Segments
    reactions: Reactions
    cycles: Cycles
    substance: Fixed[Ints]  # [analysis]
    traced: Fixed[Ints]
    queues_each: Fixed[int]
    roughness_per_diameter: Fixed[float]  # turns that ratio in SI into that of the file's numbers
    without_volume: Fixed[Ints]  # links
    per_volume: Floats  # [link]
    pipes_m3: float
    tank_m3: Floats  # [source]
    factors: Floats  # as in the feed
    sent: Floats  # [analysis, node or inlet]: the mean of what it passed on in the last step
    shown: Floats  # [analysis, source]
    books: Floats  # [analysis, book]

    time_s: float
    span: int  # how far the feed has been read
    done_s: float  # of that span
    work: int  # nodes × steps × analyses

    earlier_s: float  # a day before the end, or half way; negative until then
    earlier_age: Floats  # [node]
    is_unsettled: Flags


def plan_water(network: Network, analyses: Sequence[Analysis], most_spans_in_a_step: int) -> Water:
    nodes, links, sources = len(network.node_ids), len(network.link_ids), len(network.sources.is_tank)
    substances, traced = [each.substance for each in analyses], [each.node for each in analyses]
    is_stop = (network.quality.dosing != NONE) & (Substance.CHEMICAL in substances)
    is_stop[network.junction_count :] = is_stop[[node for node in traced if node != NONE]] = True
    feed = _plan_feed(network, most_spans_in_a_step, Substance.CHEMICAL in substances)
    units, reacting = network.units, links * (Substance.CHEMICAL in substances)
    return Water(
        network=network,
        feed=feed,
        route=plan_route(network, is_stop),
        segments=plan_segments(len(analyses) * padded(links + sources)),
        reactions=Reactions(
            **{name: zeros(reacting) for name in ("wall_slope", "wall_most", "growth", "change")}
        ),
        substance=substances,
        traced=traced,
        queues_each=padded(links + sources),
        roughness_per_diameter=units.diameter_m / roughness_unit(network.options.friction, units),
        without_volume=np.flatnonzero(network.links.kind > Kind.CHECK_VALVE),
        per_volume=zeros(links),
        tank_m3=np.zeros(sources),
        factors=np.ones(len(network.patterns.ids) + 1),
        sent=np.zeros(len(analyses) * padded(nodes + sources)),
        shown=np.zeros(len(analyses) * sources),
        cycles=Cycles(
            borrowed=np.zeros(links),
            tight=np.zeros(MOST_TIGHT),
            trial=zeros(nodes + sources),
            matrix=np.zeros(MOST_TIGHT**2),
            step=np.zeros(MOST_TIGHT),
        ),
        books=np.zeros((len(analyses), BOOKS)),
        earlier_s=-1.0,
        earlier_age=np.zeros(nodes),
        is_unsettled=np.zeros(nodes, bool),
    )


def _plan_feed(network: Network, most_in_a_step: int, has_chemical: bool) -> Feed:
    quality, links, sources = network.quality, len(network.link_ids), len(network.sources.is_tank)
    has_patterns = has_chemical and bool((quality.dosing_pattern != NONE).any())
    widths = {
        "seconds": 1,
        "flows": padded(links),
        "outflows": padded(network.junction_count),
        "volumes": sources,
        "factors": (len(network.patterns.ids) + 1) * has_patterns,
    }
    room = most_in_a_step + _VALUES_PER_FEED // sum(widths.values())
    given = {"bulk": quality.bulk_rate, "wall": quality.wall_rate, "tank": quality.tank_rate}
    rates = {name: np.append(values, np.zeros(-len(values) % WIDTH)) for name, values in given.items()}
    return Feed(
        room=room,
        most_in_a_step=most_in_a_step,
        reports=np.zeros(room + 1, np.int32),
        diameter_m=zeros(links),
        roughness=np.zeros(links),
        full_m3=np.zeros(sources),
        rates=Rates(**rates, strength=quality.strength),
        **{name: np.empty(room * width) for name, width in widths.items()},
    )


@inlined
def sent_by_nodes(water: Water, analysis: int) -> Floats:
    width = len(water.route.inflow)
    return part(water.sent, analysis * width, width)


@inlined
def clock_of(water: Water, analysis: int) -> float:
    """What turns a value as it is kept into a true one."""
    return water.time_s / 3600 if water.substance[analysis] == Substance.AGE else 0.0


@inlined
def queue_of_tank(water: Water, analysis: int, source: int) -> int:
    return analysis * water.queues_each + len(water.route.facing) + source


@inlined
def book(water: Water, analysis: int, entry: int, volume: float, mass: float) -> None:
    """Enter some water, whose mass is as it is kept."""
    water.books[BOOKS * analysis + entry] += mass + volume * clock_of(water, analysis)
