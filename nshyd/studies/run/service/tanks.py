"""How full each tank is, and how much of its water it exchanges."""

from typing import Any

import numpy as np

from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Network
from nshyd.network.units import Units
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.studies.common.service_limits import EMPTY_PERCENT
from nshyd.studies.run.service.rows import Rows, seconds_while
from nshyd.text.durations import DAY_S

VERDICTS = ("ok", "empties", "unknown")


class TankTally:
    """Percentages are of the working volume, between the minimum and the maximum level."""

    def __init__(self, network: Network, units: Units) -> None:
        self._network, self._length_m = network, units.length_m
        self._tanks = np.flatnonzero(network.sources.is_tank)
        self._low, self._high, self._first, self._last = np.full((4, len(self._tanks)), np.nan)
        self._drawn_percent, self._empty_s, self._full_s = np.zeros((3, len(self._tanks)))
        self._first_s: int | None = None
        self._span_s = 0

    def add(self, rows: Rows) -> None:
        levels = rows.of("tank_levels")
        if self._first_s is None:
            self._first_s, self._first, self._last = int(rows.times[0]), levels[0].copy(), levels[0]
        percent = self._percent(np.vstack([self._last, levels]))
        self._drawn_percent += np.maximum(percent[:-1] - percent[1:], 0).sum(axis=0)
        self._empty_s += seconds_while(rows, percent[1:] <= EMPTY_PERCENT)
        self._full_s += seconds_while(rows, percent[1:] >= 100 - EMPTY_PERCENT)
        self._low, self._high = (
            np.fmin(self._low, levels.min(axis=0)),
            np.fmax(self._high, levels.max(axis=0)),
        )
        self._last, self._span_s = levels[-1].copy(), int(rows.times[-1]) - self._first_s

    def _percent(self, levels: Floats) -> Floats:
        """For levels [row, tank]. NaN for a tank that has no working volume."""
        sources, curves, tanks = self._network.sources, self._network.curves, self._tanks
        # A cylinder's level will do for its volume.
        volumes = np.vstack([sources.min_level_m[tanks], sources.max_level_m[tanks], levels * self._length_m])
        for column, curve in enumerate(sources.volume_curve[tanks].tolist()):
            if curve != NONE:
                points = slice(*curves.start[curve : curve + 2])
                volumes[:, column] = np.interp(volumes[:, column], curves.x[points], curves.y[points])
        working = np.where(volumes[1] > volumes[0], volumes[1] - volumes[0], np.nan)
        # A step ends on a whole second, so a tank can pass its limit by a little.
        return (100 * (volumes[2:] - volumes[0]) / working).round(9).clip(0, 100) + 0.0

    def columns(self) -> dict[str, Cells]:
        least, most = self._percent(np.array([self._low, self._high]))
        days = self._span_s / DAY_S or np.nan
        return {
            "tank": Coded(np.arange(len(self._tanks)), self._network.tank_ids),
            "min_percent_full": least,
            "max_percent_full": most,
            "turnover_percent_per_day": self._drawn_percent / days,
            "level_change": self._last - self._first + 0 * days,
            "min_level": self._low,
            "max_level": self._high,
            "hours_empty": self._empty_s / 3600,
            "hours_full": self._full_s / 3600,
            "verdict": Coded((least <= EMPTY_PERCENT) + 2 * np.isnan(least), VERDICTS),
        }

    def summary(self) -> dict[str, Any]:
        least, emptiest = self._percent(self._low)[0], None
        if not np.isnan(least).all():
            at = np.nanargmin(least)
            emptiest = {"value": float(least[at]), "tank": self._network.tank_ids[at]}
        empty = int(np.count_nonzero(least <= EMPTY_PERCENT))
        return {"count": len(self._tanks), "empty": empty, "emptiest": emptiest}
