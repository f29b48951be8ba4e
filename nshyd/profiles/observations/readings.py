"""Loggers' readings: as each file has them, and all together on the model's time."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import Problem
from nshyd.network.model import Floats, Ints, Seconds
from nshyd.text.report import Report, Row

Places = NDArray[np.intp]


class Logger(NamedTuple):
    name: str  # as the user wrote it, without any unit; "flow:P1" where the quantity was given elsewhere
    quantity: str  # "pressure", "head", "level" or "flow"
    element: int  # a link for a flow, and otherwise a node


class Observations(NamedTuple):
    loggers: tuple[Logger, ...]  # each has a reading; in order of first appearance
    logger: Ints  # [reading]; sorted by logger, then time
    time_s: Seconds  # since the model's time zero, and never before it
    value: Floats  # finite, in the network file's units
    start: datetime | None  # the timestamp of time zero, if the readings had dates
    notes: tuple[Problem, ...]


@dataclass(eq=False)
class TimeColumn:
    """Times since the model's start or, if dated, what the clock showed, in seconds since 1970."""

    report: Report
    rows: list[Row]
    cells: list[str]
    by_order: dict[str, Seconds]  # for each order of day and month that is still possible
    is_dated: bool = False
    offset_s: Seconds | None = None  # from UTC

    @property
    def seconds(self) -> Seconds:
        return next(iter(self.by_order.values()))


class Series(NamedTuple):
    """The readings of one logger in one column, in the order of its rows and without the gaps."""

    logger: Logger
    times: TimeColumn
    at: Places  # in `times`
    value: Floats
