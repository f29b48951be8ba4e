"""A report's tables of elements, the worst first."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nshyd.output.fields import Field, Fields, taken
from nshyd.output.report.content import Noun, Place, Table


def ranked_rows(which: NDArray, *badness: NDArray) -> NDArray:
    """The chosen rows, the worst first by each measure in turn. NaN is least bad."""
    rows = np.flatnonzero(which)
    return rows[np.lexsort([-np.nan_to_num(each[rows].astype(float), nan=-np.inf) for each in badness[::-1]])]


def element_table(
    title: str,
    noun: Noun,
    fields: Fields,
    rows: NDArray,
    names: Sequence[str],
    failing: NDArray,
    layer: str = "",
    when: str = "",
) -> Table:
    """Some elements' `fields`, without empty columns. Each shows in `layer`, at its time in `when`."""
    shown = without_blanks(taken({name: fields[name] for name in ("id", *names) if name in fields}, rows))
    return Table(title, shown, places_of(noun, rows, layer, fields.get(when)), failing[rows])


def places_of(noun: Noun, rows: NDArray, layer: str = "", times: Field | None = None) -> list[Place]:
    seconds = np.full(len(rows), np.nan) if times is None else times.values[rows]
    return [
        Place(noun, at, layer, None if np.isnan(each) else int(each))
        for at, each in zip(rows.tolist(), seconds.tolist(), strict=True)
    ]


def without_blanks(fields: Fields) -> Fields:
    """The first column stays, since it names the rows."""
    first = next(iter(fields))
    return {name: field for name, field in fields.items() if name == first or not field.is_blank.all()}


def as_figures(field: Field) -> Field:
    """Each value to its own three digits, for a column whose rows differ in unit or in size."""
    texts = ["" if np.isnan(value) else f"{float(f'{value:.3g}'):,.12g}" for value in field.values.tolist()]
    return field._replace(form="figure", values=np.array(texts, object))
