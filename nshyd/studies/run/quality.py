"""A run's water quality in its summary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.network.model import Floats
from nshyd.text.durations import DAY_S

if TYPE_CHECKING:
    from nshyd.results.results import Results


@dataclass
class _Range:
    """Of one analysis, over the junctions."""

    lowest: dict[str, Any] | None = None
    highest: dict[str, Any] | None = None
    total: float = 0.0
    count: int = 0

    def add(self, values: Floats, times: np.ndarray, ids: Sequence[str]) -> None:
        def at(place: Any) -> dict[str, Any]:
            row, junction = np.unravel_index(place, values.shape)
            return {"value": float(values[row, junction]), "node": ids[junction], "time_s": int(times[row])}

        low, high = at(values.argmin()), at(values.argmax())
        self.lowest = low if self.lowest is None or low["value"] < self.lowest["value"] else self.lowest
        self.highest = high if self.highest is None or high["value"] > self.highest["value"] else self.highest
        self.total, self.count = self.total + float(values.sum()), self.count + values.size


class QualityTally:
    """Only the last day counts, since the first hours show little but the initial values."""

    def __init__(self, endings: dict[str, str]) -> None:
        self._endings, self._ranges = endings, {name: _Range() for name in endings}

    def add(self, chunk: "Results") -> None:
        first = int(chunk.times.searchsorted(_last_day_s(chunk)))
        for name, each in chunk.analyses.items():
            if (values := each.quality[first:, : chunk.network.junction_count]).size:
                self._ranges[name].add(values, chunk.times[first:], chunk.node_ids)

    def summary(self, last: "Results") -> dict[str, Any]:
        return {
            name: {
                "title": each.title,
                "unit": each.unit,
                "table": f"quality{self._endings[name]}",
                "from_s": _last_day_s(last),
                "lowest": (found := self._ranges[name]).lowest,
                "highest": found.highest,
                "mean": found.total / found.count if found.count else math.nan,
                "mass_balance": each.mass_balance,
                "mass_unit": each.mass_unit,
            }
            for name, each in last.analyses.items()
        }


def _last_day_s(chunk: "Results") -> int:
    return max(int(chunk.duration_s) - DAY_S, 0)
