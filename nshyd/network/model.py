"""A water network as frozen arrays in SI units.

Nodes are numbered junctions first, then sources (reservoirs and tanks). Indices and codes are int32,
times are int64 seconds, and flows use `Units.flow_m3s`. An index of NONE points at nothing.
"""

from dataclasses import field
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import Problem
from nshyd.network.codes import Friction, Kind
from nshyd.network.frozen import Frozen, Value, frozen
from nshyd.network.units import Units, roughness_unit

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Seconds = NDArray[np.int64]
Flags = NDArray[np.bool_]


def incidence(start: Ints, end: Ints, node_count: int) -> "csr_array":
    """Return edges by nodes: −1 at each edge's start, +1 at its end."""
    from scipy.sparse import csr_array

    count = len(start)
    places = np.tile(np.arange(count), 2), np.concatenate([start, end])
    return csr_array((np.repeat([-1.0, 1.0], count), places), shape=(count, node_count))


class Table(Frozen):
    """Columns of equal meaning, made read-only so that simulators and threads can share them."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, columns: dict[str, Any]) -> None:
        vars(self).update(columns)
        self.__post_init__()  # copying an array makes it writable


@frozen
class Options(Value):
    """The laws that apply, and when a solve has converged."""

    friction: Friction = Friction.HAZEN_WILLIAMS
    viscosity_m2s: float = 1.02193344e-6
    accuracy: float = 1e-3  # the largest relative flow step that ends a solve
    trials: int = 200
    head_error_m: float = 0.0  # further limits on convergence; 0 means none
    flow_change_m3s: float = 0.0
    demand_multiplier: float = 1.0
    pressure_driven: bool = False
    minimum_pressure_m: float = 0.0
    required_pressure_m: float = 0.1
    pressure_exponent: float = 0.5
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    demand_charge: float = 0.0  # price of one kW of peak power


@frozen
class Times(Value):
    """Whole seconds, with EPANET's defaults and caps already applied; every step is positive."""

    duration_s: int = 0
    hydraulic_step_s: int = 3600
    pattern_step_s: int = 3600
    pattern_start_s: int = 0
    report_step_s: int = 3600
    report_start_s: int = 0
    rule_step_s: int = 360
    start_clock_s: int = 0


@frozen
class Patterns(Table):
    """Pattern i is factor[start[i]:start[i + 1]], and is never empty."""

    ids: tuple[str, ...]
    start: Ints
    factor: Floats
    wraps: Flags  # as all of a file's do. Otherwise the factor is 0 after the last period


@frozen
class Curves(Table):
    """Curve i is (x, y)[start[i]:start[i + 1]], with x rising. A curve used in two ways appears twice.

    Pump and GPV: m³/s to m. Volume: level in m to m³. Efficiency: m³/s to percent. PCV: percent to percent.
    """

    ids: tuple[str, ...]
    start: Ints
    x: Floats
    y: Floats


@frozen
class Demands(Table):
    """One row for each demand category. The default pattern is filled in; the multiplier is not applied."""

    junction: Ints
    base_m3s: Floats
    pattern: Ints


@frozen
class PressureLimits(Table):
    """One row for each junction whose pressure-driven demand has its own law. NaN leaves the `Options`'."""

    junction: Ints
    minimum_m: Floats
    required_m: Floats
    exponent: Floats


@frozen
class Orifices(Table):
    """One row for each leak that is open from `start_s` until `end_s`. No file can state one."""

    junction: Ints
    area_m2: Floats  # times the discharge coefficient
    start_s: Seconds
    end_s: Seconds  # NEVER_S if it stays open


@frozen
class Sources(Table):
    """One row for each reservoir or tank. A reservoir's head is (elevation + initial level) × pattern."""

    is_tank: Flags
    head_pattern: Ints
    initial_level_m: Floats  # 0 for a reservoir, unless the file wrote it as a tank of zero diameter
    min_level_m: Floats
    max_level_m: Floats
    diameter_m: Floats
    volume_curve: Ints
    can_overflow: Flags


@frozen
class Links(Table):
    """One row for each link, with [STATUS] applied. Columns that do not apply to a kind hold 0 or NONE."""

    kind: Ints
    start: Ints
    end: Ints
    length_m: Floats
    diameter_m: Floats
    roughness: Floats  # Hazen-Williams C, Manning's n, or Darcy-Weisbach height in m
    minor_loss: Floats  # the coefficient K
    status: Ints  # CLOSED or OPEN; ACTIVE for a valve with a setting. A GPV is never ACTIVE
    # Pump: relative speed, 0 if closed. PRV, PSV, PBV: m. FCV: m³/s. TCV: K. PCV: percent open.
    # NaN for pipes, GPVs and valves that are fixed open or closed.
    setting: Floats
    curve: Ints  # a pump's head curve (NONE for constant power), or a GPV's or PCV's curve
    leak_area_m2: Floats  # of the whole pipe
    leak_expansion_m2_per_m: Floats  # growth of that area for each metre of pressure head


@frozen
class Pumps(Table):
    """One row for each pump, in link order. Global efficiency, price and price pattern are filled in."""

    link: Ints
    power_kw: Floats  # of a constant-power pump; 0 where there is a head curve
    speed_pattern: Ints
    efficiency_percent: Floats  # used where there is no efficiency curve
    efficiency_curve: Ints
    price_per_kwh: Floats
    price_pattern: Ints


@frozen
class Controls(Table):
    """One row for each enabled simple control, in file order."""

    number: Ints  # its place in the file, from 1, counting those that are disabled
    trigger: Ints
    time_s: Seconds  # for CLOCK_TIME, since midnight
    node: Ints
    head_m: Floats  # the node's elevation plus the level or pressure named
    link: Ints
    status: Ints  # the status and setting that the link gets, in the terms of `Links`
    setting: Floats


@frozen
class Premises(Table):
    """One row for each IF, AND or OR of the rules."""

    rule: Ints  # rising
    is_or: Flags
    variable: Ints
    element: Ints  # a node or a link, as the variable needs
    relation: Ints
    value: Floats  # SI, seconds, or a Status
    tolerance: Floats  # 0.001 of the unit that EPANET compares in, in SI. If negative, < and > are strict
    # No file can state these three.
    period_s: Seconds  # after which TIME starts again from zero; NEVER_S if it does not
    other_variable: Ints  # if not NONE, this variable of `other_element` is added to `value`
    other_element: Ints


@frozen
class Actions(Table):
    """One row for each thing that a rule does."""

    rule: Ints  # rising
    is_else: Flags
    link: Ints
    status: Ints  # OPEN, CLOSED or ACTIVE; NONE where the action gives a number
    setting: Floats  # that number in the terms of `Links` (for a pipe, as written); otherwise NaN


@frozen
class Rules(Table):
    """The enabled rules, in file order."""

    ids: tuple[str, ...]
    priority: Floats
    is_instant: Flags  # tested on each solution, like a pressure control. These come first; files have none
    premises: Premises
    actions: Actions


@frozen
class Quality(Table):
    """What the file says of water quality. Concentrations stay in its unit, c, a mass per litre."""

    substance: int  # a Substance
    traced: int  # a node
    chemical: str  # its name
    unit: str
    step_s: int
    tolerance: float  # water whose values differ by less is merged
    diffusivity_m2s: float  # 0 if mass transfer does not limit wall reactions
    initial: Floats  # [node]
    dosing: Ints  # [node]: a Dosing, or NONE
    strength: Floats  # c, or for MASS, c × litres per minute
    dosing_pattern: Ints
    bulk_order: float
    tank_order: float
    wall_order: float
    limit: float  # the limiting potential; 0 means none
    correlation: float  # of wall rates with roughness, in their unit
    bulk_rate: Floats  # [link]: c^(1 − order) per second; negative for decay
    wall_rate: Floats  # m/s, or for order 0, c × m/s. NaN where the correlation gives it
    tank_rate: Floats  # [source]
    mixing: Ints  # [source]
    inlet_share: Floats  # of a two-zone tank's greatest volume
    extra_volume_m3: Floats  # what its minimum volume adds to that of its shape
    option_faults: tuple[Problem, ...]  # which prevent the file's own analysis
    faults: tuple[Problem, ...]  # or any
    notes: tuple[Problem, ...]  # rows that have no effect


@frozen
class Geometry(Table):
    """Map coordinates as the file gives them."""

    node_xy: Floats  # [node, 2]; NaN where there are none
    vertex_link: Ints  # rising
    vertex_xy: Floats  # [vertex, 2]


@frozen
class Network(Table):
    """A model ready to simulate, which cannot be changed. Get one from `nshyd.read` or `nshyd.from_wntr`.

    Members that `help` does not describe are the solver's own, in SI, and may change between releases.

    Attributes
    ----------
    node_ids : tuple of str
        The junctions, then the reservoirs and tanks. This is the order of every [node] axis.
    link_ids : tuple of str
        The pipes, pumps and valves. This is the order of every [link] axis.
    junction_count : int
        How many of the nodes are junctions.
    units : Units
        The file's. Its `labels` name those of head, pressure, flow and velocity.
    notes : tuple
        The lines that were read otherwise than EPANET reads them, each with a `code` and a `cause`.
    """

    name: str  # the file's path as given, for messages
    sha256: str  # of the file's bytes; empty if there was no file
    title: str
    units: Units
    options: Options
    times: Times
    node_ids: tuple[str, ...]
    link_ids: tuple[str, ...]
    elevation_m: Floats  # [node]; a reservoir's is its base head
    emitter: Floats  # [junction]: C in q = C·p^γ, for m³/s and m
    demands: Demands
    sources: Sources
    links: Links
    pumps: Pumps
    patterns: Patterns
    curves: Curves
    controls: Controls
    rules: Rules
    geometry: Geometry
    quality: Quality
    pressure_limits: PressureLimits = field(
        default_factory=lambda: PressureLimits(np.zeros(0, np.int32), *np.zeros((3, 0)))
    )
    orifices: Orifices = field(
        default_factory=lambda: Orifices(np.zeros(0, np.int32), np.zeros(0), *np.zeros((2, 0), np.int64))
    )
    # A study may know more than a file can state: junctions whose demands are met even if pressure-driven,
    # and links that keep their status whatever their tanks, controls and kind.
    firm_junctions: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    settled_links: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    node_tags: tuple[str, ...] = ()  # one for each node, "" where it has none; empty if none has
    link_tags: tuple[str, ...] = ()
    notes: tuple[Problem, ...] = ()  # where the input was read otherwise than EPANET reads it
    junction_count: int = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["junction_count"] = len(self.node_ids) - len(self.sources.is_tank)

    @cached_property
    def junction_ids(self) -> tuple[str, ...]:
        """The IDs of the junctions, in the order of every [junction] axis."""
        return self.node_ids[: self.junction_count]

    @cached_property
    def tank_ids(self) -> tuple[str, ...]:
        """The IDs of the tanks, in the order of every [tank] axis."""
        return tuple(self.node_ids[node] for node in tank_nodes(self))

    @cached_property
    def reservoir_ids(self) -> tuple[str, ...]:
        """The IDs of the reservoirs, in the order of every [reservoir] axis."""
        return tuple(compress(self.node_ids[self.junction_count :], ~self.sources.is_tank))

    @cached_property
    def pump_ids(self) -> tuple[str, ...]:
        """The IDs of the pumps, in the order of every [pump] axis."""
        return tuple(self.link_ids[link] for link in self.pumps.link)

    @cached_property
    def pipe_ids(self) -> tuple[str, ...]:
        """The IDs of the pipes, with or without a check valve."""
        return tuple(compress(self.link_ids, self.links.kind <= Kind.CHECK_VALVE))

    @cached_property
    def valve_ids(self) -> tuple[str, ...]:
        """The IDs of the valves, of every kind."""
        return tuple(compress(self.link_ids, self.links.kind > Kind.PUMP))

    @property
    def pattern_ids(self) -> tuple[str, ...]:
        """The IDs of the patterns."""
        return self.patterns.ids

    @cached_property
    def diameters(self) -> Floats:
        """ndarray [link]: In mm or inches; 0 for a pump."""
        return _as_written(self.links.diameter_m / self.units.diameter_m)

    @cached_property
    def lengths(self) -> Floats:
        """ndarray [link]: In m or ft; 0 for a pump or valve."""
        return _as_written(self.links.length_m / self.units.length_m)

    @cached_property
    def roughness(self) -> Floats:
        """ndarray [link]: Hazen-Williams C, Manning's n, or a height in mm or 0.001 ft; 0 if not a pipe."""
        return _as_written(self.links.roughness / roughness_unit(self.options.friction, self.units))

    @cached_property
    def elevations(self) -> Floats:
        """ndarray [node]: In m or ft. A tank's is its bottom, and a reservoir's its head."""
        return _as_written(self.elevation_m / self.units.length_m)

    @cached_property
    def base_demands(self) -> Floats:
        """ndarray [junction]: The sum of its categories, in the unit of flow, before any multiplier."""
        base_m3s = np.bincount(self.demands.junction, self.demands.base_m3s, self.junction_count)
        return _as_written(base_m3s / self.units.flow_m3s)

    @cached_property
    def A12(self) -> "csr_array":
        """Sparse [link, junction]: −1 where a link leaves a junction, +1 where it enters."""
        return self._incidence()[:, : self.junction_count]

    @cached_property
    def A10(self) -> "csr_array":
        """Sparse [link, reservoir or tank], with the signs of A12."""
        return self._incidence()[:, self.junction_count :]

    def _incidence(self) -> "csr_array":
        return incidence(self.links.start, self.links.end, len(self.node_ids))

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.node_ids)} nodes, {len(self.link_ids)} links>"


def _as_written(values: Any) -> Floats:
    """Drop the round-off of the way to SI and back, so that 300 mm is found in a list of sizes."""
    rounded = np.array([float(f"{value:.13g}") for value in values.tolist()])
    rounded.flags.writeable = False
    return rounded


def tank_nodes(network: Network) -> NDArray[np.intp]:
    return network.junction_count + np.flatnonzero(network.sources.is_tank)


def pattern_factors(network: Network) -> list[Floats]:
    """Each pattern's, and last the single 1 that NONE picks."""
    return [*np.split(network.patterns.factor, network.patterns.start[1:])[:-1], np.ones(1)]


def ids_of(network: Network, noun: str) -> tuple[str, ...]:
    """The IDs along an axis of nodes, junctions, tanks, links or pumps."""
    return getattr(network, f"{noun}_ids")
