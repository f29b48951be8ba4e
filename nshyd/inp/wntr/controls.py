"""Spell the controls and rules of a user's WNTR model as rows, and refuse those that have no such form.

A `Control` that no row of [CONTROLS] can state becomes an instant rule, which acts as in WNTRSimulator.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from wntr.network import controls

from nshyd.inp.draft import Draft
from nshyd.inp.wntr.conditions import NoSuchForm, Premise, premises, schedule, time_words, trigger_times
from nshyd.inp.wntr.outflows import is_on_leak
from nshyd.inp.wntr.rows import UNLIKE_EPANET, UNLIKE_WNTR, ModelRows, per, row, status_word
from nshyd.network.model import Rules
from nshyd.text.durations import DAY_S

_SIDES = {"lt": "BELOW", "le": "BELOW", "gt": "ABOVE", "ge": "ABOVE"}
_EXACT = -1e-10  # the tolerance of an instant rule: WNTR rounds to ten places

_Order = tuple[str, Any]  # a link, and its status or setting


class ModelControls:
    """Adds the rows. Once they are read, `completed` adds what they could not say."""

    def __init__(self, rows: ModelRows) -> None:
        self._rows = rows
        self._is_instant: list[bool] = []  # [rule]
        self._premises: list[Premise] = []
        everything = list(rows.model.controls())
        simple = [item for item in everything if isinstance(item[1], controls.Control)]
        self._note_priorities(simple)
        # Of simple controls the last wins, and of rules the first.
        simple.sort(key=lambda item: item[1].priority)
        instant = [item for item in simple if self._tried(self._add_control, *item)]
        for item in [
            *reversed(instant),
            *(item for item in everything if not isinstance(item[1], controls.Control)),
        ]:
            self._tried(self._add_rule, *item)

    def completed(self, rules: Rules, draft: Draft) -> Rules:
        is_instant = np.array(self._is_instant, bool)
        columns = {name: column.copy() for name, column in vars(rules.premises).items()}
        columns["tolerance"][is_instant[columns["rule"]]] = _EXACT
        for at, premise in enumerate(self._premises):
            for name, value in premise.columns.items():
                columns[name][at] = value
            if premise.other is not None:
                names = draft.node_names if hasattr(premise.other, "node_type") else draft.link_names
                columns["other_element"][at] = names.find(row("RULES", premise.other.name), 0)
                columns["tolerance"][at] = _EXACT
        return replace(rules, is_instant=is_instant, premises=replace(rules.premises, **columns))

    def _tried(self, add: Any, name: str, control: Any) -> Any:
        try:
            return add(name, control)
        except NoSuchForm as error:
            return error.refuse(self._rows, name)

    def _note_priorities(self, simple: list[tuple[str, Any]]) -> None:
        highest: dict[str, float] = {}
        for name, control in simple:
            for link in (
                action.target()[0].name
                for action in control.actions()
                if hasattr(action.target()[0], "link_type")
            ):
                if control.priority < highest.get(link, control.priority):
                    cause = "control {} yields to one of higher priority; in EpanetSimulator the last wins"
                    self._rows.note(UNLIKE_EPANET, cause, [name])
                highest[link] = max(control.priority, highest.get(link, control.priority))

    def _add_control(self, name: str, control: Any) -> bool:
        """Add the rows of [CONTROLS] that stand for it, and say whether it needs an instant rule."""
        rows, condition = self._rows, control.condition
        orders = self._orders(name, control._then_actions)
        if not orders and not control._else_actions:
            return False
        if isinstance(condition, controls.SimTimeCondition | controls.TimeOfDayCondition):
            # One that holds from some time on must also end a step at that time.
            triggers = self._timers(name, condition) if condition._relation.name in ("eq", "ge", "gt") else []
            is_whole = condition._relation.name == "eq"
        else:
            triggers = self._threshold(name, condition)
            is_whole = bool(triggers)
        for trigger in triggers:
            for order in orders:
                rows.add("CONTROLS", "LINK", *order, *trigger)
        if is_whole and not control._else_actions:
            return False
        cause = "control {} is tested at every step, as in WNTRSimulator; EpanetSimulator drops or alters it"
        rows.note(UNLIKE_EPANET, cause, [name])
        return True

    def _timers(self, name: str, condition: Any) -> list[list[Any]]:
        first_s, period_s = schedule(self._rows, name, condition)
        if period_s == DAY_S and first_s < DAY_S:
            clock_s = (first_s + self._rows.model.options.time.start_clocktime) % DAY_S
            return [["AT", "CLOCKTIME", *time_words(clock_s)]]
        return [["AT", "TIME", *time_words(time_s)] for time_s in trigger_times(self._rows, name, condition)]

    def _threshold(self, name: str, condition: Any) -> list[list[Any]]:
        """The trigger of a condition on a tank's level or a junction's pressure; none for any other."""
        if not isinstance(condition, controls.ValueCondition):
            return []
        rows, node, attribute = self._rows, condition._source_obj, condition._source_attr
        side, kind = _SIDES.get(condition._relation.name), getattr(node, "node_type", "")
        if not side or kind not in ("Junction", "Tank") or attribute not in ("level", "pressure", "head"):
            return []
        value, unit = condition._threshold, rows.pressure_unit
        if attribute == "head" and isinstance(node.elevation, float | int):
            value, unit = value - node.elevation, rows.units.pressure_m
            rows.note(
                UNLIKE_EPANET, "control {} tests a head, which EpanetSimulator takes for a level", [name]
            )
        return [
            ["IF", "NODE", node.name, side, per(value, unit if kind == "Junction" else rows.units.length_m)]
        ]

    def _add_rule(self, name: str, rule: Any) -> None:
        rows, is_instant = self._rows, isinstance(rule, controls.Control)
        then, otherwise = self._orders(name, rule._then_actions), self._orders(name, rule._else_actions)
        if not then:
            if otherwise:
                raise NoSuchForm("a rule with nothing but else_actions")
            return
        groups = premises(rows, name, rule.condition, is_instant)
        self._is_instant.append(is_instant)
        rows.add("RULES", "RULE", name)
        for number, alternatives in enumerate(groups):
            for place, premise in enumerate(alternatives):
                rows.add("RULES", "OR" if place else "AND" if number else "IF", *premise.words)
                self._premises.append(premise)
        for word, orders in (("THEN", then), ("ELSE", otherwise)):
            for place, (link, value) in enumerate(orders):
                rows.add("RULES", "AND" if place else word, "LINK", link, "SETTING", "IS", value)
        rows.add("RULES", "PRIORITY", per(rule.priority, 1))
        if not is_instant:
            cause = "rule {} is first tested after one rule step; WNTRSimulator also tests it at 0 s"
            rows.note(UNLIKE_WNTR, cause, [name])

    def _orders(self, name: str, actions: list[Any]) -> list[_Order]:
        return [self._order(name, action) for action in actions if not is_on_leak(action)]

    def _order(self, name: str, action: Any) -> _Order:
        rows, (link, attribute) = self._rows, action.target()
        if not isinstance(action, controls.ControlAction):
            raise NoSuchForm(f"a {type(action).__name__}")
        if not hasattr(link, "link_type") or attribute not in ("status", "setting", "base_speed"):
            raise NoSuchForm(f"an action on the {attribute} of {getattr(link, 'name', type(link).__name__)}")
        if attribute != "status":
            return link.name, rows.setting(link, action._value)
        word = status_word(action._value)
        if word != "ACTIVE":
            return link.name, word
        if link.link_type != "Valve" or link.valve_type == "GPV":
            return link.name, "OPEN"
        if link.name in self._reset_links:  # EPANET's valves forget their setting when opened or closed
            raise NoSuchForm(f"making valve {link.name} Active, while controls also change its setting,")
        rows.note(
            UNLIKE_EPANET, "control {} returns a valve to its setting, which EpanetSimulator cannot", [name]
        )
        return link.name, rows.setting(link, link.initial_setting)

    @cached_property
    def _reset_links(self) -> set[str]:
        targets = (
            action.target() for _, control in self._rows.model.controls() for action in control.actions()
        )
        return {link.name for link, attribute in targets if attribute == "setting"}
