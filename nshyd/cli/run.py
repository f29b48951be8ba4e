"""`nshyd run`: simulate networks and write their results."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nshyd.cli import options, outputs
from nshyd.cli.failures import NOT_CONVERGED
from nshyd.cli.param_types import Names
from nshyd.cli.starting import keep_freed_memory, lasting_imports
from nshyd.output.store.destination import STANDARD_OUTPUT
from nshyd.output.terminal.lines import Screen

if TYPE_CHECKING:
    from nshyd.cli.one_run import Request

NODE_TABLES = ("heads", "pressures", "demands", "quality")
LINK_TABLES = ("flows", "velocities", "status", "link_quality")
SERVICE_TABLES = ("junctions", "pipes", "tanks", "pumps")
_TABLES = (*NODE_TABLES, *LINK_TABLES, *SERVICE_TABLES)
MOST_DIGITS = 15  # a float holds every decimal number of that many


@click.command(short_help="Simulate networks and write their results.")
@options.network_files
@options.duration
@options.demands
@options.quality(
    "file, age, chemical, trace:NODE, trace:all or none. Several share one run of the hydraulics."
    "  [default: file]"
)
@options.limits("the file's unit", ("25 m, or 35 psi", "70 m, or 100 psi", "1.5 m/s, or 5 ft/s"))
@options.out(
    "Folder for the results, or - for JSON on standard output. With many files, it gets a folder for each."
    "  [default: NET-results]"
)
@options.table_format
@options.choice("--layout", ("wide", "long"), "A column for each element, or a row for each value.")
@options.units
@click.option(
    "--tables",
    type=Names(_TABLES, may_be_empty=True),
    metavar="NAME,…",
    help=f"Write only these of {', '.join(_TABLES)}.",
)
@options.ids("--nodes", "Write only these nodes to the tables over time.")
@options.ids("--links", "Write only these links to the tables over time.")
@click.option(
    "--digits",
    type=click.IntRange(1, MOST_DIGITS),
    help="Round the values in those tables to this many significant digits.  [default: all]",
)
@click.option("--plot", is_flag=True, help="Also draw what `nshyd plot` draws by default.")
@options.report
@options.solving
@click.option("--workers", type=click.IntRange(1, 4096), help="Cores to work on.  [default: all]")
@options.no_cache
@options.quiet
def run(files: tuple[str, ...], out: Path | None, workers: int | None, quiet: bool, **given: Any) -> None:
    """Simulate the network in NET.inp, write its results to a folder, and print a summary.

    Each junction, pipe, tank and pump gets a row in a service table, and the summary counts those that fail.
    Many files are run side by side, and one that fails does not stop the rest.
    """
    piped = out == STANDARD_OUTPUT
    if piped and (given["plot"] or (options.was_given("table_format") and given["table_format"] != "json")):
        raise click.UsageError("--out - writes JSON, so it cannot go with --plot or another --format.")
    if piped:
        outputs.refuse_piped_report()
    if piped and len(files) > 1:
        raise click.UsageError("--out - writes one network's results, so it cannot go with many files.")
    given["what_if"].check_files(files)
    if given["tables"] is None:
        given["tables"] = _TABLES
    elif {"quality", "link_quality"} & set(given["tables"]):
        given["quality"] = "file" if given["quality"] is None else given["quality"]
        if given["quality"].lower() == "none":
            raise click.UsageError("--tables names water quality, so it cannot go with --quality none.")
    with lasting_imports():
        from nshyd.cli.one_run import Request
        from nshyd.execution.cores import usable_cores

    keep_freed_memory()
    given["limits"] = {name: given.pop(name) for name in options.LIMITS}
    given["report"] = options.was_given("report")
    own = {name: given.pop(name) for name in Request._fields if name != "solving"}
    request = Request(**own, solving=options.method(given))
    _name_idle_options(request)
    if len(files) > 1:
        from nshyd.cli.many_runs import run_many

        sys.exit(run_many(request, files, out or Path(), workers or usable_cores(), quiet))
    _run_one(request, files[0], out or outputs.default_folder(files[0]), workers or usable_cores(), quiet)


def _run_one(request: "Request", inp: str, out: Path, cores: int, quiet: bool) -> None:
    from nshyd.studies.run.screen import show_run, show_warnings

    summary, piped = request.run(inp, out, cores, quiet), out == STANDARD_OUTPUT
    show_warnings(Screen(stderr=True), summary)
    if not quiet:
        show_run(Screen(stderr=piped), summary, "standard output" if piped else str(out))
    outputs.add_report(out, quiet)
    if not summary["converged"]:
        click.echo(
            "Error: not every step converged. The results are written, and flag those steps.", err=True
        )
        sys.exit(NOT_CONVERGED)


def _name_idle_options(request: "Request") -> None:
    for flag, is_given, tables in (
        ("--nodes", any(request.nodes), NODE_TABLES),
        ("--links", any(request.links), LINK_TABLES),
        ("--digits", request.digits, (*NODE_TABLES, "flows", "velocities", "link_quality")),
        ("--max-velocity", request.limits["max_velocity"] is not None, ("pipes",)),
    ):
        if is_given and not set(tables) & set(request.tables):
            click.echo(
                f"Warning: {flag} has no effect, since --tables has none of {', '.join(tables)}.", err=True
            )
