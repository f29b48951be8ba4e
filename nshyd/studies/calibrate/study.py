"""A whole calibration: compare, fit, and suggest."""

from collections.abc import Sequence

import numpy as np

from nshyd.network.model import Network
from nshyd.profiles.groups import Group
from nshyd.profiles.observations.readings import Observations
from nshyd.solvers.method import Method
from nshyd.studies.calibrate import doubts
from nshyd.studies.calibrate.comparison import Comparison
from nshyd.studies.calibrate.cost import spreads
from nshyd.studies.calibrate.fitting import Progress
from nshyd.studies.calibrate.model import Model
from nshyd.studies.calibrate.readings import ACCURACY_M
from nshyd.studies.calibrate.request import Request
from nshyd.studies.calibrate.suggesting import Suggestion, Survey, suggest
from nshyd.text.durations import DAY_S

_HOUR_S = 3600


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
        self.factors, self.failures = np.ones(len(groups)), 0
        self.warnings, self.suggestions = list[doubts.Doubt](), list[Suggestion]()
        self.comparison: Comparison | None = None
        if observations:
            self.comparison = found = Comparison(self.model, observations, request, self.bounds, progress)
            self.factors, self.failures, self.warnings = found.factors, found.after.failures, found.warnings
        if request.suggest:
            self._suggest(request.suggest)

    def _suggest(self, wanted: int) -> None:
        self.suggestions, is_open, simulated = suggest(
            self.model, self.factors, spreads(self.bounds), self._survey(), wanted
        )
        if not self.comparison:
            self.failures, self.warnings = simulated.failures, list(doubts.of_run(simulated))
        if np.isfinite(simulated.values).any():
            self.warnings += doubts.of_suggestions(self.groups, is_open, len(self.suggestions), wanted)

    def _survey(self) -> Survey:
        """A new logger is like those that there are; or else a good one, whose errors last for an hour."""
        size, unit_m = len(self.groups), self.network.units.pressure_m
        last_s = min(self.network.times.duration_s, DAY_S)
        survey = Survey(np.zeros((size, size)), [], 0, last_s, ACCURACY_M / unit_m, 1 + last_s // _HOUR_S)
        if not self.comparison:
            return survey
        readings, uncertainty = self.comparison.readings, self.comparison.uncertainty
        first_s, last_s = readings.time_s[[0, -1]].tolist()
        nodes = [each.element for each in readings.loggers if each.quantity != "flow"]
        sigma, independent = survey.sigma, 1.0 + (last_s - first_s) // _HOUR_S
        if (is_alike := ~readings.is_flow & (uncertainty.independent > 0)).any():
            sigma = float(np.median((uncertainty.sigma / readings.per_metre)[is_alike])) / unit_m
            independent = float(np.median(uncertainty.independent[is_alike]))
        return Survey(uncertainty.known[:size, :size], nodes, first_s, last_s, sigma, independent)
