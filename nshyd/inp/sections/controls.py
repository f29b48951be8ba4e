"""[CONTROLS]: LINK id status AT TIME t, AT CLOCKTIME t, or IF NODE id ABOVE or BELOW value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from nshyd.inp.draft import Draft
from nshyd.inp.fields import Column, Keywords, number
from nshyd.inp.sections import clock
from nshyd.inp.sections.status import can_obey, outcome, read_command
from nshyd.network.codes import NONE, Kind, Status, Trigger
from nshyd.network.columns import table
from nshyd.network.model import Controls
from nshyd.text.report import Row

_TIMERS = Keywords("trigger", {"TIME": Trigger.TIME, "CLOCKTIME": Trigger.CLOCK_TIME})
_SIDES = Keywords("comparison", {"ABOVE": Trigger.ABOVE, "BELOW": Trigger.BELOW})
_THRESHOLD = Column("level or pressure")
_FORMS = "write LINK id status, then AT TIME t, AT CLOCKTIME t or IF NODE id ABOVE|BELOW value"


def read_controls(rows: Sequence[Row], draft: Draft) -> Controls:
    controls = []
    for place, row in enumerate(rows, 1):
        is_disabled = row.words[-1].upper().startswith("DISABLED")
        control = _control(replace(row, words=row.words[:-1]) if is_disabled else row, draft)
        if control and not is_disabled:
            controls.append(control | {"number": place})
        elif control and draft.is_junction(control["node"]):
            cause = "this DISABLED pressure control is skipped; EPANET 2.3.5 lets it act"
            draft.report.note(row, "control_disabled_pressure", row.words[1], cause)
    return table(Controls, controls)


def _control(row: Row, draft: Draft) -> dict[str, Any] | None:
    report = draft.report
    if len(row.words) < 6:
        report.error(row, "the control is incomplete", _FORMS)
        return None
    link = draft.link_names.find(row, 1)
    kind = draft.links[link].kind if link != NONE else Kind.TCV
    command = read_command(row, 2, report, may_be_negative=kind > Kind.PUMP)
    if command is Status.ACTIVE:
        report.error(row, "a control cannot set ACTIVE", "give the valve's setting as a number")
    can_obey(kind, command, row, report)
    status, setting = outcome(kind, command, draft.units)
    when = _when(row, draft)
    return when and {**when, "link": link, "status": status, "setting": setting}


def _when(row: Row, draft: Draft) -> dict[str, Any] | None:
    report, units = draft.report, draft.units
    timer = _TIMERS.find(row.words[4])
    if timer is not None:
        time_s = clock.seconds(row, row.words[5:], report, truncate=True)
        if timer == Trigger.CLOCK_TIME:
            time_s %= clock.DAY_S
        return {"trigger": timer, "time_s": time_s, "node": NONE, "head_m": 0.0}
    if len(row.words) < 8:
        report.error(row, "the control's condition is not understood", _FORMS)
        return None
    node = draft.node_names.find(row, 5)
    side = _SIDES.read(row, 6, report)
    value = number(row, 7, _THRESHOLD, report)
    if node == NONE or side is None:
        return None
    head_m = draft.elevation_m(node) + value * (
        units.pressure_m if draft.is_junction(node) else units.length_m
    )
    return {"trigger": side, "time_s": 0, "node": node, "head_m": head_m}
