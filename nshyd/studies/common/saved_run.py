"""A run, as its results folder tells it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress, islice
from typing import Any

import numpy as np

from nshyd.network.model import Flags, Floats, Seconds
from nshyd.output.store.saved import SavedResults, damage_reported
from nshyd.output.store.summary import SUMMARY
from nshyd.results.events import is_start
from nshyd.results.quantities import TABLES
from nshyd.studies.common.service_limits import Limits

OF_EVENTS = ("link", "time_s", "before", "after")
KINDS = {"junction": ["junction"], "tank": ["tank"], "pipe": ["pipe", "check_valve"], "pump": ["pump"]}
_ROUND_OFF_M3S = 1e-8


def limits_of(saved: SavedResults) -> tuple[Limits, bool]:
    """The limits of service, and whether they are only the usual ones, because the folder has none."""
    if "service" in saved.summary:
        return Limits(**saved.summary["service"]["limits"]), False
    return Limits.usual(saved.units), True


class SavedRun:
    """A folder of the first releases has no `service` in its summary, and no service tables."""

    def __init__(self, saved: SavedResults) -> None:
        self.saved, self.summary, self.outline = saved, saved.summary, saved.outline
        with damage_reported(saved.folder / SUMMARY):
            self.duration_s = int(self.summary["duration_s"])
        self.service: dict[str, Any] = self.summary.get("service", {})

    @property
    def limits(self) -> Limits | None:
        return Limits(**self.service["limits"]) if self.service else None

    def has_table(self, noun: str) -> bool:
        """Whether it has the service table of such elements."""
        return f"{noun}s" in self.service.get("tables", ())

    def ids(self, noun: str) -> list[str]:
        """Of the junctions, tanks, pipes or pumps."""
        outline, is_node = self.outline, noun in ("junction", "tank")
        ids, kinds = (
            (outline.node_ids, outline.node_kinds) if is_node else (outline.link_ids, outline.link_kinds)
        )
        return list(compress(ids, np.isin(kinds, KINDS[noun])))

    def written(self, table: str, noun: str) -> list[str]:
        """Those of them that a table over time holds."""
        written = set(self.saved.ids(table))
        return [element for element in self.ids(noun) if element in written]

    @cached_property
    def report_times(self) -> Seconds:
        """Empty if nothing in the folder tells them."""
        if self.service:
            first_s, step_s = self.service["report_start_s"], self.service["report_step_s"]
        elif table := next(filter(self.saved.ids, TABLES), None):
            times = [time for time, _ in islice(self.saved.rows(table, self.saved.ids(table)[:1]), 2)] or [0]
            first_s, step_s = times[0], times[-1] - times[0]
        else:
            return np.zeros(0, np.int64)
        return first_s + step_s * np.arange(self.summary["counts"]["report_times"], dtype=np.int64)

    @cached_property
    def solved_times(self) -> Seconds:
        """The report times whose step converged."""
        if self.summary["converged"]:
            return self.report_times
        steps = self.saved.columns("steps.csv", ("time_s", "converged"))
        shown = np.array(steps["time_s"], np.int64).searchsorted(self.report_times)
        return self.report_times[np.array(steps["converged"])[shown] == "true"]

    @cached_property
    def customers(self) -> set[str] | None:
        """None if the folder does not tell. In the first releases' demands, a leak counts as one."""
        if (has_demand := self.outline.has_demand) is not None:
            return set(compress(self.outline.node_ids, has_demand))
        if not (ids := self.written("demands", "junction")):
            return None
        draws, least = np.zeros(len(ids), bool), _ROUND_OFF_M3S / self.saved.units.exact_flow_m3s
        for _, demands in self.saved.rows("demands", ids):
            draws |= demands > least
        return set(compress(ids, draws))

    @cached_property
    def is_customer(self) -> Flags:
        """For each node. A junction that may be one counts, and so do all if none is."""
        if self.outline.has_demand is not None or not self.customers:
            return self.outline.serves_customers
        idle = set(self.written("demands", "junction")) - self.customers
        return self.outline.serves_customers & [name not in idle for name in self.outline.node_ids]

    def rows(
        self, table: str, ids: Sequence[str], times: Seconds | None = None
    ) -> Iterator[tuple[int, Floats]]:
        """Yield each of these times with its values; by default, each time that was solved."""
        wanted = set((self.solved_times if times is None else times).tolist())
        return (row for row in self.saved.rows(table, ids) if row[0] in wanted)

    def pumps(self, period_s: int) -> tuple[list[str], dict[str, Floats]]:
        """Their IDs, and what the summary and events tell of them. Sums are scaled to `period_s`."""
        pumps, starts = self.summary["energy"]["pumps"], self._starts()
        ids, share = [pump["pump"] for pump in pumps], period_s / (self.duration_s or period_s)

        def metered(key: str) -> Floats:
            return np.array([pump[key] for pump in pumps], float)

        return ids, {
            "kwh": share * metered("kwh"),
            "cost": share * metered("cost"),
            "peak_kw": metered("peak_kw"),
            "starts": share * np.array([starts[pump] for pump in ids], float),
            "hours_running": (metered("utilisation_percent") / 100 * period_s / 3600).round(9),
        }

    def _starts(self) -> Counter[str]:
        """By link."""
        events = self.saved.columns("events.csv", OF_EVENTS)
        rows = zip(*(events[name] for name in OF_EVENTS), strict=True)
        return Counter(
            link for link, time, before, after in rows if is_start(int(time), before, after, self.duration_s)
        )
