"""Monte Carlo scenarios. Each depends on the seed and its own index alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.demands import has_demand
from nshyd.network.model import Network
from nshyd.scenarios.changes import Changes, Edit
from nshyd.scenarios.checks import accepted
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.simulation.patterns import pattern_period
from nshyd.studies.batch.draws import Stream, lognormal, noise, uniform
from nshyd.studies.batch.random_leaks import RandomLeaks

_MOST_NOISE = 250_000_000  # values of one scenario: 2 GB


@dataclass(frozen=True)
class Samples:
    """Independent lognormal factors, with a mean of 1 and the given coefficients of variation; and leaks."""

    size: int
    seed: int
    demand_cv: float
    roughness_cv: float
    noise_cv: float = 0.0
    leaks: RandomLeaks | None = None
    first: int = 0

    def part(self, span: range) -> Self:
        return replace(self, size=len(span), first=self.first + span.start)

    def noise_values(self, network: Network, duration_s: int) -> int:
        """How many each scenario takes."""
        if not self.noise_cv:
            return 0
        values = _periods(network, duration_s) * int(has_demand(network).sum())
        if not values:
            raise InputError(Problem("no junction has a demand for --demand-noise to vary", network.name))
        if values > _MOST_NOISE:
            cause = f"--demand-noise would take {values * 8e-9:,.1f} GB for each scenario"
            raise InputError(Problem(cause, network.name, fix="shorten --duration"))
        return values

    def drawn(self, network: Network, duration_s: int = 0) -> Changes:
        scenarios, edits = range(self.first, self.first + self.size), []
        for stream, name, cv in (
            (Stream.DEMAND, "demand_factors", self.demand_cv),
            (Stream.ROUGHNESS, "roughness_factors", self.roughness_cv),
        ):
            if cv:
                allowed = accepted(PARAMETERS[name], network)
                shares = uniform(self.seed, stream, scenarios, len(allowed.applies))
                edits.append(Edit.of_all(allowed, lognormal(shares, cv)))
        if self.noise_cv:
            allowed = accepted(PARAMETERS["demand_factors"], network)
            junctions = np.flatnonzero(~allowed.is_idle).astype(np.int32)
            factors = noise(
                self.seed, scenarios, _periods(network, duration_s), len(junctions), self.noise_cv
            )
            if self.demand_cv:  # a series takes the place of a factor for the whole run
                factors *= edits[0].values[:, None, junctions]
            edits.append(Edit.of_some(allowed, junctions, factors))
        spells = self.leaks.drawn(self.seed, scenarios, network) if self.leaks else None
        return Changes.of(self.size, edits, spells)


def _periods(network: Network, duration_s: int) -> int:
    """As many as the run touches, so that none comes twice."""
    return pattern_period(network.times, duration_s) - pattern_period(network.times, 0) + 1
