"""`nshyd report`: one page for those who will not open a terminal."""

from pathlib import Path

import click

from nshyd.cli import options, outputs
from nshyd.cli.param_types import Place


@click.command(short_help="Write an interactive report that works offline.")
@click.argument("results", metavar="RESULTS…", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="FILE.html",
    type=Place(),
    help="The page.  [default: RESULTS/report.html, or A-vs-B.html for two runs]",
)
@options.limits("the results' unit", ("that of the run",) * 3)
@options.quiet
def report(results: tuple[Path, ...], out: Path | None, quiet: bool, **limits: float | None) -> None:
    """Write one HTML file with the findings, a map, tables and charts. It opens from disk, with no network.

    RESULTS is the folder of any command, or two folders of `nshyd run`, before and after, to show side by
    side. The .inp file is not needed.
    """
    if len(results) > 2:
        raise click.UsageError("A report is of one folder, or of two runs. For one of each, loop over them.")
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError(f"--out {out} must be a file that ends in .html.")
    from nshyd.cli import reporting
    from nshyd.output.store.single import write_own_file

    if len(results) == 2:
        content, out = (
            reporting.of_two_runs(results, limits),
            out or Path(f"{outputs.pair_name(*results)}.html"),
        )
    else:
        content, out = reporting.of_folder(results[0], limits), out or results[0] / reporting.REPORT
    if len(results) == 1 and out.resolve() == (results[0] / reporting.REPORT).resolve():
        reporting.keep_in(results[0], content)
    else:
        write_own_file(out, content, "nshyd")
    if not quiet:
        click.echo(f"Wrote {out} ({len(content) / 1e6:.1f} MB)")
