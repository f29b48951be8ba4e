"""What a parameter accepts in one network, and the errors that say so."""

import math
from array import array
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from nshyd.errors import InputError
from nshyd.network.limits import LARGEST_NUMBER
from nshyd.network.model import Floats, Ints, Network, ids_of
from nshyd.scenarios.no_effect import no_demand_cause, warn_of_no_effect
from nshyd.scenarios.parameters import Parameter
from nshyd.text.spelling import did_you_mean, one_of

CONTROL_NUMBERS = "they count from 1 down [CONTROLS], and one that is DISABLED cannot be changed"


class Elements:
    """IDs of one kind."""

    def __init__(self, noun: str, ids: Sequence[str]) -> None:
        self.noun, self.ids = noun, ids

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.ids)}

    def places(self, names: Collection[str], argument: str) -> Ints:
        try:
            return np.fromiter(map(self.index.__getitem__, names), np.int32, len(names))
        except (KeyError, TypeError):
            name = next(each for each in names if not isinstance(each, str) or each not in self.index)
            fix = did_you_mean(name, self.ids) if isinstance(name, str) else "IDs are strings"
            if self.noun == "control":
                fix = CONTROL_NUMBERS
            raise InputError(f"{argument}: there is no {self.noun} {name!r}{fix and '; '}{fix}") from None


class Accepted:
    """A parameter's elements and limits in one network. Arrays are [element], in the file's units."""

    def __init__(self, parameter: Parameter, network: Network) -> None:
        self.parameter, self.elements = parameter, elements_of(network, parameter.noun)
        count = len(self.elements.ids)
        self.applies = np.broadcast_to(parameter.applies(network), count)
        self.unit = np.broadcast_to(parameter.unit(network), count)
        self.least = np.maximum(parameter.least(network) / self.unit, -LARGEST_NUMBER)
        self.most = np.minimum(parameter.most(network) / self.unit, LARGEST_NUMBER)
        self._known: dict[str, tuple[int, float, float, float]] = {}  # as plain numbers, which are quicker
        self.is_idle = np.broadcast_to(parameter.is_idle(network), count)
        self._idle = frozenset(np.flatnonzero(self.is_idle).tolist())

    def places(self, names: Collection[str], argument: str) -> Ints:
        """Number the elements, and refuse any that the parameter is not for."""
        places = self.elements.places(names, argument)
        if len(misfits := places[~self.applies[places]]):
            raise InputError(
                f"{argument} is for {self.parameter.scope}, and not for {self.elements.ids[misfits[0]]!r}"
            )
        return places

    def is_wrong(self, elements: Ints | int, values: Floats | float) -> Any:
        return (values < self.least[elements]) | (values > self.most[elements])

    def wanted(self, element: int, value: float) -> str:
        """Say what a wrong value must be."""
        least, most = self.least[element], self.most[element]
        if most < LARGEST_NUMBER:
            return f"between {round(least, 6) + 0:g} and {round(most, 6):g}"
        if abs(value) > LARGEST_NUMBER:
            return f"within ±{LARGEST_NUMBER:g}"
        return "zero or more" if least == 0 else f"positive, at least {least:g}"

    def checked(self, given: Any) -> tuple[array, array]:
        """Turn a mapping from IDs to values into element numbers and SI values."""
        name, words, elements, values = self.parameter.name, self.parameter.words, array("i"), array("d")
        if not hasattr(given, "items"):
            raise InputError(f"{name} must map IDs to values, and cannot be a {type(given).__name__}")
        for element_id, value in given.items():
            element, unit, least, most = self._known.get(element_id) or self._learn(element_id)
            if type(value) is not float or words:
                value = self._number(element_id, value)
            if not least <= value <= most:
                wanted = self.wanted(element, value) if math.isfinite(value) else "a finite number"
                raise InputError(f"{name}[{element_id!r}] is {value:g}, and must be {wanted}")
            elements.append(element)
            values.append(value * unit)
        if self._idle and not self._idle.isdisjoint(elements):
            self.warn_if_idle(np.asarray(elements), np.asarray(values)[None])
        return elements, values

    def warn_if_idle(self, elements: Ints, factors: Floats) -> None:
        """Factors are [scenario, …, element]. One for every junction is usual, and fine if some act."""
        is_idle = self.is_idle[elements]
        if factors.shape[-1] != len(elements):
            factors = np.broadcast_to(factors, (*factors.shape[:-1], len(elements)))
        if len(elements) == len(self.is_idle) and any((row[..., ~is_idle] != 1).any() for row in factors):
            return
        if len(
            idle := elements[is_idle][(factors[..., is_idle] != 1).reshape(-1, is_idle.sum()).any(axis=0)]
        ):
            warn_of_no_effect(
                self.parameter.name, no_demand_cause([self.elements.ids[each] for each in idle])
            )

    def _learn(self, element_id: str) -> tuple[int, float, float, float]:
        element = self.elements.index.get(element_id)
        if element is None or not self.applies[element]:
            (element,) = self.places([element_id], self.parameter.name)  # which says what is wrong
        known = element, float(self.unit[element]), float(self.least[element]), float(self.most[element])
        return self._known.setdefault(element_id, known)

    def _number(self, element_id: str, value: Any) -> float:
        words = self.parameter.words
        try:
            if words:
                return words[value.lower() if isinstance(value, str) else value]
            if not isinstance(value, str | bytes | complex):
                return float(value)
        except OverflowError:
            return math.inf
        except (KeyError, TypeError, ValueError):
            pass
        wanted = one_of(map(repr, words)) if words else "a number"
        raise InputError(f"{self.parameter.name}[{element_id!r}] is {value!r}, and must be {wanted}")


# Worked out once for each network, since an optimiser or a controller asks thousands of times.
_by_network: WeakKeyDictionary[Network, dict[str, Any]] = WeakKeyDictionary()


def accepted(parameter: Parameter, network: Network) -> Accepted:
    known = _by_network.get(network) or _by_network.setdefault(network, {})
    return known.get(parameter.name) or known.setdefault(parameter.name, Accepted(parameter, network))


def elements_of(network: Network, noun: str) -> Elements:
    known = _by_network.get(network) or _by_network.setdefault(network, {})
    if noun not in known:
        numbers = tuple(map(str, network.controls.number.tolist())) if noun == "control" else None
        known[noun] = Elements(noun, ids_of(network, noun) if numbers is None else numbers)
    return known[noun]
