"""Spell the controls and rules of a user's WNTR model as rows, and refuse those that have no such form."""

from typing import Any

from wntr.network import controls

from nshyd.inp.wntr.elements import ModelRows

_RELATIONS = {"eq": "=", "ne": "<>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_SIDES = {"lt": "BELOW", "le": "BELOW", "gt": "ABOVE", "ge": "ABOVE"}

_Words = list[Any]


class _NoSuchForm(Exception):
    """Says which part of a control cannot be represented."""


def add_controls(rows: ModelRows) -> None:
    # Of simple controls the last wins, so the one of highest priority goes last.
    simple = [item for item in rows.model.controls() if isinstance(item[1], controls.Control)]
    rules = [item for item in rows.model.controls() if not isinstance(item[1], controls.Control)]
    for name, control in [*sorted(simple, key=lambda item: item[1].priority), *rules]:
        try:
            if isinstance(control, controls.Control):
                _add_control(rows, control)
            else:
                _add_rule(rows, name, control)
        except _NoSuchForm as error:
            rows.refuse(f"control {name!r}", f"{error} cannot be represented")


def _add_control(rows: ModelRows, control: Any) -> None:
    condition = control.condition
    actions = control.actions()
    if len(actions) != 1:
        raise _NoSuchForm("a simple control with several actions")
    link, value = _action(rows, actions[0])
    subject, *rest = _premise(rows, condition)
    relation = condition._relation.name
    if subject == "SYSTEM" and relation == "eq":
        rows.add("CONTROLS", "LINK", link, value, "AT", rest[0], *rest[2:])
    elif subject == "NODE" and relation in _SIDES and condition._source_attr in ("level", "pressure", "head"):
        node = condition._source_obj
        above_ground_m = condition._threshold
        if condition._source_attr == "head":
            above_ground_m -= node.base_head if node.node_type == "Reservoir" else node.elevation
        unit = rows.units.pressure_m if node.node_type == "Junction" else rows.units.length_m
        rows.add(
            "CONTROLS", "LINK", link, value, "IF", "NODE", node.name, _SIDES[relation], above_ground_m / unit
        )
    else:
        raise _NoSuchForm(f"outside a Rule, the condition {condition}")


def _add_rule(rows: ModelRows, name: str, rule: Any) -> None:
    clauses: list[_Words] = [["RULE", name]]
    for alternatives in _all_of_any(rule.condition):
        for place, condition in enumerate(alternatives):
            word = "OR" if place else "AND" if len(clauses) > 1 else "IF"
            clauses.append([word, *_premise(rows, condition)])
    for word, actions in (("THEN", rule._then_actions), ("ELSE", rule._else_actions)):
        for place, action in enumerate(actions):
            link, value = _action(rows, action)
            clauses.append(["AND" if place else word, "LINK", link, "SETTING", "IS", value])
    for words in [*clauses, ["PRIORITY", float(rule.priority)]]:
        rows.add("RULES", *words)


def _all_of_any(condition: Any) -> list[list[Any]]:
    """Rewrite a condition as groups that must all hold, each through any member: in a rule OR binds first."""
    if not isinstance(condition, controls.AndCondition | controls.OrCondition):
        return [[condition]]
    left, right = _all_of_any(condition._condition_1), _all_of_any(condition._condition_2)
    if isinstance(condition, controls.AndCondition):
        return left + right
    return [first + second for first in left for second in right]


def _premise(rows: ModelRows, condition: Any) -> _Words:
    if isinstance(condition, controls.SimTimeCondition):
        if condition._repeat or condition._first_time:
            raise _NoSuchForm("a time condition with repeat or first_time")
        return ["SYSTEM", "TIME", *_time(condition)]
    if isinstance(condition, controls.TimeOfDayCondition):
        if not condition._repeat or condition._first_day:
            raise _NoSuchForm("a time of day that does not come every day")
        return ["SYSTEM", "CLOCKTIME", *_time(condition)]
    if not isinstance(condition, controls.ValueCondition):
        raise _NoSuchForm(f"a {type(condition).__name__}")

    element, attribute, value = condition._source_obj, condition._source_attr.lower(), condition._threshold
    units = rows.units
    if hasattr(element, "node_type"):
        subject = "NODE"
        scales = {
            "head": units.length_m,
            "level": units.length_m,
            "pressure": units.pressure_m,
            "demand": units.exact_flow_m3s,
        }
    else:
        subject, scales = "LINK", {"flow": units.exact_flow_m3s}
    if attribute in scales:
        value = value / scales[attribute]
    elif subject == "LINK" and attribute == "status":
        value = rows.status(value)
    elif subject == "LINK" and attribute == "setting":
        value = rows.setting(element, value)
    else:
        raise _NoSuchForm(f"a condition on {attribute}")
    return [subject, element.name, attribute.upper(), _RELATIONS[condition._relation.name], value]


def _time(condition: Any) -> _Words:
    # The times of controls are truncated when read, so half a second keeps the whole second meant.
    return [_RELATIONS[condition._relation.name], condition._threshold + 0.5, "SEC"]


def _action(rows: ModelRows, action: Any) -> tuple[str, str | float]:
    if not isinstance(action, controls.ControlAction):
        raise _NoSuchForm(f"a {type(action).__name__}")
    link, attribute = action.target()
    if hasattr(link, "link_type") and attribute == "status":
        return link.name, rows.status(action._value)
    if hasattr(link, "link_type") and attribute in ("setting", "base_speed"):
        value = action._value
        return link.name, value if isinstance(value, str) else rows.setting(link, value)
    raise _NoSuchForm(f"an action on the {attribute} of {link.name}")
