"""What fails its limit in a run, where and when, in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.output.report.content import Finding, Place, Tone
from nshyd.studies.common.fields import unit_names
from nshyd.studies.common.reporting.phrases import dated, hours, share
from nshyd.studies.common.reporting.tables import places_of, ranked_rows
from nshyd.studies.common.reporting.timeline import PRESSURE, VELOCITY
from nshyd.studies.run.failures import Failures
from nshyd.text.wording import clock, count, joined

FAILURES = "What fails at any time"  # a layer of the map


class _End(NamedTuple):
    """Of the range of pressure."""

    key: str
    word: str
    way: str
    verbs: str


_LOW, _HIGH = _End("min", "lowest", "below", "falls|fall"), _End("max", "highest", "above", "rises|rise")


class _Among(NamedTuple):
    """The elements that could be judged. What is said of some must not pass for all."""

    noun: str
    number: int
    total: int

    @property
    def is_all(self) -> bool:
        return self.number == self.total

    def some(self, failing: int, verbs: str) -> str:
        one, many = verbs.split("|")
        if self.is_all:
            return share(failing, self.number, self.noun, verbs) if failing else f"No {self.noun} {one}"
        those = f"Of the {count(self.number, self.noun)} that could be judged"
        return f"{those}, {f'{failing:,}' if failing else 'none'} {many if failing > 1 else one}"

    @property
    def the(self) -> str:
        return "The" if self.is_all else "There, the"

    def tone(self, failing: int) -> Tone:
        return "fail" if failing else "pass" if self.is_all else "note"


def _doubted(passed: Finding) -> Finding:
    return passed._replace(tone="note", text=f"At the times that converged only: {passed.text}")


def _apart(value: float, limit: float, fails: bool) -> str:
    """With enough decimals that a value that fails does not read as the limit."""
    decimals = next((each for each in (2, 3, 4) if not fails or round(value, each) != round(limit, each)), 5)
    return f"{value:,.{decimals}f}"


class Findings:
    def __init__(self, found: Failures) -> None:
        self._found, self._run, self._units = found, found.run, unit_names(found.run.summary["units"])
        self._among = {noun: _Among(noun, *numbers) for noun, numbers in found.coverage.items()}
        # The summary counts every customer, whatever the tables leave out.
        is_own_limit = found.run.limits is not None and found.run.limits[:2] == found.limits[:2]
        is_needed = found.has_customers and not self._among[found.noun].is_all
        self._counted = found.run.service["customers"] if is_own_limit and is_needed else {}

    def headline(self) -> Finding:
        if not self._run.summary["converged"]:
            return Finding("fail", "Some steps did not converge, so these results are incomplete.")
        tone, text = self._verdict()
        return Finding(tone, f"{text}{f', from {self._start} on' if self._start else ''}.")

    def _verdict(self) -> tuple[Tone, str]:
        found = self._found
        counted = (self._counted.get(way, 0) for way in ("low", "high", "cut_off"))
        customers = max(int((found.is_low | found.is_high | found.is_dry).sum()), *counted)
        numbers = {found.noun: customers, "pipe": int(found.is_fast.sum()), "tank": int(found.is_empty.sum())}
        if nouns := list(filter(numbers.get, numbers)):
            opening = "" if all(self._among[noun].is_all for noun in nouns) else "At least "
            said = joined([count(numbers[noun], noun) for noun in nouns])
            return (
                "fail",
                f"{opening}{said} {'fails' if sum(numbers.values()) == 1 else 'fail'} a limit of service",
            )
        if any(self._gaps()):
            return "note", "Nothing that could be judged fails a limit of service"
        return "pass", "Nothing fails a limit of service"

    def listed(self) -> list[Finding]:
        """Failures first."""
        customers = [self._from_summary] if self._counted else [self._supply, self._pressures]
        parts = self._times, *customers, self._pipes, self._tanks, self._gaps
        found = [finding for part in parts for finding in part()]
        if not self._run.summary["converged"]:
            found = [_doubted(finding) if finding.tone == "pass" else finding for finding in found]
        return sorted(found, key=lambda each: each.tone != "fail")

    @property
    def _start(self) -> str:
        """Of the report times, if that is not the start of the run."""
        times = self._run.report_times
        return dated(times[0], self._run.saved.start_clock_s) if len(times) and times[0] else ""

    def _times(self) -> Iterator[Finding]:
        run, summary = self._run, self._run.summary
        if not summary["converged"]:
            text = f"{count(summary['counts']['unconverged_steps'], 'step')} did not converge."
            if summary["reached_s"] < run.duration_s:
                text += f" The run stopped at {clock(summary['reached_s'])} of {hours(run.duration_s)}."
            if run.duration_s:
                left_out = len(run.report_times) - len(run.solved_times)
                text += (
                    f" This page leaves out {left_out:,} of {count(len(run.report_times), 'report time')}."
                )
                text += " Later tank levels and the energy may be wrong."
            yield Finding("fail", text)
        if self._start:
            text = f"The model reports from {self._start}, so nothing before then is judged."
            yield Finding("note", f"{text} Water and energy are for the whole run.")

    def _supply(self) -> Iterator[Finding]:
        found = self._found
        if len(rows := ranked_rows(found.is_dry, found.of_nodes("hours_cut_off"))):
            text = f"{self._among[found.noun].some(len(rows), 'is|are')} cut off from every source."
            yield Finding(
                "fail", text + self._longest(rows, "hours_cut_off"), places_of("node", rows, FAILURES)
            )

    def _pressures(self) -> Iterator[Finding]:
        found, among = self._found, self._among[self._found.noun]
        for end, fails, badness in (
            (_LOW, found.is_low, -found.lowest),
            (_HIGH, found.is_high, found.highest),
        ):
            if not len(rows := ranked_rows(found.is_customer & ~np.isnan(badness), badness)):
                continue
            failing, value = rows[: fails.sum()], found.of_nodes(f"{end.key}_pressure")[rows[0]]
            places = places_of("node", rows[: len(failing) or 1], PRESSURE, found.nodes[f"{end.key}_time_s"])
            text = self._pressure_text(end, among, len(failing), places[0], value)
            yield Finding(among.tone(len(failing)), text + self._longest(failing, f"hours_{end.way}"), places)

    def _from_summary(self) -> Iterator[Finding]:
        among = _Among("customer", self._counted["count"], self._counted["count"])
        if cut_off := self._counted["cut_off"]:
            yield Finding("fail", f"{among.some(cut_off, 'is|are')} cut off from every source.")
        for end, failing in ((_LOW, self._counted["low"]), (_HIGH, self._counted["high"])):
            if extreme := self._run.summary[f"{end.word}_customer_pressure"]:
                node = self._run.outline.node_ids.index(extreme["node"])
                worst = Place("node", node, PRESSURE, extreme["time_s"])
                text = self._pressure_text(end, among, failing, worst, extreme["value"])
                yield Finding(among.tone(failing), text, [worst])

    def _pressure_text(self, end: _End, among: _Among, failing: int, worst: Place, value: float) -> str:
        found, unit = self._found, self._units["pressure"]
        if not failing and among.is_all and (found.is_dry.any() or self._counted.get("cut_off")):
            among = among._replace(noun=f"{among.noun} that has a supply")
        some = among.some(failing, end.verbs if found.is_over_time else "is|are")
        limit = getattr(found.limits, f"{end.key}_pressure")
        extreme = f"{_apart(value, limit, failing > 0)} {unit}, at junction {self._where(worst)}"
        return f"{some} {end.way} {limit:,.5g} {unit}. {among.the} {end.word} pressure is {extreme}."

    def _pipes(self) -> Iterator[Finding]:
        found, among, unit = self._found, self._among["pipe"], self._units["velocity"]
        if not among.number:
            return
        rows, fast = ranked_rows(~np.isnan(found.fastest), found.fastest), int(found.is_fast.sum())
        places = places_of("link", rows[: fast or 1], VELOCITY, found.links["max_time_s"])
        text = f"{among.some(fast, 'runs|run')} faster than {found.limits.max_velocity:,.5g} {unit}. "
        highest = _apart(found.fastest[rows[0]], found.limits.max_velocity, fast > 0)
        text += f"{among.the} highest velocity is {highest} {unit}, "
        yield Finding(among.tone(fast), f"{text}in pipe {self._where(places[0])}.", places)

    def _tanks(self) -> Iterator[Finding]:
        found, among = self._found, self._among["tank"]
        if not among.number:
            return
        empty = ranked_rows(found.is_empty, found.of_nodes("hours_empty"))
        text = f"{among.some(len(empty), 'runs|run' if found.is_over_time else 'is|are')} empty."
        text, places = text + self._longest(empty, "hours_empty"), places_of("node", empty)
        if not places and not np.isnan(least := found.of_nodes("min_percent_full")).all():
            places = [Place("node", lowest := int(np.nanargmin(least)))]
            percent = f"{least[lowest]:.0f}%" if least[lowest] >= 1 else "under 1%"
            text += f" Tank {self._run.outline.node_ids[lowest]} is the lowest, at {percent} full."
        yield Finding(among.tone(len(empty)), text, places)

    def _gaps(self) -> Iterator[Finding]:
        for noun, among in self._among.items():
            if not among.is_all:
                verb = "show" if noun == self._found.noun and self._counted else "judge"
                lacking = count(among.total - among.number, noun)
                yield Finding("note", f"These results do not hold what is needed to {verb} {lacking}.")

    def _where(self, place: Place) -> str:
        name = getattr(self._run.outline, f"{place.noun}_ids")[place.at]
        return (
            f"{name}, at {dated(place.time_s or 0, self._run.saved.start_clock_s)}"
            if self._found.is_over_time
            else name
        )

    def _longest(self, rows: NDArray, column: str) -> str:
        spent_s = 3600 * self._found.of_nodes(column)[rows]
        if not (self._found.is_over_time and spent_s.max(initial=0) > 0):
            return ""
        whole = int(np.count_nonzero(spent_s.round() >= self._run.duration_s))
        length = "the whole run" if whole else f"{hours(spent_s.max())} in all"
        if len(rows) in (1, whole):
            return f" That lasts {length}."
        if whole > 1:
            return f" At {whole:,} of them, that lasts {length}."
        return f" That lasts longest at {self._run.outline.node_ids[rows[spent_s.argmax()]]}: {length}."
