"""`nshyd batch`: many scenarios, many files, or both."""

from typing import Any

import click

from nshyd.cli import options, stored
from nshyd.cli.batch_samples import Sampling, sample_options
from nshyd.cli.each_change import GreedyCommand
from nshyd.cli.param_types import Duration, Names, any_file

_OF_QUALITY = ("min_quality", "max_quality", "quality")
# A job's recipe lists those chosen in this order, so new ones go last.
TABLES = (
    *("min_pressures", "unmet_demand", "pump_energy", "demand_factors", "roughness_factors"),
    *("max_pressures", "max_velocities", "pump_cost", "tank_levels"),
    *_OF_QUALITY,
)


@click.command(cls=GreedyCommand, short_help="Simulate many scenarios, many files, or both.")
@options.network_files
@click.option(
    "--scenarios",
    metavar="FILE",
    shell_complete=any_file,
    help="A CSV or .xlsx table with a row for each scenario.",
)
@click.option(
    "--each-change",
    metavar="FILE…",
    multiple=True,
    shell_complete=any_file,
    help="A scenario for each of these change files, after one of the unchanged network.",
)
@sample_options
@options.duration
@options.demands
@options.quality("one of file, age, chemical, trace:NODE or none.  [default: none, unless --keep needs one]")
@click.option(
    "--quality-from",
    type=Duration(),
    default="0",
    help="Leave earlier times out of the lowest and highest quality, as in 6d.",
)
@click.option(
    "--keep",
    type=Names(TABLES),
    metavar="NAME,NAME…",
    multiple=True,
    help=f"Also write any of: {', '.join(TABLES)}.",
)
@options.ids("--nodes", "Also write the pressure and any quality at these nodes over time, with percentiles.")
@options.ids("--links", "Also write the flow in these links over time, and its percentiles.")
@options.out("Folder for the results.  [default: NET-batch, or batch for several files]")
@stored.running
def batch(
    files: tuple[str, ...],
    scenarios: str | None,
    each_change: tuple[str, ...],
    duration: int | None,
    quality: str | None,
    quality_from: int,
    keep: tuple[tuple[str, ...], ...],
    nodes: tuple[str, ...],
    links: tuple[str, ...],
    **given: Any,
) -> None:
    """Simulate each NET.inp under every scenario, or as it is if there are none.

    Writes a row for each scenario, and for each node the percentiles of its lowest pressure.
    """
    sampling = Sampling(**{name: given.pop(name) for name in Sampling._fields})
    if scenarios is not None and sampling.samples:
        raise click.UsageError("Give --scenarios or --samples, not both.")
    sampling.check()
    if len(files) > 1 and (keep or nodes or links):
        raise click.UsageError("--keep, --nodes and --links need a single network.")
    if each_change and (scenarios is not None or sampling.samples):
        fix = "a table names change files in its column `change`, and --change applies one to all"
        raise click.UsageError(f"--each-change cannot go with --scenarios or --samples; {fix}.")
    tables = [table for table in TABLES if any(table in names for names in keep)]
    quality = _analysis(quality, tables)
    if quality_from and not quality:
        raise click.UsageError("--quality-from needs --quality.")
    from nshyd.cli.batch_job import BatchJob, Request

    request = Request(scenarios, each_change, sampling, duration, tables, nodes, links, quality, quality_from)
    BatchJob(files, request, given).run()


def _analysis(quality: str | None, tables: list[str]) -> str | None:
    kept = [name for name in tables if name in _OF_QUALITY]
    if quality is None:
        return "file" if kept else None
    if quality.lower() == "none" and kept:
        raise click.UsageError(f"--keep {kept[0]} cannot go with --quality none.")
    if not quality:
        raise click.UsageError("--quality names no analysis.")
    return None if quality.lower() == "none" else quality
