"""A batch whose results go to disk: sampled scenarios, a table of them, or the network as it is."""

from collections.abc import Sequence
from functools import cached_property, partial
from threading import Event

import numpy as np

from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.execution.sizing import scenarios_per_part
from nshyd.network.model import Network, ids_of
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.checks import accepted
from nshyd.scenarios.keep import Keep, Kept, Rows
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.scenarios.runner import Runner
from nshyd.simulation.plan import make_plan
from nshyd.solvers.method import Method
from nshyd.studies.batch.sampling import Samples


class BatchStudy:
    """`tables` names the arrays [scenario, element] to store. `nodes` and `links` choose series."""

    def __init__(
        self,
        network: Network,
        scenarios: Changes | Samples,
        *,
        names: Sequence[str],
        tables: Sequence[str],
        nodes: Sequence[int],
        links: Sequence[int],
        duration_s: int,
        method: Method,
    ) -> None:
        self.network, self.count, self.names, self.tables = network, scenarios.size, names, tables
        self._scenarios, self._method = scenarios, method
        series = ("pressures",) * bool(nodes) + ("flows",) * bool(links)
        self.keep = Keep.of(
            network,
            ("min_pressures", "unmet_demand", "pump_energy", *series),
            duration_s,
            {"node": np.array(nodes, np.int32), "link": np.array(links, np.int32)},
        )
        self.part_size = scenarios_per_part(network, self.keep, self.count)

    @cached_property
    def shared(self) -> Runner:
        return Runner(make_plan(self.network, self._method))

    @property
    def shapes(self) -> Shapes:
        rows = Kept(self.keep, 0).rows()
        shapes = {name: array.shape[1:] for name, array in rows.items() if name != "unmet_demand"}
        return (
            shapes | {"total_unmet_demand": ()} | {name: (len(self.columns(name)),) for name in self.tables}
        )

    def work(self, span: range) -> Work:
        return partial(_run_part, self._scenarios.part(span), self.keep, self.tables)

    def columns(self, name: str) -> Sequence[str]:
        """The IDs along the last axis of a stored array: a quantity's, or a factor's."""
        if name not in PARAMETERS:
            return self.keep.ids(name, self.network)
        ids = ids_of(self.network, PARAMETERS[name].noun)
        return [ids[element] for element in np.flatnonzero(accepted(PARAMETERS[name], self.network).applies)]


def _run_part(
    scenarios: Changes | Samples, keep: Keep, tables: Sequence[str], runner: Runner, stop: Event | None
) -> Rows:
    network = runner.plan.network
    changes = scenarios.drawn(network) if isinstance(scenarios, Samples) else scenarios
    rows = runner.run(changes, keep, stop).rows()
    rows["total_unmet_demand"] = rows["unmet_demand"].sum(axis=1)
    if "unmet_demand" not in tables:
        del rows["unmet_demand"]
    for name in tables:
        if name in PARAMETERS:
            applies = accepted(PARAMETERS[name], network).applies
            rows[name] = changes.factors(name, len(applies))[:, applies]
    return rows
