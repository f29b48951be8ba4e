"""Let a chemical react in every segment."""

import math

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, any_of, load, maximum, store, where
from nshyd.compiled.records import Floats
from nshyd.laws.powers import LN2, exp2
from nshyd.laws.reactions import RUNAWAY, Reaction, reacted, sherwood
from nshyd.network.codes import Friction
from nshyd.quality.segments import VALUE, VOLUME, Segments, count_of, place_of, unfaded
from nshyd.quality.water import REACTED, Water, book, queue_of_tank

_UNLIMITED_M_S = 1e9  # mass transfer, where the diffusivity is 0
_MOST_DOUBLINGS = 200.0  # in a step, which keeps `exp2` within its range


@kernel
def correlate_walls(water: Water) -> None:
    """Give each pipe without a wall rate of its own one from its roughness, in the file's own numbers."""
    feed, network, wall = water.feed, water.network, water.feed.rates.wall
    factor, friction = network.quality.correlation, network.options.friction
    for link in range(len(feed.roughness)):
        if not math.isnan(wall[link]):
            continue
        roughness = feed.roughness[link]
        if friction == Friction.DARCY_WEISBACH and roughness > 0:
            roughness = abs(math.log(roughness / feed.diameter_m[link] * water.roughness_per_diameter))
        if friction == Friction.CHEZY_MANNING:
            wall[link] = factor * roughness
        else:
            wall[link] = factor / roughness if roughness > 0 else 0.0


@kernel
def begin_reactions(water: Water) -> None:
    """Find how fast each wall reacts at a span's flows."""
    rates, reactions, quality = water.feed.rates, water.reactions, water.network.quality
    viscosity, diffusivity = water.network.options.viscosity_m2s, quality.diffusivity_m2s
    has_walls = _has_any(rates.wall)
    reactions.is_on, reactions.seconds = has_walls or _has_any(rates.bulk) or _has_any(rates.tank), 0.0
    for k in range(0, len(reactions.growth), WIDTH):
        wall = load(rates.wall, k)
        slope, most = wall, abs(wall) + math.inf
        if has_walls:
            d = where(abs(wall) > 0.0, load(water.feed.diameter_m, k), 1.0)
            transfer = 0.0 * d + _UNLIMITED_M_S
            if diffusivity > 0:
                reynolds = 4 / math.pi / viscosity * load(water.route.flow, k) / d
                per_length = math.pi / 4 * d * d * load(water.per_volume, k)
                transfer = sherwood(reynolds, viscosity / diffusivity, d * per_length) * diffusivity / d
            if quality.wall_order == 0:
                slope = 4.0 / d * where(wall < 0.0, -1.0 * transfer, where(wall > 0.0, transfer, 0.0))
                most = 4.0 / d * abs(wall)
            else:
                slope = 4.0 / d * wall * transfer / (transfer + abs(wall))
        store(reactions.wall_slope, k, slope)
        store(reactions.wall_most, k, most)
        store(reactions.change, k, 0.0)


@kernel
def _has_any(rates: Floats) -> bool:
    for i in range(0, len(rates), WIDTH):  # noqa: SIM110 (a kernel cannot use `any`)
        if any_of(abs(load(rates, i)) > 0.0):
            return True
    return False


@kernel
def react(water: Water, analysis: int, seconds: float) -> None:
    reactions, rates, quality = water.reactions, water.feed.rates, water.network.quality
    segments, first, lost = water.segments, analysis * water.queues_each, 0.0
    is_bulk_linear = quality.bulk_order == 1 and quality.limit == 0
    if seconds != reactions.seconds:
        _find_growth(water, seconds)
    for link in range(len(water.route.facing)):
        k, slope, before = rates.bulk[link], reactions.wall_slope[link], segments.mass[first + link]
        if (is_bulk_linear or k == 0) and (quality.wall_order == 1 or slope == 0):
            _multiply(segments, first + link, reactions.growth[link])
            reactions.change[link] = abs(segments.mass[first + link] - before)
        else:
            reaction = k, quality.bulk_order, quality.limit, slope, reactions.wall_most[link]
            reactions.change[link] = _react_each(segments, first + link, reaction, seconds)
        lost += before - segments.mass[first + link]
    for source in range(len(water.tank_m3)):
        if rates.tank[source]:
            queue = queue_of_tank(water, analysis, source)
            reaction = rates.tank[source], quality.tank_order, quality.limit, 0.0, math.inf
            lost += segments.mass[queue]
            _react_each(segments, queue, reaction, seconds)
            lost -= segments.mass[queue]
    book(water, analysis, REACTED, 0.0, lost)


@kernel
def _find_growth(water: Water, seconds: float) -> None:
    """c/c₀ = exp((k + slope)·t)"""
    reactions = water.reactions
    reactions.seconds = seconds
    for k in range(0, len(reactions.growth), WIDTH):
        doublings = (load(water.feed.rates.bulk, k) + load(reactions.wall_slope, k)) * (seconds / LN2)
        doublings = where(doublings < _MOST_DOUBLINGS, maximum(doublings, -_MOST_DOUBLINGS), _MOST_DOUBLINGS)
        store(reactions.growth, k, exp2(doublings))


@inlined
def _multiply(segments: Segments, queue: int, growth: float) -> None:
    pool, mass = segments.pool, 0.0
    for segment in range(count_of(segments, queue)):
        place = place_of(segments, queue, segment)
        c = pool[place + VALUE] = unfaded(min(pool[place + VALUE] * growth, RUNAWAY))
        mass += c * pool[place + VOLUME]
    segments.mass[queue] = mass


@kernel
def _react_each(segments: Segments, queue: int, reaction: Reaction, seconds: float) -> float:
    """Return Σ volume × |Δc|."""
    pool, mass, change = segments.pool, 0.0, 0.0
    for segment in range(count_of(segments, queue)):
        place = place_of(segments, queue, segment)
        volume, before = pool[place + VOLUME], pool[place + VALUE]
        c = pool[place + VALUE] = unfaded(reacted(before, reaction, seconds))
        mass, change = mass + c * volume, change + abs(c - before) * volume
    segments.mass[queue] = mass
    return change
