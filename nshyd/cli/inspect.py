"""`nshyd inspect`: size, loops, sparsity and conditioning."""

import sys
from pathlib import Path

import click

from nshyd.cli import options, outputs
from nshyd.cli.failures import NOT_CONVERGED
from nshyd.cli.loading import load_network
from nshyd.cli.what_if import WhatIf
from nshyd.output.store.destination import STANDARD_OUTPUT
from nshyd.output.terminal.console import progress


@click.command(short_help="Show size, loops, sparsity and conditioning for each null basis.")
@options.network_file
@options.choices("--basis", options.BASES, "The null bases to build.", default=options.BASES)
@options.what_if
@options.study_output
@options.no_cache
@options.quiet
def inspect(
    inp: str,
    basis: tuple[str, ...],
    what_if: WhatIf,
    out: Path | None,
    table_format: str,
    image_format: str,
    no_cache: bool,
    quiet: bool,
) -> None:
    """Count the loops of NET.inp, and compare each null basis Z with the Schur method's A12.

    With --out it also draws the sparsity patterns, a map of the links in loops, and histograms of flow and
    resistance.
    """
    out, table_format = outputs.study_plan(out, table_format, outputs.default_folder(inp, "inspect"))
    network = load_network(inp, no_cache=no_cache, what_if=what_if)

    from nshyd.studies.inspect import study as inspection
    from nshyd.studies.inspect.screen import show_inspection
    from nshyd.studies.inspect.tables import TABLES, write_inspection

    start, notes = None, []
    with outputs.study_folder(out, "inspect", TABLES, table_format) as folder:
        with progress("Building the bases", total=1, quiet=quiet) as advance_to:
            found = inspection.inspect(network, basis, advance_to)
        if folder is not None:
            start = inspection.solve_start(found)
            write_inspection(folder, found, start, table_format, what_if.recorded)
            if out != STANDARD_OUTPUT:
                from nshyd.studies.inspect.pictures import draw_inspection

                notes = draw_inspection(folder, found, start, image_format)
    for note in notes:
        click.echo(note, err=True)
    if not quiet:
        outputs.study_screen(out, lambda screen: show_inspection(screen, found))
    outputs.add_report(out, quiet)
    if start and not start.converged:
        click.echo("Error: time 0 did not converge, so the flows are left out.", err=True)
        sys.exit(NOT_CONVERGED)
