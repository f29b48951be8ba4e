"""Monte Carlo scenarios. Each depends on the seed and its own index alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from nshyd.network.model import Floats, Network
from nshyd.scenarios.changes import Changes, Edit
from nshyd.scenarios.checks import accepted
from nshyd.scenarios.parameters import PARAMETERS

_WORDS_PER_COUNT = 4  # what Philox makes from each value of its counter


@dataclass(frozen=True)
class Samples:
    """Independent lognormal factors, with a mean of 1 and the given coefficients of variation."""

    size: int
    seed: int
    demand_cv: float
    roughness_cv: float
    first: int = 0

    def part(self, span: range) -> Self:
        return replace(self, size=len(span), first=self.first + span.start)

    def drawn(self, network: Network) -> Changes:
        edits = []
        for stream, (name, cv) in enumerate(
            {"demand_factors": self.demand_cv, "roughness_factors": self.roughness_cv}.items()
        ):
            if cv:
                allowed = accepted(PARAMETERS[name], network)
                edits.append(Edit.of_all(allowed, self._factors(stream, cv, len(allowed.applies))))
        return Changes.of(self.size, edits)

    def _factors(self, stream: int, cv: float, width: int) -> Floats:
        # A counter can start anywhere, and NumPy keeps its raw bits, unlike its normals, the same for ever.
        counts = -(-width // _WORDS_PER_COUNT)
        source = np.random.Philox(key=self.seed + (stream << 64), counter=self.first * counts)
        bits = source.random_raw((self.size, counts * _WORDS_PER_COUNT))[:, :width]
        variance = np.log1p(cv * cv)
        return np.exp(np.sqrt(variance) * ndtri(((bits >> np.uint64(12)) + 0.5) * 2.0**-52) - variance / 2)
