"""The way in from Python: analyse a network once, then run it as often as needed."""

import math
import numbers
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from nshyd.errors import InputError
from nshyd.linalg.analysis import LINEAR_SOLVERS
from nshyd.network.limits import check_duration
from nshyd.network.model import Network
from nshyd.simulation.engine import plan_period, simulate
from nshyd.simulation.notices import History
from nshyd.simulation.period import Period
from nshyd.simulation.results import Origin, Results
from nshyd.solvers.planning import SOLVERS, Method, plan_solver
from nshyd.topology.bases import BASES

if TYPE_CHECKING:  # a single run need not wait for these to load
    from nshyd.simulation.batch import Batch
    from nshyd.simulation.scenarios import Scenarios
    from nshyd.simulation.variants import Variants

_VALUES_PER_CHUNK = 2_000_000


class Simulator:
    """A network with its solver's one-off analysis. Threads may share one.

    `tol` is the largest energy residual accepted, in metres. NSM2 and NSM3 evaluate a head loss again only
    when its flow has moved by `epsilon × tol`. `as_published` runs the paper's algorithm, with the basis splu
    and CHOLMOD.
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
    ) -> None:
        began = time.thread_time()
        if not isinstance(network, Network):
            raise InputError("a Simulator needs a Network, from nshyd.read or nshyd.from_wntr")
        self.network = network
        self.max_iterations = max(100, network.options.trials) if max_iterations is None else max_iterations
        method = _checked(Method(solver, basis, linear_solver, tol, epsilon, self.max_iterations))
        self._method = _published(method) if as_published else method
        planned, self.solver, graph = plan_solver(network, self._method)
        self.loop_count = graph.loop_count
        self._plan = plan_period(planned)
        self._idle = [self._plan.copy()]  # the plan itself never runs, so it is always fit to copy
        self.setup_s = time.thread_time() - began
        switches, zones = planned.state.switches, planned.state.zones
        self._origin = Origin(
            network, self.solver, self.setup_s, switches.link[: switches.checked_end], zones.of_node
        )

    def run(self, duration: int | None = None) -> Results:
        """Simulate from the initial conditions, for the file's duration or so many seconds."""
        with self._borrow() as period:
            (chunk,) = simulate(period, self._duration(duration))
        return Results(self._origin, chunk, self.network.units)

    def stream(self, duration: int | None = None) -> Iterator[Results]:
        """Like `run`, but in chunks of bounded size and time.

        Each has only its own rows, steps and events. Its warnings, energy, timings and counts cover the
        run so far.
        """
        rows = max(_VALUES_PER_CHUNK // (len(self.network.node_ids) + len(self.network.link_ids)), 1)
        history = History()
        with self._borrow() as period:
            for chunk in simulate(period, self._duration(duration), rows):
                history = history.extended(chunk.conditions, chunk.steps)
                yield Results(self._origin, chunk, self.network.units, history)

    def run_batch(
        self,
        scenarios: "Scenarios",
        *,
        keep: str | Iterable[str] = "min_pressures",
        nodes: Iterable[str] | None = None,
        links: Iterable[str] | None = None,
        duration: int | None = None,
        workers: int | None = None,
        client: Any = None,
    ) -> "Batch":
        """Simulate each scenario, on so many threads (by default one for each core) or on a Dask Client.

        `keep` names any of min_pressures, unmet_demand, pump_energy, heads, pressures and flows. The last
        three are series, for all elements or for the IDs in `nodes` and `links`.
        """
        from nshyd.simulation.batch import run_batch
        from nshyd.simulation.keeping import keeping
        from nshyd.simulation.scenarios import checked

        edits = checked(scenarios, self.network)
        kept = keeping(self.network, keep, self._duration(duration), nodes, links)
        return run_batch(self._variants(edits.variable_links()), edits, kept, workers, client)

    @cached_property
    def _variants(self) -> Callable[[tuple[int, ...]], "Variants"]:
        """The analysis in which the given links can be closed or set. The last few are kept."""
        from nshyd.simulation.variants import Variants

        network, method, plan = self.network, self._method, self._plan
        return lru_cache(4)(lambda variable: Variants(network, method, variable, None if variable else plan))

    def _duration(self, duration: int | None) -> int:
        if duration is None:
            duration = self.network.times.duration_s
        if not isinstance(duration, numbers.Real) or not 0 <= duration < math.inf:
            raise InputError(f"duration must be a number of seconds, zero or more, not {duration!r}")
        check_duration(self.network, round(duration))
        return round(duration)

    @contextmanager
    def _borrow(self) -> Iterator[Period]:
        try:
            period = self._idle.pop()
        except IndexError:
            period = self._plan.copy()
        yield period
        if not period.failures:  # NaN could linger in scratch arrays
            self._idle.append(period)


def _published(method: Method) -> Method:
    linear_solver = "cholmod" if method.linear_solver == "builtin" else method.linear_solver
    return replace(method, basis="splu", linear_solver=linear_solver, as_published=True)


def _checked(method: Method) -> Method:
    for name, choices in (("solver", SOLVERS), ("basis", BASES), ("linear_solver", LINEAR_SOLVERS)):
        if getattr(method, name) not in choices:
            raise InputError(f"no {name} {getattr(method, name)!r}; choose from {', '.join(choices)}")
    if not isinstance(method.tol, numbers.Real) or not 0 < method.tol < math.inf:
        raise InputError(f"tol must be a positive number of metres, not {method.tol!r}")
    if not isinstance(method.epsilon, numbers.Real) or not 0 <= method.epsilon < 1:
        raise InputError(f"epsilon must be at least 0 and below 1, not {method.epsilon!r}")
    if not isinstance(method.max_iterations, numbers.Integral) or not 1 <= method.max_iterations < 2**62:
        raise InputError(f"max_iterations must be a whole number, 1 or more, not {method.max_iterations!r}")
    return method
