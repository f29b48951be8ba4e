"""[JUNCTIONS], [RESERVOIRS] and [TANKS], and the outflows in [DEMANDS] and [EMITTERS]."""

import math
from collections.abc import Sequence

from nshyd.inp.draft import Draft, Junction, Source
from nshyd.inp.fields import YES_OR_NO, Column, Sign, number, numbers
from nshyd.inp.sections.curves import Use, use_curve
from nshyd.network.codes import NONE
from nshyd.network.units import emitter_unit
from nshyd.text.report import Row

_ELEVATION = Column("elevation", default=0.0)
_BASE_DEMAND = Column("demand", default=0.0)
_HEAD = Column("head")
_TANK = (
    Column("elevation"),
    Column("initial level", Sign.NOT_NEGATIVE),
    Column("minimum level", Sign.NOT_NEGATIVE),
    Column("maximum level", Sign.NOT_NEGATIVE),
    Column("diameter", Sign.NOT_NEGATIVE),
    Column("minimum volume", Sign.NOT_NEGATIVE, 0.0),  # only an offset, which matters to quality alone
)
_DEMAND = Column("demand")
_EMITTER = Column("emitter coefficient", Sign.NOT_NEGATIVE)
_MAX_EMITTER_EXPONENT = 100


def read_junctions(rows: Sequence[Row], default_pattern: int, draft: Draft) -> None:
    length_m, flow_m3s = draft.units.length_m, draft.units.flow_m3s
    for row in rows:
        elevation = number(row, 1, _ELEVATION, draft.report)
        demand = number(row, 2, _BASE_DEMAND, draft.report)
        pattern = draft.pattern_names.optional(row, 3, default_pattern)
        if draft.node_names.add(row):
            draft.junctions.append(Junction(elevation * length_m, [(demand * flow_m3s, pattern)]))


def read_sources(rows: Sequence[Row], draft: Draft) -> None:
    """The length of a row tells a tank from a reservoir, whichever heading it is under."""
    for row in rows:
        source = _reservoir(row, draft) if len(row.words) <= 3 else _tank(row, draft)
        if draft.node_names.add(row):
            draft.sources.append(source)


def _reservoir(row: Row, draft: Draft) -> Source:
    head_m = number(row, 1, _HEAD, draft.report) * draft.units.length_m
    return Source(head_m, draft.pattern_names.optional(row, 2))


def _tank(row: Row, draft: Draft) -> Source:
    report, words, length_m = draft.report, row.words, draft.units.length_m
    if len(words) < 6:
        fix = (
            "a reservoir has a head and an optional pattern; a tank has elevation, three levels and diameter"
        )
        report.error(row, "there are too many values for a reservoir and too few for a tank", fix)
        return Source(0.0)
    elevation, initial, low, high, diameter, least_volume = numbers(row, 1, _TANK, report)
    has_curve = len(words) > 7 and words[7] not in ("*", "")
    if diameter == 0:
        if has_curve:
            draft.curve_names.find(row, 7)
        report.warn(row, "tank_without_diameter", "a diameter of 0 makes this a fixed head, not a tank")
        return Source(elevation * length_m, initial_level_m=initial * length_m)

    if low > high:
        report.error(row, f"the minimum level {low:g} is above the maximum level {high:g}")
    elif initial < low or initial > high:
        report.error(row, f"the initial level {initial:g} is outside the range {low:g} to {high:g}")
    if diameter < 1:
        number(row, 5, Column("diameter", Sign.POSITIVE), report)
    tank = Source(
        elevation_m=elevation * length_m,
        initial_level_m=initial * length_m,
        min_level_m=low * length_m,
        max_level_m=high * length_m,
        diameter_m=diameter * length_m,
        volume_curve=use_curve(row, 7, Use.VOLUME, draft) if has_curve else NONE,
        can_overflow=len(words) > 8 and bool(YES_OR_NO.read(row, 8, report)),
    )
    if least_volume and not has_curve:
        tank.extra_volume_m3 = (least_volume - math.pi / 4 * diameter**2 * low) * length_m**3
    if tank.volume_curve != NONE:
        points = draft.curves[tank.volume_curve].points
        if tank.min_level_m < points[0][0] or tank.max_level_m > points[-1][0]:
            cause = f"volume curve {words[7]} does not cover the levels {low:g} to {high:g}"
            report.error(row, cause, "extend the curve")
    return tank


def read_demands(rows: Sequence[Row], default_pattern: int, draft: Draft) -> None:
    """A junction's rows here replace the demand that it has in [JUNCTIONS]."""
    replaced = set()
    for row in rows:
        if row.words[0].upper() == "MULTIPLY" and row.words[0] not in draft.node_names.index:
            fix = "give it as Demand Multiplier in [OPTIONS]"
            draft.report.error(row, "MULTIPLY belongs to version 1 of the format", fix)
            continue
        node = _junction(row, "demand", draft)
        base_m3s = number(row, 1, _DEMAND, draft.report) * draft.units.flow_m3s
        pattern = draft.pattern_names.optional(row, 2, default_pattern)
        if node == NONE:
            continue
        if node not in replaced:
            replaced.add(node)
            draft.junctions[node].demands.clear()
        draft.junctions[node].demands.append((base_m3s, pattern))


def read_emitters(rows: Sequence[Row], draft: Draft) -> None:
    units, exponent = draft.units, draft.options.emitter_exponent
    if rows and exponent > _MAX_EMITTER_EXPONENT:
        draft.report.error(None, f"the emitter exponent {exponent:g} is above {_MAX_EMITTER_EXPONENT}")
        return
    for row in rows:
        node = _junction(row, "emitter", draft)
        coefficient = number(row, 1, _EMITTER, draft.report)
        if node != NONE:
            draft.junctions[node].emitter = coefficient * emitter_unit(units, exponent)


def _junction(row: Row, what: str, draft: Draft) -> int:
    node = draft.node_names.find(row, 0)
    if node == NONE or draft.is_junction(node):
        return node
    draft.report.warn(row, "row_ignored", f"{row.words[0]} is not a junction, so its {what} is ignored")
    return NONE
