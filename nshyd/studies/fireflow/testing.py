"""Test some hydrants, on whichever thread or machine gets them."""

from collections.abc import Callable
from functools import partial
from threading import Event
from typing import Any

import numpy as np

from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Ints
from nshyd.simulation.engine import Engine
from nshyd.simulation.many import Rows, check_not_stopped
from nshyd.simulation.pool import Pool
from nshyd.studies.fireflow import search
from nshyd.studies.fireflow.fires import Fires, plan_fires
from nshyd.studies.fireflow.search import COLUMNS, CURVE_POINTS, search_each, trace_each

STEPS_PER_HYDRANT = 20  # a few solves, as steps of an extended period


class Tester:
    """Threads may share one, and it pickles. What it takes is in SI, and what it gives in the file's units.

    By junction, `least_m` is the head to keep as a hydrant, and `floor_m` during any fire. That, and
    `most_m3s` by link, is NaN where there is no limit.
    """

    def __init__(
        self, onset: Engine, least_m: Floats, floor_m: Floats, most_m3s: Floats, has_plateau: bool
    ) -> None:
        self._network, self._least_m = onset.plan.network, least_m
        self._at_once = max(onset.plan.steps_per_call // STEPS_PER_HYDRANT, 1)
        planned = partial(plan_fires, onset.plan, onset.save(), has_plateau=has_plateau)
        self._limited = Pool(partial(planned, floor_m, most_m3s))
        self._unlimited = Pool(partial(planned, floor_m * np.nan, most_m3s * np.nan))

    def test(self, hydrants: Ints, required_m3s: Floats, stop: Event | None) -> Rows:
        units, floors_m = self._network.units, self._least_m[hydrants]
        with self._limited.borrow() as fires:
            found = self._each(search_each, fires, COLUMNS, stop, hydrants, floors_m, required_m3s)
            is_failed = ~np.isnan(found[:, search.FAILED_AT])
            found[is_failed, : search.SOLVES] = np.nan, False, np.nan, NONE, NONE
            limit, nodes = found[:, search.LIMIT].astype(np.int32), len(fires.floor_m)
            pipes = np.where(
                limit >= nodes, fires.period.state.layout.link[np.maximum(limit - nodes, 0)], NONE
            )
        failures = [
            f"did not converge at a flow of {flow:.6g} {units.flow}" if flow == flow else ""
            for flow in (found[:, search.FAILED_AT] / units.flow_m3s).tolist()
        ]
        return {
            "residual_pressure": self._pressures(hydrants, found[:, search.HEAD]),
            "meets_requirement": found[:, search.MEETS] > 0,
            "available_flow": found[:, search.AVAILABLE] / units.flow_m3s,
            "limiting_junction": np.where(limit < nodes, limit, NONE),
            "limiting_valve": found[:, search.VALVE].astype(np.int32),
            "limiting_pipe": pipes,
            "solves": found[:, search.SOLVES].astype(np.int32),
            "failure": np.array(failures, object),
        }

    def trace(self, hydrants: Ints, required_m3s: Floats, stop: Event | None) -> Rows:
        """Each one's curve, up to the flow that leaves it no pressure, whatever that does elsewhere."""
        floors_m = self._network.elevation_m[hydrants]
        with self._unlimited.borrow() as fires:
            found = self._each(search_each, fires, COLUMNS, stop, hydrants, floors_m, required_m3s)
            most_m3s = found[:, search.AVAILABLE].copy()
            heads_m = self._each(trace_each, fires, CURVE_POINTS, stop, hydrants, most_m3s)
        return {
            "curve_flow": np.outer(most_m3s, np.linspace(0, 1, CURVE_POINTS)) / self._network.units.flow_m3s,
            "curve_pressure": self._pressures(hydrants[:, np.newaxis], heads_m),
        }

    def _each(
        self, kernel: Callable[..., None], fires: Fires, width: int, stop: Event | None, *given: Any
    ) -> Floats:
        """A few at a time, so that Ctrl-C works."""
        found = np.empty((len(given[0]), width))
        for first in range(0, len(found), self._at_once):
            check_not_stopped(stop)
            kernel(fires, *(array[first : first + self._at_once] for array in (*given, found)))
        return found

    def _pressures(self, junctions: Ints, heads_m: Floats) -> Floats:
        return (heads_m - self._network.elevation_m[junctions]) / self._network.units.pressure_m
