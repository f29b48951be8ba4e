"""How well a model agrees with each logger. An error is the model's value less the logger's."""

from typing import NamedTuple

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.network.units import Units
from nshyd.studies.calibrate.readings import Readings

_TOLERANCE_M, FLOW_TOLERANCE_PERCENT = 0.5, 5.0
_LEAST_OFFSET = 0.4  # of the tolerance
_STEADY, _MOSTLY = 0.25, 0.9  # an offset's errors stay within this share of it, in this share of the readings
_LEAST_READINGS = 4


class Tolerance(NamedTuple):
    metres: float  # of pressures, heads and levels
    flow_percent: float

    def of_loggers(self, readings: Readings) -> Floats:
        return np.where(
            readings.is_flow, self.flow_percent / 100 * readings.size, self.metres * readings.per_metre
        )

    def of_readings(self, readings: Readings) -> Floats:
        """A flow's is a share of the reading, or of the meter's mean if that is more."""
        own = readings.is_flow[readings.logger] * self.flow_percent / 100 * np.abs(readings.value)
        return np.maximum(self.of_loggers(readings)[readings.logger], own)


def tolerance_of(units: Units, pressure: float | None, flow_percent: float | None) -> Tolerance:
    metres = _TOLERANCE_M if pressure is None else pressure * units.pressure_m
    return Tolerance(metres, FLOW_TOLERANCE_PERCENT if flow_percent is None else flow_percent)


class Agreement(NamedTuple):
    """By logger; NaN for one with no reading to compare."""

    compared: np.ndarray
    bias: Floats
    rmse: Floats
    share_within: Floats


def agreement(
    readings: Readings, values: Floats, tolerance: Tolerance, among: Flags | bool = True
) -> Agreement:
    is_compared = np.isfinite(values) & among
    errors, logger = (values - readings.value)[is_compared], readings.logger[is_compared]
    count = np.bincount(logger, minlength=len(readings.loggers))

    def mean(of_readings: np.ndarray) -> Floats:
        return np.bincount(logger, of_readings, len(count)) / np.where(count, count, np.nan)

    is_within = np.abs(errors) <= tolerance.of_readings(readings)[is_compared]
    return Agreement(count, mean(errors), np.sqrt(mean(errors**2)), mean(is_within))


def offsets(readings: Readings, values: Floats, tolerance: Tolerance) -> Floats:
    """[logger]: an error that stays the same, or NaN. One of roughness or demand grows with the flow."""
    errors, found = values - readings.value, np.full(len(readings.loggers), np.nan)
    least = _LEAST_OFFSET * tolerance.of_loggers(readings)
    for logger in np.flatnonzero(~readings.is_flow):
        own = np.sort(errors[readings.places[logger]])
        own = own[np.isfinite(own)]
        if len(own) >= _LEAST_READINGS and abs(middle := own[len(own) // 2]) >= least[logger]:
            is_near = np.abs(own - middle) <= _STEADY * abs(middle)
            found[logger] = own[is_near].mean() if is_near.mean() >= _MOSTLY else np.nan
    return found
