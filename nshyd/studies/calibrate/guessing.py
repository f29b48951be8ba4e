"""A first guess that needs no pump to switch on time.

Each step of the model is matched on its own, with the tanks at whatever levels suit its readings. What is left
are head losses, which tell of roughness and demand however far the model's tanks have drifted. The levels enter
only by their slopes, and are eliminated step by step, so this is a few rounds of linear least squares.
"""

from collections.abc import Callable

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.cost import scatter, weights
from nshyd.studies.calibrate.model import Model, Probes
from nshyd.studies.calibrate.readings import Readings

_MOST_RUNS, _REWEIGHINGS = 15, 8
_SPREAD = 0.3  # by which θ is expected to be off, and a level as a share of its tank's range
_LONGEST, _SETTLED = 0.2, 2e-3  # steps of θ


def guess(
    model: Model, probes: Probes, readings: Readings, bounds: Floats, tick: Callable[[], None]
) -> Floats:
    """Return the factors. Those of the tanks, if `bounds` has any, suit the first step that has readings."""
    count, size, theta = len(probes.time_s), len(model.groups), np.zeros(bounds.shape[1])
    logger, steps = readings.logger[:count], probes.time_s // model.network.times.hydraulic_step_s
    first = np.flatnonzero(np.diff(steps, prepend=-1))
    for _ in range(_MOST_RUNS):
        simulated = model.run_at_levels(probes, np.exp(theta))
        tick()
        left = errors = simulated.values - readings.value[:count]
        columns = np.column_stack([simulated.slopes[:, :size], np.nan_to_num(errors)])
        for _ in range(_REWEIGHINGS):
            sigma = scatter(readings, left, size, is_pooled=True)[logger]
            weight = weights((left / sigma) ** 2) * readings.is_fitted[:count] / sigma**2
            unexplained, levels = _without_levels(columns, simulated.slopes[:, size:], weight, first)
            square = columns.T * weight @ unexplained
            pulled = square[:size, :size] + np.eye(size) / _SPREAD**2
            step = -np.linalg.solve(pulled, square[:size, size] + theta[:size] / _SPREAD**2)
            left = np.where(np.isfinite(errors), unexplained @ np.append(step, 1.0), np.nan)
        step = np.append(step, -levels @ np.append(step, 1.0))[: len(theta)]
        theta, last = (
            np.clip(theta + step * _LONGEST / np.abs(step).max(initial=_LONGEST), *np.log(bounds)),
            theta,
        )
        if np.abs(theta - last).max() < _SETTLED:
            break
    return np.exp(theta)


def _without_levels(
    columns: Floats, by_level: Floats, weight: Floats, first: np.ndarray
) -> tuple[Floats, Floats]:
    """Take from each column what the levels of its step can explain. Also return the first step's levels."""
    left, pull = np.empty_like(columns), np.eye(by_level.shape[1]) / _SPREAD**2
    lengths = np.diff(first, append=len(weight))
    for length in np.unique(lengths):  # steps with as many readings are solved together
        rows = first[lengths == length, None] + np.arange(length)
        slopes, own = by_level[rows], columns[rows]
        weighted = slopes.mT * weight[rows][:, None]
        levels = np.linalg.solve(weighted @ slopes + pull, weighted @ own)
        left[rows] = own - slopes @ levels
        if length == lengths[0]:
            of_first = levels[0]
    return left, of_first
