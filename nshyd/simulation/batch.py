"""A batch of scenarios whose results are held in memory."""

from contextlib import closing
from functools import cached_property, partial
from math import prod
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.execution.workers import Task, part_size, run_tasks, spans
from nshyd.network.model import Floats, Network
from nshyd.simulation.engine import report_times
from nshyd.simulation.keeping import Keep, Rows
from nshyd.simulation.scenarios import Edits
from nshyd.simulation.variants import Variants, warning_codes


class Batch:
    """What `Simulator.run_batch` kept, in the file's units. A scenario that failed has NaN throughout."""

    def __init__(self, network: Network, keep: Keep, rows: Rows) -> None:
        self._network, self._keep, self._rows = network, keep, rows
        self.units, self.node_ids, self.junction_ids = network.units, network.node_ids, network.junction_ids
        self.converged: NDArray[np.bool_] = rows["failure"] == ""

    def __len__(self) -> int:
        return len(self.converged)

    def __repr__(self) -> str:
        return f"<Batch of {self._network.name!r}: {len(self)} scenarios, {len(self.failures)} failed>"

    @cached_property
    def failures(self) -> dict[int, str]:
        """The reason for each scenario that did not converge."""
        return {at: self._rows["failure"][at] for at in np.flatnonzero(~self.converged).tolist()}

    @cached_property
    def warnings(self) -> dict[int, tuple[str, ...]]:
        """The codes of each scenario's warnings about tanks, pumps, valves and emitters."""
        return {at: warning_codes(bits) for at, bits in enumerate(self._rows["warnings"].tolist()) if bits}

    @cached_property
    def times(self) -> NDArray[np.int64]:
        return np.array(report_times(self._network, self._keep.duration_s), np.int64)

    @cached_property
    def pump_ids(self) -> tuple[str, ...]:
        return tuple(self._network.link_ids[link] for link in self._network.pumps.link)

    @property
    def min_pressures(self) -> Floats:
        """[scenario, node], over report times. NaN for a junction that is cut off at any of them."""
        return self._kept("min_pressures")

    @property
    def unmet_demand(self) -> Floats:
        """[scenario, junction]: the flow asked for but not delivered, as a mean over report times."""
        return self._kept("unmet_demand")

    @property
    def pump_energy(self) -> Floats:
        """[scenario, pump], in kWh."""
        return self._kept("pump_energy")

    @property
    def heads(self) -> Floats:
        """[scenario, time, node], for the `nodes` chosen."""
        return self._kept("heads")

    @property
    def pressures(self) -> Floats:
        """[scenario, time, node], for the `nodes` chosen."""
        return self._kept("pressures")

    @property
    def flows(self) -> Floats:
        """[scenario, time, link], for the `links` chosen."""
        return self._kept("flows")

    def _kept(self, name: str) -> Floats:
        if name not in self._rows:
            raise AttributeError(f"this batch did not keep {name}; add {name!r} to run_batch's keep")
        return self._rows[name]


def scenarios_per_part(network: Network, keep: Keep, count: int) -> int:
    times = network.times
    steps = keep.duration_s // times.hydraulic_step_s + 3  # a cold start is worth a few steps
    kept_values = sum(prod(shape) for shape in keep.shapes(network).values())
    return part_size(count, len(network.node_ids) + len(network.link_ids), steps, kept_values)


def run_batch(variants: Variants, edits: Edits, keep: Keep, workers: int | None, client: Any) -> Batch:
    network = variants.network
    rows = keep.empty_rows(network, edits.count)
    tasks = (
        Task(span, variants, partial(_run_part, edits.part(span), keep))
        for span in spans(edits.count, scenarios_per_part(network, keep, edits.count))
    )
    with closing(run_tasks(tasks, workers, client)) as parts:
        for span, part in parts:
            for name, values in part.items():
                rows[name][span.start : span.stop] = values
    return Batch(network, keep, rows)


def _run_part(edits: Edits, keep: Keep, variants: Variants, stop: Event | None) -> Rows:
    return variants.run(edits.changes(variants.network), keep, stop)
