"""`nshyd diff`: what changed between two runs."""

from pathlib import Path

import click

from nshyd.cli import options, outputs
from nshyd.cli.param_types import Number
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.terminal.lines import Screen


@click.command(short_help="Say what got better and worse between two runs.")
@click.argument("before", metavar="A", type=click.Path(path_type=Path))
@click.argument("after", metavar="B", type=click.Path(path_type=Path))
@options.limits("A's unit", ("that of B",) * 3)
@click.option(
    "--trivial",
    type=Number(1e-6, 1e6),
    help="Smaller changes of pressure do not count, in A's unit.  [default: 0.5 m, or 0.7 psi]",
)
@options.out("Folder for the results, or - for JSON on standard output.  [default: A-vs-B]")
@options.table_format
@options.image_format
@options.no_plot
@options.report
@options.quiet
def diff(
    before: Path,
    after: Path,
    trivial: float | None,
    out: Path | None,
    table_format: str,
    image_format: str,
    no_plot: bool,
    quiet: bool,
    **limits: float | None,
) -> None:
    """Compare two folders that `nshyd run` wrote: A before a change, and B after it.

    Says what got better and worse, what crossed a limit, and how energy and tanks changed, and writes
    tables and a map. The networks may differ. The .inp files are not needed.
    """
    from nshyd.output.store.saved import SavedResults
    from nshyd.studies.common.screen import show_warnings
    from nshyd.studies.diff.screen import show_diff
    from nshyd.studies.diff.side import Side
    from nshyd.studies.diff.study import Diff
    from nshyd.studies.diff.tables import file_names, write_diff

    out = out or Path(outputs.pair_name(before, after))
    table_format = outputs.format_for(out, table_format)
    if out.resolve() in (before.resolve(), after.resolve()):
        raise click.UsageError(f"--out {out} would replace the results that are being compared.")
    outputs.check_no_plot(no_plot)
    piped, notes = out == STANDARD_OUTPUT, list[str]()
    found = Diff(Side(before), Side(after), limits, trivial)
    with destination(out, "diff", file_names(table_format)) as folder:
        summary = write_diff(found, folder, table_format)
        if not (piped or no_plot):
            from nshyd.studies.diff.pictures import draw_diff

            notes = draw_diff(SavedResults(folder), folder, image_format)
    show_warnings(Screen(stderr=True), summary)
    for note in notes:
        click.echo(note, err=True)
    if not quiet:
        show_diff(Screen(stderr=piped), summary, "standard output" if piped else str(out))
    outputs.add_report(out, quiet, found)
