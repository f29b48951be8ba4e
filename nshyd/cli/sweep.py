"""`nshyd sweep`: iterations and true residual over ε and δ."""

from pathlib import Path
from typing import Any

import click

from nshyd.cli import options, outputs
from nshyd.cli.loading import load_network, with_period
from nshyd.cli.what_if import WhatIf
from nshyd.output.store.destination import STANDARD_OUTPUT
from nshyd.output.terminal.console import progress


@click.command(short_help="Map iterations and the true residual over epsilon and tol.")
@options.network_file
@options.choice("--solver", ("nsm2", "nsm3"), "The solvers that make partial updates.")
@options.together(options.basis, options.linear_solver, options.as_published)
@click.option(
    "--max-iterations", type=click.IntRange(min=1), default=100, show_default=True, help="For each step."
)
@options.duration
@options.demands
@options.study_output
@options.no_cache
@options.quiet
def sweep(
    inp: str,
    profile: str | None,
    pressure_limits: str | None,
    what_if: WhatIf,
    out: Path | None,
    table_format: str,
    image_format: str,
    no_cache: bool,
    quiet: bool,
    **solving: Any,
) -> None:
    """Simulate NET.inp for each epsilon from 1e-9 to 0.1 and each tol from 1e-9 to 1e-3, in half decades.

    Marks where partial updates stop converging. A steady-state file gets the built-in 96-step day.
    """
    solving = options.method(solving)
    out, table_format = outputs.study_plan(out, table_format, outputs.default_folder(inp, "sweep"))
    network = load_network(inp, profile, pressure_limits, no_cache, what_if=what_if)
    network = with_period(network, solving["duration"])

    from nshyd.studies.sweep.screen import show_sweep
    from nshyd.studies.sweep.study import sweep as sweep_grid
    from nshyd.studies.sweep.tables import write_sweep

    notes = []
    with outputs.study_folder(out, "sweep", ["sweep"], table_format) as folder:
        with progress("Sweeping", total=1, quiet=quiet) as advance_to:
            found = sweep_grid(network, advance_to=advance_to, **solving)
        if folder is not None:
            used = dict(sorted(solving.items()), profile=profile, pressure_limits=pressure_limits)
            write_sweep(folder, network, found, table_format, used | what_if.recorded)
        if folder is not None and out != STANDARD_OUTPUT:
            from nshyd.studies.sweep.pictures import draw_sweep

            notes = draw_sweep(folder / f"sweep.{image_format}", network, found)
    for note in notes:
        click.echo(note, err=True)
    if not quiet:
        outputs.study_screen(out, lambda screen: show_sweep(screen, network, found))
    outputs.add_report(out, quiet)
