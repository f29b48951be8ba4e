"""Find the factors, even though with wrong ones the pumps switch at other times than in the field.

The errors then have many minima. But model and field start from the same levels, and so agree at first. The
fit therefore begins with the first hours, and looks further as it gets nearer. If that leaves large errors, as
it does when the loggers start late, it begins again from a fit with free levels.
"""

from collections.abc import Callable

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.cost import PULL, Fit, misfit
from nshyd.studies.calibrate.descent import Descent
from nshyd.studies.calibrate.free_levels import fit_with_free_levels
from nshyd.studies.calibrate.model import Model, Probes
from nshyd.studies.calibrate.readings import Readings

_SHORTEST_S, _GROWTH = 3600, 4.0  # of the horizon
_FAR, _MANY = 4.0, 0.01  # σ, and a share of the readings
_JUMPS = 16
_DRIFTED = 4.0  # times the σ with free levels
_SLOWING = 0.9  # of the progress shown, since the runs left are unknown

Progress = Callable[[float], None]  # takes the share done


def fit(model: Model, probes: Probes, readings: Readings, bounds: Floats, progress: Progress) -> Fit:
    """`bounds` is [2, group]."""
    search = _Search(model, probes, readings, bounds, progress)
    found = search.through_horizons(np.ones(len(model.groups)))
    if model.network.tank_ids and _noise(readings, found) > 1:
        free = fit_with_free_levels(model, probes.first(search.horizons[-1]), readings, bounds, search.tick)
        found = min(
            found,
            search.through_horizons(free.factors),
            key=lambda each: misfit(readings, each.simulated.values),
        )
        # If only the levels are wrong, the factors must not be bent to make up for them.
        if free.has_settled and _noise(readings, free) <= min(1, _noise(readings, found) / _DRIFTED):
            found = free
    progress(1.0)
    return found


def _noise(readings: Readings, found: Fit) -> float:
    """The σ that three loggers in four stay within, over what a good one would have."""
    return float(np.quantile(found.sigma / readings.accuracy, 0.75))


class _Search:
    def __init__(
        self, model: Model, probes: Probes, readings: Readings, bounds: Floats, progress: Progress
    ) -> None:
        self._model, self._probes, self._readings, self._bounds = model, probes, readings, bounds
        self._progress, self._left = progress, 1.0
        times = probes.time_s[readings.is_fitted]
        spans = [float(times[-1] - times[0])]
        while model.network.tank_ids and spans[-1] / _GROWTH >= _SHORTEST_S:
            spans.append(spans[-1] / _GROWTH)
        # Each is a number of readings.
        self.horizons = sorted(set(probes.time_s.searchsorted(times[0] + np.array(spans), "right").tolist()))

    def tick(self, share_of_readings: float = 1.0) -> None:
        self._left *= _SLOWING**share_of_readings
        self._progress(1 - self._left)

    def through_horizons(self, factors: Floats) -> Fit:
        found = self._settle(self.horizons[0], factors)
        for count in self.horizons[1:]:
            earlier, found = found, self._settle(count, found.factors)
            if self._has_strayed(found, earlier) and (better := self._jump(found, earlier)) is not None:
                found = self._settle(count, better)
        return found

    def _settle(self, count: int, factors: Floats) -> Fit:
        share = count / self.horizons[-1]
        descent = Descent(
            self._model, self._probes.first(count), self._readings, self._bounds, lambda: self.tick(share)
        )
        return descent.settle(factors, is_final=share == 1)

    def _has_strayed(self, found: Fit, earlier: Fit) -> bool:
        """Are many errors now far beyond those of the shorter horizon?"""
        readings, count = self._readings, len(found.simulated.values)
        sizes = (
            np.abs(found.simulated.values - readings.value[:count]) / earlier.sigma[readings.logger[:count]]
        )
        return bool(np.mean(sizes[readings.is_fitted[:count]] > _FAR) > _MANY)

    def _jump(self, found: Fit, earlier: Fit) -> Floats | None:
        """Try factors that suit the shorter horizon as well as its best did. Return any that do better here.

        A pump that only just starts, or only just fails to, is a cliff that no slope shows.
        """
        readings, is_free, count = self._readings, earlier.is_seen, len(earlier.simulated.values)
        slopes = earlier.simulated.slopes[:, is_free] / earlier.sigma[readings.logger[:count], None]
        slopes = slopes[readings.is_fitted[:count]]
        strengths, directions = np.linalg.eigh(slopes.T @ slopes)
        spread = directions / np.sqrt(np.abs(strengths) + PULL**-2)
        probes, least, best = (
            self._probes.first(len(found.simulated.values)),
            misfit(readings, found.simulated.values),
            None,
        )
        for normal in np.random.default_rng(0).standard_normal((_JUMPS, len(spread))):
            factors = earlier.factors.copy()
            factors[is_free] *= np.exp(spread @ normal)
            factors = np.clip(factors, *self._bounds)
            if (cost := misfit(readings, self._model.run(probes, factors, has_slopes=False).values)) < least:
                best, least = factors, cost
        return best
