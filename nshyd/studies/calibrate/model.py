"""What the model says at each reading, for given factors, and how that answers to them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Ints, Network, Seconds, Sources, tank_nodes
from nshyd.profiles.groups import Group
from nshyd.profiles.observations.readings import Logger
from nshyd.scenarios import setters
from nshyd.sensitivity.asking import effects_of
from nshyd.sensitivity.course import Columns, follow
from nshyd.simulation.engine import Engine
from nshyd.simulation.plan import make_plan
from nshyd.solvers.method import Method

MOVED_M = 0.1  # a first level that is nearer to the file's counts as the same
_LEAST_RANGE_M, _MARGIN = 0.1, 0.01


class Probes(NamedTuple):
    """What to read, in order of time. A value in the file's units is (that in SI − zero) × per_si."""

    time_s: Seconds
    effect: Ints
    zero: Floats
    per_si: Floats

    def first(self, count: int) -> "Probes":
        return Probes(*(column[:count] for column in self))  # type: ignore[arg-type]


class Simulated(NamedTuple):
    values: Floats  # [reading]: NaN where the model has none
    slopes: Floats  # [reading, group]: by the logarithm of its factor
    failures: int  # steps that did not converge
    warnings: int  # bits


class Model:
    def __init__(self, network: Network, groups: Sequence[Group], method: Method) -> None:
        self.network, self.groups, self.runs = network, groups, 0
        self._plan = make_plan(network, method)
        self._engine, self.solver = Engine(self._plan), self._plan.solver
        of_link, of_junction = (
            np.full(len(ids), NONE, np.int32) for ids in (network.link_ids, network.junction_ids)
        )
        self._no_columns = Columns(0, of_link.copy(), of_junction.copy())
        for column, group in enumerate(groups):
            (of_link if group.parameter == "roughness" else of_junction)[group.elements] = column
        self._columns = Columns(len(groups), of_link, of_junction)
        sources = network.sources
        self._tanks = Sources(**{name: column[sources.is_tank] for name, column in vars(sources).items()})
        self._range_m = np.maximum(self._tanks.max_level_m - self._tanks.min_level_m, _LEAST_RANGE_M)

    def probes(self, loggers: Sequence[Logger], logger: Ints, time_s: Seconds) -> Probes:
        """Times are taken to the nearest minute, so that loggers whose clocks differ share their instants."""
        network, units, times = self.network, self.network.units, self.network.times
        quantity = np.array([each.quantity for each in loggers])
        element, is_flow = np.array([each.element for each in loggers], np.int32), quantity == "flow"
        zero = network.elevation_m[np.where(is_flow, 0, element)] * np.isin(quantity, ("pressure", "level"))
        si = np.where(
            is_flow, units.flow_m3s, np.where(quantity == "pressure", units.pressure_m, units.length_m)
        )
        grain = math.gcd(60, times.hydraulic_step_s, times.pattern_step_s, times.report_step_s)
        effect = effects_of(self._engine.period.state, element, is_flow)
        return Probes((time_s + grain // 2) // grain * grain, effect[logger], zero[logger], 1 / si[logger])

    def of_elements(self, factors: Floats) -> tuple[Floats, Floats]:
        """Each link's factor and each junction's; 1 outside the groups."""
        padded = np.append(factors, 1.0)
        return padded[self._columns.of_link], padded[self._columns.of_junction]

    def first_levels(self, factors: Floats) -> Floats:
        """In m. A tank's factor, which only a search uses, moves it by its logarithm times its range."""
        levels = self._tanks.initial_level_m + np.log(factors[len(self.groups) :]) * self._range_m
        return np.clip(levels, self._tanks.min_level_m, self._tanks.max_level_m)

    def has_moved_tanks(self, factors: Floats) -> bool:
        return bool(np.abs(self.first_levels(factors) - self._tanks.initial_level_m).max() >= MOVED_M)

    @property
    def level_bounds(self) -> Floats:
        """Just short of the limits, where a tank shuts its pipes and its level has no slope."""
        tanks = self._tanks
        room = (np.array([tanks.min_level_m, tanks.max_level_m]) - tanks.initial_level_m) / self._range_m
        return np.exp([np.minimum(room[0] + _MARGIN, -1e-9), np.maximum(room[1] - _MARGIN, 1e-9)])

    def run(self, probes: Probes, factors: Floats, has_slopes: bool = True) -> Simulated:
        """`factors` has those of the groups, and may go on with one for each tank."""
        columns = self._columns._replace(size=len(factors), has_levels=len(factors) > len(self.groups))
        return self._run(probes, factors, columns if has_slopes else self._no_columns)

    def run_at_levels(self, probes: Probes, factors: Floats) -> Simulated:
        """The slopes are those of each instant alone, and go on with a column for each tank's level."""
        size = len(self.groups) + len(self._range_m)
        return self._run(
            probes, factors, self._columns._replace(size=size, has_levels=True, holds_levels=True)
        )

    def _run(self, probes: Probes, factors: Floats, columns: Columns) -> Simulated:
        engine, groups, self.runs = self._engine, len(self.groups), self.runs + 1
        engine.restart(self._plan, int(probes.time_s[-1]))
        of_links, of_junctions = self.of_elements(factors)
        for setter, values in ((setters.roughness_factor, of_links), (setters.demand_factor, of_junctions)):
            changed: NDArray = np.flatnonzero(values != 1).astype(np.int32)
            engine.change(setter, changed, values[changed])
        if len(factors) > groups:
            engine.change(
                setters.tank_level, tank_nodes(self.network).astype(np.int32), self.first_levels(factors)
            )
        found = follow(engine, probes.time_s, probes.effect, columns)
        slopes = found.derivatives * np.append(factors[:groups], self._range_m)[: columns.size]
        slopes *= probes.per_si[:, None]
        return Simulated((found.values - probes.zero) * probes.per_si, slopes, found.failures, found.warnings)
