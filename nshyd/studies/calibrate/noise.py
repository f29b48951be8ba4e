"""How far to trust each logger, and each reading: the scale of its errors, and Cauchy's loss."""

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.readings import Readings

CAUCHY = 2.385  # the loss's width in standard deviations, which costs 5% of efficiency on normal errors
_SIGMA_PER_MEDIAN = 1.4826  # for the sizes of normal errors
_RESOLUTION = 0.1  # of a logger's accuracy; no error is taken to be finer
_PRIOR_READINGS = 2  # the weight of that accuracy, which matters only if there are few readings to spare


def scatter(readings: Readings, errors: Floats, factor_count: int) -> Floats:
    """Return each logger's σ, from the errors of the first readings. A fit has `factor_count` factors.

    None gets less than the median of its kind, or a fit could single out a few and match them exactly.
    """
    # A pump that is off in the model and in the field says nothing of the errors while it runs.
    is_telling = readings.is_fitted[: len(errors)] & np.isfinite(errors)
    is_telling &= (errors != 0) | (readings.value[: len(errors)] != 0)
    sizes, own = np.abs(errors), np.full(len(readings.loggers), np.nan)
    for logger, every in enumerate(readings.places):
        places = every[every < len(errors)]
        if len(told := sizes[places[is_telling[places]]]):
            own[logger] = _SIGMA_PER_MEDIAN * _median(told) / readings.accuracy[logger]
    count = int(np.count_nonzero(is_telling))
    for is_kind in (readings.is_flow, ~readings.is_flow):
        known = own[is_kind & np.isfinite(own)]
        pooled = _median(known) if len(known) else 1.0
        variance = (count * pooled**2 + _PRIOR_READINGS) / (max(count - factor_count, 0) + _PRIOR_READINGS)
        own[is_kind] = np.fmax(own[is_kind], max(float(variance) ** 0.5, _RESOLUTION))
    return own * readings.accuracy


def weights(errors_in_sigmas: Floats) -> Floats:
    """w = 1 / (1 + (r/cσ)²), and 0 where the model has no value."""
    return np.nan_to_num(1 / (1 + (errors_in_sigmas / CAUCHY) ** 2))


def _median(values: Floats) -> float:
    """NumPy's own takes ten times as long on so few."""
    values = np.sort(values)
    return (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
