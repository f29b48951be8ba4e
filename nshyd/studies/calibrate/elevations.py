"""Allow for errors in the loggers' elevations, which no number of readings averages out.

Each logger of pressure, head or level has an offset b with its own spread τ. For readings of total weight W,
eliminating b is the same as taking the share 1 − 1/√(1 + W·τ²) of their mean from each error and each slope.
The τ come from the readings: all start wide, and shrink with the typical b, unless their own stands out.
"""

from typing import NamedTuple

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.cost import SIGMA_PER_MEDIAN, Fit, median, scatter, weights
from nshyd.studies.calibrate.model import Simulated
from nshyd.studies.calibrate.readings import LEAST_READINGS, Readings

_WIDE = 30.0  # times a logger's accuracy
_PASSES = 25
_FREEDOM = 3  # of Student's distribution for b
_SLIGHT = 0.3  # a share of the mean that is not worth taking


class Levelling(NamedTuple):
    weight: Floats  # [reading]: its part in its logger's mean
    share: Floats  # [logger]

    def taken(self, readings: Readings, simulated: Simulated) -> Floats:
        """[logger, column]: from each slope, and then from the error."""
        return self.share[:, None] * _sums(readings, _side_by_side(readings, simulated), self.weight)

    def apply(self, readings: Readings, simulated: Simulated) -> Simulated:
        taken = self.taken(readings, simulated)[readings.logger[: len(self.weight)]]
        return simulated._replace(
            values=simulated.values - taken[:, -1], slopes=simulated.slopes - taken[:, :-1]
        )


def levelling(readings: Readings, fit: Fit, spread: Floats) -> Levelling | None:
    """By the slopes at this fit. None if no logger seems to have an offset."""
    count, theta = len(fit.simulated.values), np.log(fit.factors)
    logger, errors = readings.logger[:count], readings.errors(fit.simulated.values)
    used = readings.used(errors)
    can_shift = ~readings.is_flow & (np.array(list(map(len, used))) >= LEAST_READINGS)
    if not can_shift.any():
        return None
    middles = [median(errors[own]) if can else 0.0 for own, can in zip(used, can_shift, strict=True)]
    centred = errors - np.array(middles)[logger]
    sigma = scatter(readings, centred, len(theta))[logger]
    weight = weights((centred / sigma) ** 2) * readings.is_fitted[:count] / sigma**2
    total = np.maximum(np.bincount(logger, weight, len(used)), 1e-300)
    columns = _side_by_side(readings, fit.simulated)
    means = _sums(readings, columns, weight / total[logger])
    about_means = columns - means[logger]
    within = about_means.T * weight @ about_means

    tau = _WIDE * readings.accuracy * can_shift
    for _ in range(_PASSES):
        of_mean = total / (1 + total * tau**2)
        square = within + means.T * of_mean @ means
        step = -np.linalg.solve(square[:-1, :-1] + np.diag(spread**-2), square[:-1, -1] + theta / spread**2)
        offsets = means @ np.append(step, 1.0) * of_mean * tau**2 / readings.accuracy
        typical = SIGMA_PER_MEDIAN * median(np.abs(offsets[can_shift])) if can_shift.sum() > 2 else 0.0
        tau = np.sqrt((_FREEDOM * typical**2 + offsets**2) / (_FREEDOM + 1)) * readings.accuracy * can_shift
    share = 1 - 1 / np.sqrt(1 + total * tau**2)
    return Levelling(weight / total[logger], share) if share.max() > _SLIGHT else None


def _side_by_side(readings: Readings, simulated: Simulated) -> Floats:
    """The slopes, and then the errors."""
    return np.column_stack([simulated.slopes, np.nan_to_num(readings.errors(simulated.values))])


def _sums(readings: Readings, columns: Floats, weight: Floats) -> Floats:
    """[logger, column]"""
    logger, count = readings.logger[: len(weight)], len(readings.loggers)
    return np.array([np.bincount(logger, weight * column, count) for column in columns.T], float).T
