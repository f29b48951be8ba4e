"""Each junction's range of pressure, and its time outside the limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nshyd.network.model import Flags
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run.service.rows import Rows, seconds_while

VERDICTS = ("ok", "low", "high", "low_and_high", "cut_off", "no_demand", "unknown")


class JunctionTally:
    """Two passes find a chunk's extremes. Only the columns that those single out are looked at again."""

    def __init__(self, ids: Sequence[str], is_customer: Flags, limits: Limits) -> None:
        count = len(ids)
        self._ids, self._limits, self._is_customer = ids, limits, is_customer
        self._low, self._high = np.full((2, count), np.nan)
        self._low_s, self._high_s = np.zeros((2, count), np.int64)
        self._below_s, self._above_s, self._cut_off_s = np.zeros((3, count))
        self._is_cut_off = np.zeros(count, bool)

    def add(self, rows: Rows) -> None:
        pressures, limits = rows.of("pressures")[:, : len(self._ids)], self._limits
        low, high = pressures.min(axis=0), pressures.max(axis=0)
        if len(cut_off := np.flatnonzero(np.isnan(low))):
            some = pressures[:, cut_off]
            low[cut_off], high[cut_off] = np.fmin.reduce(some), np.fmax.reduce(some)
            self._cut_off_s[cut_off] += seconds_while(rows, np.isnan(some))
            self._is_cut_off[cut_off] = True
        for found, best, best_s, better, fails, failed_s in (
            (low, self._low, self._low_s, np.fmin, limits.is_low, self._below_s),
            (high, self._high, self._high_s, np.fmax, limits.is_high, self._above_s),
        ):
            new = np.flatnonzero((better(found, best) == found) & (found != best))
            best[new], best_s[new] = found[new], rows.times[(pressures[:, new] == found[new]).argmax(axis=0)]
            failing = np.flatnonzero(fails(found))
            failed_s[failing] += seconds_while(rows, fails(pressures[:, failing]))

    def columns(self) -> dict[str, Cells]:
        is_known = ~np.isnan(self._low)
        verdicts = np.select(
            [~self._is_customer, self._is_cut_off, ~is_known],
            [VERDICTS.index(name) for name in ("no_demand", "cut_off", "unknown")],
            self._limits.is_low(self._low) + 2 * self._limits.is_high(self._high),
        )
        low_s, high_s = (
            times if is_known.all() else np.where(is_known, times, np.nan)
            for times in (self._low_s, self._high_s)
        )
        return {
            "junction": Coded(np.arange(len(self._ids)), self._ids),
            "has_demand": self._is_customer,
            "min_pressure": self._low,
            "min_time_s": low_s,
            "max_pressure": self._high,
            "hours_below": (self._below_s + self._cut_off_s) / 3600,
            "hours_above": self._above_s / 3600,
            "max_time_s": high_s,
            "hours_cut_off": self._cut_off_s / 3600,
            "verdict": Coded(verdicts, VERDICTS),
        }

    def summary(self) -> dict[str, int]:
        flags = {
            "count": self._is_customer,
            "low": self._limits.is_low(self._low),
            "high": self._limits.is_high(self._high),
            "cut_off": self._is_cut_off,
        }
        return {name: int(np.count_nonzero(self._is_customer & holds)) for name, holds in flags.items()}

    def extremes(self) -> dict[str, dict[str, Any] | None]:
        """Of the customers. The earliest wins a tie."""
        known = np.flatnonzero(self._is_customer & ~np.isnan(self._low))

        def extreme(values: Any, times: Any, find: Any) -> dict[str, Any] | None:
            if not len(known):
                return None
            tied = known[values[known] == find(values[known])]
            at = tied[times[tied].argmin()]
            return {"value": float(values[at]), "node": self._ids[at], "time_s": int(times[at])}

        return {
            "lowest_customer_pressure": extreme(self._low, self._low_s, np.min),
            "highest_customer_pressure": extreme(self._high, self._high_s, np.max),
        }
