"""A stand-in for WNTR's simulators."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nshyd.api.simulator import Simulator
from nshyd.api.trackers import Trackers
from nshyd.inp.reading import check_model, convert
from nshyd.inp.wntr.options import reports_every_step
from nshyd.inp.wntr.quality import mass_unit_kg
from nshyd.inp.wntr.rows import UNLIKE_WNTR, specific_gravity
from nshyd.network.codes import Kind, Substance
from nshyd.network.model import Floats, Network, Seconds
from nshyd.results.results import Results
from nshyd.results.wntr_tables import Series, Tables, link_tables, node_tables
from nshyd.text.durations import DAY_S
from nshyd.text.wording import clock

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel
    from wntr.sim import SimulationResults

_WNTR_SIMULATOR_KEYWORDS = (
    "solver",
    "backup_solver",
    "solver_options",
    "backup_solver_options",
    "HW_approx",
    "diagnostics",
)
_QUIET_NOTES = (UNLIKE_WNTR, "pump_power_si")  # in these the numbers are EpanetSimulator's
_OF_QUALITY = ("source_at_reservoir", "mass_unaccounted")


class WntrSimulator:
    """Simulate a WNTR model, in place of `wntr.sim.EpanetSimulator` or `wntr.sim.WNTRSimulator`.

    Parameters
    ----------
    wn : wntr.network.WaterNetworkModel
        It is read afresh by each `run_sim`, and is never changed.

    Raises
    ------
    InputError
        If this is not a model.

    Examples
    --------
    >>> results = nshyd.WntrSimulator(wntr.network.WaterNetworkModel("Net3")).run_sim()
    >>> results.node["pressure"].loc[3600, "123"]
    """

    def __init__(self, wn: "WaterNetworkModel") -> None:
        check_model(wn, "WntrSimulator")
        self._model = wn

    def run_sim(
        self,
        file_prefix: str = "temp",
        save_hyd: bool = False,
        use_hyd: bool = False,
        hydfile: str | None = None,
        version: float = 2.2,
        convergence_error: bool = False,
        **solving: Any,
    ) -> "SimulationResults":
        """Simulate the model as it stands, from time 0 to its duration.

        Parameters
        ----------
        file_prefix, save_hyd, use_hyd, hydfile, version : optional
            EpanetSimulator's. nshyd uses no files and no EPANET, so any but the default gets a warning.
        convergence_error : bool
            Raise if a step does not converge. Otherwise there is a warning, `error_code` is 0, and the
            tables end before that step, unless the model's option `unbalanced` is CONTINUE.
        solving : optional
            WNTRSimulator's keywords, such as `solver_options`. They have no effect, and get a warning.

        Returns
        -------
        wntr.sim.SimulationResults
            In SI. `node` has demand, head, pressure, leak_demand and quality. `link` has flowrate,
            velocity, headloss, status, setting, friction_factor, quality and reaction_rate. `warnings` is
            that of `nshyd.Results`.

        Raises
        ------
        InputError
            Naming whatever in the model is wrong, or cannot be simulated.
        RuntimeError
            With `convergence_error`, if a step does not converge.
        """
        if unknown := [name for name in solving if name not in _WNTR_SIMULATOR_KEYWORDS]:
            raise TypeError(f"run_sim() got an unexpected keyword argument {unknown[0]!r}")
        is_given = {
            "file_prefix": file_prefix != "temp",
            "save_hyd": save_hyd,
            "use_hyd": use_hyd,
            "hydfile": hydfile is not None,
            "version": str(version) != "2.2",
        }
        if idle := [*filter(is_given.get, is_given), *solving]:
            _warn(
                "keyword_ignored",
                f"run_sim ignores {', '.join(idle)}: nshyd has its own solver, and uses no files",
            )

        from nshyd.inp.wntr.model import with_idle_speeds  # imports WNTR

        model, gravity = self._model, specific_gravity(self._model)
        simulator = Simulator(with_idle_speeds(convert(model, gravity=gravity, with_map=False), model))
        simulator._trackers = Trackers(simulator._plan, with_rates=True)
        results, times, series, quality = (_every_step if reports_every_step(model) else _report_times)(
            simulator
        )
        noted = {note.code for note in results.network.notes}.difference(_QUIET_NOTES)
        for notice in results.warnings:
            if notice.code in (*noted, "cut_off", *_OF_QUALITY):
                _warn(notice.code, notice.message)

        # As in EPANET, a report time that no step meets shows the next solution.
        step_s = results.steps["time_s"]
        solved_s = step_s[step_s.searchsorted(times)]
        rows = len(times)
        if not results.converged:
            failed_s = step_s[results.steps["converged"].argmin()]
            message = f"The simulation did not converge at {clock(failed_s)}"
            if convergence_error:
                raise RuntimeError(message)
            _warn("not_converged", message)
            if str(model.options.hydraulic.unbalanced).upper() != "CONTINUE":
                rows = int(solved_s.searchsorted(failed_s))
        nodes, links = node_tables(series, solved_s, gravity), link_tables(results, series, solved_s, gravity)
        if not results.network.quality.substance or quality:
            nodes["quality"], links["quality"], links["reaction_rate"] = _in_si(
                results.network, quality, len(times)
            )
        return _packed(model, results, times[:rows], nodes, links)


class _Frames(dict[str, Any]):
    """WNTR's tables by name, which say why those of water quality may be absent."""

    def __missing__(self, name: str) -> Any:
        why = ": a fault in the model's water quality prevents it" * (name in ("quality", "reaction_rate"))
        raise KeyError(f"{name}{why}")


def _warn(code: str, message: str) -> None:
    warnings.warn(f"nshyd ({code}): {message}", stacklevel=3)


def _can_follow(network: Network) -> bool:
    """A model with a fault there still gets its hydraulics, and a warning."""
    return not (network.quality.faults or network.quality.option_faults)


def _report_times(simulator: Simulator) -> tuple[Results, Seconds, Series, list[Floats]]:
    results = simulator.run(quality=_can_follow(simulator.network))
    found, series = (
        results._chunk.quality,
        Series(results.network, results.heads, results.flows, results.status),
    )
    return results, results.times, series, [found.nodes, found.links, found.reaction_rates] if found else []


def _every_step(simulator: Simulator) -> tuple[Results, Seconds, Series, list[Floats]]:
    live, rows = simulator.start(quality=_can_follow(simulator.network)), []
    tracker = live._engine.tracker
    while True:
        rows.append(
            (live.heads, live.flows, live.status, *map(np.copy, tracker.present() if tracker else ()))
        )
        if live.finished:
            break
        live.advance()
    results = live.results()
    times = results.steps["time_s"]
    # A duration that ends within a step makes a pause there, which is no step of the model's.
    is_kept = (times >= results.network.times.report_start_s) & (results.steps["reason"] != "pause")
    heads, flows, status, *quality = (np.array(column)[is_kept] for column in zip(*rows, strict=True))
    return results, times[is_kept], Series(results.network, heads, flows, status), quality


def _in_si(network: Network, tables: list[Floats], rows: int) -> tuple[Floats, Floats, Floats]:
    """Of the nodes and links, and the reaction rates."""
    quality = network.quality
    if not tables:  # EpanetSimulator then repeats the nodes' initial values
        in_links, rates = np.zeros((2, rows, len(network.link_ids)))
        return np.tile(quality.initial, (rows, 1)), in_links, rates
    units = {Substance.AGE: 3600.0, Substance.CHEMICAL: 1000 * mass_unit_kg(quality.unit)}
    unit = units.get(Substance(quality.substance), 1.0)
    return tables[0] * unit, tables[1] * unit, tables[2] * (unit / DAY_S)


def _packed(
    model: Any, results: Results, times: Seconds, nodes: Tables, links: Tables
) -> "SimulationResults":
    from wntr.sim.results import ResultsStatus, SimulationResults

    network = results.network
    # EpanetSimulator's order is junctions, reservoirs and tanks, and then pipes, pumps and valves.
    node_ranks = np.append(np.full(network.junction_count, -1), network.sources.is_tank)
    link_ranks = np.clip(network.links.kind, Kind.CHECK_VALVE, Kind.PRV)
    packed = SimulationResults()
    packed.node = _frames(nodes, times, network.node_ids, node_ranks)
    packed.link = _frames(links, times, network.link_ids, link_ranks)
    packed.network_name, packed.time, packed.warnings = model.name, times.tolist(), results.warnings
    packed.error_code = None if results.converged else ResultsStatus.error
    return packed


def _frames(tables: Tables, times: Seconds, ids: Sequence[str], ranks: NDArray[Any]) -> _Frames:
    import pandas as pd

    order = np.argsort(ranks, kind="stable") if (np.diff(ranks) < 0).any() else slice(None)
    index, columns = pd.Index(times), pd.Index(ids, name="name")[order]
    return _Frames(
        (name, pd.DataFrame(table[: len(times), order], index.view(), columns.view(), copy=False))
        for name, table in tables.items()
    )
