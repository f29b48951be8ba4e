"""Run the pipe laws over a range of slots, eight pipes at a time."""

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import Pack, load, maximum, store, stride
from nshyd.compiled.records import Coefficients, Fixed, Floats, Ints, Record, Values
from nshyd.laws.pipes import (
    TURBULENT_REYNOLDS,
    chezy_manning,
    darcy_weisbach,
    hazen_williams,
    minor_loss,
    swamee_jain,
    viscous_term,
)
from nshyd.laws.powers import log2
from nshyd.network.codes import Friction

_PACKS_PER_PASS = 32  # few enough to stay in the fastest cache


class Pipes(Record):
    """Each slot's coefficients. Padding has no resistance, and those that no law uses are empty."""

    friction: Fixed[int]
    link: Fixed[Ints]  # 0 for padding and ties
    sign: Fixed[Floats]  # −1 for a pipe that is kept back to front; 0 for padding and ties
    length_m: Fixed[Floats]
    minor_loss: Fixed[Floats]
    is_stale: bool  # a diameter or a roughness has changed
    starting_flow: Coefficients
    resistance: Coefficients
    has_minor: Fixed[bool]
    minor: Coefficients
    reynolds_per_flow: Coefficients
    roughness_term: Coefficients


@kernel
def pipe_losses(pipes: Pipes, flow: Values, loss: Values, slope: Values, first: int, end: int) -> None:
    """Find h and dh/dq for a range of pipes.

    Each logarithm and power gets a pass of its own, with `loss` and `slope` as scratch. The processor
    overlaps the packs of a short pass, which makes this about twice as fast as one long formula.
    """
    span = _PACKS_PER_PASS * stride(flow)
    for start in range(first, end, span):
        stop = min(start + span, end)
        if pipes.friction == Friction.HAZEN_WILLIAMS:
            _hazen_williams(pipes, flow, loss, slope, start, stop)
        elif pipes.friction == Friction.DARCY_WEISBACH:
            _darcy_weisbach(pipes, flow, loss, slope, start, stop)
        else:
            _chezy_manning(pipes, flow, loss, slope, start, stop)
        if pipes.has_minor:
            for k in range(start, stop, stride(flow)):
                h, dh = minor_loss(load(pipes.minor, k), load(flow, k))
                store(loss, k, load(loss, k) + h)
                store(slope, k, load(slope, k) + dh)


@kernel
def _hazen_williams(pipes: Pipes, flow: Values, loss: Values, slope: Values, first: int, end: int) -> None:
    logarithm = slope
    for k in range(first, end, stride(flow)):
        store(logarithm, k, log2(abs(load(flow, k))))
    for k in range(first, end, stride(flow)):
        h, dh = hazen_williams(load(pipes.resistance, k), load(flow, k), load(logarithm, k))
        store(loss, k, h)
        store(slope, k, dh)


@kernel
def _chezy_manning(pipes: Pipes, flow: Values, loss: Values, slope: Values, first: int, end: int) -> None:
    for k in range(first, end, stride(flow)):
        h, dh = chezy_manning(load(pipes.resistance, k), load(flow, k))
        store(loss, k, h)
        store(slope, k, dh)


@kernel
def _darcy_weisbach(pipes: Pipes, flow: Values, loss: Values, slope: Values, first: int, end: int) -> None:
    viscous, logarithm = loss, slope
    for k in range(first, end, stride(flow)):
        store(logarithm, k, log2(maximum(_reynolds(pipes, flow, k), TURBULENT_REYNOLDS)))
    for k in range(first, end, stride(flow)):
        store(viscous, k, viscous_term(load(logarithm, k)))
    for k in range(first, end, stride(flow)):
        store(logarithm, k, log2(load(pipes.roughness_term, k) + load(viscous, k)))
    for k in range(first, end, stride(flow)):
        f, growth = swamee_jain(load(pipes.roughness_term, k), load(viscous, k), load(logarithm, k))
        h, dh = darcy_weisbach(load(pipes.resistance, k), load(flow, k), _reynolds(pipes, flow, k), f, growth)
        store(loss, k, h)
        store(slope, k, dh)


@inlined
def _reynolds(pipes: Pipes, flow: Values, k: int) -> Pack:
    return abs(load(flow, k)) * load(pipes.reynolds_per_flow, k)
