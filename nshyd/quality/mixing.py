"""The four ways in which a tank's water mixes.

In a step a volume `entering` comes in at some value, `leaving` goes out, and `spilt` runs over. Each model
returns the value of the outflow, and the mass that is spilt.
"""

from nshyd.compiled.kernels import kernel
from nshyd.network.codes import Mixing
from nshyd.quality.segments import (
    MOST_SEGMENTS,
    VALUE,
    VOLUME,
    Segments,
    append,
    back_of,
    blend,
    contents,
    count_of,
    draw,
    peek,
    place_of,
    pop,
    push,
    replace,
)
from nshyd.quality.water import ADJUSTED, LEFT, Water, book, queue_of_tank

Exchange = tuple[float, float, float, float]  # entering, its value, leaving and spilt
_ROUND_OFF = 1e-9  # of a tank's volume


@kernel
def full_m3(water: Water, source: int) -> float:
    return water.feed.full_m3[source] + water.network.quality.extra_volume_m3[source]


@kernel
def fill_tank(water: Water, analysis: int, source: int, value: float) -> None:
    """Of two zones, the one at the inlet is the back of the queue."""
    quality, segments, queue = water.network.quality, water.segments, queue_of_tank(water, analysis, source)
    volume = water.tank_m3[source]
    if quality.mixing[source] == Mixing.TWO_ZONES:
        near = min(volume, quality.inlet_share[source] * full_m3(water, source))
        replace(segments, queue, volume - near, value)
        append(segments, queue, near, value)
        segments.mass[queue] = volume * value
    else:
        replace(segments, queue, volume, value)


@kernel
def match_volume(water: Water, source: int, volume: float) -> None:
    """Follow the hydraulics where a level has been set, or a step has run past a limit."""
    segments, pool = water.segments, water.segments.pool
    if abs(volume - water.tank_m3[source]) <= _ROUND_OFF * volume:
        return
    for analysis in range(len(water.substance)):
        queue = queue_of_tank(water, analysis, source)
        held, mass = contents(segments, queue)
        for segment in range(count_of(segments, queue) if held > 0 else 0):
            pool[place_of(segments, queue, segment) + VOLUME] *= volume / held
        if held <= 0:
            pool[back_of(segments, queue) + VOLUME] = volume
        segments.mass[queue] = contents(segments, queue)[1]
        book(water, analysis, ADJUSTED, volume - held, segments.mass[queue] - mass)
    water.tank_m3[source] = volume


@kernel
def _volumes(water: Water, source: int, seconds: float) -> tuple[float, float, float]:
    """Return what enters, what is asked for, and what the tank would then hold if it had no limits."""
    route, node = water.route, water.network.junction_count + source
    entering, asked = route.inflow[route.inlet[node]] * seconds, route.outflow[node] * seconds
    return entering, asked, water.tank_m3[source] + entering - asked


@kernel
def move_level(water: Water, source: int, seconds: float) -> None:
    water.tank_m3[source] = min(max(_volumes(water, source, seconds)[2], 0.0), full_m3(water, source))


@kernel
def _exchange(water: Water, source: int, value: float, seconds: float) -> tuple[Exchange, float]:
    """With the volume that is asked for, but is not there."""
    entering, asked, after = _volumes(water, source, seconds)
    lacking, spilt = max(-after, 0.0), max(after - full_m3(water, source), 0.0)
    return (entering, value, asked - lacking, spilt), lacking


@kernel
def mix_tank(water: Water, analysis: int, source: int, value: float, seconds: float) -> float:
    """Take in a step's water at this value, and return that of the outflow."""
    quality, segments, queue = water.network.quality, water.segments, queue_of_tank(water, analysis, source)
    exchange, lacking = _exchange(water, source, value, seconds)
    full, model = full_m3(water, source), quality.mixing[source]
    if model == Mixing.MIXED:
        sent, spilt_mass = _mixed(segments, queue, exchange)
    elif model == Mixing.TWO_ZONES:
        sent, spilt_mass = _two_zones(segments, queue, exchange, quality.inlet_share[source] * full)
    elif model == Mixing.FIFO:
        sent, spilt_mass = _first_in_first_out(water, source, queue, exchange)
    else:
        sent, spilt_mass = _last_in_first_out(segments, queue, exchange, quality.tolerance, full)
    book(water, analysis, LEFT, exchange[3], spilt_mass)
    book(water, analysis, ADJUSTED, lacking, lacking * sent)
    return sent


@kernel
def foresee_tank(water: Water, analysis: int, source: int, value: float, seconds: float) -> float:
    """What `mix_tank` would return: the inflow, mixed with some of what is held."""
    quality, segments, queue = water.network.quality, water.segments, queue_of_tank(water, analysis, source)
    entering, _, leaving, spilt = exchange = _exchange(water, source, value, seconds)[0]
    pool, back, model = segments.pool, back_of(segments, queue), quality.mixing[source]
    held = pool[back + VOLUME]
    if model == Mixing.TWO_ZONES:
        near_m3 = quality.inlet_share[source] * full_m3(water, source)
        held += _to_far_zone(segments, queue, exchange, near_m3)[1]
    elif model == Mixing.FIFO:
        held = min(leaving + spilt, water.tank_m3[source])
        entering = leaving + spilt - held
    elif model == Mixing.LIFO:
        held = max(leaving - entering, 0.0)
    if held + entering <= 0:
        return pool[back + VALUE]
    return (peek(segments, queue, held, model != Mixing.FIFO) + entering * value) / (held + entering)


@kernel
def _mixed(segments: Segments, queue: int, exchange: Exchange) -> tuple[float, float]:
    entering, value, leaving, spilt = exchange
    place = back_of(segments, queue)
    if entering > 0:
        blend(segments.pool, place, entering, value)
    draw(segments, queue, leaving + spilt)
    return segments.pool[place + VALUE], spilt * segments.pool[place + VALUE]


@kernel
def _to_far_zone(segments: Segments, queue: int, exchange: Exchange, near_m3: float) -> tuple[float, float]:
    """The volumes that go there, and that come back."""
    excess = segments.pool[back_of(segments, queue) + VOLUME] + exchange[0] - exchange[2] - near_m3
    return max(excess, 0.0), min(max(-excess, 0.0), segments.pool[place_of(segments, queue, 0) + VOLUME])


@kernel
def _two_zones(segments: Segments, queue: int, exchange: Exchange, near_m3: float) -> tuple[float, float]:
    """The zone at the inlet fills first and empties last."""
    entering, value, leaving, spilt = exchange
    pool, near, far = segments.pool, back_of(segments, queue), place_of(segments, queue, 0)
    excess, returned = _to_far_zone(segments, queue, exchange, near_m3)
    if entering > 0:
        blend(pool, near, entering, value)
    if returned > 0:
        blend(pool, near, returned, pool[far + VALUE])
    if excess > 0:
        blend(pool, far, excess, pool[near + VALUE])
    pool[near + VOLUME] = max(pool[near + VOLUME] - leaving - excess, 0.0)
    pool[far + VOLUME] = max(pool[far + VOLUME] - returned - spilt, 0.0)
    segments.mass[queue] = contents(segments, queue)[1]
    return pool[near + VALUE], spilt * pool[far + VALUE]


@kernel
def _first_in_first_out(water: Water, source: int, queue: int, exchange: Exchange) -> tuple[float, float]:
    entering, value, leaving, spilt = exchange
    segments, going = water.segments, leaving + spilt
    through = max(going - water.tank_m3[source], 0.0)
    sent = segments.pool[place_of(segments, queue, 0) + VALUE]
    if going > 0:
        sent = (draw(segments, queue, going - through) + through * value) / going
    if entering > through:
        least = full_m3(water, source) / MOST_SEGMENTS
        push(segments, queue, entering - through, value, water.network.quality.tolerance, least)
    return sent, spilt * sent


@kernel
def _last_in_first_out(
    segments: Segments, queue: int, exchange: Exchange, tolerance: float, full: float
) -> tuple[float, float]:
    """Only the net gain reaches the stack; the rest passes straight through."""
    entering, value, leaving, spilt = exchange
    if entering > leaving:
        push(segments, queue, entering - leaving, value, tolerance, full / MOST_SEGMENTS)
    elif leaving > entering:
        value = (pop(segments, queue, leaving - entering) + entering * value) / leaving
    elif entering == 0:
        value = segments.pool[back_of(segments, queue) + VALUE]
    return value, draw(segments, queue, spilt)
