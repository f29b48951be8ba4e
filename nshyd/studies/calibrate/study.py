"""A whole calibration: compare, fit, compare again, and suggest."""

from collections.abc import Sequence

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Floats, Network
from nshyd.profiles.groups import Group
from nshyd.profiles.observations.readings import Observations
from nshyd.solvers.method import Method
from nshyd.studies.calibrate import doubts
from nshyd.studies.calibrate.agreement import agreement, offsets, tolerance_of
from nshyd.studies.calibrate.cost import Fit, scatter
from nshyd.studies.calibrate.fitting import Progress, fit
from nshyd.studies.calibrate.model import Model
from nshyd.studies.calibrate.readings import ACCURACY_M, in_order
from nshyd.studies.calibrate.request import Request
from nshyd.studies.calibrate.suggesting import Suggestion, Survey, suggest
from nshyd.studies.calibrate.uncertainty import Uncertainty
from nshyd.text.durations import DAY_S

_HOUR_S = 3600


class Comparison:
    """A model against its readings, before and after any fit. Without a fit the two are the same."""

    def __init__(
        self, model: Model, observations: Observations, request: Request, bounds: Floats, progress: Progress
    ) -> None:
        network, ones = model.network, np.ones(len(model.groups))
        self.start, self.tolerance = (
            observations.start,
            tolerance_of(network.units, request.tolerance, request.flow_tolerance),
        )
        self.readings = readings = in_order(
            observations, network.units, request.held_out(network, observations)
        )
        probes = model.probes(readings.loggers, readings.logger, readings.time_s)
        self.before = self.after = model.run(
            probes, ones, has_slopes=bool(request.suggest and not request.fit)
        )
        if request.fit:
            if np.isnan(self.before.values[readings.is_fitted]).all():
                why = "does not converge" if self.before.failures else "is cut off"
                raise InputError(f"nothing can be fitted, since the model {why} at every reading")
            self.fit = fit(model, probes, readings, bounds, progress)
            is_whole = len(self.fit.simulated.values) == len(readings.value) and not self.fit.frees_levels
            self.after = (
                self.fit.simulated if is_whole else model.run(probes, self.fit.factors, has_slopes=False)
            )
        else:
            sigma = scatter(readings, self.before.values - readings.value, 0)
            self.fit = Fit(ones, self.before, sigma, ones > 0, True)
        self.offsets = offsets(readings, self.after.values, self.tolerance)
        self.warnings = [
            *doubts.of_run(self.after),
            *doubts.of_readings(network, readings, self.after),
            *doubts.of_loggers(network, readings, self.after.values, self.offsets),
        ]
        self.rmse_held_out = np.full(len(readings.loggers), np.nan)
        if model.groups:
            self.uncertainty = Uncertainty(readings, self.fit)
        if request.fit:
            self.warnings += doubts.of_groups(model.groups, self.fit, self.uncertainty, bounds)
            if readings.is_fitted.all():
                is_free = self.fit.is_seen & ~doubts.on_bounds(self.fit.factors, bounds)
                self.rmse_held_out = self.uncertainty.rmse_left_out(
                    self.after.values - readings.value, is_free, bounds
                )
            else:
                self.rmse_held_out = agreement(
                    readings, self.after.values, self.tolerance, ~readings.is_fitted
                ).rmse

    def survey(self, network: Network) -> Survey:
        """A new logger is taken to be like those that there are."""
        readings, uncertainty = self.readings, self.uncertainty
        survey = _no_survey(
            network, len(uncertainty.known), int(readings.time_s[0]), int(readings.time_s[-1])
        )
        junctions = [each.element for each in readings.loggers if each.quantity != "flow"]
        survey = survey._replace(known=uncertainty.known, junctions=junctions)
        if not (is_alike := ~readings.is_flow & (uncertainty.independent > 0)).any():
            return survey
        sigma = np.median((self.fit.sigma / readings.per_metre)[is_alike]) / network.units.pressure_m
        return survey._replace(
            sigma=float(sigma), independent=float(np.median(uncertainty.independent[is_alike]))
        )


def _no_survey(network: Network, groups: int, first_s: int, last_s: int) -> Survey:
    """A logger of the usual accuracy, whose errors persist for an hour."""
    sigma = ACCURACY_M / network.units.pressure_m
    return Survey(np.zeros((groups, groups)), [], first_s, last_s, sigma, 1 + (last_s - first_s) // _HOUR_S)


class Study:
    def __init__(
        self,
        network: Network,
        observations: Observations | None,
        groups: Sequence[Group],
        request: Request,
        method: Method,
        progress: Progress,
    ) -> None:
        self.network, self.groups, self.request = network, groups, request
        self.bounds, self.model = request.bounds(network, groups), Model(network, groups, method)
        self.comparison = observations and Comparison(
            self.model, observations, request, self.bounds, progress
        )
        self.factors = self.comparison.fit.factors if self.comparison else np.ones(len(groups))
        self.warnings = list(self.comparison.warnings) if self.comparison else []
        self.suggestions: list[Suggestion] = []
        self.failures = self.comparison.after.failures if self.comparison else 0
        if request.suggest:
            self._suggest()

    def _suggest(self) -> None:
        network, wanted = self.network, self.request.suggest
        if self.comparison:
            survey = self.comparison.survey(network)
        else:
            survey = _no_survey(network, len(self.groups), 0, min(network.times.duration_s, DAY_S))
        self.suggestions, simulated = suggest(self.model, self.factors, survey, wanted)
        if not self.comparison:
            self.failures, self.warnings = simulated.failures, list(doubts.of_run(simulated))
        if len(self.suggestions) < wanted:
            cause = (
                f"{len(self.suggestions)} of {wanted} loggers are placed; no other junction would tell more"
            )
            self.warnings.append(doubts.Doubt("few_places", cause))
