"""Queues of segments, each a volume of water with one value. Every link and tank has one.

Water joins a queue at its back and leaves at its front. A queue is a ring in one pool, and is never empty: it
keeps a last segment of no volume. A ring that fills moves to a place twice the size.
"""

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import where
from nshyd.compiled.records import Floats, Ints, Record, Scratch

MOST_SEGMENTS = 1000  # in one pipe or tank, since a smaller share of its volume is never kept apart
FIRST_SIZE = 8  # of a ring, in floats: one cache line
VOLUME, VALUE, _FLOATS = 0, 1, 2  # of a segment
_START, _MASK, _FRONT, _BACK, _WORDS = range(5)  # of a ring. Its front and back count floats from its start
_NOTHING = 1e-100  # a tail that faded further would reach denormal numbers, which are very slow


class Segments(Record):
    """The pool can be replaced by a larger one, so it is no part of a workspace."""

    pool: Floats
    used: int
    rings: Ints  # [queue, word]
    mass: Floats  # [queue]: Σ volume × value, kept up so that a link's mean costs one product
    full: Scratch[Ints]  # the queues that must move before they take more
    full_count: int


def plan_segments(queues: int) -> Segments:
    rings = np.zeros((queues, _WORDS), np.int32)
    rings[:, _START], rings[:, _MASK] = FIRST_SIZE * np.arange(queues), FIRST_SIZE - 1
    return Segments(
        used=FIRST_SIZE * queues, rings=rings, mass=np.zeros(queues), full=np.zeros(queues, np.int32)
    )


@inlined
def count_of(segments: Segments, queue: int) -> int:
    rings, at = segments.rings, _WORDS * queue
    return ((rings[at + _BACK] - rings[at + _FRONT]) & rings[at + _MASK]) // _FLOATS + 1


@inlined
def place_of(segments: Segments, queue: int, segment: int) -> int:
    """Where in the pool a segment is, counting from the front."""
    rings, at = segments.rings, _WORDS * queue
    return rings[at + _START] + ((rings[at + _FRONT] + _FLOATS * segment) & rings[at + _MASK])


@inlined
def back_of(segments: Segments, queue: int) -> int:
    return segments.rings[_WORDS * queue + _START] + segments.rings[_WORDS * queue + _BACK]


@inlined
def holds_only(segments: Segments, queue: int, mass: float, slack: float) -> bool:
    """Is the queue one segment, of this mass?"""
    rings, at = segments.rings, _WORDS * queue
    return (rings[at + _FRONT] == rings[at + _BACK]) & (abs(segments.mass[queue] - mass) <= slack)


@inlined
def unfaded(value: float) -> float:
    return where(abs(value) < _NOTHING, 0.0, value)


@inlined
def blend(pool: Floats, place: int, volume: float, value: float) -> None:
    """Mix more water into a segment: c ← (cV + m)/(V + u)."""
    whole, old = pool[place + VOLUME] + volume, pool[place + VALUE]
    pool[place + VOLUME], pool[place + VALUE] = whole, unfaded(old + (value - old) * (volume / whole))


@inlined
def push(segments: Segments, queue: int, volume: float, value: float, tolerance: float, least: float) -> None:
    """Add water at the back. It joins the last segment if that is alike, or holds no more than `least`."""
    pool, place = segments.pool, back_of(segments, queue)
    segments.mass[queue] += volume * value
    if (abs(pool[place + VALUE] - value) < tolerance) | (pool[place + VOLUME] <= least):
        blend(pool, place, volume, value)
    else:
        append(segments, queue, volume, value)


@inlined
def append(segments: Segments, queue: int, volume: float, value: float) -> None:
    pool, rings, at = segments.pool, segments.rings, _WORDS * queue
    start, mask = rings[at + _START], rings[at + _MASK]
    back = rings[at + _BACK] = (rings[at + _BACK] + _FLOATS) & mask
    pool[start + back + VOLUME], pool[start + back + VALUE] = volume, value
    if (back + _FLOATS) & mask == rings[at + _FRONT]:
        segments.full[segments.full_count] = queue
        segments.full_count += 1


@inlined
def replace(segments: Segments, queue: int, volume: float, value: float) -> float:
    """Have a queue hold this segment alone, and return the mass that it held."""
    rings, at, mass = segments.rings, _WORDS * queue, segments.mass[queue]
    start, rings[at + _FRONT], rings[at + _BACK] = rings[at + _START], 0, 0
    segments.pool[start + VOLUME], segments.pool[start + VALUE] = volume, value
    segments.mass[queue] = volume * value
    return mass


@inlined
def draw(segments: Segments, queue: int, volume: float) -> float:
    """Take the oldest water, and return its mass."""
    return _take(segments, queue, volume, _FRONT, _FLOATS)


@inlined
def pop(segments: Segments, queue: int, volume: float) -> float:
    """Take the newest."""
    return _take(segments, queue, volume, _BACK, -_FLOATS)


@inlined
def _take(segments: Segments, queue: int, volume: float, end: int, onward: int) -> float:
    pool, rings, at = segments.pool, segments.rings, _WORDS * queue
    start, here, last = rings[at + _START], rings[at + end], rings[at + _FRONT + _BACK - end]
    mass, held = 0.0, pool[start + here + VOLUME]
    while (here != last) & (held <= volume):
        mass, volume = mass + held * pool[start + here + VALUE], volume - held
        here = (here + onward) & rings[at + _MASK]
        held = pool[start + here + VOLUME]
    value, left = pool[start + here + VALUE], max(held - volume, 0.0)
    pool[start + here + VOLUME], rings[at + end] = left, here
    mass += volume * value
    segments.mass[queue] = where(here == last, left * value, segments.mass[queue] - mass)  # sheds round-off
    return mass


@kernel
def peek(segments: Segments, queue: int, volume: float, is_newest: bool) -> float:
    """The mass that `draw` would return, or `pop`."""
    pool, count, mass = segments.pool, count_of(segments, queue), 0.0
    for segment in range(count):
        place = place_of(segments, queue, count - 1 - segment if is_newest else segment)
        if volume <= pool[place + VOLUME] or segment == count - 1:
            return mass + volume * pool[place + VALUE]
        mass, volume = mass + pool[place + VOLUME] * pool[place + VALUE], volume - pool[place + VOLUME]
    return mass


@kernel
def turn_round(segments: Segments, queue: int) -> None:
    pool, count = segments.pool, count_of(segments, queue)
    for segment in range(count // 2):
        one, other = place_of(segments, queue, segment), place_of(segments, queue, count - 1 - segment)
        for i in range(_FLOATS):
            pool[one + i], pool[other + i] = pool[other + i], pool[one + i]


@kernel
def contents(segments: Segments, queue: int) -> tuple[float, float]:
    """Return the volume and mass, from the segments themselves."""
    pool, volume, mass = segments.pool, 0.0, 0.0
    for segment in range(count_of(segments, queue)):
        place = place_of(segments, queue, segment)
        volume, mass = volume + pool[place + VOLUME], mass + pool[place + VOLUME] * pool[place + VALUE]
    return volume, mass


@kernel
def move_full_rings(segments: Segments) -> bool:
    """Return False if the pool is too small. Another call goes on."""
    pool, rings = segments.pool, segments.rings
    while segments.full_count:
        queue, start = segments.full[segments.full_count - 1], segments.used
        at, count = _WORDS * queue, count_of(segments, queue)
        size = 2 * (rings[at + _MASK] + 1)
        if start + size > len(pool):
            return False
        for segment in range(count):
            place = place_of(segments, queue, segment)
            for i in range(_FLOATS):
                pool[start + _FLOATS * segment + i] = pool[place + i]
        rings[at + _START], rings[at + _MASK] = start, size - 1
        rings[at + _FRONT], rings[at + _BACK] = 0, _FLOATS * (count - 1)
        segments.used, segments.full_count = start + size, segments.full_count - 1
    return True
