"""Find the factors, even though with wrong ones the pumps switch at other times than in the field.

The errors then have many minima. But model and field start from the same levels, and so agree at first. The
fit therefore begins with the first hours, and looks further as it gets nearer. If errors with a trend are
left, it begins again: from a guess that ignores the tanks, as it must if the loggers start late; and with
other first levels, since factors that made up for those would be far out.
"""

from collections.abc import Callable

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.cost import RESOLUTION, Fit, median, misfit, spreads
from nshyd.studies.calibrate.descent import Descent
from nshyd.studies.calibrate.guessing import guess_factors, guess_levels
from nshyd.studies.calibrate.model import Model, Probes
from nshyd.studies.calibrate.readings import Readings

_SHORTEST_S, _GROWTH = 3600, 4.0  # of the horizon
_FAR, _MANY = 4.0, 0.01  # σ, and a share of the readings
_JUMPS = 16
_TREND, _SOME, _LEAST_READINGS = 2.0, 0.1, 6  # times the jitter, and a share of the loggers
_REMEMBERED_S = 12 * 3600  # later readings say too little of the first levels
_CONVINCING = 1.3  # by which other first levels must divide the typical error
_SLOWING = 0.9  # of the progress shown, since the runs left are unknown

Progress = Callable[[float], None]  # takes the share done


def fit(model: Model, probes: Probes, readings: Readings, bounds: Floats, progress: Progress) -> Fit:
    """`bounds` is [2, group]."""

    def cost(found: Fit) -> float:
        return misfit(readings, found.simulated.values)

    search = _Search(model, probes, readings, progress)
    found = search.through_horizons(np.ones(len(model.groups)), bounds)
    if model.network.tank_ids and _has_trends(readings, found):
        factors = guess_factors(model, probes.first(search.horizons[-1]), readings, bounds, search.tick)
        found = min(found, search.through_horizons(factors, bounds), key=cost)
        if probes.time_s[0] <= _REMEMBERED_S and _has_trends(readings, found):
            factors = guess_levels(model, probes.first(search.horizons[0]), readings, factors)
            moved = search.through_horizons(factors, np.hstack([bounds, model.level_bounds]))
            if cost(moved) < cost(found) - np.log(_CONVINCING) * np.count_nonzero(readings.is_fitted):
                found = moved
    progress(1.0)
    return found


def _has_trends(readings: Readings, found: Fit) -> bool:
    """Do the errors of some loggers wander much further than they jitter from one reading to the next?"""
    count, trends = len(found.simulated.values), []
    errors = found.simulated.values - readings.value[:count]
    is_used = readings.is_fitted[:count] & np.isfinite(errors)
    for every, accuracy in zip(readings.places, readings.accuracy, strict=True):
        places = every[every < count]
        if len(own := errors[places[is_used[places]]]) >= _LEAST_READINGS:
            jitter = max(median(np.abs(np.diff(own))) / np.sqrt(2), RESOLUTION * accuracy)
            trends.append(np.mean(np.abs(own - median(own))) > _TREND * jitter)
    return bool(sum(trends) > _SOME * len(trends))


class _Search:
    def __init__(self, model: Model, probes: Probes, readings: Readings, progress: Progress) -> None:
        self._model, self._probes, self._readings = model, probes, readings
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

    def through_horizons(self, factors: Floats, bounds: Floats) -> Fit:
        found = self._settle(self.horizons[0], factors, bounds)
        for count in self.horizons[1:]:
            earlier, found = found, self._settle(count, found.factors, bounds)
            if (
                self._has_strayed(found, earlier)
                and (better := self._jump(found, earlier, bounds)) is not None
            ):
                found = self._settle(count, better, bounds)
        return found

    def _settle(self, count: int, factors: Floats, bounds: Floats) -> Fit:
        share = count / self.horizons[-1]
        descent = Descent(
            self._model, self._probes.first(count), self._readings, bounds, lambda: self.tick(share)
        )
        return descent.settle(factors, is_final=share == 1)

    def _has_strayed(self, found: Fit, earlier: Fit) -> bool:
        """Are many errors now far beyond those of the shorter horizon?"""
        readings, count = self._readings, len(found.simulated.values)
        sizes = (
            np.abs(found.simulated.values - readings.value[:count]) / earlier.sigma[readings.logger[:count]]
        )
        return bool(np.mean(sizes[readings.is_fitted[:count]] > _FAR) > _MANY)

    def _jump(self, found: Fit, earlier: Fit, bounds: Floats) -> Floats | None:
        """Try factors that suit the shorter horizon as well as its best did. Return any that do better here.

        A pump that only just starts, or only just fails to, is a cliff that no slope shows.
        """
        readings, is_free, count = self._readings, earlier.is_seen, len(earlier.simulated.values)
        slopes = earlier.simulated.slopes[:, is_free] / earlier.sigma[readings.logger[:count], None]
        slopes = slopes[readings.is_fitted[:count]]
        strengths, directions = np.linalg.eigh(slopes.T @ slopes + np.diag(spreads(bounds)[is_free] ** -2))
        spread = directions / np.sqrt(np.abs(strengths))
        probes, least, best = (
            self._probes.first(len(found.simulated.values)),
            misfit(readings, found.simulated.values),
            None,
        )
        for normal in np.random.default_rng(0).standard_normal((_JUMPS, len(spread))):
            factors = earlier.factors.copy()
            factors[is_free] *= np.exp(spread @ normal)
            factors = np.clip(factors, *bounds)
            if (cost := misfit(readings, self._model.run(probes, factors, has_slopes=False).values)) < least:
                best, least = factors, cost
        return best
