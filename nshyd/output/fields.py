"""Named columns that know their title and unit, for reports and GIS layers."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

# A time is in seconds from the start, a flag is 0 or 1, a word is a code such as no_demand, and a figure is a
# number that is written out already.
Form = Literal["number", "count", "time", "flag", "word", "text", "figure"]


class Field(NamedTuple):
    """`values` are floats with NaN for a blank, or for words, texts and figures, strings with ""."""

    title: str
    unit: str
    form: Form
    values: NDArray
    decimals: int | None = None  # in a report; by default, they follow the size of the values

    @property
    def is_text(self) -> bool:
        return self.form in ("word", "text", "figure")

    @property
    def is_blank(self) -> NDArray[np.bool_]:
        return self.values == "" if self.is_text else np.isnan(self.values)

    def taken(self, rows: NDArray) -> "Field":
        """The values in these rows, where −1 gives a blank."""
        return self._replace(values=np.append(self.values, "" if self.is_text else np.nan)[rows])


Fields = dict[str, Field]  # by the name of the column


class Attributes(NamedTuple):
    """What a results folder tells of each node and link of its outline."""

    nodes: Fields
    links: Fields


def taken(fields: Fields, rows: NDArray) -> Fields:
    return {name: field.taken(rows) for name, field in fields.items()}


def merged(*tables: Fields) -> Fields:
    """Of the same rows. Where two have a column, the later fills the blanks of the earlier."""
    found: Fields = {}
    for name, field in (column for table in tables for column in table.items()):
        old = found.get(name, field)
        found[name] = old._replace(values=np.where(old.is_blank, field.values, old.values))
    return found
