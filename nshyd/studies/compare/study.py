"""Time several ways of solving on the same work, and measure how far their answers differ."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from nshyd.api.simulator import Simulator
from nshyd.network.model import Floats, Network
from nshyd.results.results import Results
from nshyd.solvers.clock import TASKS
from nshyd.solvers.method import Method

DEMAND_SPREAD = 0.2
_TIMING_S = 1.5  # CPU time to spend on a network's timed runs, if the limits below allow
_FEWEST_RUNS, _MOST_RUNS = 3, 200  # of each variant


@dataclass(frozen=True)
class Variant:
    """One way of solving, in `Simulator`'s keywords."""

    solver: str
    basis: str = "short"
    linear_solver: str = "builtin"
    as_published: bool = False

    def simulator(self, network: Network, **limits: Any) -> Simulator:
        return Simulator(network, **asdict(self), **limits)

    def method(self, **limits: Any) -> Method:
        return Method(**asdict(self), **limits)


def variants(
    solvers: Sequence[str],
    bases: Sequence[str] = ("short",),
    linear_solvers: Sequence[str] = ("builtin",),
    as_published: bool = False,
) -> list[Variant]:
    """Every combination. Schur has no basis and is the baseline, so it comes once and first."""
    if as_published:
        bases = ["splu"]
        linear_solvers = list(dict.fromkeys(name.replace("builtin", "cholmod") for name in linear_solvers))
    return [
        Variant(solver, basis, linear_solver, as_published)
        for solver in sorted(solvers, key=lambda name: name != "schur")
        for basis in (bases[:1] if solver == "schur" else bases)
        for linear_solver in linear_solvers
    ]


@dataclass
class Measurement:
    """What one variant did on one network. The differences are from the first variant's answers."""

    variant: Variant
    runs: list[tuple[int, dict[str, float]]] = field(default_factory=list)  # (repeat, timings)
    counts: list[dict[str, int]] = field(default_factory=list)  # for each repeat
    converged: bool = True
    residual_m: float = 0.0
    head_difference_m: float = 0.0
    flow_difference_m3s: float = 0.0

    @property
    def times_s(self) -> Floats:
        """The CPU time of each timed run, without set-up."""
        return np.array([sum(timings[task] for task in TASKS) for _, timings in self.runs])

    @property
    def cpu_s(self) -> float:
        return float(np.median(self.times_s))

    @property
    def quartiles_s(self) -> list[float]:
        return np.percentile(self.times_s, [25, 75]).tolist()

    @property
    def breakdown_s(self) -> dict[str, float]:
        """Each task's median time, scaled so that together they make `cpu_s`."""
        medians = {task: float(np.median([timings[task] for _, timings in self.runs])) for task in TASKS}
        return {task: self.cpu_s * spent / (sum(medians.values()) or 1) for task, spent in medians.items()}

    @property
    def setup_s(self) -> float:
        return float(np.median([timings["setup"] for _, timings in self.runs]))

    @property
    def mean_counts(self) -> dict[str, float]:
        return {name: float(np.mean([counts[name] for counts in self.counts])) for name in self.counts[0]}

    def check(self, results: Results, baseline: Results) -> None:
        """Take in one repeat's answer. Both are in SI."""
        self.counts.append(results.counts)
        self.converged &= results.converged
        self.residual_m = float(np.max(results.steps["residual_m"], initial=self.residual_m))
        self.head_difference_m = max(self.head_difference_m, difference(results.heads, baseline.heads))
        self.flow_difference_m3s = max(self.flow_difference_m3s, difference(results.flows, baseline.flows))


def measure(
    network: Network,
    ways: Sequence[Variant],
    duration: int | None = None,
    repeats: int | None = None,
    seed: int = 0,
    advance_to: Callable[[float], None] = lambda share: None,
    **limits: Any,
) -> list[Measurement]:
    """Time `ways` on the network's own demands, or on `repeats` random sets. `limits` go to `Simulator`."""
    found = [Measurement(way) for way in ways]
    draws, rounds = repeats or 1, 0
    _load_code(network, ways, limits)
    for repeat, drawn in enumerate(random_demands(network, repeats, seed) if repeats else [network]):
        simulators = [way.simulator(drawn, **limits) for way in ways]
        round_s = _check_answers(found, simulators, duration)
        # The same number for every repeat, so that all weigh the same.
        rounds = rounds or math.ceil(
            np.clip(_TIMING_S / max(round_s, 1e-9), _FEWEST_RUNS, _MOST_RUNS) / draws
        )
        for done in range(rounds):
            # Taking turns shares out the machine's slow spells, and rotating shares out who goes first.
            for place in np.roll(range(len(ways)), -(repeat * rounds + done)):
                found[place].runs.append((repeat, simulators[place].run(duration).timings))
            advance_to((repeat + (done + 1) / rounds) / draws)
    return found


def random_demands(network: Network, count: int, seed: int) -> Iterator[Network]:
    """Yield copies in which each junction's demand has a factor of its own, uniform about 1."""
    generator, demands = np.random.default_rng(seed), network.demands
    for _ in range(count):
        factors = generator.uniform(1 - DEMAND_SPREAD, 1 + DEMAND_SPREAD, network.junction_count)
        yield replace(
            network, demands=replace(demands, base_m3s=demands.base_m3s * factors[demands.junction])
        )


def difference(ours: Floats, theirs: Floats) -> float:
    """The largest difference. It is infinite if only one of the two has a value somewhere."""
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return math.inf
    return float(np.nanmax(np.abs(ours - theirs), initial=0))


def _load_code(network: Network, ways: Sequence[Variant], limits: dict[str, Any]) -> None:
    """The first set-up to need a library or a kernel loads it, and should not be charged for that."""
    for way in {(way.solver == "schur", way.basis, way.linear_solver): way for way in ways}.values():
        way.simulator(network, **limits).run(0)


def _check_answers(found: list[Measurement], simulators: list[Simulator], duration: int | None) -> float:
    """Run each simulator once, which also warms it up, and return the CPU time of them all."""
    baseline, spent_s = None, 0.0
    for measurement, simulator in zip(found, simulators, strict=True):
        results = simulator.run(duration).to_si()
        baseline = baseline or results
        measurement.check(results, baseline)
        spent_s += sum(results.timings[task] for task in TASKS)
    return spent_s
