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
from nshyd.studies.calibrate.readings import LEAST_READINGS, Readings

_SHORTEST_S, _GROWTH = 3600, 4.0  # of the horizon
_FAR, _MANY, _OFTEN = 4.0, 0.01, 0.25  # σ, and shares of the readings
_JUMPS = 16
_BAR_SPIKES = 0.85  # the quantile that stands for how far errors wander
_TREND, _SOME = 4.0, 0.1  # times the jitter, and a share of the loggers
_SHIFTED = 2.0  # times a logger's accuracy
_REMEMBERED_S = 12 * 3600  # later readings say too little of the first levels
_CONVINCING, _CONVINCING_AT_FIRST = 1.3, 3.0  # by which other first levels must divide the typical error
_STAGES, _SLOWING = 3, 0.93  # each has a share of the progress, whose end it nears by so much with each run

Progress = Callable[[float], None]  # takes the share done


def fit(model: Model, probes: Probes, readings: Readings, bounds: Floats, progress: Progress) -> Fit:
    """`bounds` is [2, group]."""
    search = _Search(model, probes, readings, progress)
    found = search.through_horizons(np.ones(len(model.groups)), bounds)
    if model.network.tank_ids and search.leaves_doubt(found):
        search.begin_stage()
        factors = guess_factors(model, probes.first(search.horizons[-1]), readings, bounds, search.tick)
        found = search.better(found, search.through_horizons(factors, bounds))
        if probes.time_s[0] <= _REMEMBERED_S and search.leaves_doubt(found):
            search.begin_stage()
            found = search.with_other_levels(found, factors, bounds)
    progress(1.0)
    return found


def _has_trends(readings: Readings, found: Fit) -> bool:
    """Do the errors of some loggers wander much further than they jitter from one reading to the next?"""
    errors, trends = readings.errors(found.simulated.values), []
    for places, accuracy in zip(readings.used(errors), readings.accuracy, strict=True):
        if len(own := errors[places]) >= LEAST_READINGS:
            jitter = max(median(np.abs(np.diff(own))) / np.sqrt(2), RESOLUTION * accuracy)
            trends.append(np.sort(np.abs(own - median(own)))[int(_BAR_SPIKES * len(own))] > _TREND * jitter)
    return bool(sum(trends) > _SOME * len(trends))


def _share_far(readings: Readings, values: Floats, sigma: Floats) -> float:
    """Of the first readings, as many as there are values."""
    count = len(values)
    sizes = np.abs(readings.errors(values)) / sigma[readings.logger[:count]]
    return float(np.mean(sizes[readings.is_fitted[:count]] > _FAR))


class _Search:
    def __init__(self, model: Model, probes: Probes, readings: Readings, progress: Progress) -> None:
        self._model, self._probes, self._readings = model, probes, readings
        self._progress, self._stage, self._left = progress, 1, 1.0
        times = probes.time_s[readings.is_fitted]
        spans = [float(times[-1] - times[0])]
        while model.network.tank_ids and spans[-1] / _GROWTH >= _SHORTEST_S:
            spans.append(spans[-1] / _GROWTH)
        # Each is a number of readings.
        self.horizons = sorted(set(probes.time_s.searchsorted(times[0] + np.array(spans), "right").tolist()))

    def begin_stage(self) -> None:
        self._stage, self._left = self._stage + 1, 1.0

    def tick(self, share_of_readings: float = 1.0) -> None:
        self._left *= _SLOWING**share_of_readings
        self._progress((self._stage - self._left) / _STAGES)

    def better(self, first: Fit, second: Fit) -> Fit:
        return min(first, second, key=lambda found: misfit(self._readings, found.simulated.values))

    def leaves_doubt(self, found: Fit) -> bool:
        """Wrong levels give trends; or offsets, if a tank keeps its error; or early errors, if it fills."""
        readings = self._readings
        shifted = int(np.count_nonzero(np.abs(found.offsets) > _SHIFTED * readings.accuracy))
        return (
            _has_trends(readings, found)
            or shifted > max(1, _SOME * len(found.offsets))
            or _share_far(readings, found.simulated.values[: self.horizons[0]], found.sigma) > _OFTEN
        )

    def with_other_levels(self, found: Fit, guess: Floats, bounds: Floats) -> Fit:
        model, first, last = self._model, self.horizons[0], self.horizons[-1]
        factors = guess_levels(model, self._probes.first(first), self._readings, guess)
        moved = self.through_horizons(factors, np.hstack([bounds, model.level_bounds]))
        if not model.has_moved_tanks(moved.factors):  # it has only come by another way
            return self.better(found, self.settle(last, moved.factors[: len(model.groups)], bounds))
        at_first, in_all = (self._gain(found, moved, count) for count in (first, last))
        return moved if in_all > _CONVINCING or (in_all > 1 and at_first > _CONVINCING_AT_FIRST) else found

    def _gain(self, old: Fit, new: Fit, count: int) -> float:
        """By how much the typical error of the first readings is divided. Offsets count as errors here."""
        readings = self._readings
        before, after = (
            misfit(readings, each.simulated.values[:count] + each.offsets[readings.logger[:count]])
            for each in (old, new)
        )
        return np.exp((before - after) / np.count_nonzero(readings.is_fitted[:count]))

    def through_horizons(self, factors: Floats, bounds: Floats) -> Fit:
        found = self.settle(self.horizons[0], factors, bounds)
        for count in self.horizons[1:]:
            earlier, found = found, self.settle(count, found.factors, bounds)
            has_strayed = _share_far(self._readings, found.simulated.values, earlier.sigma) > _MANY
            if has_strayed and (better := self._jump(found, earlier, bounds)) is not None:
                found = self.settle(count, better, bounds)
        return found

    def settle(self, count: int, factors: Floats, bounds: Floats) -> Fit:
        share = count / self.horizons[-1]
        descent = Descent(
            self._model, self._probes.first(count), self._readings, bounds, lambda: self.tick(share)
        )
        return descent.settle(factors, is_final=share == 1)

    def _jump(self, found: Fit, earlier: Fit, bounds: Floats) -> Floats | None:
        """Try factors that suit the shorter horizon as well as its best did. Return any that do better here.

        A pump that only just starts, or only just fails to, is a cliff that no slope shows.
        """
        readings, is_free, count = self._readings, earlier.is_seen, len(earlier.simulated.values)
        slopes = earlier.simulated.slopes[:, is_free] / earlier.sigma[readings.logger[:count], None]
        slopes = slopes[readings.is_fitted[:count]]
        strengths, directions = np.linalg.eigh(slopes.T @ slopes + np.diag(spreads(bounds)[is_free] ** -2))
        spread = directions / np.sqrt(np.abs(strengths))
        probes = self._probes.first(len(found.simulated.values))
        offsets = found.offsets[readings.logger[: len(probes.time_s)]]
        least, best = misfit(readings, found.simulated.values), None
        for normal in np.random.default_rng(0).standard_normal((_JUMPS, len(spread))):
            self.tick(0.25 * len(probes.time_s) / self.horizons[-1])  # a run without slopes
            factors = earlier.factors.copy()
            factors[is_free] *= np.exp(spread @ normal)
            factors = np.clip(factors, *bounds)
            values = self._model.run(probes, factors, has_slopes=False).values
            if (cost := misfit(readings, values - offsets)) < least:
                best, least = factors, cost
        return best
