"""What quantities are worked out from: the solutions at some times, in one system of units."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nshyd.network.model import Floats, Network
from nshyd.network.units import Units
from nshyd.simulation.engine import Chunk, Engine
from nshyd.simulation.reporting import reported_elevations


class Solutions(ABC):
    """Arrays are [time, element], or [element] for one instant or where time makes no difference."""

    network: Network
    units: Units
    heads: Floats
    flows: Floats
    elevations: Floats
    diameter_m: Floats  # [link]

    @property
    @abstractmethod
    def status(self) -> NDArray[np.uint8]: ...

    @property
    @abstractmethod
    def quality(self) -> tuple[Floats, ...] | None:
        """Of the nodes and of the links, with the analyses side by side."""


class Present(Solutions):
    """An engine's present instant. Its arrays are the engine's own, and follow each `solve`."""

    def __init__(self, engine: Engine) -> None:
        network, row = engine.plan.network, engine.present
        self.heads, self.flows = row.heads[: len(network.node_ids)], row.flows[: len(network.link_ids)]
        self.network, self.units, self.elevations = network, network.units, engine.elevations
        self._engine, self.diameter_m = engine, engine.diameter_m

    @property
    def status(self) -> NDArray[np.uint8]:
        return self._engine.period.state.status[: len(self.network.link_ids)].astype(np.uint8)

    @property
    def quality(self) -> tuple[Floats, ...] | None:
        return self._engine.tracker.present() if self._engine.tracker else None


class Reported(Solutions):
    """A chunk's report times, in the file's units or in SI."""

    def __init__(self, chunk: Chunk, units: Units) -> None:
        self._chunk, self.network, self.units, self.diameter_m = chunk, chunk.network, units, chunk.diameter_m
        self.heads, self.flows, given = chunk.page.heads, chunk.page.flows, chunk.network.units
        if units is not given:
            self.heads, self.flows = self.heads * given.length_m, self.flows * given.exact_flow_m3s

    @cached_property
    def elevations(self) -> Floats:  # type: ignore[override]
        network, of_sources = self.network, self._chunk.page.source_elevations
        elevations = reported_elevations(network, self.units)
        if len(of_sources) and (of_sources == of_sources[0]).all():
            of_sources = of_sources[0]
        else:
            elevations = np.tile(elevations, (len(of_sources), 1))
        elevations[..., network.junction_count :] = of_sources * (
            network.units.length_m / self.units.length_m
        )
        return elevations

    @property
    def status(self) -> NDArray[np.uint8]:
        """Statuses seldom change, so only their changes are recorded."""
        chunk, times = self._chunk, self._chunk.times
        _, link, before, after, _, _, shown_s = chunk.page.events.T
        links, firsts, column = np.unique(link.astype(int), return_index=True, return_inverse=True)
        # For each row and link, the last event up to then, or −1.
        latest = np.full((len(times) + 1, len(links)), -1)
        rows = (shown_s.astype(np.int64) - times.start) // times.step
        np.maximum.at(latest, (rows, column), np.arange(len(link)))
        latest = np.maximum.accumulate(latest[:-1])
        status = np.tile(chunk.status.astype(np.uint8), (len(times), 1))
        status[:, links] = np.where(latest < 0, before[firsts], after[latest])
        return status

    @property
    def quality(self) -> tuple[Floats, ...] | None:
        findings = self._chunk.quality
        return findings and (findings.nodes, findings.links)
