"""A model against its readings, before and after any fit."""

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Floats
from nshyd.profiles.observations.readings import Observations
from nshyd.studies.calibrate import doubts
from nshyd.studies.calibrate.agreement import agreement, offsets, tolerance_of
from nshyd.studies.calibrate.cost import Fit, scatter
from nshyd.studies.calibrate.fitting import Progress, fit
from nshyd.studies.calibrate.model import Model, Probes
from nshyd.studies.calibrate.readings import in_order
from nshyd.studies.calibrate.request import Request
from nshyd.studies.calibrate.uncertainty import Uncertainty


class Comparison:
    """Without a fit, `before` and `after` are the same. `uncertainty` needs groups."""

    def __init__(
        self, model: Model, observations: Observations, request: Request, bounds: Floats, progress: Progress
    ) -> None:
        network, units = model.network, model.network.units
        self.start, self.factors = observations.start, np.ones(len(model.groups))
        self.tolerance = tolerance_of(units, request.tolerance, request.flow_tolerance)
        self.readings = readings = in_order(observations, units, request.held_out(network, observations))
        self.rmse_held_out = np.full(len(readings.loggers), np.nan)
        self.first_levels_m: Floats | None = None  # if the fit has found others than the file's
        probes = model.probes(readings.loggers, readings.logger, readings.time_s)
        self.before = self.after = model.run(probes, self.factors, has_slopes=not request.fit)
        of_fit = self._fit(model, probes, bounds, progress) if request.fit else []
        if model.groups and not request.fit:
            sigma = scatter(readings, self.before.values - readings.value, 0)
            self.uncertainty = Uncertainty(
                readings, Fit(self.factors, self.before, sigma, self.factors > 0, True)
            )
        self.offsets = offsets(readings, self.after.values, self.tolerance)
        self.warnings = [
            *doubts.of_run(self.after),
            *doubts.of_readings(network, readings, self.after),
            *doubts.of_offsets(network, readings, self.offsets),
            *doubts.of_meters(readings, self.after.values),
            *doubts.of_first_levels(network, readings, self.first_levels_m),
            *of_fit,
        ]

    def _fit(self, model: Model, probes: Probes, bounds: Floats, progress: Progress) -> list[doubts.Doubt]:
        readings, size = self.readings, len(model.groups)
        if np.isnan(self.before.values[readings.is_fitted]).all():
            why = "does not converge" if self.before.failures else "is cut off"
            raise InputError(f"nothing can be fitted, since the model {why} at every reading")
        found = fit(model, probes, readings, bounds, progress)
        self.factors, self.after, self.uncertainty = (
            found.factors[:size],
            found.simulated,
            Uncertainty(readings, found),
        )
        if len(found.factors) > size:
            self.first_levels_m = model.first_levels(found.factors)
        if len(found.factors) > size or len(self.after.values) < len(readings.value):
            self.after = model.run(probes, self.factors, has_slopes=False)
        if readings.is_fitted.all():
            free = np.flatnonzero(found.is_seen[:size] & ~doubts.on_bounds(self.factors, bounds))
            self.rmse_held_out = self.uncertainty.rmse_left_out(
                self.after.values - readings.value, free, bounds
            )
        else:
            self.rmse_held_out = agreement(
                readings, self.after.values, self.tolerance, ~readings.is_fitted
            ).rmse
        within = agreement(readings, self.after.values, self.tolerance).share_within
        return [
            *(doubts.of_errors_left(within) if self.first_levels_m is None else ()),
            *doubts.of_groups(model.groups, found, self.uncertainty, bounds),
        ]
