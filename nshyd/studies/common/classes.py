"""Pressures and velocities in classes that end at the limits of service."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nshyd.output import classes
from nshyd.output.classes import Band, Classed, range_labels
from nshyd.studies.common.service_limits import Limits

CUT_OFF = Band("cut off", classes.BLACK, "cross", 2.2)
CLOSED = Band("closed", classes.SLATE, is_dashed=True)
UNSOLVED = Band("did not converge", classes.BLACK, "plus", 2.4)
_NOT_JUDGED = Band("outside the limits, with no demand", "#A39B8B")


def pressure_classes(
    title: str, pressures: NDArray, limits: Limits, is_customer: NDArray, is_cut_off: NDArray
) -> Classed:
    """Only a customer can fail. NaN has no class, unless it is cut off."""
    low, high = limits.min_pressure, limits.max_pressure
    inner = _thirds(low, high)
    labels = range_labels([low, *inner, high])
    is_low, is_high = limits.is_low(pressures), limits.is_high(pressures)
    cases: list[tuple[ArrayLike, Band]] = []
    if low > 0 and (is_negative := is_customer & (pressures < 0)).any():
        cases.append((is_negative, Band("below 0: too low", classes.BROWN, "down", 2.4)))
        labels[0] = range_labels([0, low])[1]
    cases += [
        (is_low, Band(f"{labels[0]}: too low", classes.ORANGE, "down", 2.0)),
        *(
            (pressures < top, Band(label, colour))
            for top, label, colour in zip(inner, labels[1:], classes.PASSING, strict=False)
        ),
        (~is_high & ~np.isnan(pressures), Band(labels[-2], classes.PASSING[-1])),
        (is_high, Band(f"{_above(labels[-1])}: too high", classes.PURPLE, "up", 1.7)),
    ]
    return (
        classes.chosen(title, cases)
        .marking(np.logical_and(is_cut_off, is_customer), CUT_OFF)
        .marking((is_low | is_high | is_cut_off) & np.logical_not(is_customer), _NOT_JUDGED)
    )


def velocity_classes(title: str, velocities: NDArray, limits: Limits, is_shut: ArrayLike = False) -> Classed:
    """Of pipes; NaN has no class, unless it is shut."""
    inner = _thirds(0, limits.max_velocity)
    labels, is_fast = range_labels([*inner, limits.max_velocity]), limits.is_fast(velocities)
    cases: list[tuple[ArrayLike, Band]] = [
        *(
            (velocities < top, Band(label, colour))
            for top, label, colour in zip(inner, labels, classes.PASSING, strict=False)
        ),
        (~is_fast & ~np.isnan(velocities), Band(labels[-2], classes.PASSING[-1], weight=1.3)),
        (is_fast, Band(f"{_above(labels[-1])}: too fast", classes.ORANGE, weight=3.0)),
    ]
    return classes.chosen(title, cases).marking(is_shut, CLOSED)


def _thirds(low: float, high: float) -> list[float]:
    """Two round numbers that cut the range about evenly."""
    if high <= low:
        return []
    step = 5 * 10 ** np.floor(np.log10((high - low) / 30))
    step = step / 5 if step > (high - low) / 8 else step
    return [float(f"{round((low + share * (high - low)) / step) * step:.9g}") for share in (1 / 3, 2 / 3)]


def _above(label: str) -> str:
    """A value on the limit passes."""
    return f"above {label.removesuffix(' or more')}"
