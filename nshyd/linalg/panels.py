"""Decide which columns of a factor are dense enough for panels, and lay those panels out."""

from typing import Any

import numpy as np

from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Flags, Ints
from nshyd.linalg import supernodal
from nshyd.linalg.sparse import spread, starts
from nshyd.linalg.supernodal import TILE, WIDEST, PanelFactor, Supernodal
from nshyd.linalg.symbolic import Pattern
from nshyd.network.codes import NONE

LONG_COLUMN = 16  # entries; the flat schedule is faster for shorter ones
MANY_UPDATES = 150_000  # in the long columns; fewer do not repay the callback


def dense_columns(parent: Ints, count: Any) -> Flags:
    """Mark the long columns and all their ancestors, or none if that would not pay."""
    is_dense = count >= LONG_COLUMN
    if count[is_dense].dot(count[is_dense]) < 2 * MANY_UPDATES:
        return np.zeros(len(count), bool)
    above = parent[is_dense]
    while len(above := above[(above != NONE) & ~is_dense[above]]):
        is_dense[above] = True
        above = parent[above]
    return is_dense


def plan_panels(pattern: Pattern, parent: Ints, flat_columns: int) -> tuple[PanelFactor, Pattern, int]:
    """Return a factor with its panels planned, the pattern as they store it, and the length of that store."""
    size, count, flat_end = len(parent), pattern.end - pattern.first, int(pattern.first[flat_columns])
    bounds = np.empty(size + 1, np.int32)
    bounds = bounds[: supernodal.group_columns(parent, count, flat_columns, bounds) + 1].copy()
    width, last = np.diff(bounds).astype(np.int64), bounds[1:] - 1
    height = width + count[last]
    step = height + -height % WIDTH
    first_row = starts(step, np.int64)
    first_value = flat_end + -flat_end % WIDTH + starts(step * width, np.int64)

    # A panel has the rows of its last column, which include those of the others.
    (owner, own), (source, below) = spread(width), spread(count[last])
    rows = np.full(first_row[-1], size, np.int32)
    rows[first_row[owner] + own] = np.arange(flat_columns, size)
    rows[(first_row[:-1] + width)[source] + below] = reached = pattern.row[
        pattern.first[last][source] + below
    ]
    stored = Pattern(
        first=np.append(pattern.first[:flat_columns], flat_end + first_row[owner] + own + 1),
        end=np.append(pattern.end[:flat_columns], flat_end + (first_row[:-1] + height)[owner]),
        place=np.append(pattern.place[:flat_columns], first_value[owner] + own * step[owner] + own + 1),
        row=np.append(pattern.row[:flat_end], rows),
    )

    target = owner[reached - flat_columns]
    runs, lengths = np.unique(target * len(width) + source, return_index=True, return_counts=True)[1:]
    source_first = width[source[runs]] + below[runs]
    factor = PanelFactor(
        first_column=bounds,
        first_row=first_row,
        first_value=first_value,
        height=height,
        panel_row=rows,
        first_source=np.searchsorted(target[runs], np.arange(len(bounds))),
        source=source[runs],
        source_first=source_first,
        source_end=source_first + lengths,
        pivot=np.zeros(size),
        offset=np.zeros(size),
        target_row=np.zeros(step.max()),
        scaled=np.zeros(TILE * WIDEST + WIDTH),
        work=np.zeros(max(step.max(), TILE * WIDTH)),
        is_external=True,
        external=Supernodal(),
    )
    return factor, stored, int(first_value[-1]) + WIDTH  # the last tile's pack overruns
