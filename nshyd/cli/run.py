"""`nshyd run`: simulate a network and write its results."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from time import process_time
from typing import TYPE_CHECKING, Any

import click

from nshyd.cli import options
from nshyd.cli.failures import NOT_CONVERGED
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.terminal.console import console, progress

if TYPE_CHECKING:
    from nshyd.results.results import Results


@click.command(short_help="Simulate a network and write its results.")
@options.network_file
@options.duration
@options.demands
@options.out("Folder for the results, or - for JSON on standard output.  [default: NET-results]")
@options.table_format
@options.choice("--layout", ("wide", "long"), "A column for each element, or a row for each value.")
@options.units
@options.ids("--nodes", "Write only these nodes.")
@options.ids("--links", "Write only these links.")
@click.option("--plot", is_flag=True, help="Also draw what `nshyd plot` draws by default.")
@options.solving
@options.no_cache
@options.quiet
def run(
    inp: str,
    duration: int | None,
    profile: str | None,
    pressure_limits: str | None,
    out: Path | None,
    table_format: str,
    layout: str,
    units: str,
    nodes: tuple[str, ...],
    links: tuple[str, ...],
    plot: bool,
    no_cache: bool,
    quiet: bool,
    **solving: Any,
) -> None:
    """Simulate the network in NET.inp, write its results to a folder, and print a summary."""
    solving = options.method(solving)
    out = out or options.default_folder(inp)
    piped = out == STANDARD_OUTPUT
    if piped and (plot or (options.was_given("table_format") and table_format != "json")):
        raise click.UsageError("--out - writes JSON, so it cannot go with --plot or another --format.")

    began = process_time()
    network = options.load_network(inp, profile, pressure_limits, no_cache)
    reading_s = process_time() - began

    from nshyd.api.simulator import Simulator
    from nshyd.studies.run.recording import Contents, record_run

    contents = Contents(
        table_format="json" if piped else table_format,
        log_format="json" if piped else "csv",
        layout=layout,
        units=units,
        nodes=options.chosen(nodes, network.node_ids, "node"),
        links=options.chosen(links, network.link_ids, "link"),
    )
    contents.check_widths(network)
    notes: list[str] = []
    with destination(out, "run", contents.file_names) as folder:
        simulator = Simulator(network, **solving)
        used = dict(sorted(solving.items())) | {
            "max_iterations": simulator.max_iterations,
            "profile": profile,
            "pressure_limits": pressure_limits,
        }
        with progress("Simulating", total=1, quiet=quiet) as advance_to:
            summary = record_run(
                _watched(simulator.stream(duration), advance_to), folder, contents, used, reading_s
            )
        if plot:
            from nshyd.output.store.saved import SavedResults
            from nshyd.studies.run.pictures import draw_run

            notes = draw_run(SavedResults(folder), folder)

    for note in notes:
        click.echo(note, err=True)
    _report(summary, out, quiet)
    if not summary["converged"]:
        click.echo(
            "Error: not every step converged. The results are written, and flag those steps.", err=True
        )
        sys.exit(NOT_CONVERGED)


def _watched(chunks: Iterator["Results"], advance_to: Callable[[float], None]) -> Iterator["Results"]:
    for chunk in chunks:
        advance_to(chunk.reached_s / chunk.duration_s if chunk.duration_s else 1)
        yield chunk


def _report(summary: dict[str, Any], out: Path, quiet: bool) -> None:
    noted = {note["code"] for note in summary["input"]["notes"]}  # those were shown on reading
    warnings = [warning for warning in summary["warnings"] if warning["code"] not in noted]
    if quiet and not warnings:
        return
    from nshyd.studies.run.screen import show_run, show_warnings

    show_warnings(console(stderr=True), warnings)
    if not quiet:
        piped = out == STANDARD_OUTPUT
        show_run(console(stderr=piped), summary, "standard output" if piped else str(out))
