"""A batch whose results go to disk: sampled scenarios, a table of them, or the network as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import isqrt, prod
from threading import Event

import numpy as np

from nshyd.errors import Problem
from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.execution.sizing import scenarios_per_part, spans
from nshyd.network.customers import customers
from nshyd.network.model import Ints, Network, ids_of
from nshyd.quality.notes import notes_on
from nshyd.results.quantities import KEEPABLE
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.checks import accepted
from nshyd.scenarios.keep import Keep, Kept, kept_analysis
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.scenarios.runner import Runner
from nshyd.simulation.many import Rows, check_not_stopped
from nshyd.simulation.plan import make_plan
from nshyd.simulation.schedule import report_times
from nshyd.solvers.method import Method
from nshyd.studies.batch.leak_labels import STORED, Leaks
from nshyd.studies.batch.random_leaks import LeakOptions, RandomLeaks
from nshyd.studies.batch.sampling import Samples
from nshyd.studies.common.tables import joined

LEAKS, LEAK_FLOWS = "leaks", "leak_flows"
SERIES_KEPT = ("pressures", "flows", "quality")
QUALITY_EXTREMES = ("min_quality", "max_quality")
_NO_CHEMICAL = "no chemical is simulated, so this changes nothing; add --quality chemical"
_ALWAYS = ("min_pressures", "unmet_demand", "pump_energy")
_TOTALS = {"unmet_demand": "total_unmet_demand", "pump_cost": "total_pump_cost"}
_VALUES_AT_ONCE = 250_000  # of noise, or of pressures at leaks
_LEAKS_AT_ONCE = 64  # every scenario of a block keeps the pressure at all of them


class BatchStudy:
    """`tables` names the quantities and factors to store in full. `nodes` and `links` choose series.

    `leaks` adds random ones to samples, at any of `leak_nodes`. `quality` names an analysis to follow.
    """

    def __init__(
        self,
        network: Network,
        scenarios: Changes | Samples,
        *,
        names: Sequence[str],
        tables: Sequence[str],
        nodes: Sequence[int] | None,
        links: Sequence[int] | None,
        duration_s: int,
        method: Method,
        leaks: LeakOptions | None = None,
        leak_nodes: Sequence[int] | None = None,
        quality: str | None = None,
        quality_from_s: int = 0,
    ) -> None:
        self.network, self.count, self.names = network, scenarios.size, names
        self._method, self.customers = method, _customers(network, scenarios)
        self.notes: list[Problem] = []
        if isinstance(scenarios, Samples):
            noise, most_leaks = scenarios.noise_values(network, duration_s), leaks.number[1] if leaks else 0
            if leaks:
                fitted, self.notes = RandomLeaks.of(leaks, leak_nodes, self.shared, duration_s)
                scenarios = replace(scenarios, leaks=fitted)
        else:
            noise, most_leaks = 0, Leaks(scenarios.spells).most if scenarios.spells else 0
        series = ("pressures",) * (nodes is not None) + ("flows",) * (links is not None)
        asked = {*_ALWAYS, *series, *(name for name in tables if name in KEEPABLE)}
        chosen = {"node": np.array(nodes or (), np.int32), "link": np.array(links or (), np.int32)}
        analysis = kept_analysis(network, QUALITY_EXTREMES, quality) if quality else None
        if analysis:
            asked |= {*QUALITY_EXTREMES, *["quality"] * (nodes is not None)}
            self.notes += notes_on(network, [analysis])
        if "quality" in tables and nodes is None:
            del chosen["node"]
        self.tables = tables = [name for name in tables if name != "quality"]  # which is one of the series
        self.keep = Keep.of(network, sorted({*asked, *_TOTALS}), duration_s, chosen, analysis, quality_from_s)
        if self.keep.has_chemical and not (quality_from_s or self.keep.places.first_report):
            self.notes += _of_empty_start(network)
        if isinstance(scenarios, Changes) and not self.keep.has_chemical:
            self.notes += [
                Problem(f"{name}: {_NO_CHEMICAL}", code="no_effect") for name in scenarios.form.of_chemical
            ]
        if self.notes:
            self.network = replace(network, notes=(*network.notes, *self.notes))
        shapes = {name: array.shape[1:] for name, array in Kept(self.keep, 0).rows().items()}
        shapes = {name: shape for name, shape in shapes.items() if name not in _TOTALS or name in tables}
        shapes |= {name: (len(self.columns(name)),) for name in tables if name not in KEEPABLE}
        of_leaks: dict[str, tuple[int, ...]] = {LEAKS: (most_leaks, STORED)} if most_leaks else {}
        if most_leaks and series:
            of_leaks[LEAK_FLOWS] = (self.keep.places.times,)
        self.shapes: Shapes = shapes | dict.fromkeys(_TOTALS.values(), ()) | of_leaks
        # Parts keep the sizes that they had before every batch kept the cost.
        sized = Keep.of(network, asked, duration_s, chosen, analysis)
        self.part_size = scenarios_per_part(network, sized, self.count, sum(map(prod, of_leaks.values())))
        block_size = min(self.part_size, _VALUES_AT_ONCE // max(noise, 1))
        if most_leaks:
            fitting = isqrt(_VALUES_AT_ONCE // (most_leaks * self.keep.places.times))
            block_size = min(block_size, _LEAKS_AT_ONCE // most_leaks, fitting)
        self._scenarios, self._part = scenarios, _Part(self.keep, self.shapes, max(block_size, 1))

    @cached_property
    def shared(self) -> Runner:
        return Runner(make_plan(self.network, self._method))

    @property
    def times(self) -> range:
        return report_times(self.network.times, self.keep.duration_s)

    def work(self, span: range) -> Work:
        return partial(self._part.run, self._scenarios.part(span))

    def columns(self, name: str) -> Sequence[str]:
        """The IDs along the last axis of a stored array: a quantity's, or a factor's."""
        if name in KEEPABLE:
            return self.keep.ids(name, self.network)
        ids = ids_of(self.network, PARAMETERS[name].noun)
        return [ids[element] for element in np.flatnonzero(accepted(PARAMETERS[name], self.network).applies)]


@dataclass(frozen=True, eq=False)
class _Part:
    """How a worker turns scenarios into stored arrays, drawing only a block of them at a time."""

    keep: Keep
    shapes: Shapes
    block_size: int

    def run(self, scenarios: Changes | Samples, runner: Runner, stop: Event | None) -> Rows:
        blocks = (scenarios.part(span) for span in spans(scenarios.size, self.block_size))
        return joined(self._run_block(block, runner, stop) for block in blocks)

    def _run_block(self, block: Changes | Samples, runner: Runner, stop: Event | None) -> Rows:
        check_not_stopped(stop)
        network, keep = runner.plan.network, self.keep
        changes = block.drawn(network, keep.duration_s) if isinstance(block, Samples) else block
        if LEAKS in self.shapes and changes.spells:
            leaks, nodes = Leaks(changes.spells), len(keep.places.nodes)
            rows = runner.run(changes, _with_pressures(keep, network, leaks.junctions), stop).rows()
            rows["pressures"], at_leaks = np.split(rows["pressures"], [nodes], axis=2)
            if "quality" in rows:
                rows["quality"] = rows["quality"][:, :, :nodes]
            times = report_times(network.times, keep.duration_s)
            rows[LEAKS], rows[LEAK_FLOWS] = leaks.measured(network, at_leaks, times, self.shapes[LEAKS][0])
            has_failed = rows["failure"] != ""
            rows[LEAKS][has_failed, :, -1] = rows[LEAK_FLOWS][has_failed] = np.nan
        else:
            rows = runner.run(changes, keep, stop).rows()
        rows |= {total: rows[name].sum(axis=1) for name, total in _TOTALS.items()}
        for name in (self.shapes.keys() & PARAMETERS) - KEEPABLE.keys():
            applies = accepted(PARAMETERS[name], network).applies
            rows[name] = changes.factors(name, len(applies))[:, applies]
        return {name: rows[name].copy() for name in self.shapes}  # a view would hold on to the whole block


def _customers(network: Network, scenarios: Changes | Samples) -> Ints:
    """A junction whose demand a table gives is one too. Where there are none, every junction counts."""
    found = customers(network)
    if isinstance(scenarios, Changes):
        entries = scenarios.form.entries
        for edit, name in enumerate(scenarios.form.names):
            if name == "demands":
                found[entries.element[slice(*entries.first_entry[edit : edit + 2])]] = True
    return np.flatnonzero(found | ~found.any()).astype(np.int32)


def _with_pressures(keep: Keep, network: Network, nodes: Ints) -> Keep:
    chosen = {"node": np.concatenate([keep.places.nodes, nodes]), "link": keep.places.links}
    return Keep.of(
        network, (*keep.names, "pressures"), keep.duration_s, chosen, keep.analysis, keep.quality_from_s
    )


def _of_empty_start(network: Network) -> list[Problem]:
    cause = "the lowest quality is 0 wherever the file gives no initial value"
    note = Problem(
        cause, network.name, fix="leave the start out with --quality-from", code="quality_from_start"
    )
    return [] if network.quality.initial[: network.junction_count].all() else [note]
