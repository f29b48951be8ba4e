"""Find the factors, by SciPy's bounded least squares on their logarithms θ. It minimises

    Σ c²·ln(1 + (r/cσ)²) + Σ (θ/s)²

over the readings' errors r. The second sum is a faint pull towards the file, which decides only what the
readings leave open.

With wrong factors, pumps switch at other times than in the field, and the errors then have many minima. But
both start from the same levels, and so agree at first. The fit therefore begins with the first hours, and
looks further as it gets nearer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.studies.calibrate.model import Model, Probes, Simulated
from nshyd.studies.calibrate.noise import CAUCHY, scatter
from nshyd.studies.calibrate.readings import Readings

PULL = 1.0  # s
_UNSEEN = 0.5  # a factor whose θ is less sure than this, though all the others were known, stays at 1
_SHORTEST_S, _GROWTH = 3600, 4.0  # of the horizon
_LOST = 1e3  # σ: the error of a reading that the model cannot give
_MOST_ROUNDS, _STEADY = 12, 0.75  # another round follows while some σ falls below this share
_MOST_RUNS = 40  # in a round
_ENOUGH = 0.05  # a fall of the cost, which moves no factor by over a third of its standard error
_ROUGHLY = 2.0  # the same, for a horizon that only leads to the next
_FAR, _MANY = 4.0, 0.01  # σ, and a share of the readings
_JUMPS = 16

Progress = Callable[[float], None]  # takes the share done


class Fit(NamedTuple):
    factors: Floats
    simulated: Simulated  # of the readings up to the last that is fitted
    sigma: Floats  # [logger]
    is_seen: Flags  # [group]
    has_settled: bool


def fit(
    model: Model, probes: Probes, readings: Readings, bounds: Floats, before: Floats, progress: Progress
) -> Fit:
    """`bounds` is [2, group], and `before` has the values of the model as it stands."""
    horizons = _horizons(model, probes, readings)
    found = _Search(model, probes, readings, bounds).through(horizons, progress)
    if len(horizons) > 1 and _misfit(readings, found.simulated.values) > _misfit(
        readings, before[: horizons[-1]]
    ):
        # The first hours have misled it, as they may if the tanks' first levels are wrong.
        direct = _Search(model, probes, readings, bounds).through(horizons[-1:], lambda done: None)
        return min(found, direct, key=lambda each: _misfit(readings, each.simulated.values))
    return found


def _horizons(model: Model, probes: Probes, readings: Readings) -> list[int]:
    """The number of readings in each."""
    times = probes.time_s[readings.is_fitted]
    spans = [float(times[-1] - times[0])]
    while model.network.sources.is_tank.any() and spans[-1] / _GROWTH >= _SHORTEST_S:
        spans.append(spans[-1] / _GROWTH)
    return sorted(set(probes.time_s.searchsorted(times[0] + np.array(spans), "right").tolist()))


def _misfit(readings: Readings, values: Floats) -> float:
    """Minus the likelihood's logarithm, for comparing fits whose σ differ."""
    errors, is_fitted = values - readings.value[: len(values)], readings.is_fitted[: len(values)]
    sigma = scatter(readings, errors, 0)[readings.logger[: len(values)]]
    sizes = np.nan_to_num(errors / sigma, nan=_LOST)
    return np.sum(np.log(sigma) + CAUCHY**2 / 2 * np.log1p((sizes / CAUCHY) ** 2), where=is_fitted)


class _Search:
    def __init__(self, model: Model, probes: Probes, readings: Readings, bounds: Floats) -> None:
        self._model, self._all_probes, self._readings, self._bounds = model, probes, readings, np.log(bounds)
        self._theta = np.clip(0.0, *self._bounds)
        self._recent: dict[bytes, Simulated] = {}

    def through(self, horizons: list[int], progress: Progress) -> Fit:
        done, whole, found = 0.0, sum(horizons), None
        for count in horizons:
            self._probes, self._recent = self._all_probes.first(count), {}

            def tick(first: float = done, share: float = count / whole, runs: int = self._model.runs) -> None:
                progress(first + share * (1 - 0.85 ** (self._model.runs - runs)))  # the runs left are unknown

            earlier, found = found, self._settle(tick, count == horizons[-1])
            if earlier and self._has_strayed(found, earlier) and self._jump(found, earlier):
                found = self._settle(tick, count == horizons[-1])
            done += count / whole
        assert found
        return found

    def _settle(self, tick: Callable[[], None], is_last: bool) -> Fit:
        """Fit the present horizon, in rounds that each take σ from the errors of the last."""
        sigma, logger = self._sigma(), self._readings.logger[: len(self._probes.time_s)]
        for _ in range(_MOST_ROUNDS):
            is_seen = self._seen(sigma)
            self._theta[~is_seen] = 0.0
            has_settled = not is_seen.any() or self._descend(sigma[logger], is_seen, tick, is_last)
            sigma, last = self._sigma(), sigma
            if (sigma > (_STEADY if is_last else _STEADY**2) * last).all():
                break
        return Fit(np.exp(self._theta), self._at(self._theta), sigma, is_seen, has_settled)

    def _has_strayed(self, found: Fit, earlier: Fit) -> bool:
        """Are many errors now far beyond those of the shorter horizon?"""
        readings, count = self._readings, len(found.simulated.values)
        sizes = (
            np.abs(found.simulated.values - readings.value[:count]) / earlier.sigma[readings.logger[:count]]
        )
        return bool(np.mean(sizes[readings.is_fitted[:count]] > _FAR) > _MANY)

    def _jump(self, found: Fit, earlier: Fit) -> bool:
        """Try factors that suit the shorter horizon as well as its best did. Say if one does better here.

        A pump that only just starts, or only just fails to, is a cliff that no slope shows.
        """
        readings, is_free, count = self._readings, earlier.is_seen, len(earlier.simulated.values)
        slopes = earlier.simulated.slopes[:, is_free] / earlier.sigma[readings.logger[:count], None]
        slopes = slopes[readings.is_fitted[:count]]
        strengths, directions = np.linalg.eigh(slopes.T @ slopes)
        spread = directions / np.sqrt(np.abs(strengths) + PULL**-2)
        least, has_jumped = _misfit(readings, found.simulated.values), False
        for normal in np.random.default_rng(0).standard_normal((_JUMPS, len(spread))):
            theta = np.log(earlier.factors)
            theta[is_free] += spread @ normal
            theta = np.clip(theta, *self._bounds)
            misfit = _misfit(readings, self._model.run(self._probes, np.exp(theta), has_slopes=False).values)
            if misfit < least:
                self._theta, least, has_jumped = theta, misfit, True
        return has_jumped

    def _at(self, theta: Floats) -> Simulated:
        """One run gives both errors and slopes. SciPy asks for them in turn, and ends on its best."""
        key = theta.round(12).tobytes()
        found = self._recent.pop(key, None) or self._model.run(self._probes, np.exp(theta))
        best = self._theta.round(12).tobytes()
        self._recent = {key: found} | {other: each for other, each in self._recent.items() if other == best}
        return found

    def _sigma(self) -> Floats:
        values = self._at(self._theta).values
        return scatter(self._readings, values - self._readings.value[: len(values)], len(self._theta))

    def _seen(self, sigma: Floats) -> Flags:
        """A logger that is far off still sees the group that would mend it."""
        readings, slopes = self._readings, self._at(self._theta).slopes
        weight = readings.is_fitted / np.minimum(sigma, readings.accuracy)[readings.logger] ** 2
        return weight[: len(slopes)] @ slopes**2 > _UNSEEN**-2

    def _descend(self, sigma: Floats, is_free: Flags, tick: Callable[[], None], is_last: bool) -> bool:
        """One round, with σ held. Say if it came to rest."""
        from scipy.optimize import least_squares

        rows = np.flatnonzero(self._readings.is_fitted[: len(sigma)])
        observed, sigma, pull = self._readings.value[rows], sigma[rows], np.eye(is_free.sum()) / PULL
        origin = self._theta[is_free] - 1  # SciPy's first trust region is as large as its first x

        def theta_at(x: Floats) -> Floats:
            theta = self._theta.copy()
            theta[is_free] = origin + x
            return theta

        def errors(x: Floats) -> Floats:
            sizes = (self._at(theta_at(x)).values[rows] - observed) / sigma
            tick()
            return np.concatenate([np.where(np.isfinite(sizes), sizes, _LOST), (origin + x) / PULL])

        def slopes(x: Floats) -> Floats:
            self._theta = theta_at(x)  # it asks only where it has moved to
            return np.vstack([self._at(self._theta).slopes[rows][:, is_free] / sigma[:, None], pull])

        def loss(squares: Floats) -> Floats:
            """ρ, ρ′ and 0. With the true ρ″, the readings that are far off would give no curvature."""
            rho = np.array(
                [CAUCHY**2 * np.log1p(squares / CAUCHY**2), 1 / (1 + squares / CAUCHY**2), 0 * squares]
            )
            rho[0, len(rows) :], rho[1, len(rows) :] = squares[len(rows) :], 1.0
            return rho

        found = least_squares(
            errors,
            np.ones(len(origin)),
            slopes,
            self._bounds[:, is_free] - origin,
            method="dogbox",
            loss=loss,
            ftol=min(2 * (_ENOUGH if is_last else _ROUGHLY) / len(rows), 1e-2),
            xtol=1e-5,
            max_nfev=_MOST_RUNS,
        )
        self._theta = theta_at(found.x)
        return found.status > 0
