"""`nshyd batch`: many scenarios, many files, or both."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import click

from nshyd.cli import options, stored
from nshyd.cli.notes import show_notes
from nshyd.errors import InputError, Problem
from nshyd.output.terminal.console import console

TABLES = ("min_pressures", "unmet_demand", "pump_energy", "demand_factors", "roughness_factors")


def _variation(flag: str, default: float, of: str) -> Callable[[options.Command], options.Command]:
    text = f"With --samples: the coefficient of variation of each {of}."
    return click.option(flag, type=options.Number(0, 10), default=default, show_default=True, help=text)


@click.command(short_help="Simulate many scenarios, many files, or both.")
@click.argument("files", metavar="NET.inp…", nargs=-1, required=True)
@click.option("--scenarios", metavar="FILE.csv", help="A table with a row for each scenario.")
@click.option("--samples", type=click.IntRange(1, 10**9), metavar="N", help="So many Monte Carlo scenarios.")
@click.option(
    "--seed", type=click.IntRange(0, 2**64 - 1), metavar="N", default=0, help="Of --samples.  [default: 0]"
)
@_variation("--demand-cv", 0.2, "junction's demand")
@_variation("--roughness-cv", 0.0, "pipe's roughness")
@options.duration
@options.demands
@click.option(
    "--keep",
    type=options.Names(TABLES),
    metavar="NAME,NAME…",
    multiple=True,
    help=f"Also write any of: {', '.join(TABLES)}.",
)
@options.ids("--nodes", "Also write the pressure at these nodes over time, and its percentiles.")
@options.ids("--links", "Also write the flow in these links over time, and its percentiles.")
@options.out("Folder for the results.  [default: NET-batch, or batch for several files]")
@stored.running
def batch(
    files: tuple[str, ...],
    scenarios: str | None,
    samples: int | None,
    seed: int,
    demand_cv: float,
    roughness_cv: float,
    duration: int | None,
    keep: tuple[tuple[str, ...], ...],
    nodes: tuple[str, ...],
    links: tuple[str, ...],
    **shared: Any,
) -> None:
    """Simulate each NET.inp under every scenario, or as it is if there are none.

    Writes a row for each scenario, and for each node the percentiles of its lowest pressure.
    """
    _check_usage(len(files), scenarios, samples, bool(keep or nodes or links))
    from nshyd.execution.recipe import content_hash
    from nshyd.network.limits import checked_duration
    from nshyd.scenarios.changes import Changes
    from nshyd.scenarios.runner import GROUP
    from nshyd.scenarios.table import read_scenarios
    from nshyd.solvers.method import Method
    from nshyd.studies.batch.sampling import Samples
    from nshyd.studies.batch.screen import show_batch
    from nshyd.studies.batch.study import BatchStudy
    from nshyd.studies.batch.tables import check_widths, table_names, write_batch

    tables = [table for table in TABLES if any(table in names for names in keep)]
    sampling = {"samples": samples, "seed": seed, "demand_cv": demand_cv, "roughness_cv": roughness_cv}
    choices = {"scenarios": scenarios and content_hash(scenarios, "unread"), **sampling, "duration": duration}
    command = stored.JobCommand(
        "batch", files, choices | {"keep": tables, "nodes": nodes, "links": links}, **shared
    )

    shown: set[Problem] = set()  # the table is read again for each file

    @lru_cache(1)
    def study(file: int) -> BatchStudy:
        network = command.network(file)
        drawn = Samples(samples, seed, demand_cv, roughness_cv) if samples else Changes.of(1)
        changes, names, notes = (drawn, [], []) if scenarios is None else read_scenarios(scenarios, network)
        show_notes([note for note in notes if note not in shown])
        shown.update(notes)
        made = BatchStudy(
            replace(network, notes=(*network.notes, *notes)) if notes else network,
            changes,
            names=names,
            tables=tables,
            nodes=options.chosen(nodes, network.node_ids, "node") or (),
            links=options.chosen(links, network.link_ids, "link") or (),
            duration_s=checked_duration(network, duration),
            method=Method(**command.solving),
        )
        check_widths(made, command.job.table_format)
        return made

    def usable(file: int) -> BatchStudy | None:
        try:
            return study(file)
        except InputError as error:
            if len(files) == 1:
                raise
            click.echo(f"Error: {error}", err=True)
            return None

    names = table_names(tables, any(nodes), any(links))
    has_one_part_each = scenarios is None and (samples or 1) <= GROUP
    write = partial(write_batch, command.job, files, study)
    if summary := command.run(names, usable, write, has_one_part_each):
        if not command.quiet:
            show_batch(console(), summary)
        command.end(summary)


def _check_usage(files: int, scenarios: str | None, samples: int | None, has_details: bool) -> None:
    if scenarios is not None and samples:
        raise click.UsageError("Give --scenarios or --samples, not both.")
    if not samples and any(map(options.was_given, ("seed", "demand_cv", "roughness_cv"))):
        raise click.UsageError("--seed, --demand-cv and --roughness-cv need --samples.")
    if files > 1 and has_details:
        raise click.UsageError("--keep, --nodes and --links need a single network.")
