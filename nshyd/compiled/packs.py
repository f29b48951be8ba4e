"""Arithmetic on eight floats at once.

Each function here states in NumPy what `lowering` turns into vector instructions, so the laws also run
as plain Python. Kernels use `+ - * /`, `abs` and comparisons on packs, and `where` in place of `if`.
All but those that reach into an array take single floats too.
"""

from typing import Any, TypeAlias

import numpy as np

WIDTH = 8
Pack: TypeAlias = Any


def load(values: Any, first: int) -> Pack:
    """Return WIDTH neighbours; from a widened array, one element in all its scenarios."""
    return values[first : first + WIDTH].copy()


def load_shared(values: Any, shared: Any, first: int) -> Pack:
    """Load from `shared`, which is the same in all scenarios, to match `load(values, first)`."""
    return load(shared, first)


def store(values: Any, first: int, pack: Pack) -> None:
    values[first : first + WIDTH] = pack


def store_past_cache(values: Any, first: int, pack: Pack) -> None:
    """Write a whole cache line, without first reading it from memory. `first` must begin one."""
    store(values, first, pack)


def gather(values: Any, indices: Any, first: int) -> Pack:
    return values[indices[first : first + stride(values)]]


def scatter(values: Any, indices: Any, first: int, pack: Pack) -> None:
    values[indices[first : first + stride(values)]] = pack


def stride(values: Any) -> int:
    """Return how many elements one `load` covers."""
    return WIDTH


def where(condition: Pack, chosen: Pack, otherwise: Pack) -> Pack:
    return np.where(condition, chosen, otherwise)


def maximum(first: Pack, second: Pack) -> Pack:
    return np.where(first > second, first, second)


def any_of(condition: Pack) -> bool:
    return bool(np.any(condition))


def largest(pack: Pack) -> float:
    return float(np.max(pack))


def total(pack: Pack) -> float:
    return float(np.sum(pack))


def across(values: Any, pack: Pack) -> Pack:
    """Sum a pack loaded from `values` over its elements; scenarios stay apart."""
    return total(pack)


def largest_across(values: Any, pack: Pack) -> Pack:
    return largest(pack)


def split_float(pack: Pack) -> tuple[Pack, Pack]:
    """Return m in [√½, √2) and a whole e, such that a positive pack is m·2ᵉ. Zero counts as 2⁻¹⁰²³."""
    mantissa, exponent = np.frexp(np.maximum(pack, 2.0**-1023))
    low = mantissa < np.sqrt(0.5)
    return np.where(low, 2 * mantissa, mantissa), exponent - 1.0 * low


def nearest_power_of_two(pack: Pack) -> tuple[Pack, Pack]:
    """Return the nearest whole n, and 2ⁿ."""
    return np.rint(pack), np.exp2(np.rint(pack))
