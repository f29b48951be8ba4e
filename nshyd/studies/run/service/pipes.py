"""Each pipe's greatest velocity and head loss, and how often its flow turns round."""

from typing import Any

import numpy as np

from nshyd.network.codes import Kind
from nshyd.network.model import Floats, Network
from nshyd.network.units import Units
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run.service.rows import Rows

VERDICTS = ("ok", "fast", "unknown")
_STILL_M_S = 1e-3  # in a loop that carries nothing, the solver's tolerance leaves the direction open


class PipeTally:
    """Velocity and head loss both peak with the flow, so two passes over the flows find all of them."""

    def __init__(self, network: Network, limits: Limits, units: Units) -> None:
        links, given = network.links, network.units
        self._ids, self._limits, self._links = network.pipe_ids, limits, links
        self._pipes = np.flatnonzero(links.kind <= Kind.CHECK_VALVE)
        self._length = links.length_m[self._pipes] / units.length_m
        flow_m3s = given.flow_m3s * units.exact_flow_m3s / given.exact_flow_m3s
        area_m2 = np.pi / 4 * links.diameter_m[self._pipes] ** 2
        self._per_flow, self._still = flow_m3s / units.length_m / area_m2, _STILL_M_S * area_m2 / flow_m3s
        self._peak, self._loss = np.full((2, len(self._pipes)), np.nan)
        self._peak_s, self._reversals = np.zeros((2, len(self._pipes)), np.int64)
        self._direction = np.zeros(len(self._pipes), np.int8)  # the last that was clear

    def add(self, rows: Rows) -> None:
        flows, heads = rows.of("flows"), rows.of("heads")
        least, most = flows.min(axis=0)[self._pipes], flows.max(axis=0)[self._pipes]
        peak = np.maximum(most, -least) + 0.0
        new = np.flatnonzero(~(peak <= self._peak))
        links = self._pipes[new]
        at = (flows[:, links] == np.where(most >= -least, most, least)[new]).argmax(axis=0)
        loss = np.abs(heads[at, self._links.start[links]] - heads[at, self._links.end[links]])
        self._peak[new], self._peak_s[new] = peak[new], rows.times[at]
        # A closed pipe has a drop but no loss, and one that is cut off has no heads.
        self._loss[new] = np.where((peak[new] > 0) & ~np.isnan(loss), loss, 0.0)
        self._count_reversals(flows, least, most)

    def _count_reversals(self, flows: Floats, least: Floats, most: Floats) -> None:
        goes_on, goes_back = most > self._still, least < -self._still
        both = np.flatnonzero(goes_on & goes_back)
        some, still = flows[:, self._pipes[both]], self._still[both]
        directions = (some > still).view(np.int8) - (some < -still).view(np.int8)
        held = _held(np.vstack([self._direction[both], directions]))
        latest = goes_on.view(np.int8) - goes_back.view(np.int8)
        self._reversals += latest * self._direction < 0
        self._reversals[both] += np.count_nonzero(held[1:] * held[:-1] < 0, axis=0)
        latest[both] = held[-1]
        self._direction = np.where(latest, latest, self._direction)

    def columns(self) -> dict[str, Cells]:
        velocities = self._peak * self._per_flow
        is_known = ~np.isnan(velocities)
        return {
            "pipe": Coded(np.arange(len(self._ids)), self._ids),
            "max_velocity": velocities,
            "max_unit_headloss": 1000 * self._loss / self._length,
            "reversals": self._reversals,
            "max_flow": self._peak,
            "max_time_s": self._peak_s if is_known.all() else np.where(is_known, self._peak_s, np.nan),
            "verdict": Coded(self._limits.is_fast(velocities) + 2 * ~is_known, VERDICTS),
        }

    def summary(self) -> dict[str, Any]:
        velocities, fastest = self._peak * self._per_flow, None
        if not np.isnan(velocities).all():
            at = np.nanargmax(velocities)
            fastest = {"value": float(velocities[at]), "pipe": self._ids[at], "time_s": int(self._peak_s[at])}
        fast = int(np.count_nonzero(self._limits.is_fast(velocities)))
        return {"count": len(self._ids), "fast": fast, "fastest": fastest}


def _held(directions: Any) -> Any:
    """Give each 0 of [row, pipe] the direction above it."""
    gaps = np.flatnonzero(~directions.all(axis=0))
    some = directions[:, gaps]
    last_clear = np.maximum.accumulate((some != 0) * np.arange(len(some), dtype=np.int32)[:, None])
    directions[:, gaps] = np.take_along_axis(some, last_clear, axis=0)
    return directions
