"""Checked scenarios, which hold only the elements that change."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from nshyd.network.model import Floats, Ints
from nshyd.scenarios.checks import Accepted
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.simulation.engine import Engine


@dataclass(frozen=True, eq=False)
class Edit:
    """One parameter's values for the same elements in every scenario. NaN changes nothing."""

    name: str
    elements: Ints
    values: Floats  # [scenario, column], as the caller gave them
    columns: Ints | slice  # of each element
    unit: Floats  # [element]

    @classmethod
    def of_some(cls, allowed: Accepted, elements: Ints, values: Floats) -> Self:
        return cls(allowed.parameter.name, elements, values, slice(None), allowed.unit[elements])

    @classmethod
    def of_all(cls, allowed: Accepted, values: Floats) -> Self:
        """Take a column for each element, whether the parameter is for it or not; or one for all alike."""
        elements = np.flatnonzero(allowed.applies).astype(np.int32)
        columns: Ints | slice = elements * (values.shape[1] > 1)
        if len(elements) == values.shape[1] == len(allowed.applies):
            columns = slice(None)
        return cls(allowed.parameter.name, elements, values, columns, allowed.unit[elements])

    def part(self, rows: slice) -> Self:
        return replace(self, values=self.values[rows])

    def row(self, scenario: int) -> tuple[Ints, Floats]:
        return self.elements, self.values[scenario][self.columns] * self.unit


@dataclass(frozen=True, eq=False)
class Listing:
    """For each scenario, the elements for which one parameter is true."""

    name: str
    lists: Sequence[Sequence[int]]

    def part(self, rows: slice) -> Self:
        return replace(self, lists=self.lists[rows])

    def row(self, scenario: int) -> tuple[array, array]:
        return array("i", self.lists[scenario]), array("d", [1.0]) * len(self.lists[scenario])


@dataclass(frozen=True, eq=False)
class Changes:
    """What some scenarios change, as one edit for each parameter."""

    count: int  # of scenarios
    edits: tuple[Edit | Listing, ...] = ()

    @classmethod
    def of(cls, count: int, edits: Iterable[Edit | Listing]) -> Self:
        """Put the edits in the table's order, and leave out lists that are all empty."""
        kept = (edit for edit in edits if isinstance(edit, Edit) or any(edit.lists))
        return cls(count, tuple(sorted(kept, key=lambda edit: list(PARAMETERS).index(edit.name))))

    def part(self, span: range) -> Self:
        rows = slice(span.start, span.stop)
        return replace(self, count=len(span), edits=tuple(edit.part(rows) for edit in self.edits))

    @cached_property
    def has_gaps(self) -> bool:
        """Whether some scenario leaves alone an element that another changes."""
        return any(isinstance(edit, Listing) or np.isnan(edit.values).any() for edit in self.edits)

    def apply(self, scenario: int, engine: Engine) -> None:
        for edit in self.edits:
            engine.change(PARAMETERS[edit.name].kernel, *edit.row(scenario))

    def factors(self, name: str, size: int) -> Floats:
        """Return a factor in full, as [scenario, element]."""
        factors = np.ones((self.count, size))
        for edit in self.edits:
            if edit.name == name and isinstance(edit, Edit):
                factors[:, edit.elements] = edit.values[:, edit.columns]
        return factors
