"""What the time loop writes down: a row for each report time, and logs of steps, events and conditions."""

from enum import IntEnum

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats, Record

COLUMNS = 7  # of every log
STEP_TIME, STEP_RESIDUAL, STEP_CONVERGED = 0, 3, 5  # among the columns of `Journal.steps`
NEW_CONDITION = 4  # of `Journal.conditions`
_LOG_ROWS = 1024


class Reason(IntEnum):
    """Why the network was solved at a given time."""

    START = 0
    HYDRAULIC_STEP = 1
    PATTERN = 2
    REPORT = 3
    TANK = 4
    CONTROL = 5
    RULE = 6
    PAUSE = 7  # a caller advanced to this time
    SCENARIO = 8  # a leak or an outage begins or ends


class Cause(IntEnum):
    """What last changed a link's status or setting."""

    HYDRAULICS = 0
    PATTERN = 1
    CONTROL = 2
    RULE = 3
    OPERATOR = 4  # a scenario, or `Simulation.set`


class Log(Record):
    rows: Floats  # [row, column]
    used: int
    most: int  # with more rows used, a step might not fit


class Report(Record):
    """[row, element], in the file's units. Packs overrun a row, so the arrays go on a little past `room`."""

    room: int  # in rows
    used: int
    is_large: bool  # too large for the cache; `heads` and `flows` then begin cache lines
    heads: Floats
    flows: Floats  # may be empty
    source_elevations: Floats  # a reservoir's is its base head, which a caller can set


class Journal(Record):
    """Where one call of the time loop writes. A `Recorder` empties it."""

    report: Report
    steps: Log  # time, reason, iterations, residual, imbalance, converged
    events: Log  # time, link, status before, status after, setting, cause, first report time to show it
    conditions: Log  # time, last time, element, old condition, new condition, parent of a new subnet


def new_log(most_in_a_step: int) -> Log:
    return Log(rows=np.empty((2 * most_in_a_step + _LOG_ROWS, COLUMNS)), most=most_in_a_step + _LOG_ROWS)


@kernel
def append(log: Log, row: tuple[float, ...]) -> None:
    for column in range(COLUMNS):
        log.rows[COLUMNS * log.used + column] = row[column] if column < len(row) else 0.0
    log.used += 1


@kernel
def has_room_for_step(journal: Journal) -> bool:
    return _has_room(journal.steps) and _has_room(journal.events) and _has_room(journal.conditions)


@kernel
def _has_room(log: Log) -> bool:
    return log.used <= log.most


@kernel
def empty(journal: Journal) -> None:
    journal.report.used = journal.steps.used = journal.events.used = journal.conditions.used = 0
