"""The observations in order of time, with what is expected of each logger."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.network.model import Flags, Floats, Ints, Seconds
from nshyd.network.units import Units
from nshyd.profiles.observations.readings import Logger, Observations

ACCURACY_M = 0.1  # of a good logger in the field
LEAST_READINGS = 6  # to tell how a logger's errors change in time
_FLOW_ACCURACY = 0.02  # of a meter, as a share of its mean flow
_LEAST_FLOW_M3S = 1e-3  # stands for the mean flow of a meter that hardly turns


class Readings(NamedTuple):
    loggers: tuple[Logger, ...]
    logger: Ints  # [reading]
    time_s: Seconds
    value: Floats
    is_fitted: Flags  # and not held out
    places: list[NDArray[np.intp]]  # [logger]: its readings
    is_flow: Flags
    per_metre: Floats  # its units in a metre of head; NaN for a flow
    size: Floats  # its mean flow
    accuracy: Floats  # what to assume until its errors say otherwise

    def errors(self, values: Floats) -> Floats:
        """The model's values less the first readings, as many as there are values."""
        return values - self.value[: len(values)]

    def used(self, errors: Floats) -> list[NDArray[np.intp]]:
        """[logger]: those of its readings that are fitted, and have an error among these of the first."""
        is_used = np.zeros(len(self.value), bool)
        is_used[: len(errors)] = self.is_fitted[: len(errors)] & np.isfinite(errors)
        return [every[is_used[every]] for every in self.places]


def in_order(observations: Observations, units: Units, is_held_out: Flags) -> Readings:
    order, loggers = np.argsort(observations.time_s, kind="stable"), observations.loggers
    counts = np.bincount(observations.logger, minlength=len(loggers))
    quantity = np.array([logger.quantity for logger in loggers])
    is_flow = quantity == "flow"
    per_metre = np.where(
        is_flow, np.nan, 1 / np.where(quantity == "pressure", units.pressure_m, units.length_m)
    )
    size = np.bincount(observations.logger, np.abs(observations.value)) / counts
    size = np.maximum(size, _LEAST_FLOW_M3S / units.flow_m3s)
    return Readings(
        loggers=loggers,
        logger=observations.logger[order],
        time_s=observations.time_s[order],
        value=observations.value[order],
        is_fitted=~is_held_out[order],
        places=np.split(np.argsort(order), np.cumsum(counts)[:-1]),
        is_flow=is_flow,
        per_metre=per_metre,
        size=size,
        accuracy=np.where(is_flow, _FLOW_ACCURACY * size, ACCURACY_M * per_metre),
    )
