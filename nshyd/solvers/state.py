"""What every solver knows of a network at one instant. Arrays of edges are in a Layout's slots."""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch, Values
from nshyd.laws.outflows import OutflowLaws
from nshyd.laws.pumps import PumpCurves
from nshyd.network.codes import Status
from nshyd.network.fittings import Fittings
from nshyd.network.model import Network
from nshyd.network.units import CFS_M3S, FOOT_M
from nshyd.solvers.clock import Clock
from nshyd.solvers.pipe_losses import Pipes
from nshyd.topology.layout import Layout

HEAD_TOLERANCE = 0.0005 * FOOT_M  # within these, a link keeps its status
FLOW_TOLERANCE = 0.0001 * CFS_M3S
# Where a link works on a law with a jump. A tank's storage is ABOVE or BELOW the volume that it may hold.
ABOVE, BELOW, ON_JUMP = range(3)
_STATUSES = 8


class Switches(Record):
    """The edges that can hold a given flow, whatever head that takes.

    First come links whose status is checked, then shut links and ties, then the pins of PRVs and PSVs.
    `Graph` says what ties and pins are. Last comes room for links that a user sets or closes.
    """

    checked_end: Fixed[int]
    link_end: Fixed[int]
    pin_end: Fixed[int]
    count: int
    slot: Ints
    link: Ints  # a tie has the spare link past the last, which is always closed
    start: Ints  # nodes, the way the file has them
    end: Ints
    valve: Fixed[Ints]  # [pin]: the switch of its valve
    by_name: Fixed[Ints]  # the checked ones in order of their IDs, so that their rows decide nothing
    includes: Flags  # [link]
    is_held: Flags
    target: Floats
    changes: Ints  # [checked switch]: how often its status has changed at this instant
    noted: Ints  # these three hold modes
    before: Scratch[Ints]
    proposed: Scratch[Ints]
    roughly: Floats  # [checked switch]: R in h ≈ R·q², for a pipe
    was_shut: Flags  # in the last linear step
    is_forced: Flags  # at this instant: a valve that had to give up its setting, to break a cycle
    kept_shut_by: Ints  # such a valve, or NONE
    has_run_away: Flags  # at this instant: a pressure valve that drove an absurd flow


@kernel
def is_pin(switches: Switches, switch: int) -> bool:
    return switches.link_end <= switch < switches.pin_end


class Subnets(Record):
    """Parts of the graph that no switch divides. Subnet 0 has the sources.

    Switches that pass water join subnets into groups. A group without subnet 0 floats: it has no fixed head.
    """

    count: int
    is_stale: bool  # a switch has been added, and may divide one
    parent: Ints  # [subnet]: the one that it was split from
    of_node: Ints
    first_node: Ints  # [subnet]: where its junctions begin in `node`
    node: Ints
    first_outflow: Ints
    outflow: Ints
    group: Ints  # [subnet]: the lowest subnet of its group
    zone: Ints  # the same, before groups that absorb their inflow join group 0
    excess: Scratch[Floats]  # [zone]: the net flow by which its demands are past their bounds
    floating: int  # how many subnets float
    absorbing: int  # how many groups have a head only because their outflows take what they are given
    has_absorbed: bool  # any group has, while the network was last balanced
    need: Floats  # [group]: the fixed flow that it loses
    capacity: Floats  # the most that its pressure-dependent outflows can take
    can_draw: Flags  # an emitter can let water in
    is_valve_fed: Flags
    shift: Floats  # added to its heads when statuses are judged
    rationed_by: Ints  # [subnet]: 1 + the source that rations its demands, or 0
    has_own_head: Flags  # that shift does not depend on the neighbours
    is_reached: Scratch[Flags]  # for following water through shut links
    pull: Scratch[Floats]  # for averaging the neighbours' heads
    ties: Scratch[Floats]
    joined: Scratch[Ints]  # for choosing anchors
    leader: Scratch[Ints]  # [junction], and one for all sources: for finding the subnets
    of_outflow: Scratch[Ints]


class Outflows(Record):
    """Pressure-driven demands, emitters and leaks, each as an edge to the datum."""

    laws: OutflowLaws
    count: int  # in use: the planned ones, then any spare ones
    room: Fixed[int]  # the most that this solver can use
    full: Floats  # the most that each can deliver
    bound: Ints  # which bound holds it, if any
    pressure: Floats  # above its datum, as the last linear step had it


class Storage(Record):
    """By source: what a tank with `Fittings` holds at the end of a stage is base + seconds × inflow."""

    seconds: float
    base: Floats
    most: Floats  # the inflow that would leave it full
    least: Floats  # or empty
    cannot_throttle: Ints  # until the next instant: +1 if it shuts its inlets, and −1 its outlets
    is_rationing: bool  # any tank, at this instant
    rationed: Floats  # the fixed demands that only this tank can feed
    cut: Floats  # the share of them that it does not


class Hydraulics(Record):
    """Flows, heads and statuses, with the laws and the layout that they follow."""

    network: Network  # with any fittings
    fittings: Fittings
    storage: Storage
    layout: Layout
    pipes: Pipes
    pumps: PumpCurves
    outflows: Outflows
    switches: Switches
    subnets: Subnets
    clock: Clock

    flow: Values  # [slot]
    loss: Values
    slope: Values
    head: Values  # [node]
    requested: Values  # [junction]: the demand asked for
    demand: Values  # the part of it that is met whatever the pressure

    status: Ints  # [link]
    side: Ints  # ABOVE, BELOW or ON_JUMP
    setting: Floats
    is_out: Flags  # of service: closed, whatever controls and heads would have
    diameter_m: Floats  # the file's, unless a scenario has changed them
    roughness: Floats
    point: Floats  # [pump or valve]: the flow about which its law is linearised; NaN until it carries one
    is_full: Flags  # [node]: a tank that can take no more, or its port or stub
    is_empty: Flags

    has_changed: bool  # a status or setting, since the last linear step
    has_moved_pin: bool  # only the head that a PRV or PSV holds, which leaves the factor as it is
    is_balanced: bool  # Newton's method has converged on the flows whose statuses are being judged
    is_exact: bool  # every loss is its law's at the present flow
    has_idle_flow: bool  # a pump that no source reaches may be driving flow round a loop
    absurd_m3s: Fixed[float]  # many times what all links together carry at a typical speed
    flow_sum: Values  # [1]: Σ|q|
    step_sum: Values  # [1]: Σ|δq| of the last step
    step_largest: Values


@kernel
def is_in_graph(state: Hydraulics, link: int) -> bool:
    """A plan leaves out links that the file never opens, unless it has `Room.LINKS`."""
    return state.layout.link_sign[link] != 0


@kernel
def outflow_slot(state: Hydraulics, o: int) -> int:
    """The spare outflows' slots come after all the graph's."""
    spare = o - state.outflows.laws.planned
    return state.layout.link_end + o if spare < 0 else state.layout.edge_end + spare


@kernel
def leak_count(state: Hydraulics) -> int:
    """The spare outflows in use."""
    return state.outflows.count - state.outflows.laws.planned


@kernel
def leak_junction(state: Hydraulics, leak: int) -> int:
    return state.outflows.laws.junction[state.outflows.laws.planned + leak]


@kernel
def link_flow(state: Hydraulics, link: int) -> float:
    """The flow in m³/s, in the direction that the file gives the link."""
    if state.status[link] <= Status.CLOSED:
        return 0.0
    return state.layout.link_sign[link] * state.flow[state.layout.link_slot[link]]


@kernel
def mode(status: int, side: int) -> int:
    """A status and a side as one number: all that a check can change of a link."""
    return status + _STATUSES * side


@kernel
def mode_of(state: Hydraulics, link: int) -> int:
    return mode(state.status[link], state.side[link])


@kernel
def status_in(link_mode: int) -> int:
    return link_mode % _STATUSES


@kernel
def set_mode(state: Hydraulics, link: int, link_mode: int) -> None:
    state.status[link], state.side[link] = status_in(link_mode), link_mode // _STATUSES


@kernel
def source_of(state: Hydraulics, fitting: int) -> int:
    """The tank that a mouth or storage link belongs to."""
    return state.fittings.source[fitting - state.fittings.link_count]


@kernel
def is_implicit(state: Hydraulics) -> bool:
    """Are tank levels solved for, by way of their fittings?"""
    return len(state.fittings.source) > 0


@kernel
def is_pressure_driven(state: Hydraulics) -> bool:
    """Do positive demands depend on pressure at present?"""
    return state.outflows.laws.demand_count > 0
