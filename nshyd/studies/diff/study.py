"""Put two runs on one footing: the same units, limits and times. Say where that cannot be done."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nshyd.network.model import Flags
from nshyd.studies.common.service_limits import Limits, failings
from nshyd.studies.diff import judging
from nshyd.studies.diff.measures import NOTHING, Measures, Reader
from nshyd.studies.diff.networks import differences, merged
from nshyd.studies.diff.pairs import Pairs
from nshyd.studies.diff.side import Side
from nshyd.text.durations import DAY_S
from nshyd.text.moments import time_of_day
from nshyd.text.wording import clock, count, joined

_MEASURED = {"junction": "pressures", "pipe": "velocities", "tank": "tank levels"}


class Diff:
    """Values are in the units of the run before. `warnings` has a code and a message for each doubt."""

    def __init__(
        self, before: Side, after: Side, asked: Mapping[str, float | None], trivial_pressure: float | None
    ) -> None:
        self.sides, self.warnings = (before, after), list[dict[str, str]]()
        self.units, after_units = before.units(after), after.units(before)
        self._readers = Reader(before, self.units, self.units), Reader(after, after_units, self.units)
        self.trivial = judging.Trivial.usual(self.units)
        if trivial_pressure is not None:
            self.trivial = self.trivial._replace(pressure=trivial_pressure)
        self._check_runs()
        own = [before.limits, after.limits and after.limits.converted(after_units, self.units)]
        self.limits = self._limits(own, asked)
        self.failings = failings(self.limits._asdict(), self.units.labels)
        # Energy and volumes are for this span; None if a steady state meets a period.
        self.period_s = self._period_s()
        self._shared = np.intersect1d(before.solved_times, after.solved_times)
        self._times_differ = any(len(side.solved_times) > len(self._shared) for side in self.sides)
        junctions, pipes, tanks = self._elements()
        is_customer = self._customers(junctions)
        pumps = [reader.pumps(self.period_s) if self.period_s else NOTHING for reader in self._readers]
        self.judged = {
            "junctions": judging.judge_junctions(junctions, is_customer, self.limits, self.trivial),
            "pipes": judging.judge_pipes(pipes, self.limits, self.trivial),
            "tanks": judging.judge_tanks(tanks, self.trivial),
            "pumps": judging.judge_pumps(self._pairs("pump", pumps), self.trivial),
        }
        if tanks.is_compared.any() and not self.judged["tanks"].crossings:
            self._warn("not_compared", "whether tanks run empty is not compared; their levels are")
        per_length = after_units.length_m / self.units.length_m
        outlines = before.outline, replace(after.outline, elevation=after.outline.elevation * per_length)
        customers = set(junctions.named(np.where(junctions.exists[1], is_customer[1], is_customer[0])))
        self.is_customer, self.network = is_customer, differences(*outlines, self.units)
        self.outline = merged(*outlines, customers)

    def _warn(self, code: str, message: str) -> None:
        self.warnings.append({"code": code, "message": message})

    def _check_runs(self) -> None:
        before, after = self.sides
        for side in self.sides:
            if not side.summary["converged"]:
                cause = "steps that failed are left out, but they affect later tank levels, and its energy"
                self._warn("not_converged", f"{side.name} did not converge: {cause}")
        if before.summary["units"] != after.summary["units"]:
            self._warn(
                "units_differ", f"the values of {after.name} are converted to the units of {before.name}"
            )
        clocks = [side.saved.start_clock_s for side in self.sides]
        if None not in clocks and clocks[0] != clocks[1]:
            said = " and ".join(time_of_day(clock_s or 0) for clock_s in clocks)
            self._warn("clocks_differ", f"the runs start at {said}, and are compared by the time since then")
        methods = [side.summary["options"].get("tank_method", "epanet") for side in self.sides]
        if methods[0] != methods[1]:
            cause = f"the tank methods are {' and '.join(methods)}, which can itself change levels and energy"
            self._warn("methods_differ", cause)
        if set(before.outline.node_ids).isdisjoint(after.outline.node_ids):
            self._warn(
                "unrelated", "the networks have no node in common, so only their totals can be compared"
            )

    def _limits(self, own: list[Limits | None], asked: Mapping[str, float | None]) -> Limits:
        limits = (own[1] or own[0] or Limits.usual(self.units)).overridden(asked, self.units)
        for name in Limits._fields if own[0] and own[1] else ():
            before, after = (getattr(each, name) for each in own)
            if asked.get(name) is None and not np.isclose(before, after):
                unit, flag = self.units.labels[name.split("_")[1]], f"--{name.replace('_', '-')}"
                cause = f"{flag} was {before:,.4g} {unit} before and {after:,.4g} after"
                self._warn("limits_differ", f"{cause}; both runs are judged by {after:,.4g}")
        return limits

    def _period_s(self) -> int | None:
        before, after = (side.duration_s for side in self.sides)
        if before == after:
            return before or 3600
        lengths = " and ".join(f"{clock(each)} h" if each else "a steady state" for each in (before, after))
        outcome = "are given per day, but not judged" if before and after else "are not compared"
        self._warn("durations_differ", f"the runs are {lengths}, so energy, cost and volumes {outcome}")
        return DAY_S if before and after else None

    def _elements(self) -> list[Pairs]:
        """The junctions, pipes and tanks."""
        found, fairly, unfairly = [], list[str](), list[str]()
        for noun, measured in _MEASURED.items():
            can_share = len(self._shared) and all(reader.can_choose_times(noun) for reader in self._readers)
            if is_cut := bool(self._times_differ and can_share):
                measures = [reader.at_times(noun, self._shared) for reader in self._readers]
            else:
                measures = [reader.whole_run(noun) for reader in self._readers]
            found.append(pairs := self._pairs(noun, measures))
            self._name_gaps(pairs, measures, is_cut)
            if self._times_differ and pairs.is_compared.any():
                (fairly if is_cut else unfairly).append(measured)
        cause = "the runs have results at different times"
        if fairly:
            times, (first, last) = count(len(self._shared), "time"), map(clock, self._shared[[0, -1]])
            span = first if first == last else f"{first} to {last}"
            self._warn(
                "times_differ", f"{cause}, so {joined(fairly)} are compared at the {times} in both, {span}"
            )
        if unfairly:
            why = "a folder lacks values over time" if len(self._shared) else "they share none"
            outcome = f"{joined(unfairly)} are those of each whole run, and may differ for that reason alone"
            self._warn("unfair", f"{cause} and {why}, so {outcome}")
        return found

    def _pairs(self, noun: str, measures: list[Measures]) -> Pairs:
        return Pairs(noun, [side.ids(noun) for side in self.sides], measures)

    def _name_gaps(self, pairs: Pairs, measures: list[Measures], is_cut: bool) -> None:
        for reader, found in zip(self._readers, measures, strict=True):
            side, noun = reader.side, pairs.noun
            if missing := len(side.ids(noun)) - len(found.ids):
                share = f"{missing:,} of its {count(len(side.ids(noun)), noun)}"
                cause = f"{side.name} has no {_MEASURED[noun]} for {share}, which are not compared"
                self._warn("not_compared", cause)
            digits = side.summary["options"].get("digits")
            if digits and found.ids and (is_cut or not side.has_table(noun)):
                cause = f"the {_MEASURED[noun]} of {side.name} are rounded to {count(digits, 'digit')}"
                self._warn("rounded", cause)

    def _customers(self, junctions: Pairs) -> Flags:
        """A folder that does not tell takes the other's word."""
        told = [side.customers for side in self.sides]
        before, after = (each if each is not None else other for each, other in (told, told[::-1]))
        if before or after:
            return junctions.among([before or (), after or ()]) & junctions.exists
        if junctions.ids:
            self._warn("no_customers", "no junction is known to have a demand, so all count as customers")
        return junctions.exists
