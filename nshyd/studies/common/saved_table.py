"""One of a study's tables, read back from its folder."""

import numpy as np
from numpy.typing import NDArray

from nshyd.output.store.saved import SavedResults


class SavedTable:
    def __init__(self, saved: SavedResults, name: str) -> None:
        """Without a suffix, the name gets that of the folder's format."""
        self._columns = saved.columns(name if "." in name else saved.path(name).name)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def numbers(self, column: str) -> NDArray:
        return np.array(self._columns[column], dtype=float)

    def texts(self, column: str) -> list[str]:
        return [cell or "" for cell in self._columns[column]]

    def flags(self, column: str) -> NDArray:
        return np.array([cell in (True, "true") for cell in self._columns[column]])

    def places(self, column: str, ids: tuple[str, ...]) -> NDArray:
        place = {name: index for index, name in enumerate(ids)}
        return np.array([place[name] for name in self.texts(column)], int)
