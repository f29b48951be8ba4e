"""The conditions of a user's WNTR model, as set times or as the premises of a rule."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from wntr.network import controls

from nshyd.inp.wntr.rows import IGNORED, UNLIKE_EPANET, UNLIKE_WNTR, ModelRows, per, status_word
from nshyd.network.codes import Variable
from nshyd.text.durations import DAY_S
from nshyd.text.limits import MAX_SECONDS

_RELATIONS = {"eq": "=", "ne": "<>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_TIMES = controls.SimTimeCondition | controls.TimeOfDayCondition
_COMPOUND = controls.AndCondition | controls.OrCondition
_RELATIVE = {
    "head": Variable.HEAD,
    "level": Variable.PRESSURE,
    "pressure": Variable.PRESSURE,
    "demand": Variable.DEMAND,
    "flow": Variable.SIGNED_FLOW,
}
_MOST_PREMISES = 10_000  # of one rule
_MOST_TIMES = 100_000  # of one control


class NoSuchForm(Exception):
    """Says which part of a control cannot be represented."""

    def refuse(self, rows: ModelRows, name: str) -> None:
        rows.refuse(f"control {name!r}", f"{self} cannot be represented")


@dataclass
class Premise:
    words: list[Any]  # of its row, after IF, AND or OR
    columns: dict[str, int] = field(default_factory=dict)  # of `Premises`, where no row can say it
    other: Any = None  # the node or link that it compares with


def is_timer(condition: Any) -> bool:
    return isinstance(condition, _TIMES) and condition._relation.name == "eq"


def time_words(time_s: float) -> list[Any]:
    # The times of controls are truncated when read, so half a second keeps the whole second meant.
    return [int(time_s) + 0.5, "SEC"]


def schedule(rows: ModelRows, name: str, condition: Any) -> tuple[int, int]:
    """Return the first time that a condition on time names, and the period of its repeats or 0."""
    time_s = _seconds(condition._threshold, "a time")
    if isinstance(condition, controls.SimTimeCondition):
        if condition._first_time:
            rows.note(
                IGNORED, "the first_time of control {} is ignored, as in both of WNTR's simulators", [name]
            )
        if condition._repeat:
            cause = (
                "control {} repeats, as WNTR's manual says; EpanetSimulator does not repeat it, and "
                "WNTRSimulator's repeats are late by its threshold"
            )
            rows.note(UNLIKE_EPANET, cause, [name])
        return time_s, max(_seconds(condition._repeat, "a repeat"), 1) if condition._repeat else 0
    if condition._first_day or not condition._repeat:
        rows.note(UNLIKE_EPANET, "control {} does not apply every day; in EpanetSimulator it does", [name])
    if not condition._repeat:
        return _day_start_s(rows, condition) + time_s, 0
    time_s = _day_start_s(rows, condition) + time_s % DAY_S
    return time_s % DAY_S if time_s < 0 else time_s, DAY_S


def _day_start_s(rows: ModelRows, condition: Any) -> int:
    """Midnight before the first day of a condition on the time of day; negative if that day has begun."""
    start_s = _seconds(rows.model.options.time.start_clocktime, "a start_clocktime") % DAY_S
    return _seconds(condition._first_day, "a first_day") * DAY_S - start_s


def _seconds(value: Any, what: str) -> int:
    if not (isinstance(value, Real) and 0 <= float(value) <= MAX_SECONDS):
        raise NoSuchForm(f"{what} of {value}")
    return int(float(value))


def trigger_times(rows: ModelRows, name: str, condition: Any) -> range:
    first_s, period_s = schedule(rows, name, condition)
    if not period_s:
        return range(max(first_s, 0), first_s + 1)
    times = range(first_s, _seconds(rows.model.options.time.duration, "a duration") + 1, period_s)
    if len(times) > _MOST_TIMES:
        raise NoSuchForm(f"a time that comes more than {_MOST_TIMES:,} times")
    rows.note(UNLIKE_EPANET, "control {} repeats only up to the model's own duration", [name])
    return times


def premises(rows: ModelRows, name: str, condition: Any, is_instant: bool) -> list[list[Premise]]:
    """Rewrite a condition as groups that must all hold, each through any member: in a rule OR binds first."""
    if isinstance(condition, _TIMES):
        return [[premise] for premise in _on_time(rows, name, condition)]
    if not isinstance(condition, _COMPOUND):
        return [[_on_element(rows, name, condition, is_instant)]]
    left, right = (
        premises(rows, name, part, is_instant) for part in (condition._condition_1, condition._condition_2)
    )
    if isinstance(condition, controls.AndCondition):
        return left + right
    if len(right) * sum(map(len, left)) + len(left) * sum(map(len, right)) > _MOST_PREMISES:
        raise NoSuchForm(f"a condition that unfolds to more than {_MOST_PREMISES:,} parts")
    if len(left) * len(right) > 1 and not is_instant:
        rows.note(UNLIKE_EPANET, "rule {} keeps an AND within an OR, which EpanetSimulator regroups", [name])
    return [first + second for first in left for second in right]


def _on_time(rows: ModelRows, name: str, condition: Any) -> list[Premise]:
    """Return premises that must all hold."""
    relation = _RELATIONS[condition._relation.name]
    first_s, period_s = schedule(rows, name, condition)
    if isinstance(condition, controls.SimTimeCondition):
        if 0 < period_s <= first_s and relation not in ("=", "<>"):
            raise NoSuchForm("a time before or after a threshold that is longer than its repeat")
        return [
            Premise(
                ["SYSTEM", "TIME", relation, *time_words(first_s)], {"period_s": period_s} if period_s else {}
            )
        ]
    if period_s:
        words = ["SYSTEM", "CLOCKTIME", relation, *time_words(condition._threshold)]
    elif first_s >= 0:
        words = ["SYSTEM", "TIME", relation, *time_words(first_s)]
    else:  # the time had passed when the run began
        words = ["SYSTEM", "TIME", "<" if relation in ("=", "<", "<=") else ">=", 0]
    begun_s = _day_start_s(rows, condition)
    return [Premise(words), *[Premise(["SYSTEM", "TIME", ">=", *time_words(begun_s)])] * (begun_s > 0)]


def _on_element(rows: ModelRows, name: str, condition: Any, is_instant: bool) -> Premise:
    if not isinstance(condition, controls.ValueCondition | controls.RelativeCondition):
        raise NoSuchForm(f"a {type(condition).__name__}")
    element, attribute = condition._source_obj, condition._source_attr.lower()
    unit, is_relative = (
        _unit(rows, element, attribute, is_instant),
        isinstance(condition, controls.RelativeCondition),
    )
    columns: dict[str, int] = {}
    if attribute == "flow" and (is_instant or is_relative):
        columns["variable"] = Variable.SIGNED_FLOW
    elif attribute == "flow":
        rows.note(UNLIKE_WNTR, "rule {} tests the size of a flow; WNTRSimulator keeps its sign", [name])
    subject = "NODE" if hasattr(element, "node_type") else "LINK"
    words = [subject, element.name, attribute.upper(), _RELATIONS[condition._relation.name]]
    if is_relative:
        other, other_attribute = condition._threshold_obj, condition._threshold_attr.lower()
        if not (unit and _unit(rows, other, other_attribute, is_instant)):
            raise NoSuchForm(f"a comparison of {attribute} with {other_attribute}")
        rows.note(UNLIKE_EPANET, "control {} compares two elements, which EpanetSimulator cannot", [name])
        return Premise([*words, 0], columns | {"other_variable": _RELATIVE[other_attribute]}, other)
    value = condition._threshold
    if attribute == "status":
        if is_instant and words[-1] not in ("=", "<>"):
            raise NoSuchForm("a status above or below another")
        return Premise([*words, status_word(value)])
    return Premise([*words, per(value, unit) if unit else rows.setting(element, value)], columns)


def _unit(rows: ModelRows, element: Any, attribute: str, is_instant: bool) -> float | None:
    """The unit in which a rule states an attribute; None for a link's status or setting."""
    units, kind = rows.units, getattr(element, "node_type", None)
    scales: dict[str, float | None] = {}
    if kind:
        pressure = rows.pressure_unit if kind == "Junction" else units.pressure_m
        scales = {"head": units.length_m, "level": units.length_m, "pressure": pressure}
        if kind == "Junction" or not is_instant:  # a source's is known only once the instant has settled
            scales["demand"] = units.exact_flow_m3s
    elif hasattr(element, "link_type"):
        scales = {"flow": units.exact_flow_m3s, "status": None, "setting": None}
    if attribute not in scales:
        raise NoSuchForm(
            f"a condition on the {attribute} of {getattr(element, 'name', type(element).__name__)}"
        )
    return scales[attribute]
