"""[RULES]: RULE label, IF premises, THEN actions, ELSE actions, PRIORITY."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft
from nshyd.inp.fields import Column, Keywords, number
from nshyd.inp.sections import clock
from nshyd.inp.sections.status import STATUS_WORDS, can_obey, outcome, read_command
from nshyd.network.codes import NEVER_S, NONE, Kind, Relation, Status, Variable
from nshyd.network.columns import table
from nshyd.network.model import Actions, Premises, Rules
from nshyd.network.units import setting_unit
from nshyd.text.report import Row

_CLAUSES = Keywords(
    "rule clause",
    {word: word for word in ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIORITY", "DISABLED")},
)
# The parts of a rule that each clause may follow. AND and OR carry on the part that they are in.
_MAY_FOLLOW = {
    "IF": ("RULE",),
    "AND": ("IF", "THEN", "ELSE"),
    "OR": ("IF",),
    "THEN": ("IF",),
    "ELSE": ("THEN",),
    "PRIORITY": ("THEN", "ELSE"),
    "DISABLED": ("THEN", "ELSE", "PRIORITY"),
}
_OBJECTS = Keywords(
    "object",
    {
        **dict.fromkeys(("NODE", "JUNCtion", "RESERvoir", "TANK"), "node"),
        **dict.fromkeys(("LINK", "PIPE", "PUMP", "VALVE"), "link"),
        "SYSTem": "system",
    },
)
# For each attribute: its variable, and the property of Units that it is written in.
_ATTRIBUTES = {
    "system": Keywords(
        "system attribute",
        {
            "DEMAnd": (Variable.SYSTEM_DEMAND, "flow_m3s"),
            "TIME": (Variable.TIME, ""),
            "CLOCKTIME": (Variable.CLOCK_TIME, ""),
        },
    ),
    "node": Keywords(
        "node attribute",
        {
            "DEMAnd": (Variable.DEMAND, "flow_m3s"),
            "HEAD": (Variable.HEAD, "length_m"),
            "GRADE": (Variable.HEAD, "length_m"),
            "LEVEL": (Variable.PRESSURE, "length_m"),
            "PRESsure": (Variable.PRESSURE, "pressure_m"),
            "FILLtime": (Variable.FILL_TIME, ""),
            "DRAIntime": (Variable.DRAIN_TIME, ""),
        },
    ),
    "link": Keywords(
        "link attribute",
        {
            "FLOW": (Variable.FLOW, "flow_m3s"),
            "STATUS": (Variable.STATUS, ""),
            "SETTing": (Variable.SETTING, ""),
        },
    ),
}
_RELATIONS = Keywords(
    "comparison",
    {
        "<>": Relation.NOT_EQUAL,
        "<=": Relation.AT_MOST,
        ">=": Relation.AT_LEAST,
        "=": Relation.EQUAL,
        "<": Relation.BELOW,
        ">": Relation.ABOVE,
        "IS": Relation.EQUAL,
        "NOT": Relation.NOT_EQUAL,
        "BELOW": Relation.BELOW,
        "ABOVE": Relation.ABOVE,
    },
)
_VALUE = Column("value")
_PRIORITY = Column("priority")
_TOLERANCE = 1e-3
_NEVER = {
    "variable": Variable.TIME,
    "element": NONE,
    "relation": Relation.BELOW,
    "value": 0.0,
    "tolerance": 0.0,
}
_AS_IN_FILES = {"period_s": NEVER_S, "other_variable": NONE, "other_element": NONE}

_Record = dict[str, Any]


@dataclass(eq=False, repr=False)
class _Rule:
    """A rule as far as it has been read."""

    row: Row
    part: str = "RULE"
    priority: float = 0.0
    premises: list[_Record] = field(default_factory=list)
    actions: list[_Record] = field(default_factory=list)


def read_rules(rows: Sequence[Row], draft: Draft) -> Rules:
    report = draft.report
    rules: list[_Rule] = []
    for row in rows:
        clause = _CLAUSES.read(row, 0, report)
        if clause == "RULE":
            if len(row.words) != 2:
                report.error(
                    row, "a rule needs a label of one word", "write it like RULE 1, on a line of its own"
                )
            rules.append(_Rule(row))
        elif clause and not rules:
            report.error(row, f"{clause} comes before any RULE", "begin with a line like RULE 1")
        elif clause:
            _add_clause(rules[-1], clause, row, draft)

    for rule in rules:
        if rule.part in ("RULE", "IF"):
            report.warn(rule.row, "row_ignored", "the rule has no THEN clause, and does nothing")
    rules = [rule for rule in rules if rule.actions and rule.part != "DISABLED"]
    return Rules(
        ids=tuple(rule.row.words[-1] for rule in rules),
        priority=np.array([rule.priority for rule in rules], dtype=np.float64),
        is_instant=np.zeros(len(rules), bool),
        premises=table(Premises, ({"rule": i, **p} for i, rule in enumerate(rules) for p in rule.premises)),
        actions=table(Actions, ({"rule": i, **a} for i, rule in enumerate(rules) for a in rule.actions)),
    )


def _add_clause(rule: _Rule, clause: str, row: Row, draft: Draft) -> None:
    if rule.part not in _MAY_FOLLOW[clause]:
        order = "the order is RULE, IF (AND, OR), THEN (AND), ELSE (AND), PRIORITY, DISABLED"
        draft.report.error(row, f"{clause} cannot follow {rule.part}", order)
        if clause in ("AND", "OR"):
            return
    if clause not in ("AND", "OR"):
        rule.part = clause
    if rule.part == "IF" and (premise := _premise(row, draft)):
        rule.premises.append({"is_or": clause == "OR", **_AS_IN_FILES, **premise})
    elif rule.part in ("THEN", "ELSE") and (action := _action(row, draft)):
        rule.actions.append({"is_else": rule.part == "ELSE", **action})
    elif rule.part == "PRIORITY":
        rule.priority = number(row, 1, _PRIORITY, draft.report)


def _premise(row: Row, draft: Draft) -> _Record | None:
    report, words = draft.report, row.words
    subject = _OBJECTS.read(row, 1, report)
    if subject is None:
        return None
    at = 2 if subject == "system" else 3
    if not at + 3 <= len(words) <= 6:
        fix = "write it like IF TANK T1 LEVEL BELOW 3 or IF SYSTEM CLOCKTIME >= 6 AM, with spaces between"
        report.error(row, f"the premise has too {'few' if len(words) < 6 else 'many'} words", fix)
        return None
    names = {"node": draft.node_names, "link": draft.link_names}.get(subject)
    element = names.find(row, 2) if names else NONE
    attribute = _ATTRIBUTES[subject].read(row, at, report)
    relation = _RELATIONS.read(row, at + 1, report)
    if attribute is None or relation is None or (names and element == NONE):
        return None

    variable, unit_name = attribute
    last = len(words) - 1
    unit = getattr(draft.units, unit_name) if unit_name else 1.0
    value: float
    if variable in (Variable.TIME, Variable.CLOCK_TIME):
        value, unit = clock.seconds(row, words[at + 2 :], report, truncate=True), 0.0
    elif subject == "link" and (status := STATUS_WORDS.find(words[last])) is not None:
        variable, value, unit = Variable.STATUS, status, 0.0
        if relation not in (Relation.EQUAL, Relation.NOT_EQUAL):
            return _never(row, "a status can only be tested with IS or NOT", draft)
    elif variable == Variable.STATUS:
        read_command(row, last, report, may_be_negative=True)
        return _never(row, "a status is OPEN, CLOSED or ACTIVE, not a number", draft)
    elif variable in (Variable.FILL_TIME, Variable.DRAIN_TIME):
        if draft.is_junction(element):
            report.error(row, f"{words[2]} is a junction, and only a tank fills or drains")
        value = 3600 * number(row, last, _VALUE, report)
    else:
        if variable == Variable.SETTING:
            unit = setting_unit(draft.links[element].kind, draft.units)
            if draft.links[element].kind in (Kind.PIPE, Kind.CHECK_VALVE, Kind.GPV):
                cause = "this link has no setting, so the premise never holds; EPANET compares another number"
                report.note(row, "premise_without_setting", row.words[2], cause)
        value = unit * number(row, last, _VALUE, report)
    tolerance = _TOLERANCE * unit
    return {
        "variable": variable,
        "element": element,
        "relation": relation,
        "value": value,
        "tolerance": tolerance,
    }


def _never(row: Row, why: str, draft: Draft) -> _Record:
    """EPANET accepts some premises that have no meaning, and finds them false."""
    draft.report.warn(row, "premise_never_true", f"this premise is never true: {why}")
    return _NEVER


def _action(row: Row, draft: Draft) -> _Record | None:
    """The value decides whether an action gives a status or a setting, whatever word comes before it."""
    if len(row.words) != 6:
        fix = "write it like THEN PUMP P1 STATUS IS OPEN or THEN VALVE V1 SETTING IS 30"
        draft.report.error(row, f"the action has too {'few' if len(row.words) < 6 else 'many'} words", fix)
        return None
    link = draft.link_names.find(row, 2)
    command = read_command(row, 5, draft.report)
    if link == NONE:
        return None
    kind = draft.links[link].kind
    can_obey(kind, command, row, draft.report)
    status, setting = outcome(kind, command, draft.units)
    if isinstance(command, Status) or kind == Kind.PIPE:
        return {"link": link, "status": status, "setting": math.nan}
    return {"link": link, "status": NONE, "setting": setting}


def element_named(words: list[str]) -> tuple[str, str] | None:
    """The node or link that a premise or an action is about, and its ID."""
    noun = _OBJECTS.find(words[1]) if len(words) > 3 else None
    return (noun, words[2]) if noun in ("node", "link") else None
