"""[CURVES]. A curve has no units until something uses it, and each use has its own conditions."""

import math
from collections.abc import Sequence
from enum import Enum
from itertools import pairwise

from nshyd.inp.draft import Curve, Draft, Point
from nshyd.inp.fields import Column, numbers
from nshyd.network.codes import NONE
from nshyd.text.report import Row

_POINT = (Column("x value"), Column("y value"))
_MAX_PUMP_EXPONENT = 20
_TINY = 1e-6


class Use(Enum):
    PUMP = "head curve"
    HEAD_LOSS = "head-loss curve"
    VOLUME = "volume curve"
    EFFICIENCY = "efficiency curve"
    OPENING = "valve curve"


def read_curves(rows: Sequence[Row], draft: Draft) -> None:
    names = draft.curve_names
    for row in rows:
        name = row.words[0]
        if name not in names.index:
            names.add(row)
            draft.written_curves.append([])
        points = draft.written_curves[names.index[name]]
        x, y = numbers(row, 1, _POINT, draft.report)
        if points and x <= points[-1][0]:
            cause = f"x values must rise, but {x:g} follows {points[-1][0]:g}"
            draft.report.error(row, cause, "put the points in order, with no x value twice")
            x = math.nan
        points.append((x, y))


def use_curve(row: Row, at: int, use: Use, draft: Draft) -> int:
    """Return the number of the SI curve that a row names for this use."""
    written = draft.curve_names.find(row, at, use.value)
    if written == NONE:
        return NONE
    key = (written, use.name)
    if key not in draft.curve_uses:
        points = draft.written_curves[written]
        if math.isfinite(sum(map(sum, points))) and (fault := _fault(points, use)):
            draft.report.error(
                draft.curve_names.row(written), f"as the {use.value} of {row.element}, {fault}"
            )
        flow, length = draft.units.flow_m3s, draft.units.length_m
        x_si, y_si = {
            Use.PUMP: (flow, length),
            Use.HEAD_LOSS: (flow, length),
            Use.VOLUME: (length, length**3),
            Use.EFFICIENCY: (flow, 1.0),
            Use.OPENING: (1.0, 1.0),
        }[use]
        draft.curve_uses[key] = len(draft.curves)
        draft.curves.append(Curve(row.words[at], [(x * x_si, y * y_si) for x, y in points]))
    return draft.curve_uses[key]


def _fault(points: list[Point], use: Use) -> str:
    if use is Use.PUMP:
        return _pump_fault(points)
    if use in (Use.VOLUME, Use.HEAD_LOSS) and len(points) < 2:
        return "it needs at least two points"
    if use is Use.VOLUME and any(high < low for (_, low), (_, high) in pairwise(points)):
        return "its volumes must not fall as the level rises"
    if use is Use.VOLUME and points[-1][1] == points[0][1]:
        return "its volume must grow with the level"
    return ""


def _pump_fault(points: list[Point]) -> str:
    if len(points) == 1:
        return "" if min(points[0]) >= _TINY else "its one point needs a positive flow and a positive head"
    if any(after >= before for (_, before), (_, after) in pairwise(points)):
        return "its heads must fall as the flow rises"
    if len(points) == 3 and points[0][0] == 0:
        (_, shutoff), (flow_1, head_1), (flow_2, head_2) = points
        if min(shutoff, shutoff - head_1, head_1 - head_2, flow_1, flow_2 - flow_1) < _TINY:
            return "its three points must be distinct, with a positive head at zero flow"
        if math.log((shutoff - head_2) / (shutoff - head_1)) > _MAX_PUMP_EXPONENT * math.log(flow_2 / flow_1):
            return "it falls too steeply to fit a power law; add a fourth point to have it interpolated"
    return ""
