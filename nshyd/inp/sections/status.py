"""[STATUS], and what a status word or a number does to each kind of link."""

import math
from collections.abc import Sequence

from nshyd.inp.draft import Draft
from nshyd.inp.fields import Column, Keywords, Sign, number
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.units import Units, setting_unit
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

STATUS_WORDS = Keywords("status", {"OPEN": Status.OPEN, "CLOSED": Status.CLOSED, "ACTIVE": Status.ACTIVE})
_SETTING = Column("status or setting", Sign.NOT_NEGATIVE)
_VALVE_SETTING = Column("status or setting")


def read_command(row: Row, at: int, report: Report, *, may_be_negative: bool = False) -> Status | float:
    """Read a status word, or else a number."""
    word = row.words[at] if at < len(row.words) else ""
    if word.isalpha() and as_number(word) is None:
        return STATUS_WORDS.read(row, at, report) or math.nan
    return number(row, at, _VALVE_SETTING if may_be_negative else _SETTING, report)


def can_obey(kind: Kind, command: Status | float, row: Row, report: Report) -> bool:
    if kind == Kind.CHECK_VALVE:
        report.error(row, "a check valve cannot be given a status", "remove this row, or the pipe's CV")
    elif kind == Kind.GPV and not isinstance(command, Status) and not math.isnan(command):
        report.error(row, "a GPV has a curve and takes no setting", "use OPEN or CLOSED")
    else:
        return True
    return False


def outcome(kind: Kind, command: Status | float, units: Units) -> tuple[Status, float]:
    """Return the status and SI setting that OPEN, CLOSED or a number gives a link."""
    if isinstance(command, Status):
        return command, float(command == Status.OPEN) if kind == Kind.PUMP else math.nan
    if kind > Kind.PUMP:
        return Status.ACTIVE, command * setting_unit(kind, units)
    return Status.OPEN if command > 0 else Status.CLOSED, command if kind == Kind.PUMP else math.nan


def read_status(rows: Sequence[Row], draft: Draft) -> None:
    for row in rows:
        command = read_command(row, max(len(row.words) - 1, 1), draft.report)
        if len(row.words) > 2:
            chosen = draft.link_names.ranges.between(row.words[0], row.words[1])
            if not chosen:
                draft.report.warn(row, "row_ignored", "no link has an ID in this range")
        else:
            index = draft.link_names.find(row, 0)
            obeys = index != NONE and can_obey(draft.links[index].kind, command, row, draft.report)
            chosen = [index] if obeys else []
        is_word = isinstance(command, Status)
        if is_word and command == Status.ACTIVE:
            continue  # a valve starts active anyway
        for link in (draft.links[index] for index in chosen):
            if link.kind != Kind.CHECK_VALVE and (is_word or link.kind not in (Kind.PIPE, Kind.GPV)):
                link.status, link.setting = outcome(link.kind, command, draft.units)
            elif len(row.words) == 2:
                draft.report.warn(row, "row_ignored", "a number does nothing to a pipe", "use OPEN or CLOSED")
