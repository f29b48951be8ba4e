"""`nshyd export`: a results folder as GIS layers."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nshyd.cli import options
from nshyd.cli.param_types import Place
from nshyd.errors import InputError, Problem

if TYPE_CHECKING:
    from nshyd.output.store.saved import SavedResults

STUDIES = ("run", "diff", "fireflow", "criticality", "batch", "calibrate")
SUFFIXES = (".gpkg", ".geojson")


@click.command(short_help="Write a results folder as GIS layers.")
@click.argument("results", type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="FILE",
    type=Place(),
    help="A GeoPackage, FILE.gpkg, or GeoJSON, FILE.geojson.  [default: RESULTS.gpkg]",
)
@click.option(
    "--crs",
    metavar="SYSTEM",
    help="The system that the model's coordinates are in, such as EPSG:27700.  [default: none is claimed]",
)
@options.quiet
def export(results: Path, out: Path | None, crs: str | None, quiet: bool) -> None:
    """Write the layers nodes and links, with each asset's properties, tag, extremes and verdict.

    RESULTS is a folder of run, diff, fireflow, criticality, batch or calibrate. The .inp file is not needed.
    Coordinates are never reprojected. This needs nshyd's extra `gis`.
    """
    out = out or Path(f"{results.resolve().name}.gpkg")
    if (suffix := out.suffix.lower()) not in SUFFIXES:
        raise click.UsageError(f"--out {out} must end in .gpkg or .geojson.")
    if crs is not None and not crs.strip():  # as from an unset shell variable
        raise click.UsageError("--crs needs a system, such as EPSG:27700.")
    if not find_spec("pyogrio"):
        raise InputError('export needs pyogrio; install nshyd\'s extra `gis`, as with: pip install ".[gis]"')
    from nshyd.output.gis.layers import layers_file
    from nshyd.output.store.saved import SavedResults, damage_reported
    from nshyd.output.store.single import write_own_file
    from nshyd.studies.common.assets import with_assets
    from nshyd.text.wording import count, file_title

    saved = SavedResults(results)
    if saved.command not in STUDIES or "inputs" in saved.summary:
        what = "a batch of several networks" if saved.command == "batch" else f"`nshyd {saved.command}`"
        raise InputError(Problem(f"is from {what}, which keeps no network to export", str(results)))
    with damage_reported(saved.folder):
        found = import_module(f"nshyd.studies.{saved.command}.attributes").attributes(saved)
        attributes = with_assets(saved, found)
        about = f"Results of nshyd {saved.command} for {file_title(saved.summary['input']['file'])}."
        if not saved.summary["converged"]:
            about += " INCOMPLETE: not all of them converged."
        if "roughness" in attributes.links:
            about += f" Column roughness: {attributes.links['roughness'].title}."
    crs = f"EPSG:{crs.strip()}" if crs and crs.strip().isdigit() else crs
    write_own_file(out, layers_file(saved.outline, attributes, suffix, crs, about), "nshyd")
    for doubt in _doubts(saved, is_read_as_degrees=crs is None and suffix == ".geojson"):
        click.echo(doubt, err=True)
    if not quiet:
        sizes = (
            f"{count(len(saved.outline.node_ids), 'node')} and {count(len(saved.outline.link_ids), 'link')}"
        )
        click.echo(f"Wrote {sizes} to {out}, {f'in {crs}' if crs else 'with no coordinate system'}")


def _doubts(saved: "SavedResults", is_read_as_degrees: bool) -> list[str]:
    outline, found = saved.outline, []
    if missing := int((~outline.is_placed).sum()):
        share = f"{missing:,} of {len(outline.node_ids):,} nodes"
        found.append(
            f"Warning: {share} have no coordinates, so they and their links have rows but no shapes."
        )
    if is_read_as_degrees:
        found.append(
            "Warning: without --crs, most programs take GeoJSON's coordinates for longitude and latitude."
        )
    if not saved.summary["converged"]:
        found.append("Warning: not all of these results converged, and what did not is left out or flagged.")
    if saved.command == "run" and "service" not in saved.summary:
        found.append("Note: the folder states no limits of service, so the verdicts are by the usual ones.")
    if not outline.has_assets:
        found.append(
            "Note: an earlier release wrote the folder, without tags and some of the assets' properties."
        )
    return found
