"""Leaks for Monte Carlo scenarios: orifices of random place, size, start and length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import InputError, Problem
from nshyd.laws.outflows import orifice_coefficient
from nshyd.linalg.sparse import starts
from nshyd.network.codes import NEVER_S
from nshyd.network.model import Floats, Ints, Network, pattern_factors
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.incidents import Leak
from nshyd.scenarios.keep import Keep
from nshyd.scenarios.runner import Runner
from nshyd.scenarios.spells import Spells
from nshyd.simulation.spells import COLUMNS, ELEMENT, END, KIND, ORIFICE, SIZE, START
from nshyd.studies.batch.draws import Stream, uniform
from nshyd.studies.batch.leak_labels import rounded, size_units
from nshyd.studies.common.cases import NotConverged
from nshyd.text.wording import clock, count

_LEAST_PRESSURE_M = 1.0  # with less, it would take an absurd hole to pass the flow
_AREA_DIGITS = 4  # so that a label states the leak exactly


@dataclass(frozen=True)
class LeakOptions:
    """As the command takes them, whatever the network. A pair is the least and the most."""

    number: tuple[int, int]
    share: float  # of the scenarios
    percent: tuple[float, float]  # of the mean demand
    start_s: tuple[int, int] | None
    length_s: tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class RandomLeaks:
    """Those options, fitted to one network. Each range is drawn from evenly."""

    options: LeakOptions
    junctions: Ints  # that may leak
    area_per_percent: Floats  # of each of those, in m² or ft²
    starts_s: range
    lengths_s: range | None

    @classmethod
    def of(
        cls, options: LeakOptions, chosen: Sequence[int] | None, runner: Runner, duration_s: int
    ) -> tuple[Self, list[Problem]]:
        """Size them for each junction's highest pressure in the unchanged network. Also return notes."""
        network = runner.plan.network
        starts_s, flow_m3s = _starts(options, network, duration_s), _mean_demand_m3s(network) / 100
        pressure_m = _highest_pressures_m(runner, duration_s)
        junctions, notes = _sites(network, chosen, pressure_m >= _LEAST_PRESSURE_M, options.number[1])
        per_area = orifice_coefficient(size_units(network)[ORIFICE]) * np.sqrt(pressure_m[junctions])
        lengths_s = _steps(options.length_s, network) if options.length_s else None
        return cls(options, junctions, flow_m3s / per_area, starts_s, lengths_s), notes

    def drawn(self, seed: int, scenarios: range, network: Network) -> Spells:
        (fewest, most), (small, large) = self.options.number, self.options.percent
        shares = uniform(seed, Stream.LEAKS, scenarios, 2 + 4 * most)
        numbers = _pick(range(fewest, most + 1), shares[:, 1]) * (shares[:, 0] < self.options.share)
        place, size, start, length = (shares[:, first::4] for first in range(2, 6))
        is_drawn = np.arange(most) < numbers[:, None]
        sites = _distinct(place, len(self.junctions))[is_drawn]
        areas = rounded(
            (small + (large - small) * size[is_drawn]) * self.area_per_percent[sites], _AREA_DIGITS
        )
        rows = np.empty((len(sites), COLUMNS))
        rows[:, KIND], rows[:, ELEMENT] = ORIFICE, self.junctions[sites]
        rows[:, SIZE] = Leak.discharge_coefficient * areas * network.units.length_m**2
        rows[:, START] = _pick(self.starts_s, start[is_drawn])
        rows[:, END] = rows[:, START] + _pick(self.lengths_s, length[is_drawn]) if self.lengths_s else NEVER_S
        return Spells(rows, starts(numbers))


def _pick(choices: range, shares: Floats) -> NDArray[np.int64]:
    return choices.start + choices.step * (shares * len(choices)).astype(np.int64)


def _distinct(shares: Floats, choices: int) -> NDArray[np.int64]:
    """Draw [scenario, leak] without replacement: each is a place among those that are left."""
    places = (shares * (choices - np.arange(shares.shape[1]))).astype(np.int64)
    for leak in reversed(range(shares.shape[1] - 1)):
        places[:, leak + 1 :] += places[:, leak + 1 :] >= places[:, [leak]]
    return places


def _steps(span_s: tuple[int, int], network: Network) -> range:
    return range(span_s[0], span_s[1] + 1, network.times.hydraulic_step_s)


def _starts(options: LeakOptions, network: Network, duration_s: int) -> range:
    """By default the middle half of the run, so that there is a before and an after."""
    step_s = network.times.hydraulic_step_s
    quarter_s = duration_s // (4 * step_s) * step_s
    span_s = options.start_s or (quarter_s, duration_s - quarter_s)
    if span_s[1] > duration_s:
        cause = f"--leak-start reaches {clock(span_s[1])}, but the run ends at {clock(duration_s)}"
        raise InputError(Problem(cause, network.name, fix="start earlier, or give a longer --duration"))
    return _steps(span_s, network)


def _mean_demand_m3s(network: Network) -> float:
    """With each pattern at its mean, and without water that enters at junctions."""
    demands, means = network.demands, np.array([factors.mean() for factors in pattern_factors(network)])
    flows = demands.base_m3s * means[demands.pattern] * network.options.demand_multiplier
    if not (flows > 0).any():
        cause = "leaks are sized as a share of the demand, and no junction has one"
        raise InputError(Problem(cause, network.name, fix="state the leaks in a table, for --scenarios"))
    return float(flows[flows > 0].sum())


def _highest_pressures_m(runner: Runner, duration_s: int) -> Floats:
    network = runner.plan.network
    kept = runner.run(Changes.of(1), Keep.of(network, ["max_pressures"], duration_s, {}))
    if kept.failures:
        raise NotConverged(network, kept.failures[0])
    return kept.array("max_pressures")[0, : network.junction_count] * network.units.pressure_m


def _sites(
    network: Network, chosen: Sequence[int] | None, can_leak: NDArray[np.bool_], most: int
) -> tuple[Ints, list[Problem]]:
    wanted = np.arange(network.junction_count) if chosen is None else np.sort(chosen)
    junctions, dry, notes = wanted[can_leak[wanted]], wanted[~can_leak[wanted]], []
    if len(dry):
        others = f" and {len(dry) - 1:,} more" * (len(dry) > 1)
        why = f"being cut off at times, or never reaching a pressure of {_LEAST_PRESSURE_M:g} m"
        cause = f"junction {network.junction_ids[dry[0]]}{others} cannot be given a leak, {why}"
        if chosen is not None:
            raise InputError(Problem(cause, network.name, fix="change --leak-nodes"))
        notes.append(Problem(cause, network.name, code="no_leak_there"))
    if len(junctions) < most:
        cause = f"--leaks asks for up to {most:,}, but only {count(len(junctions), 'junction')} may leak"
        raise InputError(Problem(cause, network.name))
    return junctions.astype(np.int32), notes
