"""Random numbers that depend on a seed and a scenario's index alone.

A counter can start anywhere, and NumPy keeps its raw bits, unlike its normals, the same for ever.
"""

from enum import IntEnum
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from nshyd.network.model import Floats

_WORDS_PER_COUNT = 4  # what Philox makes from each value of its counter
_LEVELS = 1 << 16


class Stream(IntEnum):
    """Each has its own numbers, so that adding one to a batch leaves the others as they were."""

    DEMAND = 0
    ROUGHNESS = 1
    NOISE = 2
    LEAKS = 3


def uniform(seed: int, stream: Stream, scenarios: range, width: int) -> Floats:
    """Return [scenario, width], strictly between 0 and 1."""
    counts = -(-width // _WORDS_PER_COUNT)
    source = np.random.Philox(key=seed + (stream << 64), counter=scenarios.start * counts)
    bits = source.random_raw((len(scenarios), counts * _WORDS_PER_COUNT))[:, :width]
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


def lognormal(shares: Floats, cv: float) -> Floats:
    """The quantiles of a distribution with a mean of 1 and this coefficient of variation."""
    variance = np.log1p(cv * cv)
    return np.exp(np.sqrt(variance) * ndtri(shares) - variance / 2)


def noise(seed: int, scenarios: range, periods: int, width: int, cv: float) -> Floats:
    """Return lognormal factors [scenario, period, width]. A longer series begins with a shorter one.

    Working out each quantile would take longer than the simulation, so 16 bits choose one from a table.
    """
    factors = np.empty((len(scenarios), periods * width))
    for row, scenario in zip(factors, scenarios, strict=True):
        source = np.random.Philox(key=seed + (Stream.NOISE << 64), counter=scenario << 64)
        levels = source.random_raw(-(-len(row) // 4)).astype("<u8", copy=False).view("<u2")
        for first in range(0, len(row), _LEVELS):  # `take` widens its indices, which would double the memory
            piece = row[first : first + _LEVELS]
            _quantiles(cv).take(levels[first : first + len(piece)], out=piece, mode="wrap")
    return factors.reshape(len(scenarios), periods, width)


@lru_cache(1)
def _quantiles(cv: float) -> Floats:
    quantiles = lognormal((np.arange(_LEVELS) + 0.5) / _LEVELS, cv)
    return quantiles / quantiles.mean()  # which the tails beyond the table would have made 1
