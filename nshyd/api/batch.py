"""A batch of scenarios whose results are held in memory."""

from contextlib import closing
from functools import cached_property, partial
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.execution.sizing import scenarios_per_part, spans
from nshyd.execution.workers import Task, run_tasks
from nshyd.network.model import Floats, Network
from nshyd.results.quantities import KEEPABLE, Quantity, described
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.keep import Keep, Rows, warning_codes
from nshyd.scenarios.runner import Runner
from nshyd.simulation.schedule import report_times


class Batch:
    """What `Simulator.run_batch` kept, in the file's units. A scenario that failed has NaN throughout.

    An array that `keep` did not name raises AttributeError. Series of nodes and of links have the columns
    that `nodes` and `links` chose.

    Attributes
    ----------
    converged : ndarray [scenario] of bool
    node_ids, junction_ids, tank_ids, pump_ids : tuple of str
        All those of the network, in the order of the columns.
    units : Units
        Its `labels` name the units of head, pressure, flow and velocity.
    """

    # These follow from the table of quantities, and stand here for type checkers.
    min_pressures: Floats
    unmet_demand: Floats
    pump_energy: Floats
    heads: Floats
    pressures: Floats
    flows: Floats
    tank_levels: Floats

    def __init__(self, network: Network, keep: Keep, rows: Rows) -> None:
        self._network, self._keep, self._rows = network, keep, rows
        self.units, self.node_ids, self.junction_ids = network.units, network.node_ids, network.junction_ids
        self.tank_ids, self.pump_ids = network.tank_ids, network.pump_ids
        self.converged: NDArray[np.bool_] = rows["failure"] == ""

    def __len__(self) -> int:
        return len(self.converged)

    def __repr__(self) -> str:
        return f"<Batch of {self._network.name!r}: {len(self)} scenarios, {len(self.failures)} failed>"

    @cached_property
    def failures(self) -> dict[int, str]:
        """dict: From the index of each scenario that did not converge, to the reason."""
        return {at: self._rows["failure"][at] for at in np.flatnonzero(~self.converged).tolist()}

    @cached_property
    def warnings(self) -> dict[int, tuple[str, ...]]:
        """dict: From a scenario's index to the codes of its warnings. Being cut off shows as NaN instead."""
        return {at: warning_codes(bits) for at, bits in enumerate(self._rows["warnings"].tolist()) if bits}

    @cached_property
    def times(self) -> NDArray[np.int64]:
        """ndarray [time]: The report times, in whole seconds from the start."""
        return np.array(report_times(self._network.times, self._keep.duration_s), np.int64)

    def _kept(self, name: str) -> Floats:
        if name not in self._rows:
            raise AttributeError(f"this batch did not keep {name}; add {name!r} to run_batch's keep")
        return self._rows[name]


def _add_array(quantity: Quantity) -> None:
    doc = described(quantity, "scenario", *["time"] * quantity.is_series)
    setattr(Batch, quantity.name, property(lambda self: self._kept(quantity.name), doc=doc))


for _quantity in KEEPABLE.values():
    _add_array(_quantity)


def run_batch(runner: Runner, changes: Changes, keep: Keep, workers: int | None, client: Any) -> Batch:
    network = runner.plan.network
    rows = keep.empty_rows(network, changes.count)
    tasks = (
        Task(span, runner, partial(_run_part, changes.part(span), keep))
        for span in spans(changes.count, scenarios_per_part(network, keep, changes.count))
    )
    with closing(run_tasks(tasks, workers, client)) as parts:
        for span, part in parts:
            for name, values in part.items():
                rows[name][span.start : span.stop] = values
    return Batch(network, keep, rows)


def _run_part(changes: Changes, keep: Keep, runner: Runner, stop: Event | None) -> Rows:
    return runner.run(changes, keep, stop)
