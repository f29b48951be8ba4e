"""One of the two runs, as its results folder tells it."""

from collections import Counter
from functools import cached_property
from itertools import compress, islice
from pathlib import Path
from typing import Any

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.model import Seconds
from nshyd.network.units import PRESSURE_UNITS, Units
from nshyd.output.store.saved import SavedResults, damage_reported
from nshyd.output.store.summary import SUMMARY
from nshyd.results.events import is_start
from nshyd.results.quantities import TABLES
from nshyd.studies.common.service_limits import Limits

_OF_EVENTS = ("link", "time_s", "before", "after")
_DESCRIBING = ("input", "options", "units", "duration_s", "converged")
_KINDS = {"junction": ["junction"], "tank": ["tank"], "pipe": ["pipe", "check_valve"], "pump": ["pump"]}


class Side:
    """A folder of the first releases has no `service` in its summary, and no service tables."""

    def __init__(self, folder: Path) -> None:
        self.name, self.saved = str(folder), SavedResults(folder)
        if self.saved.command != "run":
            cause = f"holds the results of `nshyd {self.saved.command}`"
            raise InputError(Problem(cause, self.name, fix="diff compares two folders of `nshyd run`"))
        self.summary, self.outline = self.saved.summary, self.saved.outline
        with damage_reported(folder / SUMMARY):
            self.duration_s = int(self.summary["duration_s"])
            self.described = {"folder": self.name} | {key: self.summary[key] for key in _DESCRIBING}
        self.service: dict[str, Any] = self.summary.get("service", {})

    def units(self, other: "Side") -> Units:
        """If the folder does not state the specific gravity, the other's stands in."""
        labels, gravity = self.summary["units"], (self.service or other.service).get("specific_gravity", 1.0)
        named = {Units(pressure=name).labels["pressure"]: name for name in PRESSURE_UNITS}
        return Units(labels["flow"], named[labels["pressure"]], gravity)

    @property
    def limits(self) -> Limits | None:
        return Limits(**self.service["limits"]) if self.service else None

    def ids(self, noun: str) -> list[str]:
        """Of the junctions, tanks, pipes or pumps."""
        outline, is_node = self.outline, noun in ("junction", "tank")
        ids, kinds = (
            (outline.node_ids, outline.node_kinds) if is_node else (outline.link_ids, outline.link_kinds)
        )
        return list(compress(ids, np.isin(kinds, _KINDS[noun])))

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

    def starts(self) -> Counter[str]:
        """By link."""
        events = self.saved.columns("events.csv", _OF_EVENTS)
        rows = zip(*(events[name] for name in _OF_EVENTS), strict=True)
        return Counter(
            link for link, time, before, after in rows if is_start(int(time), before, after, self.duration_s)
        )
