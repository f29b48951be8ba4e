"""Write the layers `nodes` and `links` as a GeoPackage or GeoJSON, through pyogrio."""

import json
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyogrio import errors, raw

from nshyd.errors import InputError
from nshyd.output.fields import Attributes, Field, Fields, merged, taken
from nshyd.output.gis import shapes
from nshyd.output.store.outline import Outline

_WHOLE = {"count": np.int32, "time": np.int64, "flag": bool}
_MOST_DEGREES = 360, 90


def layers_file(outline: Outline, attributes: Attributes, suffix: str, crs: str | None, about: str) -> bytes:
    """Return the file. Coordinates stay as they are, and `crs` only names their system."""
    with TemporaryDirectory(prefix="nshyd-") as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(scratch, f"network{suffix}")
        if crs is not None:
            _check_system(outline, crs, path.with_stem("trial"))
        write = _geopackage if suffix == ".gpkg" else _geojson
        write(path, attributes, (shapes.points(outline), shapes.lines(outline)), crs, about)
        return path.read_bytes()


def _geopackage(path: Path, attributes: Attributes, drawn: Any, crs: str | None, about: str) -> None:
    for name, kind, fields, own in zip(
        attributes._fields, ("Point", "LineString"), attributes, drawn, strict=True
    ):
        options = {"DESCRIPTION": f"{about} {_units(fields)}"}
        # Version 1.2 opens without a warning in older GDAL, and so in older QGIS.
        _write(path, name, kind, fields, own, crs, layer_options=options, dataset_options={"VERSION": "1.2"})


def _geojson(path: Path, attributes: Attributes, drawn: Any, crs: str | None, about: str) -> None:
    """The format has one layer, so a column tells nodes from links."""
    counts = [len(own) for own in drawn]
    layer = Field("Layer", "", "word", np.repeat(np.array(attributes._fields, object), counts))
    nodes = np.append(np.arange(counts[0]), np.full(counts[1], -1))
    links = np.append(np.full(counts[0], -1), np.arange(counts[1]))
    fields = merged({"layer": layer}, taken(attributes.nodes, nodes), taken(attributes.links, links))
    options = {
        "DESCRIPTION": f"{about} {_units(fields)}",
        "AUTODETECT_JSON_STRINGS": "NO",  # or the ID [1] would become a list
        "SIGNIFICANT_FIGURES": "17",
    }
    if crs is None:
        options["FOREIGN_MEMBERS_COLLECTION"] = json.dumps({"crs": None})  # which means that none is known
    _write(path, "network", "Unknown", fields, np.concatenate(drawn), crs, layer_options=options)


def _write(
    path: Path, layer: str, kind: str, fields: Fields, drawn: NDArray, crs: str | None, **more: Any
) -> None:
    columns = [_column(field) for field in fields.values()]
    masks = [field.is_blank for field in fields.values()]
    driver = "GPKG" if path.suffix == ".gpkg" else "GeoJSON"
    raw.write(path, drawn, columns, list(fields), masks, layer, driver, geometry_type=kind, crs=crs, **more)


def _column(field: Field) -> NDArray:
    if field.form in _WHOLE:
        return np.nan_to_num(field.values).astype(_WHOLE[field.form])
    return field.values.astype(object) if field.is_text else field.values


def _units(fields: Fields) -> str:
    named: dict[str, list[str]] = {}
    for name, field in fields.items():
        if field.unit:
            named.setdefault(field.unit, []).append(name)
    return " ".join(f"In {unit}: {', '.join(names)}." for unit, names in named.items())


def _check_system(outline: Outline, crs: str, trial: Path) -> None:
    """Have GDAL write an empty layer, and see what it makes of the system."""
    fix = "give a code such as EPSG:27700"
    try:
        _write(trial.with_suffix(".gpkg"), "trial", "Point", {}, np.zeros(0, object), crs)
    except errors.CRSError:
        raise InputError(f"--crs {crs} is not a coordinate system that GDAL knows; {fix}") from None
    if trial.suffix != ".gpkg":
        _write(trial, "trial", "Point", {}, np.zeros(0, object), crs)
        if "crs" not in json.loads(trial.read_bytes()):
            raise InputError(f"GeoJSON can name a system only by its code; {fix}, or write a .gpkg")
    definition = _definition(trial.with_suffix(".gpkg"))
    is_projected, is_geographic = "PROJC" in definition, "GEOGC" in definition or "GEODCRS" in definition
    if "VERT" in definition and not (is_projected or is_geographic):
        raise InputError(f"--crs {crs} is a system of heights alone; {fix}")
    xy = outline.node_xy[outline.is_placed]
    if is_geographic and not is_projected and len(beyond := xy[(np.abs(xy) > _MOST_DEGREES).any(axis=1)]):
        x, y = beyond[0]
        cause = f"--crs {crs} is in degrees, and the model has coordinates such as {x:.9g}, {y:.9g}"
        raise InputError(f"{cause}; name the system that the model is in, since nothing is reprojected")


def _definition(geopackage: Path) -> str:
    """The system's well-known text, from whichever column has it."""
    query = "SELECT s.* FROM gpkg_spatial_ref_sys s JOIN gpkg_geometry_columns USING (srs_id)"
    return " ".join(str(column[0]) for column in raw.read(geopackage, sql=query)[3])
