"""How to read what a caller passes from Python."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

_NUMBERS = (int, float, numbers.Real)  # the plain types are much quicker to test


def is_number(value: Any) -> bool:
    """NumPy's span of time is none, though it passes for an integer whatever its unit."""
    return isinstance(value, _NUMBERS) and not isinstance(value, np.timedelta64)


def one_or_many(names: Any) -> tuple[Any, ...]:
    """A single name stands for a list of one."""
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
