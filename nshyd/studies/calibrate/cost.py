"""What a fit minimises, over the readings' errors r and the logarithms θ of the factors:

    Σ c²·ln(1 + (r/cσ)²) + Σ (θ/s)²

The first sum is Cauchy's loss, with a σ for each logger. The second is a faint pull towards the file, which
decides only what the readings leave open.
"""

from typing import NamedTuple

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.studies.calibrate.model import Simulated
from nshyd.studies.calibrate.readings import Readings

CAUCHY = 2.385  # c, which costs 5% of efficiency on normal errors
LOST = 1e3  # σ: the error of a reading that the model cannot give
SIGMA_PER_MEDIAN = 1.4826  # for the sizes of normal errors
RESOLUTION = 0.1  # of a logger's accuracy; no error is taken to be finer
_PRIOR_READINGS = 2  # the weight of that accuracy, which matters only if there are few readings to spare
_UNSEEN = 0.5  # of s. A factor whose θ is less sure than that, though all others were known, stays at 1


class Fit(NamedTuple):
    factors: Floats  # of the groups, and then of the tanks' first levels if the file's do not suit
    simulated: Simulated  # of the readings up to the last that is fitted
    sigma: Floats  # [logger]
    is_seen: Flags  # [group]
    has_settled: bool
    offsets: Floats  # [logger]: what `simulated` is already rid of


def spreads(bounds: Floats) -> Floats:
    """s: half the range of θ, since a roughness height may well be out by ten times; but at least 1."""
    return np.maximum(np.log(bounds[1] / bounds[0]) / 2, 1.0)


def loss(squares: Floats) -> Floats:
    return CAUCHY**2 * np.log1p(squares / CAUCHY**2)


def weights(squares: Floats) -> Floats:
    """The loss's slope by (r/σ)², or 0 where the model has no value."""
    return np.nan_to_num(1 / (1 + squares / CAUCHY**2))


def scatter(readings: Readings, errors: Floats, unknowns: float, is_pooled: bool = False) -> Floats:
    """Return each logger's σ, from the errors that a fit of so many unknowns leaves in the first readings.

    None gets less than the median of its kind, or a fit could single out a few and match them exactly.
    """
    # A pump that is off in the model and in the field says nothing of the errors while it runs.
    is_telling = (errors != 0) | (readings.value[: len(errors)] != 0)
    sizes = [np.abs(errors[places[is_telling[places]]]) for places in readings.used(errors)]
    own = (
        np.array([median(each) if len(each) else np.nan for each in sizes])
        * SIGMA_PER_MEDIAN
        / readings.accuracy
    )
    count = sum(map(len, sizes))
    for is_kind in (readings.is_flow, ~readings.is_flow):
        known = own[is_kind & np.isfinite(own)]
        pooled = median(known) if len(known) else 1.0
        variance = (count * pooled**2 + _PRIOR_READINGS) / (max(count - unknowns, 0) + _PRIOR_READINGS)
        least = max(float(variance) ** 0.5, RESOLUTION)
        own[is_kind] = least if is_pooled else np.fmax(own[is_kind], least)
    return own * readings.accuracy


def misfit(readings: Readings, values: Floats) -> float:
    """Minus the likelihood's logarithm, for comparing fits whose σ differ."""
    errors, is_fitted = readings.errors(values), readings.is_fitted[: len(values)]
    sigma = scatter(readings, errors, 0)[readings.logger[: len(values)]]
    return np.sum(np.log(sigma) + loss(np.nan_to_num(errors / sigma, nan=LOST) ** 2) / 2, where=is_fitted)


def seen(readings: Readings, slopes: Floats, sigma: Floats, spread: Floats) -> Flags:
    """[group]. A logger that is far off still sees the group that would mend it."""
    weight = readings.is_fitted / np.minimum(sigma, readings.accuracy)[readings.logger] ** 2
    return weight[: len(slopes)] @ slopes**2 > (_UNSEEN * spread) ** -2


def median(values: Floats) -> float:
    """NumPy's own takes ten times as long on so few."""
    values = np.sort(values)
    return (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
