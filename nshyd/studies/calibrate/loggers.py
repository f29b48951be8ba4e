"""The loggers and readings of a calibration's results folder, and the loggers' colour classes."""

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import Band, Classed
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.saved_table import SavedTable

_GAP = 3.5  # times a logger's usual step


class Loggers:
    """`order` has the worst first. `element` is a link for a flow meter, and otherwise a node."""

    def __init__(self, saved: SavedResults) -> None:
        self.fit, readings = SavedTable(saved, "fit"), SavedTable(saved, "readings")
        self.names, self.quantities, self.units = map(self.fit.texts, ("logger", "quantity", "unit"))
        self.rmse = self.fit.numbers("rmse")
        self.badness = self.rmse / self.fit.numbers("tolerance")
        self.order = np.argsort(-np.nan_to_num(self.badness, nan=np.inf), kind="stable")
        self.logger = readings.places("logger", tuple(self.names))
        self.is_held_out = readings.flags("held_out")
        names = "time_s", "observed", "simulated_before", "simulated"
        self.time_s, self.observed, self.before, self.after = map(readings.numbers, names)
        self.is_fitted = bool(saved.summary["options"]["fit"])
        self.is_flow = np.array(self.quantities) == "flow"
        self._every = saved.outline.node_ids, saved.outline.link_ids
        elements = zip(self.fit.texts("element"), self.is_flow.tolist(), strict=True)
        self.element = np.array([self._every[is_flow].index(name) for name, is_flow in elements], int)

    def gaps(self, readings: NDArray) -> NDArray:
        """The places among one logger's readings before which its line should break."""
        steps = np.diff(self.time_s[readings])
        return 1 + np.flatnonzero(steps > _GAP * np.median(steps) if len(steps) else steps)

    def fit_classes(self) -> tuple[Classed, Classed]:
        """Of the nodes and of the links. An element with two loggers gets the class of the worse."""

        def classed(is_flow: bool) -> Classed:
            worst, own = np.full(len(self._every[is_flow]), np.nan), self.is_flow == is_flow
            np.fmax.at(worst, self.element[own], np.nan_to_num(self.badness[own], nan=np.inf))
            cases = [
                (worst <= 1, Band("within its tolerance", classes.PASSING[2], "square", 3.0)),
                (worst <= 2, Band("out by up to twice that", classes.ORANGE, "down", 3.8)),
                (np.isfinite(worst), Band("out by more", classes.BROWN, "down", 4.4)),
            ]
            unknown = Band("no value in the model", classes.BLACK, "cross", 3.4)
            return classes.chosen("Each logger's RMSE", cases).marking(np.isinf(worst), unknown)

        return classed(False), classed(True)
