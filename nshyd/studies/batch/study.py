"""A batch whose results go to disk: sampled scenarios, a table of them, or the network as it is."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from threading import Event
from typing import Any

import numpy as np

from nshyd.network.model import Network
from nshyd.simulation.batch import scenarios_per_part
from nshyd.simulation.keeping import Keep, Rows
from nshyd.simulation.scenarios import FACTORS, Edits
from nshyd.simulation.variants import Variants
from nshyd.simulator import Simulator
from nshyd.studies.batch.sampling import Samples
from nshyd.studies.common.cases import Work, pipes_of


class BatchStudy:
    """`tables` names the arrays [scenario, element] to store. `nodes` and `links` choose series."""

    def __init__(
        self,
        network: Network,
        scenarios: Edits | Samples,
        *,
        names: Sequence[str],
        tables: Sequence[str],
        nodes: Sequence[int],
        links: Sequence[int],
        duration_s: int,
        solving: Mapping[str, Any],
    ) -> None:
        self.network, self.count, self.names, self.tables = network, scenarios.count, names, tables
        self._scenarios, self._solving = scenarios, solving
        series = ("pressures",) * bool(nodes) + ("flows",) * bool(links)
        self.keep = Keep(
            ("min_pressures", "unmet_demand", "pump_energy", *series),
            duration_s,
            np.array(nodes, np.int32),
            np.array(links, np.int32),
        )
        self.part_size = scenarios_per_part(network, self.keep, self.count)

    @cached_property
    def variants(self) -> Variants:
        return Simulator(self.network, **self._solving)._variants(self._scenarios.variable_links())

    def work(self, span: range) -> Work:
        return partial(_run_part, self._scenarios.part(span), self.keep, self.tables)

    def columns(self, name: str) -> Sequence[str]:
        """The IDs along the last axis of a stored array."""
        network = self.network
        if name in ("unmet_demand", "demand_factors"):
            return network.junction_ids
        if name == "min_pressures":
            return network.node_ids
        if name == "pressures":
            return [network.node_ids[node] for node in self.keep.nodes]
        links = {"flows": self.keep.links, "pump_energy": network.pumps.link}.get(name, pipes_of(network))
        return [network.link_ids[link] for link in links]


def _run_part(
    scenarios: Edits | Samples, keep: Keep, tables: Sequence[str], variants: Variants, stop: Event | None
) -> Rows:
    network = variants.network
    changes = scenarios.changes(network)
    rows = variants.run(changes, keep, stop)
    rows["total_unmet_demand"] = rows["unmet_demand"].sum(axis=1)
    if "unmet_demand" not in tables:
        del rows["unmet_demand"]
    for name, elements in zip(FACTORS, (np.arange(network.junction_count), pipes_of(network)), strict=True):
        if name in tables:
            factors = getattr(changes, name)
            rows[name] = np.ones((changes.count, len(elements))) if factors is None else factors[:, elements]
    return rows
