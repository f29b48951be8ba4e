"""A page's content as the document that its scripts read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output.classes import Classed
from nshyd.output.fields import Field
from nshyd.output.report.content import Chart, Layer, Page, Place, Series, Table, Trace
from nshyd.output.report.packing import Packer
from nshyd.output.store.outline import Outline

_GRID = 4_000_000  # steps across the map: a centimetre each for a city
_MOST_POINTS = 1500  # of a line, which is more than a chart is wide


def encoded(page: Page, outline: Outline | None, items: list[Table | Chart]) -> str:
    """`outline` has a place for every node, and `items` are in the order of their slots on the page."""
    pack = Packer()
    document = {
        "clock": page.start_clock_s,
        "items": [_table(pack, each) if isinstance(each, Table) else _chart(pack, each) for each in items],
        "map": outline
        and {
            **_network(pack, outline),
            "fields": {
                noun: {name: _field(pack, field) for name, field in fields.items()}
                for noun, fields in zip(("node", "link"), page.attributes, strict=True)
            },
            "layers": [_layer(pack, layer) for layer in page.layers],
            "series": [_series(pack, series) for series in page.series],
            "times": [int(time_s) for time_s in page.times],
            "firstTime": page.first_time_s,
        },
    }
    return pack.text(document)


def place_data(place: Place | None) -> list[Any] | None:
    if place is None:
        return None
    return [place.noun, int(place.at), place.layer, None if place.time_s is None else int(place.time_s)]


def _network(pack: Packer, outline: Outline) -> dict[str, Any]:
    """Coordinates become whole steps from a corner, which tell nothing of where the network lies."""
    along_links, bounds = outline.path_points()
    points = np.concatenate([outline.node_xy, along_links])
    corner, reach = points.min(axis=0), np.ptp(points, axis=0).max() or 1.0
    x, y = ((points - corner) * (_GRID / reach)).T
    count = len(outline.node_ids)
    arrays = {
        **{"x": x[:count], "y": y[:count], "pathX": x[count:], "pathY": y[count:]},
        "pathStart": bounds,
        **{"start": outline.start, "end": outline.end},
    }
    return {name: pack.array(values, 0) for name, values in arrays.items()}


def _field(pack: Packer, field: Field) -> dict[str, Any]:
    values = field.values.tolist() if field.is_text else pack.array(field.values, field.decimals)
    return field._asdict() | {"values": values}


def _layer(pack: Packer, layer: Layer) -> dict[str, Any]:
    def classes(classed: Classed | None) -> dict[str, Any] | None:
        return classed and {
            "title": classed.title,
            "bands": [band._asdict() for band in classed.bands],
            "codes": pack.array(classed.codes, 0),
        }

    return layer._asdict() | {"nodes": classes(layer.nodes), "links": classes(layer.links)}


def _series(pack: Packer, series: Series) -> dict[str, Any]:
    arrays = {name: _any(pack, getattr(series, name)) for name in ("values", "ruled", "x")}
    return series._asdict() | arrays | {"rules": _rules(series.rules)}


def _table(pack: Packer, table: Table) -> dict[str, Any]:
    return {
        "title": table.title,
        "fields": [_field(pack, field) for field in table.fields.values()],
        "places": list(map(place_data, table.places)),
        "failing": _any(pack, table.failing),
    }


def _chart(pack: Packer, chart: Chart) -> dict[str, Any]:
    traces = [
        trace._asdict() | {name: _any(pack, getattr(trace, name)) for name in ("x", "y", "other")}
        for trace in map(_thinned, chart.traces)
    ]
    return chart._asdict() | {
        "traces": traces,
        "rules": _rules(chart.rules),
        "place": place_data(chart.place),
    }


def is_thinned(trace: Trace) -> bool:
    return trace.kind != "bars" and len(trace.x) > _MOST_POINTS


def _thinned(trace: Trace) -> Trace:
    """Keep the lowest and highest point of each short stretch, and any gap, so that no extreme is lost."""
    if not is_thinned(trace):
        return trace
    kept = {0, len(trace.x) - 1}
    for own in np.array_split(np.arange(len(trace.x)), _MOST_POINTS // 2):
        low, high = trace.y[own], (trace.y if trace.other is None else trace.other)[own]
        kept |= {own[np.nan_to_num(low, nan=np.inf).argmin()], own[np.nan_to_num(high, nan=-np.inf).argmax()]}
        kept |= set(own[np.isnan(low)][:1])
    rows = sorted(kept)
    return trace._replace(
        x=trace.x[rows], y=trace.y[rows], other=None if trace.other is None else trace.other[rows]
    )


def _rules(rules: Any) -> list[tuple[float, str]]:
    return [(float(level), label) for level, label in rules if np.isfinite(level)]


def _any(pack: Packer, values: NDArray | None) -> dict[str, Any] | None:
    return None if values is None else pack.array(values)
