"""Go down to the nearest minimum of the cost, by SciPy's bounded least squares."""

from collections.abc import Callable

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.studies.calibrate.cost import LOST, Fit, loss, scatter, seen, spreads, weights
from nshyd.studies.calibrate.elevations import Levelling, levelling
from nshyd.studies.calibrate.model import Model, Probes, Simulated
from nshyd.studies.calibrate.readings import Readings

_MOST_ROUNDS, _STEADY = 12, 0.75  # another round follows while some σ falls below this share
_LEVELLINGS, _STILL = 4, 0.01  # offsets are judged again until the factors move less than this
_MOST_RUNS = 40  # in a round
# Shares by which the cost falls in the last step of a final fit, and of others.
_ENOUGH, _ROUGHLY = 2e-4, 2e-3


class Descent:
    """For the first readings, as many as `probes` has. `tick` is called after each run."""

    def __init__(
        self, model: Model, probes: Probes, readings: Readings, bounds: Floats, tick: Callable[[], None]
    ) -> None:
        self._model, self._probes, self._readings, self._tick = model, probes, readings, tick
        self._bounds, self._theta = np.log(bounds), np.zeros(bounds.shape[1])
        self._spread = spreads(bounds)
        self._levelling: Levelling | None = None
        self._recent: dict[bytes, Simulated] = {}

    def settle(self, factors: Floats, is_final: bool) -> Fit:
        """If loggers turn out to have offsets, the result's errors and slopes are rid of them."""
        found = self._rounds(factors, is_final)
        for _ in range(_LEVELLINGS):
            plain = found._replace(simulated=self._run_at(self._theta))
            if (chosen := levelling(self._readings, plain, self._spread)) is None:
                break
            self._levelling, last = chosen, found.factors
            found = self._rounds(found.factors, is_final)
            if not is_final or np.allclose(found.factors, last, rtol=_STILL):
                break
        return found

    def _rounds(self, factors: Floats, is_final: bool) -> Fit:
        """Each takes σ from the errors of the last."""
        self._theta = np.clip(np.log(factors), *self._bounds)
        sigma = self._sigma()
        for _ in range(_MOST_ROUNDS):
            is_seen = seen(self._readings, self._at(self._theta).slopes, sigma, self._spread)
            self._theta[~is_seen] = 0.0
            has_settled = not is_seen.any() or self._descend(
                sigma, is_seen, _ENOUGH if is_final else _ROUGHLY
            )
            sigma, last = self._sigma(), sigma
            if (sigma > (_STEADY if is_final else _STEADY**2) * last).all():
                break
        plain, offsets = self._run_at(self._theta), 0 * sigma
        if self._levelling:
            offsets = self._levelling.taken(self._readings, plain)[:, -1]
        return Fit(np.exp(self._theta), self._at(self._theta), sigma, is_seen, has_settled, offsets)

    def _at(self, theta: Floats) -> Simulated:
        simulated = self._run_at(theta)
        return self._levelling.apply(self._readings, simulated) if self._levelling else simulated

    def _run_at(self, theta: Floats) -> Simulated:
        """One run gives both errors and slopes. SciPy asks for them in turn, and ends on its best."""
        key, best = theta.round(12).tobytes(), self._theta.round(12).tobytes()
        if key not in self._recent:
            self._recent = {other: each for other, each in self._recent.items() if other == best}
            self._recent[key] = self._model.run(self._probes, np.exp(theta))
            self._tick()
        return self._recent[key]

    def _sigma(self) -> Floats:
        errors = self._readings.errors(self._at(self._theta).values)
        return scatter(self._readings, errors, len(self._theta))

    def _descend(self, of_loggers: Floats, is_free: Flags, enough: float) -> bool:
        """One round, with σ held. Say if it came to rest."""
        from scipy.optimize import least_squares

        readings = self._readings
        rows = np.flatnonzero(readings.is_fitted[: len(self._probes.time_s)])
        observed, sigma = readings.value[rows], of_loggers[readings.logger[rows]]
        start = self._theta[is_free]  # x is 1 there, since SciPy's first trust region is as large as x

        def theta_at(x: Floats) -> Floats:
            theta = self._theta.copy()
            theta[is_free] = start + (x - 1)
            return np.clip(theta, *self._bounds)

        def errors(x: Floats) -> Floats:
            theta = theta_at(x)
            sizes = (self._at(theta).values[rows] - observed) / sigma
            return np.concatenate(
                [np.where(np.isfinite(sizes), sizes, LOST), (theta / self._spread)[is_free]]
            )

        def slopes(x: Floats) -> Floats:
            self._theta = theta_at(x)  # it asks only where it has moved to
            of_readings = self._at(self._theta).slopes[rows][:, is_free] / sigma[:, None]
            return np.vstack([of_readings, np.diag(1 / self._spread[is_free])])

        def robust(squares: Floats) -> Floats:
            """ρ, ρ′ and 0. With the true ρ″, the readings that are far off would give no curvature."""
            rho = np.array([loss(squares), weights(squares), 0 * squares])
            rho[0, len(rows) :], rho[1, len(rows) :] = squares[len(rows) :], 1.0
            return rho

        found = least_squares(
            errors,
            np.ones(len(start)),
            slopes,
            self._bounds[:, is_free] - start + 1,
            method="dogbox",
            loss=robust,
            ftol=enough,
            xtol=1e-5,
            max_nfev=_MOST_RUNS,
        )
        self._theta = theta_at(found.x)
        return found.status > 0
