"""One of a study's tables, read back from its folder."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output.store.outline import places_in
from nshyd.output.store.saved import SavedResults, damage_reported

_OF_CASES = ("fireflow", "criticality", "segments", "scenarios")  # the summary counts their rows


def study_columns(saved: SavedResults, name: str) -> dict[str, tuple[Any, ...]]:
    """In the order of any ranks, since a spreadsheet may have sorted the rows."""
    path = saved.path(name)
    columns = saved.columns(path.name)
    with damage_reported(path):
        rows = len(next(iter(columns.values())))
        if name in _OF_CASES and rows < (written := saved.summary["counts"]["rows"]):
            raise ValueError(f"it has {rows:,} of its {written:,} rows")
        if "rank" not in columns:
            return columns
        order = np.argsort(np.array(columns["rank"], int)).tolist()
        return {column: tuple(cells[row] for row in order) for column, cells in columns.items()}


def is_true(cell: Any) -> bool:
    """A spreadsheet writes TRUE."""
    return str(cell).lower() == "true"


class SavedTable:
    def __init__(self, saved: SavedResults, name: str) -> None:
        self._columns = study_columns(saved, name)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def numbers(self, column: str) -> NDArray:
        return np.array(self._columns[column], dtype=float)

    def texts(self, column: str) -> list[str]:
        return [cell or "" for cell in self._columns[column]]

    def flags(self, column: str) -> NDArray:
        return np.array(list(map(is_true, self._columns[column])))

    def places(self, column: str, ids: tuple[str, ...]) -> NDArray:
        return places_in(ids, self.texts(column))
