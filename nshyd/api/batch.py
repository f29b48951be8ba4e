"""A batch of scenarios whose results are held in memory."""

from collections.abc import Hashable
from contextlib import closing
from functools import cached_property, partial
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.execution.sizing import scenarios_per_task, spans
from nshyd.execution.workers import Task, checked_workers, run_tasks
from nshyd.network.arguments import one_or_many
from nshyd.network.limits import checked_duration
from nshyd.network.model import Floats, Network
from nshyd.network.units import Units
from nshyd.quality.analyses import analyses_of
from nshyd.quality.notes import notes_on
from nshyd.results.quantities import KEEPABLE, Quantity, described
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.fitting import Fitter
from nshyd.scenarios.keep import Keep, Kept, checked_keep
from nshyd.scenarios.no_effect import warn_of_no_effect
from nshyd.scenarios.runner import Runner
from nshyd.scenarios.scenarios import Scenarios
from nshyd.simulation.plan import Plan
from nshyd.simulation.schedule import report_times
from nshyd.simulation.warning_bits import warning_codes

_MOST_KEEPS = 64
_PLAIN_DURATIONS = (int, float, type(None))


class Batch:
    """What `Simulator.run_batch` kept, in the file's units. A scenario that failed has NaN throughout.

    An array that `keep` did not name raises AttributeError. Series of nodes and of links have the columns
    that `nodes` and `links` chose.

    Attributes
    ----------
    node_ids, junction_ids, tank_ids, link_ids, pump_ids : tuple of str
        All those of the network, in the order of the columns.
    units : Units
        Its `labels` name the units of head, pressure, flow and velocity.
    """

    # These follow from the table of quantities, and stand here for type checkers.
    min_pressures: Floats
    max_pressures: Floats
    max_velocities: Floats
    unmet_demand: Floats
    pump_energy: Floats
    pump_cost: Floats
    heads: Floats
    pressures: Floats
    flows: Floats
    tank_levels: Floats
    min_quality: Floats
    max_quality: Floats
    quality: Floats

    def __init__(self, network: Network, kept: Kept) -> None:
        self._network, self._kept = network, kept
        self.units: Units = network.units
        self.node_ids, self.junction_ids, self.tank_ids = (
            network.node_ids,
            network.junction_ids,
            network.tank_ids,
        )
        self.link_ids, self.pump_ids = network.link_ids, network.pump_ids

    def __len__(self) -> int:
        return self._kept.size

    def __repr__(self) -> str:
        return f"<Batch of {self._network.name!r}: {len(self)} scenarios, {len(self.failures)} failed>"

    @cached_property
    def converged(self) -> NDArray[np.bool_]:
        """ndarray [scenario] of bool: Whether every step did."""
        converged = np.ones(self._kept.size, bool)
        if self._kept.failures:
            converged[list(self._kept.failures)] = False
        return converged

    @cached_property
    def failures(self) -> dict[int, str]:
        """dict: From the index of each scenario that did not converge, to the reason."""
        return dict(sorted(self._kept.failures.items()))

    @cached_property
    def warnings(self) -> dict[int, tuple[str, ...]]:
        """dict: From a scenario's index to the codes of its warnings. Being cut off shows as NaN instead."""
        return {at: warning_codes(int(bits)) for at, bits in enumerate(self._kept.warnings.tolist()) if bits}

    @cached_property
    def times(self) -> NDArray[np.int64]:
        """ndarray [time]: The report times, in whole seconds from the start."""
        return np.array(report_times(self._network.times, self._kept.keep.duration_s), np.int64)

    @cached_property
    def kept_node_ids(self) -> tuple[str, ...]:
        """tuple of str: The columns of the series of nodes: those that `nodes` chose, or all."""
        return self._kept.keep.ids("pressures", self._network)

    @cached_property
    def kept_link_ids(self) -> tuple[str, ...]:
        """tuple of str: The columns of `flows`: those that `links` chose, or all."""
        return self._kept.keep.ids("flows", self._network)


class _KeptArray:
    """As `cached_property`, but without its lock, which would cost as much as solving a small network."""

    def __init__(self, quantity: Quantity) -> None:
        self._name, self.__doc__ = (
            quantity.name,
            described(quantity, "scenario", *["time"] * quantity.is_series),
        )

    def __get__(self, batch: Batch | None, owner: type) -> Any:
        if batch is None:
            return self
        name = self._name
        if name not in batch._kept.keep.shapes:
            raise AttributeError(f"this batch did not keep {name}; add {name!r} to run_batch's keep")
        array = batch.__dict__[name] = batch._kept.array(name)
        return array


for _quantity in KEEPABLE.values():
    setattr(Batch, _quantity.name, _KeptArray(_quantity))


class Batcher:
    """A Simulator's side of batches. It remembers what it has checked, since the next call is often alike."""

    def __init__(self, plan: Plan, fitter: Fitter) -> None:
        self._network, self._runner, self._fitter = plan.network, Runner(plan), fitter
        self._keeps: dict[Hashable, Keep] = {}

    def run(
        self,
        scenarios: Scenarios,
        names: Any,
        nodes: Any,
        links: Any,
        duration: Any,
        workers: Any,
        client: Any,
        quality: Any,
        quality_from: Any,
    ) -> Batch:
        """The arguments are those of `Simulator.run_batch`."""
        keep = self._keep(names, nodes, links, duration, quality, quality_from)
        changes, runner = self._fitter.checked(scenarios, keep.duration_s, keep.has_chemical), self._runner
        size = changes.size
        if client is None and ((type(workers) is int and workers == 1) or (workers is None and size == 1)):
            return Batch(self._network, runner.run(changes, keep))
        threads = checked_workers(workers, client)
        per_task = scenarios_per_task(self._network, keep, changes, threads)
        if client is None and per_task >= size:
            return Batch(self._network, runner.run(changes, keep))
        kept = Kept(keep, size)
        if threads:
            runner.share_out(changes, kept, spans(size, per_task), threads)
            return Batch(self._network, kept)
        tasks = (
            Task(span, runner, partial(_run_part, changes.part(span), keep)) for span in spans(size, per_task)
        )
        with closing(run_tasks(tasks, client=client)) as parts:
            for span, part in parts:
                kept.take(span.start, part)
        return Batch(self._network, kept)

    def _keep(
        self, names: Any, nodes: Any, links: Any, duration: Any, quality: Any, quality_from: Any
    ) -> Keep:
        if type(names) is not str or nodes is not None or links is not None:
            names, nodes, links = (
                None if each is None else one_or_many(each) for each in (names, nodes, links)
            )
        if type(duration) not in _PLAIN_DURATIONS:
            duration = checked_duration(self._network, duration)
        if quality is not None and not isinstance(quality, bool | str):
            quality = tuple(each.name for each in analyses_of(self._network, quality))
        key = names, nodes, links, duration, quality, quality_from
        try:
            return self._keeps[key]
        except (KeyError, TypeError):
            pass
        duration_s = checked_duration(self._network, duration)
        keep = checked_keep(self._network, names, duration_s, nodes, links, quality, quality_from)
        for note in notes_on(self._network, [keep.analysis]) if keep.analysis else ():
            warn_of_no_effect("quality", str(note))
        if len(self._keeps) >= _MOST_KEEPS:
            self._keeps.clear()
        return self._keeps.setdefault(key, keep)


def _run_part(changes: Changes, keep: Keep, runner: Runner, stop: Event | None) -> Kept:
    return runner.run(changes, keep, stop)
