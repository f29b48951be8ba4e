"""`nshyd plot`: draw a results folder."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nshyd.cli import options
from nshyd.cli.param_types import Time
from nshyd.errors import InputError
from nshyd.output.store.destination import STANDARD_OUTPUT

if TYPE_CHECKING:
    from nshyd.output.store.saved import SavedResults
    from nshyd.text.moments import Moment

STUDIES = ("batch", "criticality", "fireflow")


@click.command(short_help="Draw maps and time series from a results folder.")
@click.argument("results", type=click.Path(path_type=Path))
@click.option(
    "--time",
    type=Time(),
    help="Time of the map: since the start, such as 18:00, or by the clock, such as 6pm."
    "  [default: that of the customers' lowest pressure]",
)
@options.ids("--nodes", "Chart the pressure and water quality at these nodes.")
@options.ids("--links", "Chart the flow in these links.")
@options.out("Folder for the pictures.  [default: RESULTS]")
@options.image_format
@options.quiet
def plot(
    results: Path,
    time: "Moment | None",
    nodes: tuple[str, ...],
    links: tuple[str, ...],
    out: Path | None,
    image_format: str,
    quiet: bool,
) -> None:
    """Draw a map of pressure and flow, and charts of pressures, flows, tank levels and pump states.

    Each water-quality analysis gets a chart too, and a map at --time or at the end.

    RESULTS is a folder that `nshyd run` wrote. That of a batch gets percentile bands, that of a
    criticality or fire flow study a ranked map, that of a diff a map of the changes, and that of a
    calibration its overlays. The .inp file is not needed.
    """
    from nshyd.output.store.folder import staged_folder
    from nshyd.output.store.saved import SavedResults

    if out == STANDARD_OUTPUT:
        raise click.UsageError("plot writes pictures, so --out must be a folder.")
    saved = SavedResults(results)
    out = out or results
    # Pictures kept with results count as part of them, so that new results never sit beside old pictures.
    owner = saved.command if out.resolve() == results.resolve() else "plot"
    with staged_folder(out, owner, add=True) as folder:
        notes = _draw(saved, folder, image_format, time, nodes, links)
        names = sorted(path.name for path in folder.iterdir())
        if not names:
            raise InputError(" ".join([f"{results}: nothing to draw.", *notes]))
    for note in notes:
        click.echo(note, err=True)
    if not quiet:
        click.echo(f"Drew {', '.join(names)} in {out}")


def _draw(
    saved: "SavedResults",
    folder: Path,
    image_format: str,
    time: "Moment | None",
    nodes: tuple[str, ...],
    links: tuple[str, ...],
) -> list[str]:
    from nshyd.output.store.saved import damage_reported

    if saved.command in (*STUDIES, "diff", "calibrate") and (time is not None or nodes or links):
        raise click.UsageError("--time, --nodes and --links apply only to the results of `nshyd run`.")
    if saved.command == "diff":
        from nshyd.studies.diff.pictures import draw_diff

        with damage_reported(saved.folder):
            return draw_diff(saved, folder, image_format)
    if saved.command == "calibrate":
        from nshyd.studies.calibrate.pictures import draw_calibration

        with damage_reported(saved.folder):
            return draw_calibration(saved, folder, image_format)
    if saved.command in STUDIES:
        from nshyd.studies.common.pictures import draw_study

        pictures = import_module(f"nshyd.studies.{saved.command}.pictures")
        with damage_reported(saved.folder):
            return draw_study(saved, pictures.draw, folder, image_format)
    if saved.command != "run":
        raise InputError(f"{saved.folder} is from `nshyd {saved.command}`, which draws its own pictures")
    from nshyd.studies.run.pictures import draw_run

    node_ids = _named(
        nodes,
        saved.ids("pressures") or saved.ids([*saved.quality_tables(), "pressures"][0]),
        "result for node",
    )
    link_ids = _named(links, saved.ids("flows"), "result for link")
    time_s = None if time is None else time.elapsed_s(saved.start_clock_s)
    return draw_run(saved, folder, image_format, time_s, node_ids, link_ids)


def _named(values: tuple[str, ...], known: tuple[str, ...], what: str) -> list[str] | None:
    places = options.chosen(values, known, what)
    return None if places is None else [known[place] for place in places]
