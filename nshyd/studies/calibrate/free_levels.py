"""A fit that needs no pump to switch on time.

Each step of the model is matched on its own, with the tanks at whatever levels suit its readings. What is left
are head losses, which tell of roughness and demand however far the model's tanks have drifted. The levels enter
only by their slopes, and are eliminated step by step, so this is a few rounds of linear least squares.
"""

from collections.abc import Callable

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.cost import PULL, Fit, scatter, seen, weights
from nshyd.studies.calibrate.model import Model, Probes
from nshyd.studies.calibrate.readings import Readings

_MOST_RUNS, _REWEIGHINGS = 15, 6
_LEVEL_M = 2.0  # how far a tank's level is expected to be off
_LONGEST, _SETTLED = 0.15, 1e-3  # steps of θ


def fit_with_free_levels(
    model: Model, probes: Probes, readings: Readings, bounds: Floats, tick: Callable[[], None]
) -> Fit:
    count, size, theta = len(probes.time_s), len(model.groups), np.zeros(len(model.groups))
    logger, steps = readings.logger[:count], probes.time_s // model.network.times.hydraulic_step_s
    first = np.flatnonzero(np.diff(steps, prepend=-1))
    for runs_left in range(_MOST_RUNS - 1, -1, -1):
        simulated = model.run_at_levels(probes, np.exp(theta))
        tick()
        errors = simulated.values - readings.value[:count]
        by_level, rest = (
            simulated.slopes[:, size:],
            np.column_stack([simulated.slopes[:, :size], np.nan_to_num(errors)]),
        )
        left, unknowns = errors, 0.0
        for _ in range(_REWEIGHINGS):
            sigma = scatter(readings, left, unknowns, is_pooled=True)
            weight = weights((left / sigma[logger]) ** 2) * readings.is_fitted[:count] / sigma[logger] ** 2
            unexplained, unknowns = _without_levels(rest, by_level, weight, first)
            is_seen = seen(readings, unexplained[:, :size], sigma)
            square = (rest.T * weight @ unexplained) * np.outer(np.append(is_seen, 1), np.append(is_seen, 1))
            step = -np.linalg.solve(
                square[:size, :size] + np.eye(size) / PULL**2, square[:size, size] + theta / PULL**2
            )
            step = np.clip(step * _LONGEST / np.abs(step).max(initial=_LONGEST), *(np.log(bounds) - theta))
            left = np.where(np.isfinite(errors), unexplained @ np.append(step, 1.0), np.nan)
        if (has_settled := bool(np.abs(step).max() < _SETTLED)) or not runs_left:
            break
        theta += step
    values = np.where(np.isfinite(errors), readings.value[:count] + unexplained[:, size], np.nan)
    sigma = scatter(readings, values - readings.value[:count], size + unknowns)
    simulated = simulated._replace(values=values, slopes=unexplained[:, :size])
    return Fit(np.exp(theta * is_seen), simulated, sigma, is_seen, has_settled, frees_levels=True)


def _without_levels(
    columns: Floats, by_level: Floats, weight: Floats, first: np.ndarray
) -> tuple[Floats, float]:
    """Take from each column what the levels of its step can explain. Also count the unknowns that this uses."""
    left, unknowns, pull = np.empty_like(columns), 0.0, np.eye(by_level.shape[1]) / _LEVEL_M**2
    lengths = np.diff(first, append=len(weight))
    for length in np.unique(lengths):  # steps with as many readings are solved together
        rows = first[lengths == length, None] + np.arange(length)
        slopes = by_level[rows]
        weighted = slopes.mT * weight[rows][:, None]
        to_levels = np.linalg.inv(weighted @ slopes + pull) @ weighted
        left[rows] = columns[rows] - slopes @ (to_levels @ columns[rows])
        unknowns += np.sum(to_levels.mT * slopes)
    return left, unknowns
