"""Decide whether 03/04/2026 is in April or in March."""

import re
from collections.abc import Callable

import numpy as np

from nshyd.network.model import Seconds
from nshyd.profiles.observations.readings import TimeColumn
from nshyd.profiles.observations.timestamps import AS_ISO, DAY_FIRST, MONTH_FIRST, are_consecutive
from nshyd.text.durations import DAY_S

_NEAR_DAYS = 7  # swapping a day and a month moves a date by at least 27


def settle_orders(columns: list[TimeColumn], start: TimeColumn | None) -> None:
    """Leave one order in each dated column, or report an error. A file's own rows count first."""
    files: dict[int, list[TimeColumn]] = {}
    for column in columns:
        files.setdefault(id(column.report), []).append(column)
    for own in files.values():
        shown = {order for column in own if len(column.by_order) == 1 for order in column.by_order}
        if len(shown) == 1 and shown <= {DAY_FIRST, MONTH_FIRST}:
            _keep(_doubtful(own), shown.pop())
        _choose(_doubtful(own), are_consecutive, "which gives consecutive days")

    everything = [*columns, start] if start else columns
    doubtful = _doubtful(everything)
    if known := [column.seconds // DAY_S for column in everything if column not in doubtful]:
        days = np.concatenate(known)
        for own in [*files.values(), [start] if start else []]:
            _choose_near(_doubtful(own), days)
    if start and not _doubtful([start]):
        zero_s = start.seconds[0]
        _choose(_doubtful(columns), lambda seconds: seconds.max() >= zero_s, "to come after the start")
    _choose(_doubtful(everything), are_consecutive, "which gives consecutive days")
    if doubtful := _doubtful(everything):
        _settle_last(doubtful, everything)


def _doubtful(columns: list[TimeColumn]) -> list[TimeColumn]:
    return [it for it in columns if len(it.by_order) > 1 and (it.by_order[MONTH_FIRST] != it.seconds).any()]


def _joined(columns: list[TimeColumn], order: str) -> Seconds:
    return np.concatenate([column.by_order.get(order, column.seconds) for column in columns])


def _first_doubt(column: TimeColumn) -> int:
    return int(np.argmax(column.by_order[DAY_FIRST] != column.by_order[MONTH_FIRST]))


def _keep(columns: list[TimeColumn], order: str, why: str = "") -> None:
    if why:
        first, at = columns[0], _first_doubt(columns[0])
        cause = f"dates such as {first.cells[at]} are read with the {order}, {why}"
        first.report.warn(first.rows[at], "date_order", cause)
    for column in columns:
        column.by_order = {order: column.by_order[order]}


def _choose(columns: list[TimeColumn], fits: Callable[[Seconds], bool], why: str) -> None:
    orders = [order for order in (DAY_FIRST, MONTH_FIRST) if columns and fits(_joined(columns, order))]
    if len(orders) == 1:
        _keep(columns, orders[0], why)


def _choose_near(columns: list[TimeColumn], days: Seconds) -> None:
    def is_near(seconds: Seconds) -> bool:
        return bool(np.abs(days - seconds.min() // DAY_S).min() <= _NEAR_DAYS)

    _choose(columns, is_near, "to agree with the other dates")


def _settle_last(doubtful: list[TimeColumn], everything: list[TimeColumn]) -> None:
    shift_s = _joined(everything, DAY_FIRST) - _joined(everything, MONTH_FIRST)
    if all(re.match(r"\d+\.\d+\.", column.cells[_first_doubt(column)]) for column in doubtful):
        _keep(doubtful, DAY_FIRST, "as is usual with points")
    elif (shift_s == shift_s[0]).all():
        _keep(doubtful, DAY_FIRST, "though the other order gives the same times since the start")
    else:
        for column in {id(column.report): column for column in reversed(doubtful)}.values():
            at = _first_doubt(column)
            cause = f"the date in {column.cells[at]} may have its day or its month first"
            fix = f"{AS_ISO}, give the start in that form, or head the column like time (dd/mm/yyyy)"
            column.report.error(column.rows[at], cause, fix if column.rows[at].line else AS_ISO)
