"""`nshyd batch`: many scenarios, many files, or both."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nshyd.cli import options, stored
from nshyd.errors import InputError
from nshyd.output.terminal.console import console

if TYPE_CHECKING:
    from nshyd.studies.batch.study import BatchStudy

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
@options.profile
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
    from nshyd.scenarios.table import read_scenarios
    from nshyd.simulation.scenarios import Edits
    from nshyd.simulation.variants import GROUP
    from nshyd.studies.batch.sampling import Samples
    from nshyd.studies.batch.screen import show_batch
    from nshyd.studies.batch.study import BatchStudy
    from nshyd.studies.batch.tables import table_names

    tables = [table for table in TABLES if any(table in names for names in keep)]
    sampling = {"samples": samples, "seed": seed, "demand_cv": demand_cv, "roughness_cv": roughness_cv}
    choices = {"scenarios": scenarios and stored.content_hash(scenarios), **sampling, "duration": duration}
    job = stored.Job("batch", files, choices | {"keep": tables, "nodes": nodes, "links": links}, **shared)

    @lru_cache(1)
    def study(file: int) -> BatchStudy:
        network = job.network(file)
        drawn = Samples(samples, seed, demand_cv, roughness_cv) if samples else Edits(1)
        changes, names = (drawn, []) if scenarios is None else read_scenarios(scenarios, network)
        return BatchStudy(
            network,
            changes,
            names=names,
            tables=tables,
            nodes=options.chosen(nodes, network.node_ids, "node") or (),
            links=options.chosen(links, network.link_ids, "link") or (),
            duration_s=stored.duration_of(network, duration),
            solving=job.solving,
        )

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
    if summary := job.run(names, usable, lambda folder: _write(job, study, folder), has_one_part_each):
        if not job.quiet:
            show_batch(console(), summary)
        job.end(summary)


def _check_usage(files: int, scenarios: str | None, samples: int | None, has_details: bool) -> None:
    if scenarios is not None and samples:
        raise click.UsageError("Give --scenarios or --samples, not both.")
    if not samples and any(map(options.was_given, ("seed", "demand_cv", "roughness_cv"))):
        raise click.UsageError("--seed, --demand-cv and --roughness-cv need --samples.")
    if files > 1 and has_details:
        raise click.UsageError("--keep, --nodes and --links need a single network.")


def _write(job: stored.Job, study_of: Callable[[int], "BatchStudy"], folder: Path) -> dict[str, Any]:
    import nshyd
    from nshyd.output.store.outline import Outline
    from nshyd.output.store.summary import FORMAT_VERSION, heading
    from nshyd.studies.batch.tables import BatchTables

    inputs: list[dict[str, Any]] = []
    summary: dict[str, Any]
    is_single = len(job.files) == 1
    with BatchTables(folder, job.table_format, not is_single) as tables:
        for file, name in enumerate(job.files):
            try:
                study = study_of(file)
            except InputError as error:
                tables.add_unread(name, str(error.problems[0]).partition("\n")[0])
                inputs.append({"file": name, "error": str(error)})
                continue
            tables.add(study, job.parts(file, study))
            summary = heading("batch", study.network) | {"duration_s": study.keep.duration_s}
            inputs.append(summary["input"] | {key: summary[key] for key in ("units", "duration_s")})
    if is_single:
        Outline.of(study.network).save(folder)
    else:
        summary = {"format_version": FORMAT_VERSION, "nshyd_version": nshyd.__version__, "command": "batch"}
        summary["inputs"] = inputs
    summary |= tables.outcome.summary() | {"lowest_pressure": tables.lowest}
    summary["counts"]["with_cut_off"] = tables.with_cut_off
    summary["counts"]["unread_files"] = sum("error" in entry for entry in inputs)
    return summary
