"""What the readings leave open: standard errors, and how well each logger follows from the others.

With J the slopes over σ, and w the readings' weights, a logger brings the information A = Jᵀ·w·J. Errors that
persist make its readings worth only 1/v as many independent ones, so the covariance of θ is

    (ΣA)⁻¹ · Σ v·A · (ΣA)⁻¹

A model may also be wrong in ways that no factor mends, such as in one pipe, a pattern or a pump's timing.
Loggers then disagree on θ, and so do parts of the period. A larger standard error by either spread stands.
"""

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.studies.calibrate.cost import Fit, spreads, weights
from nshyd.studies.calibrate.readings import Readings

_BLOCKS = 4  # of a logger's record, whose mean errors show how far its errors persist
_PERIODS, _LEAST_PARTS = 12, 6
_RIDGE = 1e-6  # keeps the inverse finite
_UNKNOWN = 10.0  # a larger standard error of θ is as good as infinite


class Uncertainty:
    """Of θ, the logarithms of the factors."""

    def __init__(self, readings: Readings, fit: Fit) -> None:
        count, size = fit.simulated.slopes.shape
        self._slopes, self._theta = fit.simulated.slopes, np.log(fit.factors)
        self._errors = readings.errors(fit.simulated.values)
        is_used = readings.is_fitted[:count] & np.isfinite(self._errors)
        self._instants = len(np.unique(readings.time_s[:count][is_used]))
        self.sigma, self._sigma = fit.sigma, fit.sigma[readings.logger[:count]]
        self._weights = weights((self._errors / self._sigma) ** 2)
        self._places = readings.used(self._errors)
        self._information, spread = np.zeros((2, size, size))
        gradients = np.zeros((len(self._places), size))
        self.independent = np.zeros(len(self._places))  # [logger]: what its readings are worth
        self.known = np.zeros((size, size))  # Σ A/v
        for logger, places in enumerate(self._places):
            (information, gradients[logger]), persistence = self._of_logger(places), self._persistence(places)
            self._information += information
            spread += persistence * information
            self.known += information / persistence
            self.independent[logger] = len(places) / persistence
        # Round-off in the information must not pass for knowledge.
        ridge = np.diag(_RIDGE + 1e-12 * self._information.diagonal())
        inverse = np.linalg.inv(self._information + ridge)
        covariance = inverse @ (spread + ridge) @ inverse
        deviation = np.sqrt(np.abs(covariance.diagonal()))
        self.correlation = covariance / np.outer(deviation, deviation)
        for parts in (gradients[self.independent > 0], self._gradients_of_periods(is_used)):
            if len(parts) >= _LEAST_PARTS:
                deviation = np.maximum(deviation, np.sqrt(len(parts)) * (parts @ inverse).std(axis=0, ddof=1))
        self.standard_error = np.where(fit.is_seen & (deviation < _UNKNOWN), deviation, np.inf)
        self.if_alone = np.sqrt((spread + ridge).diagonal()) / (self._information + ridge).diagonal()

    def _of_logger(self, places: np.ndarray) -> tuple[Floats, Floats]:
        """Its information, and its part of the cost's gradient."""
        weighted = self._slopes[places].T * (self._weights[places] / self._sigma[places] ** 2)
        return weighted @ self._slopes[places], weighted @ self._errors[places]

    def _persistence(self, places: np.ndarray) -> float:
        """v: the variance of a block's mean error, over what independent errors would give."""
        if len(places) <= _BLOCKS:
            return 1.0
        pulls = self._weights[places] * self._errors[places] / self._sigma[places]
        sums = np.add.reduceat(pulls, np.arange(_BLOCKS) * len(places) // _BLOCKS)
        return max(float(sums @ sums) / len(places), 1.0)

    def _gradients_of_periods(self, is_used: Flags) -> Floats:
        pulls = self._slopes[is_used] * (self._weights * self._errors / self._sigma**2)[is_used, None]
        periods = min(_PERIODS, self._instants // 2)
        return np.add.reduceat(pulls, np.arange(periods) * len(pulls) // periods) if periods else pulls[:0]

    def rmse_left_out(self, errors: Floats, free: np.ndarray, bounds: Floats) -> Floats:
        """[logger]: its error if the `free` groups were fitted to the others alone, by one Newton step."""
        rmse, (least, most) = np.full(len(self._places), np.nan), np.log(bounds[:, free]) - self._theta[free]
        pull = np.diag(spreads(bounds)[free] ** -2)
        for logger, places in enumerate(self._places):
            if 0 < len(places) < sum(map(len, self._places)):
                information, gradient = self._of_logger(places)
                others = (self._information - information)[np.ix_(free, free)] + pull
                step = np.clip(np.linalg.solve(others, gradient[free]), least, most)
                rmse[logger] = np.sqrt(np.mean((errors[places] + self._slopes[places][:, free] @ step) ** 2))
        return rmse
