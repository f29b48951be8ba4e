"""How the two networks differ, and one outline that holds both."""

from typing import Any

import numpy as np

from nshyd.output.store.outline import Outline

Named = dict[str, list[dict[str, str]]]  # under "nodes" and "links", each element's id and kind


def differences(before: Outline, after: Outline) -> dict[str, Named]:
    """An altered element keeps its ID, but is of another kind or joins other nodes."""
    found: dict[str, Named] = {"added": {}, "removed": {}, "altered": {}}
    for noun, shapes in (("nodes", _nodes), ("links", _links)):
        old, new = shapes(before), shapes(after)
        for how, shape_of, ids in (
            ("added", new, [name for name in new if name not in old]),
            ("removed", old, [name for name in old if name not in new]),
            ("altered", new, [name for name in new if old.get(name, new[name]) != new[name]]),
        ):
            found[how][noun] = [{"id": name, "kind": shape_of[name][0]} for name in ids]
    return found


def _nodes(outline: Outline) -> dict[str, tuple[Any, ...]]:
    return {name: (kind,) for name, kind in zip(outline.node_ids, outline.node_kinds.tolist(), strict=True)}


def _links(outline: Outline) -> dict[str, tuple[Any, ...]]:
    rows = zip(outline.link_ids, outline.link_kinds.tolist(), outline.start, outline.end, strict=True)
    return {name: (kind, {outline.node_ids[start], outline.node_ids[end]}) for name, kind, start, end in rows}


def merged(before: Outline, after: Outline, per_length: float, customers: set[str]) -> Outline:
    """All that is there after, then what was removed. `per_length` gives `after` the unit of `before`."""
    node_ids, link_ids = (
        tuple(dict.fromkeys(new + old))
        for new, old in ((after.node_ids, before.node_ids), (after.link_ids, before.link_ids))
    )
    node_of, link_of = (
        _places(ids, old) for ids, old in ((node_ids, before.node_ids), (link_ids, before.link_ids))
    )
    nodes, links = node_of >= len(after.node_ids), link_of >= len(after.link_ids)
    vertices = links[before.vertex_link]
    xy = np.concatenate([after.node_xy, before.node_xy[nodes]])
    xy[node_of] = np.where(np.isfinite(xy[node_of]), xy[node_of], before.node_xy)
    return Outline(
        node_ids=node_ids,
        node_kinds=np.append(after.node_kinds, before.node_kinds[nodes]),
        elevation=np.append(after.elevation * per_length, before.elevation[nodes]),
        node_xy=xy,
        link_ids=link_ids,
        link_kinds=np.append(after.link_kinds, before.link_kinds[links]),
        start=np.append(after.start, node_of[before.start[links]]),
        end=np.append(after.end, node_of[before.end[links]]),
        vertex_link=np.append(after.vertex_link, link_of[before.vertex_link[vertices]]),
        vertex_xy=np.concatenate([after.vertex_xy, before.vertex_xy[vertices]]),
        has_demand=np.array([name in customers for name in node_ids], bool),
    )


def _places(every: tuple[str, ...], some: tuple[str, ...]) -> Any:
    place = {name: index for index, name in enumerate(every)}
    return np.array([place[name] for name in some], np.int32)
