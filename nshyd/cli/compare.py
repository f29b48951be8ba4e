"""`nshyd compare`: time solvers on the same work, and show that they agree."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nshyd.cli import options, outputs
from nshyd.cli.failures import NOT_CONVERGED
from nshyd.cli.loading import load_network, with_period
from nshyd.cli.param_types import any_file
from nshyd.cli.what_if import WhatIf
from nshyd.output.store.destination import STANDARD_OUTPUT
from nshyd.output.terminal.console import progress

if TYPE_CHECKING:
    from nshyd.network.model import Network
    from nshyd.studies.compare.study import Variant
    from nshyd.studies.compare.tables import Comparison

EXAMPLE_PIPES = 2000
TABLES = ("comparison", "runs", "iterations", "settling")


@click.command(short_help="Time solvers on the same work, and show that they agree.")
@click.argument("files", metavar="[NET.inp…]", nargs=-1, shell_complete=any_file)
@options.choices("--solvers", options.SOLVERS, "The solvers to time.", default=options.SOLVERS)
@options.choices("--basis", options.BASES, "One null basis, or several to compare.")
@options.choices(
    "--linear-solver",
    (*options.LINEAR_SOLVERS, "cholmod-reanalyse"),
    "One or several. cholmod-reanalyse repeats the symbolic analysis at each iteration.",
)
@options.as_published
@click.option(
    "--repeats",
    type=click.IntRange(1, 100_000),
    help="Use so many sets of random demands, each junction's within 20% of its own.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks those demands.")
@options.duration
@options.demands
@options.together(options.tol, options.epsilon, options.max_iterations)
@options.study_output
@options.no_cache
@options.quiet
def compare(files: tuple[str, ...], out: Path | None, table_format: str, quiet: bool, **given: Any) -> None:
    """Time solvers in turns on each NET.inp, or on a built-in network.

    Shows CPU time and where it goes, speed-up over Schur, iterations, head-loss evaluations, and the largest
    differences in head and flow. A steady-state file gets the built-in 96-step day.
    """
    given = options.method(given)
    what_if = given.pop("what_if")
    what_if.check_files(files)
    image_format, no_cache = given.pop("image_format"), given.pop("no_cache")
    out, table_format = outputs.study_plan(out, table_format, Path("compare-results"))
    if options.was_given("seed") and given["repeats"] is None:
        raise click.UsageError("--seed picks the random demands of --repeats, so it needs that option.")
    networks = [
        with_period(network, given["duration"])
        for network in _networks(files, given["profile"], given["pressure_limits"], no_cache, what_if)
    ]

    from nshyd.studies.compare.screen import problems, show_comparisons
    from nshyd.studies.compare.study import variants
    from nshyd.studies.compare.tables import write_comparisons
    from nshyd.text.wording import short_names

    ways = variants(given["solvers"], given["basis"], given["linear_solver"], given["as_published"])
    names, notes = short_names([network.name for network in networks]), []
    with outputs.study_folder(out, "compare", TABLES, table_format) as folder:
        found = [
            _compare(name, network, ways, given, quiet, traced=folder is not None)
            for name, network in zip(names, networks, strict=True)
        ]
        if folder is not None:
            write_comparisons(folder, found, table_format, dict(sorted(given.items())) | what_if.recorded)
        if folder is not None and out != STANDARD_OUTPUT:
            from nshyd.studies.compare.pictures import draw_comparisons

            notes = draw_comparisons(folder, found, image_format, given["tol"], given["epsilon"])
    if not quiet:
        outputs.study_screen(out, lambda screen: show_comparisons(screen, found))
    outputs.add_report(out, quiet)
    for line in notes + problems(found):
        click.echo(line, err=True)
    if not all(measurement.converged for each in found for measurement in each.measurements):
        sys.exit(NOT_CONVERGED)


def _networks(
    files: tuple[str, ...], profile: str | None, limits: str | None, no_cache: bool, what_if: WhatIf
) -> list["Network"]:
    if files:
        return [
            load_network(file, profile, limits, no_cache, what_if=what_if) for file in dict.fromkeys(files)
        ]
    from dataclasses import replace
    from tempfile import TemporaryDirectory

    from nshyd.output.store.folder import write_new_file
    from nshyd.studies.generate.synthetic import synthetic_network

    click.echo(
        f"No file given: using the built-in network, `nshyd generate --pipes {EXAMPLE_PIPES}`.", err=True
    )
    with TemporaryDirectory(prefix="nshyd-") as scratch:
        path = Path(scratch, f"synthetic-{EXAMPLE_PIPES}.inp")
        write_new_file(path, synthetic_network(EXAMPLE_PIPES).text.encode())
        network = load_network(str(path), profile or "diurnal", limits, no_cache, what_if=what_if)
        return [replace(network, name=path.name)]


def _compare(
    name: str, network: "Network", ways: list["Variant"], given: dict[str, Any], quiet: bool, traced: bool
) -> "Comparison":
    from nshyd.studies.compare.study import measure
    from nshyd.studies.compare.tables import Comparison

    limits = {key: given[key] for key in ("tol", "epsilon", "max_iterations")}
    duration = given["duration"]
    with progress(f"Timing {name}", total=1, quiet=quiet) as advance_to:
        measurements = measure(network, ways, duration, given["repeats"], given["seed"], advance_to, **limits)
    if not traced:
        return Comparison(name, network, measurements)

    from nshyd.studies.compare.settling import settling
    from nshyd.studies.compare.tracing import trace

    traces = [trace(network, way.method(**limits), duration) for way in ways]
    first_on_loops = next((way for way in ways if way.solver != "schur"), ways[0])
    return Comparison(name, network, measurements, traces, settling(network, first_on_loops, **limits))
