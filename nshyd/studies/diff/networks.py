"""How the two networks differ, and one outline that holds both."""

from collections.abc import Iterator
from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np

from nshyd.network.units import Units
from nshyd.output.store.outline import Outline

Named = dict[str, list[dict[str, Any]]]  # under "nodes" and "links", each element's id and kind
Traits = dict[str, Any]
_ROUNDING = 1e-4  # of a model that was saved again, perhaps in other units


def differences(before: Outline, after: Outline, units: Units) -> dict[str, Named]:
    """Both are in `units`. An altered element keeps its ID, and has its `changes`."""
    found: dict[str, Named] = {"added": {}, "removed": {}, "altered": {}}
    for noun, (old, new) in (
        ("nodes", map(_nodes, (before, after))),
        ("links", (_links(outline, units) for outline in (before, after))),
    ):
        for how, these, others in (("added", new, old), ("removed", old, new)):
            found[how][noun] = [
                {"id": name, "kind": these[name]["kind"]} for name in these if name not in others
            ]
        found["altered"][noun] = [
            {"id": name, "kind": traits["kind"], "changes": changes}
            for name, traits in new.items()
            if name in old and (changes := dict(_changes(old[name], traits)))
        ]
    return found


def _changes(old: Traits, new: Traits) -> Iterator[tuple[str, list[Any]]]:
    """A valve's sizes are not to be compared with those of the pipe that it replaces."""
    for name in ("kind", "ends") if old["kind"] != new["kind"] else new:
        before, after = old.get(name), new.get(name)
        if isinstance(before, float) and isinstance(after, float):
            if not isclose(before, after, rel_tol=_ROUNDING):
                yield name, [float(f"{before:.6g}"), float(f"{after:.6g}")]
        elif before and before != after:
            yield name, [before, after]


def _nodes(outline: Outline) -> dict[str, Traits]:
    rows = zip(outline.node_ids, outline.node_kinds.tolist(), outline.elevation.tolist(), strict=True)
    return {
        name: {"kind": kind, "head" if kind == "reservoir" else "elevation": elevation}
        for name, kind, elevation in rows
    }


def _links(outline: Outline, units: Units) -> dict[str, Traits]:
    ends = [
        sorted(outline.node_ids[node] for node in pair)
        for pair in zip(outline.start, outline.end, strict=True)
    ]
    columns = {"kind": outline.link_kinds.tolist(), "ends": ends}
    for name, unit in (("diameter_m", units.diameter_m), ("length_m", units.length_m), ("roughness", 1)):
        if name in outline.link_traits:
            columns[name.removesuffix("_m")] = (outline.link_traits[name] / unit).tolist()
    rows = zip(outline.link_ids, *columns.values(), strict=True)
    return {name: dict(zip(columns, cells, strict=True)) for name, *cells in rows}


def merged(before: Outline, after: Outline, customers: set[str]) -> Outline:
    """All that is there after, then what was removed."""
    both = after.joined(before)
    return replace(both, has_demand=np.array([name in customers for name in both.node_ids], bool))
