"""The range of each element's values over time, found a row at a time."""

from collections.abc import Iterable

import numpy as np

from nshyd.network.model import Floats


class Extremes:
    """By element, of rows that each have a time and `width` values. Values that are NaN are passed over."""

    def __init__(self, rows: Iterable[tuple[int, Floats]], width: int) -> None:
        self.low, self.high, self.high_time_s, self.change = np.full((4, width), np.nan)
        self.has_gap, self.row_count = np.zeros(width, bool), 0
        for time_s, values in rows:
            if not self.row_count:
                first = values
            self.row_count += 1
            is_gap = np.isnan(values)
            self.high_time_s[~(values <= self.high) & ~is_gap] = time_s
            self.low, self.high = np.fmin(self.low, values), np.fmax(self.high, values)
            self.has_gap |= is_gap
        if self.row_count > 1:
            self.change = values - first

    def as_levels(self) -> dict[str, Floats]:
        """The columns of a table of tanks."""
        return {"min_level": self.low, "max_level": self.high, "level_change": self.change}
