"""Run a study for a Python caller: in memory, with a DataFrame as its answer."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

from nshyd.errors import InputError
from nshyd.execution.sizing import spans
from nshyd.execution.workers import Task, run_tasks
from nshyd.network.arguments import is_number
from nshyd.network.model import Network
from nshyd.output.store.summary import heading
from nshyd.simulation.many import Rows
from nshyd.solvers.method import Method
from nshyd.studies.common.tables import Findings
from nshyd.text.moments import parse_moment

if TYPE_CHECKING:
    from pandas import DataFrame


def checked_method(network: Any, function: str, solving: Mapping[str, Any]) -> Method:
    if not isinstance(network, Network):
        raise InputError(f"{function} needs a Network, from nshyd.read or nshyd.from_wntr")
    if unknown := sorted(solving.keys() - vars(Method()).keys()):
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
    return Method(**solving)


def amount(value: Any, name: str, may_be_zero: bool = True) -> float | None:
    if value is not None and not (is_number(value) and 0 <= value < math.inf and (value or may_be_zero)):
        least = "of zero or more" if may_be_zero else "above zero"
        raise InputError(f"{name} must be a number {least}, not {value!r}")
    return None if value is None else float(value)


def elapsed_s(network: Network, time: Any, name: str) -> int | None:
    """From seconds, or from text such as "18:00" or "6pm"."""
    if isinstance(time, str):
        return parse_moment(time).elapsed_s(network.times.start_clock_s)
    return None if (seconds := amount(time, name)) is None else round(seconds)


def run_study(
    command: str,
    study: Any,
    tabulate: Callable[[Any, Iterable[Rows]], Findings],
    notes: Iterable[Any],
    workers: int | None,
) -> dict[str, "DataFrame"]:
    """Return its tables by name, each with the summary as its `attrs`."""
    from pandas import DataFrame

    for warning in (*notes, *study.warnings):
        warnings.warn(str(warning), stacklevel=3)
    tasks = (Task(span.start, study.shared, study.work(span)) for span in spans(study.count, study.part_size))
    with closing(run_tasks(tasks, workers)) as results:
        parts = dict(results)
    tables, summary = tabulate(study, (parts[first] for first in sorted(parts)))
    frames = {name: DataFrame(columns) for name, columns in tables.items()}
    for frame in frames.values():
        frame.attrs = heading(command, study.network) | summary
    return frames
