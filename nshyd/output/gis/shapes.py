"""Points and lines in well-known binary, which is what GDAL takes."""

import struct
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nshyd.output.store.outline import Outline

_LITTLE_ENDIAN, _POINT, _LINE_STRING = 1, 1, 2


def points(outline: Outline) -> NDArray:
    """None for a node that has no coordinates."""
    shapes = np.full(len(outline.node_ids), None, object)
    for node in np.flatnonzero(outline.is_placed):
        shapes[node] = struct.pack("<BIdd", _LITTLE_ENDIAN, _POINT, *outline.node_xy[node])
    return shapes


def lines(outline: Outline) -> NDArray:
    """From each link's start through its vertices to its end; None if an end has no coordinates."""
    shapes = np.full(len(outline.link_ids), None, object)
    xy, bounds = outline.path_points()
    for link, (first, end) in enumerate(pairwise(bounds)):
        if np.isfinite(path := xy[first:end]).all():
            heading = struct.pack("<BII", _LITTLE_ENDIAN, _LINE_STRING, len(path))
            shapes[link] = heading + path.astype("<f8").tobytes()
    return shapes
