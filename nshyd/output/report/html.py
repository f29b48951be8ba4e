"""Put a page's text, data, styles and scripts in one file."""

import base64
import json
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, StrictUndefined

import nshyd
from nshyd.errors import InputError
from nshyd.output.report.content import Chart, Page, Picture, Place, Table
from nshyd.output.report.encoding import encoded, is_thinned, place_data

_OWN = Path(__file__).with_name("page")
# In the order in which they depend on each other. They share one module's scope.
_SCRIPTS = "data wording plots charts tables shapes map legend details search gestures explorer main"
_OF_BOKEH = ("bokeh.min.js", "bokeh-api.min.js")
_MOST_NAMED = 8


def html(page: Page) -> bytes:
    outline, map_notes = page.outline, page.map_notes
    if outline and not (outline.has_map and outline.is_placed.all()):
        from nshyd.output.report.layout import placed

        outline, notes = placed(outline)
        map_notes = notes + map_notes
    sections = [section for section in page.sections if section.items]
    items = [item for section in sections for item in section.items if isinstance(item, Table | Chart)]

    def name_of(place: Place) -> str:
        return place.name or getattr(outline, f"{place.noun}_ids")[place.at]

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    text = environment.from_string(_text(_OWN / "page.html")).render(
        page=page,
        sections=sections,
        map_notes=map_notes,
        version=nshyd.__version__,
        most_named=_MOST_NAMED,
        name_of=name_of,
        place_data=lambda place: json.dumps(place_data(place)),
        kind_of=lambda item: type(item).__name__.lower(),
        is_thinned=lambda chart: any(map(is_thinned, chart.traces)),
        picture_address=_address,
        styles=_text(_OWN / "page.css"),
        libraries=_bokeh(),
        script="\n".join(_text(_OWN / f"{name}.js") for name in _SCRIPTS.split()),
        data=encoded(page, outline, items),
    )
    return text.encode(errors="replace")  # a file's name need not be Unicode


def _bokeh() -> list[str]:
    """Only its JavaScript is used. To import the package would take longer than to write most reports."""
    spec = find_spec("bokeh")
    folder = Path(spec.origin if spec and spec.origin else "bokeh").with_name("server") / "static" / "js"
    if not all((folder / name).is_file() for name in _OF_BOKEH):
        raise InputError(
            "a report needs the package bokeh, which is missing or incomplete; install nshyd again"
        )
    return [_text(folder / name) for name in _OF_BOKEH]


def _address(picture: Picture) -> str:
    kind = "svg+xml" if picture.path.suffix == ".svg" else "png"
    return f"data:image/{kind};base64,{base64.b64encode(picture.path.read_bytes()).decode()}"


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
