"""Round to significant digits."""

import numpy as np
from numpy.typing import NDArray

_TENS = np.array([float(10**power) for power in range(23)])  # those that a float holds exactly


def rounded(values: NDArray[np.float64], digits: int) -> NDArray[np.float64]:
    """Return floats that are written with at most so many digits. Near ties may go either way."""
    sizes = np.abs(values)
    sizes[~((sizes > 0) & (sizes < np.inf))] = 1
    decimals = (digits - 1 - np.floor(np.log10(sizes))).astype(np.intp)
    scale = _TENS.take(decimals, mode="clip")
    result = np.rint(values * scale) / scale
    if (is_large := decimals < 0).any():
        scale = _TENS.take(-decimals[is_large], mode="clip")
        result[is_large] = np.rint(values[is_large] / scale) * scale
    if (is_extreme := np.abs(decimals) >= len(_TENS)).any():
        result[is_extreme] = [float(f"{value:.{digits}g}") for value in values[is_extreme].tolist()]
    return result
