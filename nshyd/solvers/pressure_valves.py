"""The flows through active PRVs and PSVs.

Such a valve holds its own flow, while its pin, an edge to a virtual reservoir, fixes the head at one end.
That system is symmetric, but right only if the pins carry nothing. Their flows are linear in the valves',
so a few conjugate-residual steps with the factor in hand find those; one step for each tier of valves.
"""

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats, Record, Scratch, Values
from nshyd.linalg.factor import Factor, solve
from nshyd.linalg.products import Product, multiply
from nshyd.linalg.vectors import copy, fill
from nshyd.network.codes import Kind
from nshyd.solvers.state import Hydraulics

_SETTLED = 1e-12  # m³/s through a pin
_NOTICEABLE = 1e-6
_MOST_DIRECTIONS = 24


class PressureValves(Record):
    """The search for the valve flows that leave the pins with none."""

    into: Product  # valve flows to a right-hand side
    out_of: Product  # a solution to pin flows
    surplus: Values  # [pin]: its flow after the step
    trial: Scratch[Values]
    response: Values
    valve_step: Floats
    solution: Scratch[Values]
    # For each direction so far: a change of valve flows, and what it does to the surplus and the solution.
    directions: Scratch[Floats]


def plan_pressure_valves(count: int, into: Product, out_of: Product, factor: Factor) -> PressureValves:
    """Take the products that a solver has for `into` and `out_of`, and add room for the search."""
    surplus, trial, response, valve_step = np.zeros((4, count))
    directions = np.zeros(min(2 * count, _MOST_DIRECTIONS) * (2 * count + len(factor.x)))
    return PressureValves(
        into=into,
        out_of=out_of,
        surplus=surplus,
        trial=trial,
        response=response,
        valve_step=valve_step,
        solution=factor.x,
        directions=directions,
    )


@kernel
def find_valve_flows(state: Hydraulics, valves: PressureValves, factor: Factor) -> None:
    """Correct `factor.x` and find `valve_step`. `surplus` comes in with the part that x does not give."""
    count, surplus = len(valves.surplus), valves.surplus
    _respond(state, valves, factor)
    size = 0.0
    for i in range(count):
        is_active = not state.switches.is_held[state.switches.link_end + i]
        surplus[i] = surplus[i] + valves.response[i] if is_active else 0.0
        valves.valve_step[i] = 0.0
        size = max(size, abs(surplus[i]))
    if size <= _SETTLED:
        return
    enough, width = max(1e-5 * size, _SETTLED), 2 * count + len(factor.x)
    copy(factor.x, valves.solution)
    for first in range(0, len(valves.directions), width):
        share = _add_direction(state, valves, factor, first)
        size = 0.0
        for i in range(count):
            valves.valve_step[i] += share * valves.directions[first + i]
            surplus[i] += share * valves.directions[first + count + i]
            size = max(size, abs(surplus[i]))
        for j in range(len(factor.x)):
            valves.solution[j] += share * valves.directions[first + 2 * count + j]
        if size <= enough:
            break
    copy(valves.solution, factor.x)


@kernel
def _respond(state: Hydraulics, valves: PressureValves, factor: Factor) -> None:
    multiply(valves.out_of, factor.x, valves.response)
    for i in range(len(valves.response)):
        if state.switches.is_held[state.switches.link_end + i]:
            valves.response[i] = 0.0


@kernel
def _add_direction(state: Hydraulics, valves: PressureValves, factor: Factor, first: int) -> float:
    """Try handing each surplus to its valve. Store the effect at `first`, and return the best share of it."""
    count, directions = len(valves.surplus), valves.directions
    width = 2 * count + len(factor.x)
    for i in range(count):
        is_psv = state.network.links.kind[state.switches.link[state.switches.link_end + i]] == Kind.PSV
        valves.trial[i] = valves.surplus[i] if is_psv else -valves.surplus[i]
    fill(factor.x, 0.0)
    multiply(valves.into, valves.trial, factor.x)
    solve(factor)
    _respond(state, valves, factor)
    for i in range(count):
        directions[first + i], directions[first + count + i] = valves.trial[i], valves.response[i]
    for j in range(len(factor.x)):
        directions[first + 2 * count + j] = factor.x[j]

    effect = first + count
    for earlier in range(count, first, width):
        weight = _dot(directions, earlier, earlier, count)
        overlap = _dot(directions, earlier, effect, count) / weight if weight > 0 else 0.0
        for j in range(width):
            directions[first + j] -= overlap * directions[earlier - count + j]
    along = tried = 0.0
    for i in range(count):
        along -= directions[effect + i] * valves.surplus[i]
        tried += valves.surplus[i] ** 2
    weight = _dot(directions, effect, effect, count)
    if weight > 1e-12 * tried:
        return along / weight
    # A valve fed only from the junction it holds has no such flow. Moving it shows which status it needs.
    share = 1.0
    for i in range(count):
        directions[effect + i] = 0.0
        if valves.surplus[i] ** 2 > max(tried / count / 2, _NOTICEABLE**2):
            flow = state.flow[state.switches.slot[state.switches.valve[i]]]
            share = max(share, abs(flow / valves.surplus[i]))
    return share


@kernel
def _dot(values: Floats, first: int, second: int, count: int) -> float:
    result = 0.0
    for i in range(count):
        result += values[first + i] * values[second + i]
    return result
