"""The way in from Python: analyse a network once, then run it as often as needed."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from nshyd.errors import InputError
from nshyd.network.limits import checked_duration
from nshyd.network.model import Network
from nshyd.results.notices import History
from nshyd.results.results import Results
from nshyd.simulation.engine import Engine
from nshyd.simulation.plan import make_plan
from nshyd.simulation.pool import Pool
from nshyd.solvers.method import Method

if TYPE_CHECKING:  # a single run need not wait for these to load
    from nshyd.api.batch import Batch, Batcher
    from nshyd.api.simulation import Simulation
    from nshyd.api.trackers import Trackers
    from nshyd.quality.analyses import Request
    from nshyd.quality.tracker import Tracker
    from nshyd.scenarios.fitting import Fitter
    from nshyd.scenarios.scenarios import Scenarios

_VALUES_PER_CHUNK = 1_000_000


class Simulator:
    """A network with its solver's one-off analysis. Threads may share one, and it can be copied and pickled.

    Parameters
    ----------
    network : Network
        From `nshyd.read` or `nshyd.from_wntr`.
    solver : {"auto", "schur", "nsm1", "nsm2", "nsm3"}
        "auto" picks the cheapest for this network.
    basis : {"short", "tree", "splu", "rctm", "spqr"}
        The null basis of the loop equations.
    linear_solver : {"builtin", "cholmod", "cholmod-reanalyse"}
        The last two need scikit-sparse.
    tol : float
        The largest energy residual of a converged step, in metres.
    epsilon : float
        NSM2 and NSM3 evaluate a head loss again only when its flow has moved by `epsilon × tol`, in m³/s.
    max_iterations : int, optional
        For each step. By default, the larger of 100 and the file's TRIALS.
    as_published : bool
        Run the algorithm of Abraham and Stoianov's paper, with the basis splu and CHOLMOD.
    tank_method : {"epanet", "implicit"}
        "implicit" solves tank levels together with the heads. It conserves water and cannot oscillate.

    Attributes
    ----------
    network : Network
    solver : str
        The solver that runs; never "auto".
    max_iterations, loop_count : int
    setup_s : float
        The CPU seconds that the analysis took.

    Raises
    ------
    InputError
        If an argument is not one of its choices, or is out of range.
    """

    def __init__(
        self,
        network: Network,
        solver: str = "auto",
        *,
        basis: str = "short",
        linear_solver: str = "builtin",
        tol: float = 1e-6,
        epsilon: float = 1e-3,
        max_iterations: int | None = None,
        as_published: bool = False,
        tank_method: str = "epanet",
    ) -> None:
        if not isinstance(network, Network):
            raise InputError("a Simulator needs a Network, from nshyd.read or nshyd.from_wntr")
        method = Method(solver, basis, linear_solver, tol, epsilon, max_iterations, as_published, tank_method)
        self._plan = plan = make_plan(network, method)
        self._engines = Pool(partial(Engine, plan))
        self.network, self.solver, self.setup_s = network, plan.solver, plan.setup_s
        self.max_iterations, self.loop_count = plan.method.max_iterations, plan.loop_count

    def start(
        self, duration: float | None = None, *, scenario: "Scenarios | None" = None, quality: "Request" = None
    ) -> "Simulation":
        """Begin a simulation that you move on, change and copy yourself.

        Parameters
        ----------
        duration : float, optional
            In seconds; by default the file's. 0 is one steady state.
        scenario : Scenarios, optional
            One scenario, which holds from the start.
        quality : bool, str or list of str, optional
            True for the file's water-quality analysis; or "age", "chemical", "trace:NODE" or "trace:all".

        Returns
        -------
        Simulation
            At time 0.

        Raises
        ------
        InputError
            If the duration is out of range, or the scenario or the analysis does not fit the network.
        """
        from nshyd.api.simulation import Simulation

        engine = self._engines.take()
        self._restart(engine, duration, scenario, quality)
        return Simulation(engine, self._engines)

    def run(
        self, duration: float | None = None, *, scenario: "Scenarios | None" = None, quality: "Request" = None
    ) -> Results:
        """Simulate from the initial conditions to the end.

        Parameters
        ----------
        duration : float, optional
            In seconds; by default the file's. 0 is one steady state.
        scenario : Scenarios, optional
            One scenario, which holds from the start.
        quality : bool, str or list of str, optional
            True for the file's water-quality analysis; or "age", "chemical", "trace:NODE" or "trace:all".

        Returns
        -------
        Results
            A step that does not converge raises nothing, so look at `converged`.

        Raises
        ------
        InputError
            If the duration is out of range, or the scenario or the analysis does not fit the network.
        """
        engine = self._engines.take()  # `borrow` would add several per cent to a small network's run
        self._restart(engine, duration, scenario, quality)
        chunk = engine.run()
        self._engines.give_back(engine)
        return Results(chunk)

    def stream(
        self, duration: float | None = None, *, scenario: "Scenarios | None" = None, quality: "Request" = None
    ) -> Iterator[Results]:
        """Like `run`, but in chunks of bounded size and time, so that memory does not grow with the duration.

        Parameters
        ----------
        duration : float, optional
            In seconds; by default the file's.
        scenario : Scenarios, optional
            One scenario, which holds from the start.
        quality : bool, str or list of str, optional
            True for the file's water-quality analysis; or "age", "chemical", "trace:NODE" or "trace:all".

        Yields
        ------
        Results
            Each has only its own rows, steps and events. Its warnings, water balance, energy, timings and
            counts cover the run so far.

        Raises
        ------
        InputError
            If the duration is out of range, or the scenario or the analysis does not fit the network.
        """
        history = History()
        with self._engines.borrow() as engine:
            self._restart(engine, duration, scenario, quality)
            for chunk in engine.stream(_VALUES_PER_CHUNK):
                history = history.extended(chunk.page)
                yield Results(chunk, history=history)

    def run_batch(
        self,
        scenarios: "Scenarios",
        *,
        keep: str | Iterable[str] = "min_pressures",
        nodes: Iterable[str] | None = None,
        links: Iterable[str] | None = None,
        duration: float | None = None,
        workers: int | None = None,
        client: Any = None,
        quality: "Request" = None,
        quality_from: float = 0,
    ) -> "Batch":
        """Simulate each scenario, and keep some of what it gives.

        Parameters
        ----------
        scenarios : Scenarios
        keep : str or list of str
            The arrays of `Batch` to fill, such as "min_pressures", "pump_cost" or "flows".
        nodes, links : list of str, optional
            The IDs whose series over time are kept. By default, all.
        duration : float, optional
            In seconds; by default the file's.
        workers : int, optional
            Threads; by default one for each core.
        client : distributed.Client, optional
            A Dask cluster to run on instead.
        quality : bool or str, optional
            The analysis whose "quality", "min_quality" or "max_quality" is kept; by default the file's.
        quality_from : float
            In seconds. Those extremes leave out earlier times, which show mostly the initial values.

        Returns
        -------
        Batch
            A scenario that does not converge has NaN throughout, and the rest go on.

        Raises
        ------
        InputError
            If an ID is unknown, or a value is out of range.
        """
        return self._batcher.run(
            scenarios, keep, nodes, links, duration, workers, client, quality, quality_from
        )

    @cached_property
    def _duration_s(self) -> int:
        return checked_duration(self._plan.network, None)

    @cached_property
    def _batcher(self) -> "Batcher":
        from nshyd.api.batch import Batcher

        return Batcher(self._plan, self._fitter)

    @cached_property
    def _fitter(self) -> "Fitter":
        from nshyd.scenarios.fitting import Fitter

        return Fitter(self._plan.network)

    @cached_property
    def _trackers(self) -> "Trackers":
        from nshyd.api.trackers import Trackers

        return Trackers(self._plan)

    def _restart(
        self, engine: Engine, duration: float | None, scenario: "Scenarios | None", quality: "Request"
    ) -> None:
        last, plan = engine.tracker, self._plan
        engine.restart(
            plan, self._duration_s if duration is None else checked_duration(plan.network, duration)
        )
        if scenario is not None or quality is not None:
            self._apply(scenario, engine, self._trackers.new(quality, last) if _is_asked(quality) else None)

    def _apply(self, scenario: "Scenarios | None", engine: Engine, tracker: "Tracker | None") -> None:
        """Change an engine that stands at time zero."""
        if tracker:
            engine.track(tracker)
        if scenario is not None:
            plan, duration_s = self._plan, engine.period.duration
            changes = self._fitter.checked(scenario, duration_s, bool(tracker and tracker.has_chemical))
            if changes.size != 1:
                raise InputError(f"scenario must hold one scenario, not {changes.size}; run_batch takes many")
            changes.apply(engine)
            if (suited := plan.suited_to(engine.diameter_m)) is not plan:
                engine.restart(suited, duration_s)
                if tracker:
                    engine.track(tracker)
                changes.apply(engine)
        if tracker:
            engine.fill()

    def __repr__(self) -> str:
        return f"<Simulator of {self._plan.network.name!r}: {self._plan.solver}>"


def _is_asked(quality: "Request") -> bool:
    return quality is not None and quality is not False
