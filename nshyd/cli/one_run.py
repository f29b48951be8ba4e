"""Take one file from its text to its results folder."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from nshyd.api.simulator import Simulator
from nshyd.cli import options
from nshyd.cli.notes import Say, to_stderr
from nshyd.clocks import process_seconds
from nshyd.network.limits import checked_duration
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.terminal.console import progress
from nshyd.results.results import Results
from nshyd.simulation.schedule import report_times
from nshyd.studies.run.recording import Contents, record_run

_FEW_VALUES = 50_000  # are written before threads would have started


class Request(NamedTuple):
    """The options of `nshyd run` that hold for each of its files."""

    duration: int | None
    profile: str | None
    pressure_limits: str | None
    table_format: str
    layout: str
    units: str
    tables: tuple[str, ...]
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    digits: int | None
    plot: bool
    no_cache: bool
    solving: dict[str, Any]  # Simulator's keywords

    def run(self, inp: str, out: Path, cores: int, quiet: bool, say: Say = to_stderr) -> dict[str, Any]:
        """Return the summary. Notes go to `say`."""
        began = process_seconds()
        network = options.load_network(inp, self.profile, self.pressure_limits, self.no_cache, say=say)
        reading_s = process_seconds() - began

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
        )
        contents.check_widths(network)
        notes: list[str] = []
        times = report_times(network.times, checked_duration(network, self.duration))
        cores = cores if len(times) * len(network.link_ids) > _FEW_VALUES else 1
        with destination(out, "run", contents.file_names, cores) as folder:
            simulator = Simulator(network, **self.solving)
            used = dict(sorted(self.solving.items())) | {
                "max_iterations": simulator.max_iterations,
                "profile": self.profile,
                "pressure_limits": self.pressure_limits,
            }
            with progress("Simulating", total=1, quiet=quiet) as advance_to:
                chunks = _watched(simulator.stream(self.duration), advance_to)
                summary = record_run(network, chunks, folder, contents, used, reading_s, cores)
            if self.plot:
                from nshyd.output.store.saved import SavedResults
                from nshyd.studies.run.pictures import draw_run

                notes = draw_run(SavedResults(folder), folder)
        for note in notes:
            say(note)
        return summary


def _watched(chunks: Iterator[Results], advance_to: Callable[[float], None]) -> Iterator[Results]:
    for chunk in chunks:
        advance_to(chunk.reached_s / chunk.duration_s if chunk.duration_s else 1)
        yield chunk
