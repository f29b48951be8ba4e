"""Take one file from its text to its results folder."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from nshyd.api.simulator import Simulator
from nshyd.cli import options
from nshyd.cli.loading import load_network
from nshyd.cli.notes import Say, to_stderr
from nshyd.cli.what_if import WhatIf
from nshyd.clocks import process_seconds
from nshyd.errors import Problem
from nshyd.network.limits import checked_duration
from nshyd.network.model import Network
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.terminal.console import progress
from nshyd.results.quantities import QUALITY_TABLES
from nshyd.results.results import Results
from nshyd.simulation.schedule import report_times
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run.recording import Contents, record_run

_FEW_VALUES = 50_000  # are written before threads would have started


class Request(NamedTuple):
    """The options of `nshyd run` that hold for each of its files."""

    duration: int | None
    profile: str | None
    pressure_limits: str | None
    what_if: WhatIf
    table_format: str
    layout: str
    units: str
    tables: tuple[str, ...]
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    digits: int | None
    plot: bool
    report: bool
    no_cache: bool
    quality: str | None  # None if it was not asked for: the file's analysis, if that can run
    solving: dict[str, Any]  # Simulator's keywords
    limits: dict[str, float | None]  # of service, by name; None for the usual one

    def run(self, inp: str, out: Path, cores: int, quiet: bool, say: Say = to_stderr) -> dict[str, Any]:
        """Return the summary. Notes go to `say`."""
        began = process_seconds()
        network = load_network(
            inp, self.profile, self.pressure_limits, self.no_cache, say=say, what_if=self.what_if
        )
        reading_s = process_seconds() - began

        duration_s = checked_duration(network, self.duration)
        if skipped := self._why_no_quality(network, duration_s):
            say(f"{'Warning' if duration_s else 'Note'}: {skipped}")
            network = replace(network, notes=(*network.notes, skipped))
        analyses = {} if skipped else self._analyses(network, say)
        piped = out == STANDARD_OUTPUT
        contents = Contents(
            table_format="json" if piped else self.table_format,
            log_format="json" if piped else "csv",
            layout=self.layout,
            units=self.units,
            tables=self.tables,
            nodes=options.chosen(self.nodes, network.node_ids, "node"),
            links=options.chosen(self.links, network.link_ids, "link"),
            digits=self.digits,
            analyses=tuple(analyses.items()),
            limits=Limits.usual(network.units).overridden(self.limits, network.units),
        )
        contents.check_widths(network)
        notes: list[str] = []
        times = report_times(network.times, duration_s)
        cores = cores if len(times) * len(network.link_ids) > _FEW_VALUES else 1
        with destination(out, "run", contents.file_names, cores) as folder:
            simulator = Simulator(network, **self.solving)
            used = dict(sorted(self.solving.items())) | {
                "max_iterations": simulator.max_iterations,
                "profile": self.profile,
                "pressure_limits": self.pressure_limits,
                **self.what_if.recorded,
            }
            with progress("Simulating", total=1, quiet=quiet) as advance_to:
                chunks = _watched(simulator.stream(self.duration, quality=list(analyses) or None), advance_to)
                summary = record_run(network, chunks, folder, contents, used, reading_s, cores)
            if self.plot:
                from nshyd.output.store.saved import SavedResults
                from nshyd.studies.run.pictures import draw_run

                notes = draw_run(SavedResults(folder), folder)
        for note in notes:
            say(note)
        return summary

    def _follows_the_file(self, network: Network) -> bool:
        is_written = not set(QUALITY_TABLES).isdisjoint(self.tables)
        is_named = bool(network.quality.substance or network.quality.option_faults)
        return self.quality is None and is_written and is_named

    def _why_no_quality(self, network: Network, duration_s: int) -> Problem | None:
        """Only an analysis that the caller has not asked for is skipped."""
        faults = network.quality.option_faults + network.quality.faults
        if not self._follows_the_file(network) or (duration_s and not faults):
            return None
        why = faults[0] if faults else Problem("the duration is 0", network.name)
        more = f" (`nshyd check` lists {len(faults) - 1:,} more)" * (len(faults) > 1)
        return replace(why, cause=f"water quality is skipped: {why.cause}{more}", code="quality_skipped")

    def _analyses(self, network: Network, say: Say) -> dict[str, str]:
        """Return their names, each with the ending of its tables' names."""
        if self.quality is None and not self._follows_the_file(network):
            return {}
        from nshyd.quality.analyses import analyses_of
        from nshyd.results.quality import table_endings

        request = "file" if self.quality is None else self.quality
        names = [analysis.name for analysis in analyses_of(network, request)]
        if not names and request.lower() != "none":
            fix = "name one, as in --quality age"
            say(f"Warning: {network.name} asks for no water-quality analysis, so none is run; {fix}.")
        return table_endings(names, "trace:all" in request.lower())


def _watched(chunks: Iterator[Results], advance_to: Callable[[float], None]) -> Iterator[Results]:
    for chunk in chunks:
        advance_to(chunk.reached_s / chunk.duration_s if chunk.duration_s else 1)
        yield chunk
