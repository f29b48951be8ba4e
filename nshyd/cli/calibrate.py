"""`nshyd calibrate`: compare a model with its loggers, and fit it to them."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from nshyd.cli import options, outputs
from nshyd.cli.failures import NOT_CONVERGED
from nshyd.cli.loading import finish_loading
from nshyd.cli.notes import show_notes
from nshyd.cli.param_types import Names, Number, any_file
from nshyd.cli.starting import lasting_imports
from nshyd.cli.what_if import WhatIf
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.terminal.console import progress
from nshyd.output.terminal.lines import Screen


class Bounds(click.ParamType):
    name = "low,high"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            least, most = map(float, value.split(",")) if isinstance(value, str) else value
        except ValueError:
            self.fail(f"{value} is not two numbers, such as 0.7,1.3.", param, ctx)
        return least, most


@click.command(short_help="Compare a model with field loggers, and fit it to them.")
@options.network_file
@click.option(
    "--observed",
    metavar="FILE",
    multiple=True,
    shell_complete=any_file,
    help="Readings in CSV, .xlsx or EPANET's format; flow:FILE if its IDs are links. May be repeated.",
)
@click.option(
    "--start",
    metavar="TIMESTAMP",
    help="When the model's time zero was.  [default: its last start clock time up to the first reading]",
)
@click.option(
    "--fit",
    type=Names(("roughness", "demand")),
    metavar="[roughness|demand],…",
    help="Find a factor for each group, and write calibrated.inp.",
)
@click.option(
    "--groups",
    metavar="RULE|FILE",
    default="all",
    show_default=True,
    shell_complete=any_file,
    help="all, diameter, roughness, tag or pattern; a pair, as diameter,pattern; or a table of groups.",
)
@click.option(
    "--roughness-bounds", type=Bounds(), help="On the factors.  [default: 0.3,2 for Hazen-Williams]"
)
@click.option("--demand-bounds", type=Bounds(), help="On the factors.  [default: 0.3,3]")
@click.option(
    "--hold-out",
    metavar="LOGGER,…",
    multiple=True,
    help="Loggers that only check the fit.  [default: each in turn, against the others]",
)
@click.option(
    "--hold-out-from",
    metavar="TIME",
    help="Readings from then on only check the fit: 18:00, 5d or a timestamp.",
)
@click.option(
    "--tolerance",
    type=Number(1e-6, 1e6),
    help="Within which a pressure counts as matched, in the file's unit.  [default: 0.5 m, or 0.71 psi]",
)
@click.option(
    "--flow-tolerance", type=Number(1e-6, 1e6), help="The same for a flow, in percent.  [default: 5]"
)
@click.option(
    "--suggest",
    metavar="N",
    type=click.IntRange(min=1),
    help="Rank where N more pressure loggers would tell most.",
)
@options.change
@options.demand_factor
@options.pressure_limits
@options.out("Folder for the results, or - for JSON on standard output.  [default: NET-calibration]")
@options.table_format
@options.image_format
@options.no_plot
@options.report
@options.solver
@options.tol
@options.max_iterations
@options.no_cache
@options.quiet
def calibrate(
    inp: str,
    observed: tuple[str, ...],
    groups: str,
    what_if: WhatIf,
    pressure_limits: str | None,
    out: Path | None,
    table_format: str,
    image_format: str,
    no_plot: bool,
    solver: str,
    tol: float,
    max_iterations: int | None,
    no_cache: bool,
    quiet: bool,
    **asked: Any,
) -> None:
    """Say how well NET.inp matches each logger, and with --fit, find the roughness and demands that do.

    Observations have a time column, and a column for each logger: pressure:ID, head:ID, level:ID or flow:ID.
    A bare ID is a junction's pressure. A fit says how sure each factor is, and what the loggers cannot tell.
    """
    with lasting_imports():
        from nshyd.inp.changes.calibrated import ModelFile
        from nshyd.output.store.outline import Outline
        from nshyd.output.store.summary import SUMMARY, heading, write_summary
        from nshyd.output.tables.writing import write_table
        from nshyd.profiles.groups import read_groups
        from nshyd.profiles.observations.reading import read_observations
        from nshyd.solvers.method import Method
        from nshyd.studies.calibrate.request import Request
        from nshyd.studies.calibrate.screen import show_calibration
        from nshyd.studies.calibrate.study import Study
        from nshyd.studies.calibrate.tables import CALIBRATED, findings, table_names
        from nshyd.studies.common.screen import show_warnings

    request = Request(**{name: value for name, value in asked.items() if value is not None})
    request.check(bool(observed), options.flag_of)
    out = out or outputs.default_folder(inp, "calibration")
    table_format = outputs.format_for(out, table_format)
    outputs.check_no_plot(no_plot)
    piped = out == STANDARD_OUTPUT
    names = [SUMMARY, *(f"{name}.{table_format}" for name in table_names(request, bool(observed)))]
    _spare_inputs(out, [inp, *observed, groups])

    file = ModelFile(inp, what_if.changes, what_if.demand_factor)
    network = finish_loading(file.network(cache=not no_cache), inp, None, pressure_limits, what_if)
    observations = read_observations(network, list(observed), request.start) if observed else None
    grouped = read_groups(network, request.parameters, groups)
    read = [*(observations.notes if observations else ()), *grouped.notes]
    show_notes(read, rest=f"{SUMMARY} has them")
    method, notes = Method(solver, tol=tol, max_iterations=max_iterations), list[str]()
    with destination(out, "calibrate", names + [CALIBRATED] * bool(request.fit and not piped)) as folder:
        with progress("Fitting", total=1, quiet=quiet) as advance_to:
            study = Study(network, observations, grouped.groups, request, method, advance_to)
        tables, summary = findings(study)
        given = {"observed": list(observed), "groups": groups, **request._asdict(), **what_if.recorded}
        given |= {"pressure_limits": pressure_limits, "tol": tol, "format": table_format}
        summary = heading("calibrate", network) | {"options": given} | summary
        summary["notes"] = [{"code": note.code, "message": str(note)} for note in read]
        for name, columns in tables.items():
            write_table(folder / f"{name}.{table_format}", columns)
        write_summary(folder, summary)
        if request.fit and not piped:
            (folder / CALIBRATED).write_bytes(file.scaled(network, *study.model.of_elements(study.factors)))
            notes += [f"Note: {note}" for note in file.notes]
            if pressure_limits:
                notes.append(
                    f"Warning: {CALIBRATED} is without --pressure-limits, which an .inp file cannot hold."
                )
        if not piped:
            Outline.of(network).save(folder)
            notes += [] if no_plot else _draw(folder, image_format)
    for note in notes:
        click.echo(note, err=True)
    if not quiet:
        show_calibration(Screen(stderr=piped), summary, tables, None if piped else out)
    outputs.add_report(out, quiet)
    show_warnings(Screen(stderr=True), summary)
    if not summary["converged"]:
        sys.exit(NOT_CONVERGED)


def _spare_inputs(out: Path, inputs: Iterable[str]) -> None:
    """New results replace all the old, and a second pass may well start from calibrated.inp."""
    from nshyd.output.store.ledger import read_ledger

    for path in (Path(name).resolve() for name in inputs):
        if path.parent == out.resolve() and any(entry.name == path.name for entry in read_ledger(out)):
            raise click.UsageError(
                f"--out {out} would replace {path.name}, which is an input; choose another."
            )


def _draw(folder: Path, image_format: str) -> Sequence[str]:
    from nshyd.output.store.saved import SavedResults
    from nshyd.studies.calibrate.pictures import draw_calibration

    return draw_calibration(SavedResults(folder), folder, image_format)
