"""`nshyd batch`: many scenarios, many files, or both."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, replace
from functools import lru_cache, partial
from typing import Any

import click

from nshyd.cli import options, stored
from nshyd.cli.each_change import GreedyCommand, stretches_of
from nshyd.cli.notes import show_notes
from nshyd.cli.param_types import Duration, Names, Number, any_file
from nshyd.errors import InputError, Problem
from nshyd.output.terminal.console import console
from nshyd.text.numbers import as_number
from nshyd.text.wording import short_names

_OF_QUALITY = ("min_quality", "max_quality", "quality")
# A job's recipe lists those chosen in this order, so new ones go last.
TABLES = (
    *("min_pressures", "unmet_demand", "pump_energy", "demand_factors", "roughness_factors"),
    *("max_pressures", "max_velocities", "pump_cost", "tank_levels"),
    *_OF_QUALITY,
)
_OF_SAMPLES = ("seed", "demand_cv", "roughness_cv", "demand_noise", "leaks")
_OF_LEAKS = ("leak_share", "leak_nodes", "leak_size", "leak_start", "leak_length")


class Span(click.ParamType):
    """One value, or the least and the most with a dash between them."""

    name = "span"

    def __init__(self, each: click.ParamType, unit: str = "") -> None:
        self._each, self._unit = each, unit

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, Any]:
        texts = re.split(r"(?<=[^eE])[-–]", value.strip(), maxsplit=1)
        ends = [self._each.convert(text.strip().removesuffix(self._unit), param, ctx) for text in texts]
        if ends[0] > ends[-1]:
            self.fail(f"{value} must go from the least to the most.", param, ctx)
        is_bare = [as_number(text) is not None for text in texts]
        if isinstance(self._each, Duration) and ends[0] and is_bare == [True, False]:
            self.fail(f"{value} needs a unit at both ends, or {texts[0]} would be seconds.", param, ctx)
        return ends[0], ends[-1]


_leak_options = options.together(
    click.option(
        "--leaks",
        type=Span(click.IntRange(0, 1000)),
        metavar="N[-N]",
        help="With --samples: so many leaks in each scenario, such as 1 or 0-3. Writes the table leaks.",
    ),
    click.option(
        "--leak-share",
        type=Number(0, 1, min_open=True),
        default=1.0,
        show_default=True,
        help="The chance that a scenario gets those leaks.",
    ),
    options.ids("--leak-nodes", "The junctions that may leak.  [default: all that have pressure]"),
    click.option(
        "--leak-size",
        type=Span(Number(0, 1000, min_open=True), "%"),
        metavar="PERCENT[-PERCENT]",
        default="1-10",
        show_default=True,
        help="A leak's flow, in percent of the whole network's mean demand.",
    ),
    click.option(
        "--leak-start",
        type=Span(Duration()),
        metavar="TIME[-TIME]",
        help="Such as 6h-18h.  [default: the middle half of the run]",
    ),
    click.option(
        "--leak-length",
        type=Span(Duration()),
        metavar="TIME[-TIME]",
        help="Such as 2h-1d.  [default: to the end of the run]",
    ),
)


def _variation(flag: str, default: float, of: str) -> Callable[[options.Command], options.Command]:
    text = f"With --samples: the coefficient of variation of each {of}."
    return click.option(flag, type=Number(0, 10), default=default, show_default=True, help=text)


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
@click.option("--samples", type=click.IntRange(1, 10**9), metavar="N", help="So many Monte Carlo scenarios.")
@click.option(
    "--seed", type=click.IntRange(0, 2**64 - 1), metavar="N", default=0, help="Of --samples.  [default: 0]"
)
@_variation("--demand-cv", 0.2, "junction's demand")
@_variation("--roughness-cv", 0.0, "pipe's roughness")
@_variation("--demand-noise", 0.0, "junction's demand from one pattern step to the next")
@_leak_options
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
    samples: int | None,
    seed: int,
    demand_cv: float,
    roughness_cv: float,
    demand_noise: float,
    leaks: tuple[int, int] | None,
    leak_share: float,
    leak_nodes: tuple[str, ...],
    leak_size: tuple[float, float],
    leak_start: tuple[int, int] | None,
    leak_length: tuple[int, int] | None,
    duration: int | None,
    quality: str | None,
    quality_from: int,
    keep: tuple[tuple[str, ...], ...],
    nodes: tuple[str, ...],
    links: tuple[str, ...],
    **shared: Any,
) -> None:
    """Simulate each NET.inp under every scenario, or as it is if there are none.

    Writes a row for each scenario, and for each node the percentiles of its lowest pressure.
    """
    _check_usage(len(files), scenarios, samples, bool(keep or nodes or links))
    if each_change and (scenarios is not None or samples):
        fix = "a table names change files in its column `change`, and --change applies one to all"
        raise click.UsageError(f"--each-change cannot go with --scenarios or --samples; {fix}.")
    _check_leaks(leaks, leak_nodes, leak_length)
    from nshyd.execution.recipe import content_hash
    from nshyd.network.limits import checked_duration
    from nshyd.scenarios.changes import Changes
    from nshyd.scenarios.runner import GROUP
    from nshyd.scenarios.table import read_rows
    from nshyd.scenarios.table_columns import states_leaks
    from nshyd.scenarios.table_files import read_stretches
    from nshyd.solvers.method import Method
    from nshyd.studies.batch.named import UNCHANGED
    from nshyd.studies.batch.random_leaks import LeakOptions
    from nshyd.studies.batch.sampling import Samples
    from nshyd.studies.batch.screen import show_batch
    from nshyd.studies.batch.study import BatchStudy
    from nshyd.studies.batch.tables import check_widths, table_names, write_batch
    from nshyd.studies.batch.variants import Portion, Variants

    tables = [table for table in TABLES if any(table in names for names in keep)]
    quality = _analysis(quality, tables)
    if quality_from and not quality:
        raise click.UsageError("--quality-from needs --quality.")
    sampling: dict[str, Any] = {
        "samples": samples,
        "seed": seed,
        "demand_cv": demand_cv,
        "roughness_cv": roughness_cv,
    }
    leaking = LeakOptions(leaks, leak_share, leak_size, leak_start, leak_length) if leaks else None
    sampling |= {"demand_noise": demand_noise, "leaks": leaking and asdict(leaking) | {"nodes": leak_nodes}}
    choices = {"scenarios": scenarios and content_hash(scenarios, "unread"), **sampling, "duration": duration}
    choices |= {"keep": tables, "nodes": nodes, "links": links}
    choices |= {"quality": quality, "quality_from": quality_from}
    stretches = stretches_of(each_change, files) if each_change else None
    stretches = stretches if scenarios is None else read_stretches(scenarios)
    if stretches and shared["what_if"].save_inp:
        raise click.UsageError(
            "--save-inp writes one model, so it cannot go with a change for each scenario."
        )
    hashes = {
        name: content_hash(name, "unread") for name in {n for each in stretches or () for n in each.changes}
    }
    choices["scenario_changes"] = stretches and [
        [hashes[name] for name in each.changes] for each in stretches
    ]
    per_file = len(stretches) if stretches else 1
    command = stored.JobCommand("batch", files, choices, per_file, **shared)
    titles = short_names([UNCHANGED, *(each.changes[0] for each in (stretches or ())[1:] if each_change)])

    shown: set[Problem] = set()  # the table is read again for each network

    def show_new(notes: Sequence[Problem]) -> None:
        show_notes([note for note in notes if note not in shown])
        shown.update(notes)

    def study(file: int, own: tuple[str, ...], lines: Collection[int]) -> tuple[BatchStudy, Sequence[int]]:
        if stretches:
            network = command.variant(file, [(name, hashes[name]) for name in own])
            show_new(network.notes)
        else:
            network = command.network(file)
        duration_s = checked_duration(network, duration)
        changes: Changes | Samples
        if scenarios is not None:
            changes, names, notes, taken = read_rows(scenarios, network, duration_s, lines or None)
        else:
            changes = (
                Samples(samples, seed, demand_cv, roughness_cv, demand_noise) if samples else Changes.of(1)
            )
            names, notes, taken = [titles[line] for line in lines], [], list(lines)
        show_new(notes)
        made = BatchStudy(
            replace(network, notes=(*network.notes, *notes)) if notes else network,
            changes,
            names=names,
            tables=tables,
            nodes=options.present(nodes, network.node_ids),
            links=options.present(links, network.link_ids),
            duration_s=duration_s,
            method=Method(**command.solving),
            leaks=leaking,
            leak_nodes=options.chosen(leak_nodes, network.junction_ids, "junction"),
            quality=quality,
            quality_from_s=quality_from,
        )
        show_new(made.notes)
        return made, taken

    @lru_cache(1)
    def variants(file: int) -> Variants:
        made = Variants(stretches, partial(study, file))
        options.chosen(nodes, made.outline.node_ids, "node")  # refuses those that no network has
        options.chosen(links, made.outline.link_ids, "link")
        check_widths(made, command.job.table_format)
        return made

    unusable: set[int] = set()

    def usable(number: int) -> Portion | None:
        file, stretch = divmod(number, per_file)
        try:
            return None if file in unusable else variants(file).portion(stretch)
        except InputError as error:
            if len(files) == 1:
                raise
            click.echo(f"Error: {error}", err=True)
            unusable.add(file)
            return None

    has_leaks = bool(leaks) or (scenarios is not None and states_leaks(scenarios))
    names = table_names(tables, any(nodes), any(links), has_leaks, bool(quality))
    has_one_part_each = scenarios is None and (samples or 1) <= GROUP
    write = partial(write_batch, command.job, files, variants, has_leaks)
    if summary := command.run(names, usable, write, has_one_part_each):
        if not command.quiet:
            show_batch(console(), summary)
        command.end(summary)


def _check_usage(files: int, scenarios: str | None, samples: int | None, has_details: bool) -> None:
    if scenarios is not None and samples:
        raise click.UsageError("Give --scenarios or --samples, not both.")
    if not samples:
        _refuse(_OF_SAMPLES, "--samples")
    if files > 1 and has_details:
        raise click.UsageError("--keep, --nodes and --links need a single network.")


def _analysis(quality: str | None, tables: list[str]) -> str | None:
    kept = [name for name in tables if name in _OF_QUALITY]
    if quality is None:
        return "file" if kept else None
    if quality.lower() == "none" and kept:
        raise click.UsageError(f"--keep {kept[0]} cannot go with --quality none.")
    if not quality:
        raise click.UsageError("--quality names no analysis.")
    return None if quality.lower() == "none" else quality


def _check_leaks(
    leaks: tuple[int, int] | None, nodes: tuple[str, ...], length: tuple[int, int] | None
) -> None:
    if leaks is None:
        _refuse(_OF_LEAKS, "--leaks")
    elif not leaks[1]:
        raise click.UsageError("--leaks 0 gives no leaks, so leave it out.")
    if length and not length[0]:
        raise click.UsageError("--leak-length must be more than 0.")
    if nodes and not "".join(nodes).strip(", "):
        raise click.UsageError("--leak-nodes names no junction.")


def _refuse(names: tuple[str, ...], needed: str) -> None:
    for name in filter(options.was_given, names):
        raise click.UsageError(f"{options.flag_of(name)} needs {needed}.")
