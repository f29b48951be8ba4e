"""First guesses that need no pump to switch on time."""

from collections.abc import Callable

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.cost import LOST, scatter, spreads, weights
from nshyd.studies.calibrate.model import Model, Probes
from nshyd.studies.calibrate.readings import Readings

_MOST_RUNS, _REWEIGHINGS = 15, 8
_SPREAD = 0.3  # of s, by which θ is expected to be off; and of its tank's range, for a level
_PASSES, _LEVELS = 3, 16
_LONGEST, _SETTLED = 0.2, 2e-3  # steps of θ


def guess_factors(
    model: Model, probes: Probes, readings: Readings, bounds: Floats, tick: Callable[[], None]
) -> Floats:
    """Match each step on its own, with the tanks at whatever levels suit its readings.

    What is left are head losses, which tell of roughness and demand however far the tanks have drifted.
    The levels enter only by their slopes, and are eliminated step by step, so each round is linear.
    """
    count, size, theta = len(probes.time_s), len(model.groups), np.zeros(len(model.groups))
    logger, steps = readings.logger[:count], probes.time_s // model.network.times.hydraulic_step_s
    spread = spreads(bounds)
    pull, first = (_SPREAD * spread) ** -2, np.flatnonzero(np.diff(steps, prepend=-1))
    for _ in range(_MOST_RUNS):
        simulated = model.run_at_levels(probes, np.exp(theta))
        tick()
        left = errors = readings.errors(simulated.values)
        columns = np.column_stack([simulated.slopes[:, :size], np.nan_to_num(errors)])
        for _ in range(_REWEIGHINGS):
            sigma = scatter(readings, left, size, is_pooled=True)[logger]
            weight = weights((left / sigma) ** 2) * readings.is_fitted[:count] / sigma**2
            unexplained = _without_levels(columns, simulated.slopes[:, size:], weight, first)
            square = columns.T * weight @ unexplained
            pulled = square[:size, :size] + np.diag(pull)
            step = -np.linalg.solve(pulled, square[:size, size] + pull * theta)
            left = np.where(np.isfinite(errors), unexplained @ np.append(step, 1.0), np.nan)
        theta, last = (
            np.clip(theta + step * _LONGEST / np.abs(step / spread).max(initial=_LONGEST), *np.log(bounds)),
            theta,
        )
        if np.abs(theta - last).max() < _SETTLED:
            break
    return np.exp(theta)


def _without_levels(columns: Floats, by_level: Floats, weight: Floats, first: np.ndarray) -> Floats:
    """Take from each column what the levels of its step can explain."""
    left, pull = np.empty_like(columns), np.eye(by_level.shape[1]) / _SPREAD**2
    lengths = np.diff(first, append=len(weight))
    for length in np.unique(lengths):  # steps with as many readings are solved together
        rows = first[lengths == length, None] + np.arange(length)
        slopes, own = by_level[rows], columns[rows]
        weighted = slopes.mT * weight[rows][:, None]
        left[rows] = own - slopes @ np.linalg.solve(weighted @ slopes + pull, weighted @ own)
    return left


def guess_levels(model: Model, probes: Probes, readings: Readings, of_groups: Floats) -> Floats:
    """Add a factor for each tank, by trying each in turn at many levels.

    Slopes would mislead: a level that is too low starts a pump, and the pressures are then too high.
    """
    count, (lowest, highest) = len(probes.time_s), model.level_bounds

    def cost(factors: Floats) -> float:
        sizes = np.abs(readings.errors(model.run(probes, factors, has_slopes=False).values))
        sizes = np.nan_to_num(sizes / readings.accuracy[readings.logger[:count]], nan=LOST)
        return np.sum(np.log1p(sizes), where=readings.is_fitted[:count])

    best = np.append(of_groups, np.ones(len(lowest)))
    least = cost(best)
    for _ in range(_PASSES):
        before = least
        for place, levels in enumerate(np.geomspace(lowest, highest, _LEVELS, axis=1), len(of_groups)):
            for level in levels:
                tried = best.copy()
                tried[place] = level
                if (found := cost(tried)) < least:
                    best, least = tried, found
        if least == before:
            break
    return best
