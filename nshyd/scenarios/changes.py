"""Checked scenarios: a row of values for each, a form that says what its columns mean, and spells."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple, Self

import numpy as np

from nshyd.compiled.packs import WIDTH
from nshyd.network.columns import starts
from nshyd.network.model import Floats, Ints
from nshyd.scenarios.checks import Accepted
from nshyd.scenarios.parameters import PARAMETERS, Parameter
from nshyd.scenarios.spells import Spells
from nshyd.simulation.engine import Engine, Timed
from nshyd.simulation.spells import COLUMNS
from nshyd.simulation.timetable import Entries, Series

_VALUES_PER_BLOCK = 250_000  # joined into rows at a time, so that memory does not grow with the scenarios


@dataclass(frozen=True, eq=False)
class Edit:
    """One parameter's values for the same elements in every scenario. NaN changes nothing."""

    allowed: Accepted
    elements: Ints
    columns: Ints  # of each element
    values: Floats  # [scenario, column] or, for a series, [scenario, period, column]; in the file's units

    @classmethod
    def of_some(cls, allowed: Accepted, elements: Ints, values: Floats) -> Self:
        return cls(allowed, elements, np.arange(len(elements), dtype=np.int32), values)

    @classmethod
    def of_all(cls, allowed: Accepted, values: Floats) -> Self:
        """Take a column for each element, whether the parameter is for it or not; or one for all alike."""
        elements = np.flatnonzero(allowed.applies).astype(np.int32)
        return cls(allowed, elements, elements * (values.shape[-1] > 1), values)

    def without(self, elements: Ints) -> Self:
        is_kept = ~np.isin(self.elements, elements)
        return replace(self, elements=self.elements[is_kept], columns=self.columns[is_kept])

    @property
    def is_series(self) -> bool:
        return self.values.ndim == 3


@dataclass(frozen=True, eq=False)
class Form:
    """What some edits change, without their values. A row has their columns in the order given."""

    entries: Entries  # in the order in which they act
    names: tuple[str, ...]  # [edit], likewise
    has_gaps: bool  # some scenario leaves alone an element that another changes

    @classmethod
    def of(cls, edits: Sequence[Edit], has_gaps: bool = False) -> Self:
        *firsts, width = np.cumsum([0, *(prod(edit.values.shape[1:]) for edit in edits)]).tolist()
        order, first_of = list(PARAMETERS), dict(zip(edits, firsts, strict=True))
        edits = sorted(edits, key=lambda edit: (edit.is_series, order.index(edit.allowed.parameter.name)))

        def of_elements(name: str) -> Floats:
            return np.concatenate([[], *(getattr(edit.allowed, name)[edit.elements] for edit in edits)])

        def whole(numbers: Sequence) -> Ints:
            return np.concatenate([[], *numbers], axis=None).astype(np.int32)

        entries = Entries(
            width=width,
            has_series=any(edit.is_series for edit in edits),
            first_series=sum(not edit.is_series for edit in edits),
            first_entry=starts(edit.elements for edit in edits),
            series=whole(
                [edit.allowed.parameter.series if edit.is_series else Series.NONE for edit in edits]
            ),
            periods=whole([edit.values.shape[1] if edit.is_series else 1 for edit in edits]),
            stride=whole([edit.values.shape[-1] for edit in edits]),
            element=whole([edit.elements for edit in edits]),
            column=whole([edit.columns + first_of[edit] for edit in edits]),
            **{name: of_elements(name) for name in ("unit", "least", "most")},
        )
        return cls(entries, tuple(edit.allowed.parameter.name for edit in edits), has_gaps)

    @property
    def of_chemical(self) -> list[str]:
        """The parameters that act on a chemical alone."""
        return [name for name in dict.fromkeys(self.names) if PARAMETERS[name].is_of_chemical]

    def at_start(self) -> Iterator[tuple[Parameter, slice]]:
        """The edits that hold from time zero, each with its entries."""
        first = self.entries.first_entry
        for edit in range(self.entries.first_series):
            yield PARAMETERS[self.names[edit]], slice(first[edit], first[edit + 1])


class Changes(NamedTuple):
    """What some scenarios change."""

    size: int  # how many there are
    form: Form
    tables: tuple[Floats, ...]  # each edit's values
    spells: Spells | None = None

    @classmethod
    def of(cls, size: int, edits: Sequence[Edit] = (), spells: Spells | None = None) -> "Changes":
        tables = tuple(edit.values for edit in edits)
        return cls(size, Form.of(edits, any(np.isnan(table).any() for table in tables)), tables, spells)

    def part(self, span: range) -> "Changes":
        start, stop = span.start, span.stop
        tables = tuple(table[start:stop] for table in self.tables)
        return Changes(stop - start, self.form, tables, self.spells and self.spells.part(start, stop))

    def blocks(self) -> Iterable[tuple[int, "Changes"]]:
        """Parts whose `rows` are of a bounded size, each with the index of its first scenario."""
        width = self.form.entries.width
        if self.size * width <= _VALUES_PER_BLOCK:
            return ((0, self),)
        size = _VALUES_PER_BLOCK // width // WIDTH * WIDTH or 1
        firsts = range(0, self.size, size)
        return ((first, self.part(range(first, min(first + size, self.size)))) for first in firsts)

    def rows(self) -> Floats:
        """Return the values as contiguous [scenario, column]."""
        if len(self.tables) == 1:
            return np.ascontiguousarray(self.tables[0])
        flat = [table.reshape(self.size, prod(table.shape[1:])) for table in self.tables]
        return np.ascontiguousarray(np.concatenate([np.empty((self.size, 0)), *flat], axis=1))

    def apply(self, engine: Engine) -> None:
        """Give the only scenario to an engine that stands at time zero."""
        entries, row = self.form.entries, self.rows().ravel()
        for parameter, each in self.form.at_start():
            engine.change(
                parameter.setter, entries.element[each], row[entries.column[each]] * entries.unit[each]
            )
        if self.spells or entries.has_series:
            spells = self.spells.rows if self.spells else np.empty((0, COLUMNS))
            engine.follow(Timed(entries, row.copy(), spells))  # the caller may refill its arrays

    def factors(self, name: str, size: int) -> Floats:
        """Return a factor that holds from the start in full, as [scenario, element]."""
        entries, rows, factors = self.form.entries, self.rows(), np.ones((self.size, size))
        for parameter, each in self.form.at_start():
            if parameter.name == name:
                factors[:, entries.element[each]] = rows[:, entries.column[each]]
        return factors
