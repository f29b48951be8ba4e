"""A model against its readings, before and after any fit."""

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.model import Floats
from nshyd.profiles.observations.readings import Observations
from nshyd.studies.calibrate import doubts
from nshyd.studies.calibrate.agreement import agreement, offsets, tolerance_of
from nshyd.studies.calibrate.cost import Fit, scatter
from nshyd.studies.calibrate.fitting import Progress, fit
from nshyd.studies.calibrate.model import Model
from nshyd.studies.calibrate.readings import in_order
from nshyd.studies.calibrate.request import Request
from nshyd.studies.calibrate.uncertainty import Uncertainty


class Comparison:
    """Without a fit, `before` and `after` are the same."""

    def __init__(
        self, model: Model, observations: Observations, request: Request, bounds: Floats, progress: Progress
    ) -> None:
        network, size = model.network, len(model.groups)
        self.start, self._model = observations.start, model
        self.tolerance = tolerance_of(network.units, request.tolerance, request.flow_tolerance)
        self.readings = readings = in_order(
            observations, network.units, request.held_out(network, observations)
        )
        self._probes = model.probes(readings.loggers, readings.logger, readings.time_s)
        self.before = self.after = model.run(self._probes, np.ones(size), has_slopes=not request.fit)
        # A fit would stop the flow to suit such a meter.
        reversed_meters = doubts.reversed_meters(readings, self.before.values)
        is_reversed = np.isin([logger.name for logger in readings.loggers], reversed_meters)
        self._used = readings._replace(is_fitted=readings.is_fitted & ~is_reversed[readings.logger])

        found = self._fit(bounds, progress) if request.fit else self._as_it_stands()
        self.factors, self.uncertainty = found.factors[:size], Uncertainty(self._used, found)
        self.first_levels_m = model.first_levels(found.factors) if len(found.factors) > size else None
        if request.fit:
            self.after = model.run(self._probes, self.factors, has_slopes=False)
        self.offsets = offsets(readings, self.after.values, self.tolerance)
        self.rmse_held_out = (
            self._held_out(found, bounds) if request.fit else np.full(len(is_reversed), np.nan)
        )
        self.warnings = [
            *doubts.of_run(self.after),
            *doubts.of_readings(network, readings, self.after),
            *doubts.of_offsets(network, readings, self.offsets),
            *doubts.of_meters(reversed_meters, bool(request.fit)),
            *doubts.of_first_levels(network, readings, self.first_levels_m),
        ]
        if request.flow_tolerance is not None and not readings.is_flow.any():
            self.warnings.append(
                doubts.Doubt("no_effect", "no logger reads a flow, so its tolerance has no effect")
            )
        if request.fit:
            best = (
                self.after
                if self.first_levels_m is None
                else model.run(self._probes, found.factors, has_slopes=False)
            )
            within = agreement(readings, best.values, self.tolerance).share_within
            self.warnings += doubts.of_errors_left(readings, within, is_reversed | np.isfinite(self.offsets))
            self.warnings += doubts.of_groups(model.groups, found, self.uncertainty, bounds)

    def _as_it_stands(self) -> Fit:
        ones, sigma = (
            np.ones(len(self._model.groups)),
            scatter(self._used, self.before.values - self._used.value, 0),
        )
        return Fit(ones, self.before, sigma, ones > 0, has_settled=True, offsets=0 * sigma)

    def _fit(self, bounds: Floats, progress: Progress) -> Fit:
        if np.isnan(self.before.values[self._used.is_fitted]).all():
            why = (
                "the model converges at no reading"
                if self.before.failures
                else "the model is cut off at every reading"
            )
            if not self._used.is_fitted.any():
                why = "each meter's sign is opposite to the model's"
            raise InputError(Problem(f"nothing can be fitted, since {why}", self._model.network.name))
        return fit(self._model, self._probes, self._used, bounds, progress)

    def _held_out(self, found: Fit, bounds: Floats) -> Floats:
        readings = self.readings
        if not readings.is_fitted.all():
            return agreement(readings, self.after.values, self.tolerance, ~readings.is_fitted).rmse
        free = np.flatnonzero(found.is_seen[: len(self.factors)] & ~doubts.on_bounds(self.factors, bounds))
        return self.uncertainty.rmse_left_out(self.after.values - readings.value, free, bounds)
