"""Whole-vector operations. Their arrays are padded to a whole number of packs."""

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, Pack, across, largest_across, load, maximum, store, stride
from nshyd.compiled.records import Floats, Values


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def zeros(count: int) -> Floats:
    return np.zeros(padded(count))


@kernel
def fill(values: Values, number: float) -> None:
    for i in range(0, len(values), stride(values)):
        store(values, i, number)


@kernel
def copy(source: Values, target: Values) -> None:
    for i in range(0, len(source), stride(source)):
        store(target, i, load(source, i))


@kernel
def net_and_gross(values: Values) -> tuple[Pack, Pack]:
    """Σx and Σ|x|, in one pass."""
    net = gross = 0.0
    for i in range(0, len(values), stride(values)):
        net += load(values, i)
        gross += abs(load(values, i))
    return across(values, net), across(values, gross)


@kernel
def sum_of_sizes(values: Values) -> Pack:
    result = 0.0
    for i in range(0, len(values), stride(values)):
        result += abs(load(values, i))
    return across(values, result)


@kernel
def largest_size(values: Values) -> Pack:
    result = 0.0
    for i in range(0, len(values), stride(values)):
        result = maximum(abs(load(values, i)), result)
    return largest_across(values, result)
