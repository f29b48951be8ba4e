"""The water in tanks between one solution and the next."""

import math
from collections import defaultdict

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Scratch, Values
from nshyd.laws.tanks import level_at, volume_at
from nshyd.linalg.products import Product, multiply, product_from
from nshyd.network.codes import NONE, Status
from nshyd.network.model import Network
from nshyd.network.units import CFS_M3S
from nshyd.solvers.float_valves import set_mouths
from nshyd.solvers.losses import fixed_flow
from nshyd.solvers.rationing import stop_rationing
from nshyd.solvers.state import Hydraulics, is_implicit, set_mode
from nshyd.topology.graph import ends_among

STILL = 1e-6 * CFS_M3S  # an inflow too small to move a tank
_NEVER_S = 1e15
_ALIKE = 1e-4  # inflows that differ by this share are equal, as far as a solution can tell


class Tanks(Record):
    """By source; a reservoir has only an inflow."""

    inflow: Values
    last_inflow: Floats  # what brought it to its present volume
    of_flows: Product
    twin: Fixed[Ints]  # an earlier tank of the same shape, piped to the same nodes, or NONE
    volume: Floats
    before: Scratch[Floats]  # the volume before it last moved
    empty: Floats
    full: Floats


def plan_tanks(state: Hydraulics) -> Tanks:
    """Plan the sum of each source's links' flows."""
    layout, first, count = state.layout, state.network.junction_count, len(state.network.sources.is_tank)
    slot, source, sign = ends_among(layout.start, layout.end, range(first, first + count))
    inflow, last_inflow, volume, empty, full = np.zeros((5, count))
    return Tanks(
        inflow=inflow,
        last_inflow=last_inflow,
        twin=_twins(state.network),
        of_flows=product_from(source, slot, sign),
        volume=volume,
        before=volume,
        empty=empty,
        full=full,
    )


def _twins(network: Network) -> Ints:
    sources, links, first = network.sources, network.links, network.junction_count
    neighbours = defaultdict(list)
    for near, far in ((links.start, links.end), (links.end, links.start)):
        for node, other in zip(near[near >= first].tolist(), far[near >= first].tolist(), strict=True):
            neighbours[node - first].append(other)
    shapes = network.elevation_m[first:], sources.max_level_m, sources.diameter_m, sources.volume_curve
    twin, latest = np.full(len(sources.is_tank), NONE, np.int32), dict[tuple, int]()
    for source in np.flatnonzero(sources.is_tank).tolist():
        key = (*(shape[source] for shape in shapes), *sorted(neighbours[source]))
        twin[source], latest[key] = latest.get(key, NONE), source
    return twin


@kernel
def find_inflows(state: Hydraulics, tanks: Tanks) -> None:
    """Twins that are level, and fill alike, stay exactly level.

    Tanks joined by short pipes amplify any difference from step to step, even one of round-off.
    """
    multiply(tanks.of_flows, state.flow, tanks.inflow)
    for source in range(len(tanks.twin)):
        if not math.isfinite(tanks.inflow[source]):  # of a step that has failed
            tanks.inflow[source] = 0.0
        twin, inflow = tanks.twin[source], tanks.inflow[source]
        is_level = twin != NONE and tanks.volume[source] == tanks.volume[twin]
        if is_level and abs(inflow - tanks.inflow[twin]) <= _ALIKE * abs(inflow) + 10 * STILL:
            tanks.inflow[source] = tanks.inflow[twin]


@kernel
def start_tanks(state: Hydraulics, tanks: Tanks) -> None:
    """Find each tank's least and greatest volume, and fill it to its initial level."""
    network, sources = state.network, state.network.sources
    for source in range(len(tanks.volume)):
        if sources.is_tank[source]:
            tanks.empty[source] = volume_at(network, source, sources.min_level_m[source])
            tanks.full[source] = volume_at(network, source, sources.max_level_m[source])
            set_level(state, tanks, source, sources.initial_level_m[source])


@kernel
def set_level(state: Hydraulics, tanks: Tanks, source: int, level_m: float) -> None:
    tanks.volume[source] = volume_at(state.network, source, level_m)
    _show_level(state, tanks, source, level_m)


@kernel
def _show_level(state: Hydraulics, tanks: Tanks, source: int, level_m: float) -> None:
    """Tell the solver a tank's head, and whether it is at a limit."""
    node = state.network.junction_count + source
    state.head[node] = state.network.elevation_m[node] + level_m
    state.is_full[node] = (
        tanks.volume[source] >= tanks.full[source] and not state.network.sources.can_overflow[source]
    )
    state.is_empty[node] = tanks.volume[source] <= tanks.empty[source]


@kernel
def fill_tanks(state: Hydraulics, tanks: Tanks, seconds: int) -> None:
    """Let the last solution's inflows run for so long: EPANET's explicit step."""
    for source in range(len(tanks.volume)):
        inflow = tanks.last_inflow[source] = tanks.inflow[source]
        if state.network.sources.is_tank[source] and abs(inflow) > STILL:
            volume = tanks.volume[source] + inflow * seconds
            # Steps are whole seconds, so a limit is met only to within one second's flow.
            if volume + inflow >= tanks.full[source]:
                volume = tanks.full[source]
            elif volume - inflow <= tanks.empty[source]:
                volume = tanks.empty[source]
            set_volume(state, tanks, source, volume)


@kernel
def note_volumes(tanks: Tanks) -> None:
    for source in range(len(tanks.volume)):
        tanks.before[source] = tanks.volume[source]


@kernel
def set_volume(state: Hydraulics, tanks: Tanks, source: int, volume: float) -> None:
    tanks.volume[source] = volume
    _show_level(state, tanks, source, level_at(state.network, source, volume))


@kernel
def seconds_to(tanks: Tanks, source: int, volume: float) -> int:
    """How long until a tank holds this volume; 0 if it is not on its way there."""
    inflow = tanks.inflow[source]
    if abs(inflow) <= STILL:
        return 0
    return math.floor(max(min((volume - tanks.volume[source]) / inflow, _NEVER_S), 0.0) + 0.5)


@kernel
def seconds_to_limit(state: Hydraulics, tanks: Tanks, longest: int) -> int:
    """How long until any tank is full or empty, if that is sooner than `longest`."""
    for source in range(len(tanks.volume)):
        if not state.network.sources.is_tank[source]:
            continue
        inflow = tanks.inflow[source]
        limit = tanks.full[source] if inflow > 0 else tanks.empty[source]
        if is_implicit(state) and (limit - tanks.volume[source]) * inflow > 0:  # it can throttle, so round up
            seconds = max(seconds_to(tanks, source, limit + 0.499999 * inflow), int(abs(inflow) > STILL))
        else:
            seconds = seconds_to(tanks, source, limit)
        longest = seconds if 0 < seconds < longest else longest
    return longest


@kernel
def hold_levels(state: Hydraulics, tanks: Tanks, may_throttle: bool) -> None:
    """For an instant, have the storage links keep each tank at its level, and within its limits."""
    storage = state.storage
    for source in range(len(tanks.volume)):
        storage.most[source] = 0.0 if tanks.volume[source] >= tanks.full[source] else math.inf
        storage.least[source] = 0.0 if tanks.volume[source] <= tanks.empty[source] else -math.inf
        storage.cannot_throttle[source], link = 0, state.fittings.storage[source]
        if link != NONE and not may_throttle:
            node = state.network.junction_count + source
            storage.cannot_throttle[source] = int(state.is_full[node]) - int(state.is_empty[node])
            _open_fittings(state, link)
    stop_rationing(state)
    free_levels(state, 0.0)


@kernel
def free_levels(state: Hydraulics, seconds: float) -> None:
    """Have the solver find the levels so long after `storage.base`."""
    state.storage.seconds, state.has_changed = seconds, True
    for source in range(len(state.fittings.storage)):
        link = state.fittings.storage[source]
        has_room = link != NONE and state.status[link] == Status.ACTIVE and fixed_flow(state, link) != 0
        if has_room:
            _open_fittings(state, link)


@kernel
def _open_fittings(state: Hydraulics, storage_link: int) -> None:
    set_mode(state, storage_link, Status.OPEN + 0)
    set_mouths(state, storage_link)
