"""The derivatives of some heads or flows by every element's value of one parameter, at one instant."""

import math
from functools import partial
from weakref import WeakKeyDictionary

from nshyd.compiled.kernels import entry, kernel, part
from nshyd.compiled.packs import WIDTH, store
from nshyd.compiled.records import Floats, Ints, Record, Scratch, Values
from nshyd.compiled.workspace import Workspace, lay_out_block
from nshyd.linalg.vectors import fill, zeros
from nshyd.sensitivity.causes import Causes, find_causes, plan_causes
from nshyd.sensitivity.tangent import (
    Tangent,
    has_derivative,
    linearise,
    plan_tangent,
    response,
    solve_backwards,
    solve_forwards,
)
from nshyd.simulation.engine import Engine
from nshyd.simulation.period import Period
from nshyd.simulation.plan import Plan
from nshyd.simulation.pool import Pool


class Linear(Record):
    """All the memory that derivatives need, apart from any simulation's own."""

    tangent: Tangent
    causes: Causes
    lanes: Scratch[Values]


_pools: WeakKeyDictionary[Plan, Pool[Workspace]] = WeakKeyDictionary()


def linear_pool(engine: Engine) -> Pool[Workspace]:
    """Workspaces of `Linear`. They are planned on first use, so that no other run pays."""
    if (pool := _pools.get(engine.plan)) is None:
        state = engine.period.state
        linear = Linear(tangent=plan_tangent(state), causes=plan_causes(state), lanes=zeros(WIDTH))
        pool = _pools.setdefault(engine.plan, Pool(partial(Workspace, *lay_out_block(linear))))
    return pool


@entry
def fill_matrix(
    period: Period,
    linear: Linear,
    varied: int,
    effects: Ints,
    elements: Ints,
    units: Floats,
    scale: float,
    matrix: Floats,
) -> None:
    """Write [effect, element] times `scale` and each element's unit. A solve gives eight rows or columns."""
    state, tangent, causes = period.state, linear.tangent, linear.causes
    linearise(state, tangent)
    find_causes(period, tangent, causes, varied)
    for column in range(len(elements)):  # elements rise, so none is overwritten before it is read
        causes.cause[column] = causes.cause[elements[column]]
        causes.amount[column] = causes.amount[elements[column]] * units[column] * scale
    if len(effects) <= len(elements):
        _by_rows(period, linear, effects, len(elements), matrix)
    else:
        _by_columns(period, linear, effects, len(elements), matrix)
    for row in range(len(effects)):
        for column in range(0 if has_derivative(state, tangent, effects[row]) else len(elements)):
            matrix[row * len(elements) + column] = math.nan


@kernel
def _by_rows(period: Period, linear: Linear, effects: Ints, columns: int, matrix: Floats) -> None:
    tangent, cause, amount = linear.tangent, linear.causes.cause, linear.causes.amount
    for first in range(0, len(effects), WIDTH):
        lanes = min(WIDTH, len(effects) - first)
        solve_backwards(period.state, tangent, part(effects, first, lanes))
        for column in range(columns):
            place, size = WIDTH * cause[column], amount[column]
            for lane in range(lanes):  # adding 0 turns −0 into 0
                matrix[(first + lane) * columns + column] = size * tangent.causes[place + lane] + 0.0


@kernel
def _by_columns(period: Period, linear: Linear, effects: Ints, columns: int, matrix: Floats) -> None:
    tangent, causes = linear.tangent, linear.causes
    for first in range(0, columns, WIDTH):
        lanes = min(WIDTH, columns - first)
        fill(tangent.causes, 0.0)
        for lane in range(lanes):
            tangent.causes[WIDTH * causes.cause[first + lane] + lane] = causes.amount[first + lane]
        solve_forwards(period.state, tangent)
        for row in range(len(effects)):
            store(linear.lanes, 0, response(tangent, effects[row]) + 0.0)
            for lane in range(lanes):
                matrix[row * columns + first + lane] = linear.lanes[lane]
