"""What fails its limit in a run, where and when, in plain words."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nshyd.output.fields import Attributes, Fields
from nshyd.output.report.content import Finding, Noun, Place
from nshyd.studies.common.fields import unit_names
from nshyd.studies.common.pages import dated, hours, places_of, ranked_rows, share
from nshyd.studies.common.saved_run import KINDS, SavedRun
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.common.timeline import PRESSURE, VELOCITY
from nshyd.text.wording import clock, count, joined

FAILURES = "What fails at any time"  # a layer of the map


class Failures:
    """Flags for each node or link."""

    def __init__(self, run: SavedRun, found: Attributes, limits: Limits) -> None:
        self._run, self._limits, self._units = run, limits, unit_names(run.summary["units"])
        (self._nodes, self._links), outline = found, run.outline
        verdicts, self.is_junction = self._nodes["verdict"].values, outline.node_kinds == "junction"
        self.has_customers, self.is_over_time = bool(run.customers), bool(run.duration_s)
        self.is_customer = np.array([name in (run.customers or ()) for name in outline.node_ids], bool)
        self.is_customer = self.is_customer if self.has_customers else self.is_junction
        self.lowest, self.highest = self._nodes["min_pressure"].values, self._nodes["max_pressure"].values
        self.is_cut_off = self.is_junction & (
            (verdicts == "cut_off") | (self._nodes["hours_cut_off"].values > 0)
        )
        self.is_judged = self.is_customer & (self.is_cut_off | ~np.isnan(self.lowest))
        self.is_low = self.is_customer & limits.is_low(self.lowest)
        self.is_high = self.is_customer & limits.is_high(self.highest)
        self.is_dry = self.is_customer & self.is_cut_off
        self.fastest = self._links["max_velocity"].values
        self.is_fast, self.is_empty = limits.is_fast(self.fastest), verdicts == "empties"

    def headline(self) -> Finding:
        run = self._run
        if not run.summary["converged"]:
            return Finding("fail", "The run did not converge throughout, so these results are incomplete.")
        failing = self.is_low | self.is_high | self.is_dry, self.is_fast, self.is_empty
        numbers = dict(zip((self.noun, "pipe", "tank"), map(np.count_nonzero, failing), strict=True))
        if said := [count(int(number), noun) for noun, number in numbers.items() if number]:
            verb = "fails" if sum(numbers.values()) == 1 else "fail"
            return Finding("fail", f"{joined(said)} {verb} a limit of service.")
        if any(self._gaps()):
            return Finding("note", "Nothing that could be judged fails a limit of service.")
        return Finding("pass", "Nothing fails a limit of service.")

    def findings(self) -> list[Finding]:
        """Failures first."""
        parts = self._convergence, self._supply, self._pressures, self._pipes, self._tanks, self._gaps
        found = [finding for part in parts for finding in part()]
        return sorted(found, key=lambda each: each.tone != "fail")

    @property
    def noun(self) -> str:
        return "customer" if self.has_customers else "junction"

    def _convergence(self) -> Iterator[Finding]:
        run, summary = self._run, self._run.summary
        if not summary["converged"]:
            text = f"{count(summary['counts']['unconverged_steps'], 'step')} did not converge."
            if summary["reached_s"] < run.duration_s:
                text += f" The run stopped at {clock(summary['reached_s'])} of {hours(run.duration_s)}."
            if left_out := len(run.report_times) - len(run.solved_times):
                text += f" This page leaves out {count(left_out, 'report time')} of theirs."
            yield Finding("fail", f"{text} Later tank levels and the energy may be wrong.")

    def _supply(self) -> Iterator[Finding]:
        if len(rows := ranked_rows(self.is_dry, self._nodes["hours_cut_off"].values)):
            some = share(len(rows), int(self.is_judged.sum()), self.noun, "is|are")
            text = f"{some} cut off from every source.{self._longest(rows, 'hours_cut_off')}"
            yield Finding("fail", text, places_of("node", rows, FAILURES))

    def _pressures(self) -> Iterator[Finding]:
        for end, word, way, verbs, limit, fails, badness in (
            ("min", "lowest", "below", "falls|fall", self._limits.min_pressure, self.is_low, -self.lowest),
            ("max", "highest", "above", "rises|rise", self._limits.max_pressure, self.is_high, self.highest),
        ):
            if not len(rows := ranked_rows(self.is_customer & ~np.isnan(badness), badness)):
                continue
            verbs, number = verbs if self.is_over_time else "is|are", int(fails.sum())
            worst = self._extreme("node", rows[0], f"{end}_pressure", f"{end}_time_s")
            rest = f"{way} {limit:,.5g} {self._units['pressure']}. The {word} pressure is {worst}."
            places = places_of("node", rows[: number or 1], PRESSURE, self._nodes[f"{end}_time_s"])
            if number:
                some = share(number, int(self.is_judged.sum()), self.noun, verbs)
                yield Finding("fail", f"{some} {rest}{self._longest(rows[:number], f'hours_{way}')}", places)
            else:
                none = f"No {self.noun}" + " that has a supply" * bool(self.is_dry.any())
                yield Finding("pass", f"{none} {verbs.split('|')[0]} {rest}", places)

    def _pipes(self) -> Iterator[Finding]:
        if not len(rows := ranked_rows(~np.isnan(self.fastest), self.fastest)):
            return
        limit, fast = f"{self._limits.max_velocity:,.5g} {self._units['velocity']}", int(self.is_fast.sum())
        said = f"{share(fast, len(rows), 'pipe', 'runs|run')}" if fast else "No pipe runs"
        worst = self._extreme("link", rows[0], "max_velocity", "max_time_s")
        places = places_of("link", rows[: max(fast, 1)], VELOCITY, self._links["max_time_s"])
        text = f"{said} faster than {limit}. The highest velocity is {worst}."
        yield Finding("fail" if fast else "pass", text, places)

    def _tanks(self) -> Iterator[Finding]:
        least = self._nodes["min_percent_full"].values if "min_percent_full" in self._nodes else np.zeros(0)
        if not len(rows := ranked_rows(~np.isnan(least), -least)):
            return
        if len(empty := ranked_rows(self.is_empty, self._nodes["hours_empty"].values)):
            some = share(len(empty), len(rows), "tank", "runs|run" if self.is_over_time else "is|are")
            yield Finding(
                "fail", f"{some} empty.{self._longest(empty, 'hours_empty')}", places_of("node", empty)
            )
        else:
            lowest = (
                f"Tank {self._run.outline.node_ids[rows[0]]} is the lowest, at {least[rows[0]]:.0f}% full"
            )
            verb = "runs" if self.is_over_time else "is"
            yield Finding("pass", f"No tank {verb} empty. {lowest}.", [Place("node", rows[0])])

    def _gaps(self) -> Iterator[Finding]:
        outline = self._run.outline
        judged = self._nodes["min_percent_full"].values if "min_percent_full" in self._nodes else np.nan
        for noun, lacking in (
            (self.noun, self.is_customer & ~self.is_judged),
            ("pipe", np.isin(outline.link_kinds, KINDS["pipe"]) & np.isnan(self.fastest)),
            ("tank", (outline.node_kinds == "tank") & np.isnan(judged)),
        ):
            if number := int(lacking.sum()):
                yield Finding(
                    "note", f"These results do not hold what is needed to judge {count(number, noun)}."
                )

    def _extreme(self, noun: Noun, at: int, column: str, when: str) -> str:
        fields: Fields = self._nodes if noun == "node" else self._links
        name, run = getattr(self._run.outline, f"{noun}_ids")[at], self._run
        where = f"{'at junction' if noun == 'node' else 'in pipe'} {name}"
        text = f"{fields[column].values[at]:,.2f} {fields[column].unit}, {where}"
        return text + f", at {dated(fields[when].values[at], run.saved.start_clock_s)}" * bool(run.duration_s)

    def _longest(self, rows: NDArray, column: str) -> str:
        spent_s = 3600 * self._nodes[column].values[rows]
        if not (self.is_over_time and spent_s.max() > 0):
            return ""
        whole = int(np.count_nonzero(spent_s.round() >= self._run.duration_s))
        length = "the whole run" if whole else f"{hours(spent_s.max())} in all"
        if len(rows) in (1, whole):
            return f" That lasts {length}."
        if whole > 1:
            return f" At {whole:,} of them, that lasts {length}."
        return f" That lasts longest at {self._run.outline.node_ids[rows[spent_s.argmax()]]}: {length}."
