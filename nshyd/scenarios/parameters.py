"""The table of parameters. `Scenarios`, scenario tables, `Simulation.set` and lanes all follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nshyd.network.codes import NONE, Kind, Status, Trigger
from nshyd.network.demands import has_demand
from nshyd.network.limits import SMALLEST_SIZE
from nshyd.network.model import Flags, Floats, Network
from nshyd.network.units import setting_unit, wall_rate_unit
from nshyd.scenarios import setters
from nshyd.simulation.engine import Change
from nshyd.simulation.timetable import Series
from nshyd.text.durations import DAY_S

PerElement = Callable[[Network], Floats | float]


@dataclass(frozen=True)
class Parameter:
    """One thing that a caller can change. Callers use the file's units; kernels and limits use SI."""

    name: str
    meaning: str  # with its unit, for `help`
    kernel: Change | None  # None if it comes only as a series
    noun: str  # of its IDs: junction, node, link, pattern or control
    scope: str  # the elements that it is for, in words
    applies: Callable[[Network], Flags | bool] = lambda network: True
    unit: PerElement = lambda network: 1.0  # in SI
    least: PerElement = lambda network: -np.inf
    most: PerElement = lambda network: np.inf
    words: Mapping[Any, float] | None = None  # what callers give in place of numbers
    is_idle: Callable[[Network], Flags | bool] = lambda network: False  # it is taken, but changes nothing

    is_live: bool = False  # `Simulation.set` takes it
    keyword: str | None = None  # its name in `Scenarios`, if it has one
    takes_array: bool = False  # there, [scenario, element] as well as a mapping
    series: Series = Series.NONE  # there, what a value for each pattern step sets
    needs_series: bool = False  # there, one value is refused: a row of periods would pass for scenarios
    is_listed: bool = False  # there, the IDs for which it is true
    is_factor: bool = False  # in a scenario table, a column for all elements multiplies those for one
    is_global: bool = False  # there, such a column stands for those that have none
    is_of_chemical: bool = False  # it has no effect on hydraulics, age or a trace
    headings: tuple[str, ...] = ()  # of its columns in a scenario table
    is_in_lanes: bool = False  # `abreast` copies all that it changes. Otherwise lanes decline it

    @property
    def setter(self) -> Change:
        assert self.kernel, f"{self.name} comes only as a series"
        return self.kernel


def _by_node(network: Network, of_sources: Any) -> Any:
    return np.concatenate([np.zeros(network.junction_count, of_sources.dtype), of_sources])


def _is_pipe(network: Network) -> Flags:
    return network.links.kind <= Kind.CHECK_VALVE


def _is_operable(network: Network) -> Flags:
    """A speed pattern would undo at once whatever was set."""
    is_operable = network.links.kind != Kind.CHECK_VALVE
    is_operable[network.pumps.link[network.pumps.speed_pattern != NONE]] = False
    return is_operable


def _has_setting(network: Network) -> Flags:
    return _is_operable(network) & ~np.isin(network.links.kind, (Kind.PIPE, Kind.GPV))


def _has_level(network: Network) -> Flags:
    """A control on a reservoir always acts, as in EPANET."""
    is_reservoir = _by_node(network, ~network.sources.is_tank)
    return (network.controls.trigger >= Trigger.BELOW) & ~is_reservoir[network.controls.node]


def _is_unused(network: Network) -> Flags:
    demands, pumps = network.demands, network.pumps
    uses = demands.pattern[demands.base_m3s != 0], network.sources.head_pattern, pumps.speed_pattern
    others = pumps.price_pattern, network.quality.dosing_pattern
    return ~np.isin(np.arange(len(network.pattern_ids)), np.concatenate([*uses, *others]))


def _of_chemical(name: str, meaning: str, kernel: Change, **more: Any) -> Parameter:
    more |= dict.fromkeys(("is_live", "takes_array", "is_global", "is_of_chemical"), True)
    return Parameter(name, meaning, kernel, keyword=name, headings=(name.removesuffix("s"),), **more)


# Those that are given together act in this order, which `help` shows.
_TABLE = (
    Parameter(
        "demand_factors",
        "Multiplies the demand that the file gives a junction, with its patterns.",
        setters.demand_factor,
        noun="junction",
        scope="junctions",
        least=lambda network: 0.0,
        is_live=True,
        keyword="demand_factors",
        takes_array=True,
        is_factor=True,
        headings=("demand_factor", "demand_multiplier"),
        is_idle=lambda network: ~has_demand(network),
        series=Series.DEMAND_FACTOR,
        is_in_lanes=True,
    ),
    Parameter(
        "demands",
        "A junction's whole demand, in the unit of flow, in place of the file's. Leaks come on top.",
        setters.demand,
        noun="junction",
        scope="junctions",
        unit=lambda network: network.units.flow_m3s,
        is_live=True,
        keyword="demands",
        takes_array=True,
        series=Series.DEMAND,
        needs_series=True,
        headings=("demand",),
    ),
    Parameter(
        "patterns",
        "A pattern's multipliers, in place of the file's. There may be more or fewer of them.",
        None,
        noun="pattern",
        scope="patterns",
        is_idle=_is_unused,
        keyword="patterns",
        series=Series.PATTERN,
        needs_series=True,
        headings=("pattern",),
    ),
    Parameter(
        "roughness_factors",
        "Multiplies a pipe's roughness as the file gives it: above 1 is smoother only for Hazen-Williams.",
        setters.roughness_factor,
        noun="link",
        scope="pipes",
        applies=_is_pipe,
        least=lambda network: SMALLEST_SIZE,
        keyword="roughness_factors",
        takes_array=True,
        is_factor=True,
        headings=("roughness_factor", "roughness_multiplier"),
        is_in_lanes=True,
    ),
    Parameter(
        "diameters",
        "The diameter of a pipe or valve, in mm or inches.",
        setters.diameter,
        noun="link",
        scope="pipes and valves",
        applies=lambda network: network.links.kind != Kind.PUMP,
        unit=lambda network: network.units.diameter_m,
        least=lambda network: SMALLEST_SIZE * network.units.diameter_m,
        keyword="diameters",
        takes_array=True,
        headings=("diameter",),
        is_in_lanes=True,
    ),
    Parameter(
        "reservoir_heads",
        "A reservoir's head, in m or ft. Its pattern still multiplies it.",
        setters.reservoir_head,
        noun="node",
        scope="reservoirs",
        applies=lambda network: _by_node(network, ~network.sources.is_tank),
        unit=lambda network: network.units.length_m,
        is_live=True,
        keyword="reservoir_heads",
        headings=("head", "reservoir_head"),
        is_in_lanes=True,
    ),
    Parameter(
        "tank_levels",
        "The depth of water in a tank, in m or ft, between its lowest and highest.",
        setters.tank_level,
        noun="node",
        scope="tanks",
        applies=lambda network: _by_node(network, network.sources.is_tank),
        unit=lambda network: network.units.length_m,
        least=lambda network: _by_node(network, network.sources.min_level_m - setters.LEVEL_ROUND_OFF_M),
        most=lambda network: _by_node(network, network.sources.max_level_m + setters.LEVEL_ROUND_OFF_M),
        is_live=True,
        keyword="tank_levels",
        headings=("tank_level",),
    ),
    Parameter(
        "status",
        '"open" or "closed", as a control orders it: a pump starts at speed 1, a valve drops its setting.',
        setters.status,
        noun="link",
        scope="links other than check valves and pumps with a speed pattern",
        applies=_is_operable,
        words={"open": Status.OPEN, "closed": Status.CLOSED},
        is_live=True,
    ),
    Parameter(
        "settings",
        "A pump's relative speed (0 stops it); a PRV's, PSV's or PBV's pressure; an FCV's flow; "
        "a TCV's loss coefficient; or a PCV's percent open. In the file's units.",
        setters.setting,
        noun="link",
        scope="pumps without a speed pattern, and valves other than GPVs",
        applies=_has_setting,
        unit=lambda network: np.array([setting_unit(kind, network.units) for kind in Kind])[
            network.links.kind
        ],
        least=lambda network: np.where(np.isin(network.links.kind, (Kind.PRV, Kind.PSV)), -np.inf, 0.0),
        is_live=True,
        keyword="settings",
        headings=("setting", "speed"),
    ),
    Parameter(
        "speeds",
        "A pump's relative speed (0 stops it). The pump then ignores its controls, rules and pattern.",
        None,
        noun="link",
        scope="pumps",
        applies=lambda network: network.links.kind == Kind.PUMP,
        least=lambda network: 0.0,
        keyword="speeds",
        series=Series.SPEED,
        needs_series=True,
        headings=("schedule", "pump_schedule"),  # speeds:ID is a setting at the start
    ),
    Parameter(
        "control_levels",
        "The level or pressure at which a control acts. Its ID is its place in [CONTROLS], from 1.",
        setters.control_level,
        noun="control",
        scope="controls on a tank's level or a junction's pressure",
        applies=_has_level,
        unit=lambda network: np.where(
            network.controls.node < network.junction_count, network.units.pressure_m, network.units.length_m
        ),
        keyword="control_levels",
        headings=("control_level",),
    ),
    Parameter(
        "closed",
        "Whether a link is out of service. It then stays shut and misses its controls, rules and pattern. "
        "It comes back as it was, or as it has been set since.",
        setters.closure,
        noun="link",
        scope="links",
        words={True: 1.0, False: 0.0},
        is_live=True,
        keyword="closed_links",
        is_listed=True,
        headings=("closed", "closed_link"),
    ),
    _of_chemical(
        "bulk_rates",
        "The bulk reaction coefficient of a pipe, per day, as in [REACTIONS]. Negative for decay.",
        setters.bulk_rate,
        noun="link",
        scope="pipes",
        applies=_is_pipe,
        unit=lambda network: 1 / DAY_S,
    ),
    _of_chemical(
        "wall_rates",
        "The wall reaction coefficient: m or ft per day, or for order 0, mass per m² or ft² per day.",
        setters.wall_rate,
        noun="link",
        scope="pipes",
        applies=_is_pipe,
        unit=lambda network: wall_rate_unit(network.units, network.quality.wall_order),
    ),
    _of_chemical(
        "tank_rates",
        "The bulk reaction coefficient of a tank, per day.",
        setters.tank_rate,
        noun="node",
        scope="tanks",
        applies=lambda network: _by_node(network, network.sources.is_tank),
        unit=lambda network: 1 / DAY_S,
    ),
    _of_chemical(
        "source_strengths",
        "The strength of a source, as in [SOURCES]. At 0, a reservoir supplies its value in [QUALITY].",
        setters.source_strength,
        noun="node",
        scope="nodes with a row in [SOURCES]",
        applies=lambda network: network.quality.dosing != NONE,
        least=lambda network: 0.0,
    ),
)
PARAMETERS = {parameter.name: parameter for parameter in _TABLE}
LIVE = {parameter.name: parameter for parameter in _TABLE if parameter.is_live}
BY_KEYWORD = {parameter.keyword: parameter for parameter in _TABLE if parameter.keyword}
