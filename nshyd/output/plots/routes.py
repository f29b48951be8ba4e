"""The lines that links follow on a map."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nshyd.output.store.outline import Outline


class Routes:
    """Each link runs from its start through its vertices to its end."""

    def __init__(self, outline: Outline) -> None:
        self._points, self._bounds = outline.path_points()

    @property
    def middles(self) -> NDArray:
        """The point halfway along each link."""
        return self._halfway[1]

    def whole(self, link: int) -> NDArray:
        return self._points[self._bounds[link] : self._bounds[link + 1]]

    def half(self, link: int, is_second: bool) -> NDArray:
        after, middle = self._halfway[0][link], self.middles[link : link + 1]
        if is_second:
            return np.concatenate([middle, self._points[after : self._bounds[link + 1]]])
        return np.concatenate([self._points[self._bounds[link] : after], middle])

    @cached_property
    def _halfway(self) -> tuple[NDArray, NDArray]:
        """The first point past each link's middle, and that middle."""
        points, first, last = self._points, self._bounds[:-1], self._bounds[1:] - 1
        steps = np.nan_to_num(np.hypot(*np.diff(points, axis=0).T))
        steps[last[:-1]] = 0  # from one link to the next
        along = np.append(0, np.cumsum(steps))
        wanted = (along[first] + along[last]) / 2
        after = np.clip(np.searchsorted(along, wanted), first + 1, last)
        share = (wanted - along[after - 1]) / np.where(steps[after - 1] > 0, steps[after - 1], 1)
        middles = points[after - 1] + share[:, None] * (points[after] - points[after - 1])
        middles[np.isnan(points[first] + points[last]).any(axis=1)] = np.nan
        return after, middles
