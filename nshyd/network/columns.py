"""Turn records into the columns of a Network's tables."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import fields
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from nshyd.network.model import Flags, Floats, Ints, Seconds, Table

T = TypeVar("T", bound=Table)
_DTYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int32, Seconds: np.int64, Flags: np.bool_}


def table(kind: type[T], records: Iterable[dict[str, Any]]) -> T:
    """Build a table of arrays from one dictionary for each row."""
    types = {field.name: _DTYPES[field.type] for field in fields(kind)}  # type: ignore[arg-type]
    columns: dict[str, list[Any]] = {name: [] for name in types}
    for record in records:
        for name, column in columns.items():
            column.append(record[name])
    return kind(**{name: np.array(column, dtype=types[name]) for name, column in columns.items()})


def table_of(kind: type[T], items: Sequence[Any]) -> T:
    """The same from objects that have an attribute for each column."""
    return kind(
        **{
            field.name: np.fromiter(map(attrgetter(field.name), items), _DTYPES[field.type], len(items))
            for field in fields(kind)  # type: ignore[arg-type]
        }
    )


def starts(series: Iterable[Sized]) -> Ints:
    """Where each series starts when they are laid end to end, and where the last one ends."""
    return np.cumsum([0, *map(len, series)], dtype=np.int32)
