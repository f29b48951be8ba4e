"""The elements of one kind in either run, side by side."""

from collections.abc import Iterable, Sequence

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.studies.diff.measures import Measures


class Pairs:
    """Arrays are [side, element]. The elements are those of the run after, then those that were removed."""

    def __init__(self, noun: str, ids: Sequence[Sequence[str]], measures: Sequence[Measures]) -> None:
        self.noun, self.ids, self._measures = noun, list(dict.fromkeys([*ids[1], *ids[0]])), measures
        self._place = {element: place for place, element in enumerate(self.ids)}
        self.exists = self.among(ids)
        # Counts are fair only over elements that have values wherever they exist.
        self.is_compared: Flags = (self.among([each.ids for each in measures]) == self.exists).all(axis=0)

    def among(self, ids: Iterable[Iterable[str]]) -> Flags:
        flags = np.zeros((2, len(self.ids)), bool)
        for side, named in enumerate(ids):
            flags[side, [self._place[element] for element in named]] = True
        return flags

    def values(self, name: str) -> Floats:
        """NaN where a side has none."""
        values = np.full((2, len(self.ids)), np.nan)
        for side, (ids, columns) in enumerate(self._measures):
            if name in columns:
                values[side, [self._place[element] for element in ids]] = columns[name]
        return values

    def change(self, name: str) -> Floats:
        before, after = self.values(name)
        return after - before

    def named(self, which: Flags, size: Floats | None = None) -> list[str]:
        """The greatest `size` first."""
        places = np.flatnonzero(which)
        if size is not None:
            places = places[np.argsort(-size[places], kind="stable")]
        return [self.ids[place] for place in places]
