"""Have WNTR read the tidied elements, in the one plain dialect that it reads correctly.

That dialect is metric, has every column filled, and names each element by its number, since WNTR cannot
hold every ID that EPANET can. Curves, valve types that need one, leaks and energy stay in the draft.
"""

import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.inp.draft import Draft, Link
from nshyd.network.codes import NONE, Kind, Status

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_LITRES = _MILLIMETRES = 1000
_STAND_INS = {Kind.GPV: Kind.TCV, Kind.PCV: Kind.TCV}


def read_model(draft: Draft) -> "WaterNetworkModel":
    try:
        with tempfile.TemporaryDirectory(prefix="nshyd-") as folder:
            path = Path(folder) / "tidy.inp"
            with path.open("w", encoding="ascii") as file:
                file.writelines(f"{line}\n" for line in _lines(draft))
            with _contained():
                from wntr.epanet.io import InpFile

                return InpFile().read(str(path))
    except OSError as error:
        cause = f"reading needs a temporary file, which cannot be written: {error.strerror}"
        raise InputError(
            Problem(cause, draft.report.file, fix="point TMPDIR at a folder with space")
        ) from error


@contextmanager
def _contained() -> Iterator[None]:
    """Importing WNTR changes the warning filters and NumPy's print options for the whole process."""
    with warnings.catch_warnings(), np.printoptions():
        warnings.simplefilter("ignore")
        yield


def _lines(draft: Draft) -> Iterator[str]:
    yield "[OPTIONS]\nUnits LPS"
    yield "[PATTERNS]"
    for index, factors in enumerate(draft.patterns):
        yield f"p{index} {' '.join(map(repr, factors))}"
    yield from _node_lines(draft)
    for index, link in enumerate(draft.links):
        yield from _link_lines(index, link, draft)
    yield "[COORDINATES]"
    for node in range(len(draft.junctions) + len(draft.sources)):
        x, y = draft.coordinates.get(node, (math.nan, math.nan))
        yield f"{node} {x} {y}"
    yield "[VERTICES]"
    for index, (x, y) in draft.vertices:
        yield f"{index} {x} {y}"


def _node_lines(draft: Draft) -> Iterator[str]:
    yield "[JUNCTIONS]"
    for node, junction in enumerate(draft.junctions):
        yield f"{node} {junction.elevation_m} {_demand(*junction.demands[0])}"
    yield "[DEMANDS]"
    for node, junction in enumerate(draft.junctions):
        if len(junction.demands) > 1:
            yield from (f"{node} {_demand(*demand)}" for demand in junction.demands)
    yield "[EMITTERS]"
    for node, junction in enumerate(draft.junctions):
        if junction.emitter:
            yield f"{node} {junction.emitter * _LITRES}"
    for node, source in enumerate(draft.sources, len(draft.junctions)):
        if source.diameter_m:
            levels = f"{source.initial_level_m} {source.min_level_m} {source.max_level_m}"
            overflow = "YES" if source.can_overflow else "NO"
            yield f"[TANKS]\n{node} {source.elevation_m} {levels} {source.diameter_m} 0 * {overflow}"
        else:
            yield f"[RESERVOIRS]\n{node} {source.elevation_m} {_pattern(source.head_pattern)}"


def _link_lines(index: int, link: Link, draft: Draft) -> Iterator[str]:
    ends = f"{index} {link.start} {link.end}"
    diameter = link.diameter_m * _MILLIMETRES
    if link.kind <= Kind.CHECK_VALVE:
        state = "CV" if link.kind == Kind.CHECK_VALVE else link.status.name
        yield f"[PIPES]\n{ends} {link.length_m} {diameter} {link.roughness} {link.minor_loss} {state}"
        return
    if link.kind == Kind.PUMP:
        pump = draft.pumps[index]
        pattern = f"PATTERN {_pattern(pump.speed_pattern)}" if pump.speed_pattern != NONE else ""
        yield f"[PUMPS]\n{ends} POWER {pump.power_kw or 1} SPEED {link.setting} {pattern}"
    else:
        setting = link.setting if link.status == Status.ACTIVE else 0
        if link.kind == Kind.FCV:
            setting *= _LITRES
        kind = _STAND_INS.get(link.kind, link.kind)
        yield f"[VALVES]\n{ends} {diameter} {kind.name} {setting} {link.minor_loss}"
    yield f"[STATUS]\n{index} {link.status.name}"


def _demand(base_m3s: float, pattern: int) -> str:
    return f"{base_m3s * _LITRES} {_pattern(pattern)}"


def _pattern(index: int) -> str:
    return "" if index == NONE else f"p{index}"
