"""A simulation that its caller moves on, changes and copies."""

import math
import warnings
from collections.abc import Iterable
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import InputError
from nshyd.network.arguments import is_number
from nshyd.network.model import Floats
from nshyd.results.quantities import SERIES, Quantity, described
from nshyd.results.results import Results
from nshyd.results.solutions import Present
from nshyd.scenarios.checks import Accepted, accepted
from nshyd.scenarios.keywords import describe_keywords, refuse_unknown, show_keywords
from nshyd.scenarios.no_effect import NO_CHEMICAL, warn_of_no_effect
from nshyd.scenarios.parameters import LIVE, Parameter
from nshyd.simulation.engine import Engine
from nshyd.simulation.pool import Pool

if TYPE_CHECKING:
    from nshyd.results.quality import Analysed


class Simulation:
    """A network at one instant of a run. Get one from `Simulator.start`.

    Values are in the file's units. Reading one solves the present instant if anything has changed, and
    returns a new array. `copy.deepcopy` and `pickle` give an independent simulation, as `copy` does.

    Attributes
    ----------
    network : Network
        Its `node_ids`, `link_ids` and `tank_ids` label the arrays.

    Examples
    --------
    >>> live = simulator.start()
    >>> while not live.finished:
    ...     live.set(settings={"Duty": 1.0 if live.tank_levels[0] < 3 else 0.9})
    ...     live.advance()
    >>> results = live.results()
    """

    # So that `live.settings = …` is an error, and not an order that is lost.
    __slots__ = (
        "__weakref__",
        "_accepted",
        "_engine",
        "_is_shown",
        "_lender",
        "_lock",
        "_present",
        "network",
    )

    # These follow from the table of quantities, and stand here for type checkers.
    heads: Floats
    pressures: Floats
    demands: Floats
    flows: Floats
    velocities: Floats
    status: NDArray[np.uint8]
    tank_levels: Floats
    quality: Floats | None
    link_quality: Floats | None

    def __init__(self, engine: Engine, lender: Pool[Engine] | None = None) -> None:
        self._engine, self._lender = engine, lender
        self.network, self._present = engine.plan.network, Present(engine)
        self._accepted: dict[str, Accepted] = {}
        self._is_shown = False  # `_present` has the present instant
        self._lock = Lock()  # kernels run without the GIL, and two on one state could crash

    def __del__(self) -> None:
        """Making an engine takes longer than a small solve, so leave one for the next `start`."""
        if (lender := getattr(self, "_lender", None)) and lender.is_empty:
            self._engine.forget()
            lender.give_back(self._engine)

    def __repr__(self) -> str:
        return f"<Simulation of {self.network.name!r} at {self.time} of {self.duration} s>"

    @property
    def time(self) -> int:
        """int: Seconds since the start."""
        return self._engine.period.time

    @property
    def duration(self) -> int:
        """int: The time at which the simulation ends, in seconds."""
        return self._engine.period.duration

    @property
    def finished(self) -> bool:
        """bool: Whether the end has been reached. The last instant can still be read and changed."""
        period = self._engine.period
        return period.time >= period.duration

    @property
    def converged(self) -> bool:
        """bool: Whether the present instant, and every step before it, has converged."""
        with self._lock:
            self._show()
            return self._engine.period.is_converged and not self._engine.period.failures

    @property
    def analyses(self) -> dict[str, "Analysed"]:
        """dict: By name, each water-quality analysis, with its quality, link_quality and mass_balance."""
        from nshyd.results.quality import analysed

        with self._lock:
            tracker = self._engine.tracker
            return analysed(tracker.findings(tuple(map(np.copy, tracker.present())))) if tracker else {}

    def set(self, **changes: Any) -> None:
        """Change the network from now on, as an operator would.

        Controls and rules still act, and one whose condition holds undoes a setting at this same instant.
        Keywords that are given together act in the order below.

        Parameters
        ----------
        {parameters}

        Raises
        ------
        InputError
            If an ID is unknown, or a value is NaN or out of range. Nothing is changed then.
        """
        checked, tracker = {}, self._engine.tracker
        for name, given in changes.items():
            allowed = self._accepted.get(name) or self._learn(name)
            if given is not None:
                checked[name] = allowed.checked(given)
                if allowed.parameter.is_of_chemical and not (tracker and tracker.has_chemical):
                    warn_of_no_effect(name, NO_CHEMICAL)
        if self._engine.has_timetable:
            self._refuse_scheduled_pumps(checked)
        if "closed" in checked:
            self._warn_of_shut_links(checked)
        with self._lock:
            self._is_shown = False
            self._engine.reopen()
            for name in checked if len(checked) == 1 else [name for name in LIVE if name in checked]:
                self._engine.change(LIVE[name].setter, *checked[name])

    def advance(self, seconds: float | None = None) -> None:
        """Move on in time, through every hydraulic step, control and rule on the way.

        Stopping at multiples of the report step, or after single steps, gives the numbers of `Simulator.run`
        exactly. Any other stop adds a hydraulic step, and so does an end that falls between two.

        Parameters
        ----------
        seconds : int, optional
            A whole number, zero or more. By default, one hydraulic step: up to the next change of pattern,
            report time, control, rule or tank limit.

        Raises
        ------
        InputError
            If that would pass the end. The simulation stays where it was.
        """
        if seconds is not None and (type(seconds) is not int or seconds < 0):
            seconds = _whole_seconds(seconds)
        with self._lock:
            now, end = self._engine.period.time, self._engine.period.duration
            if now + (1 if seconds is None else seconds) > end:
                asked = "a step" if seconds is None else f"{seconds} s"
                fix = "start it with a longer duration"
                raise InputError(
                    f"cannot advance {asked} from {now} s: the simulation ends at {end} s; {fix}"
                )
            self._is_shown = False
            if seconds is None:
                self._engine.step(end)
            else:
                self._engine.advance_to(now + int(seconds))

    def sensitivity(
        self,
        of: str = "pressures",
        wrt: str = "roughness_factors",
        *,
        nodes: Iterable[str] | None = None,
        links: Iterable[str] | None = None,
    ) -> Floats:
        """Find exact derivatives at the present instant, with tank levels and statuses held.

        Asking changes nothing in the simulation. The cost is a small part of a solve for each row.

        Parameters
        ----------
        of : {"heads", "pressures", "flows"}
        wrt : {"roughness_factors", "diameters", "settings", "demand_factors", "demands", "reservoir_heads"}
            The first three have a column for each link, the next two for each junction, and the last for each
            of `network.reservoir_ids`. They mean what they do in `Scenarios`. A column that has no effect,
            such as a pump's roughness, is 0.
        nodes, links : list of str, optional
            The IDs of the rows: nodes for heads and pressures, and links for flows. By default, all.

        Returns
        -------
        ndarray [row, column]
            In the file's units. A row in a part that is cut off is NaN; so is every row, with a warning,
            if the instant has not converged.

        Raises
        ------
        InputError
            If a name or an ID is unknown.
        """
        from nshyd.sensitivity.asking import sensitivity

        with self._lock:
            self._show()
            return sensitivity(self._engine, of, wrt, nodes, links)

    def copy(self) -> "Simulation":
        """Branch off, to look ahead or to try something else.

        Returns
        -------
        Simulation
            At the same instant, with the same past. Neither affects the other, and each gives what the other
            would to the last bit. Threads can move them on side by side.
        """
        with self._lock:
            return Simulation(self._engine.copy())

    def results(self) -> Results:
        """Gather what has happened up to now. The simulation can go on afterwards.

        Returns
        -------
        Results
            The report times so far, with the present instant if it is one.
        """
        with self._lock:
            return Results(self._engine.so_far())

    __copy__ = copy

    def __deepcopy__(self, memo: Any) -> "Simulation":
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock:
            return Simulation, (self._engine.copy(),)

    def _learn(self, name: str) -> Accepted:
        refuse_unknown("set", [name], LIVE)
        return self._accepted.setdefault(name, accepted(LIVE[name], self._engine.plan.network))

    def _show(self) -> None:
        if not self._is_shown:
            self._engine.solve()
            self._is_shown = True

    @staticmethod
    def _reading(quantity: Quantity) -> property:
        def read(self: "Simulation") -> NDArray[Any]:
            with self._lock:
                self._show()
                values = quantity.formula(self._present)
                return values if values is None or values.base is None else values.copy()

        return property(read, doc=described(quantity))

    def _refuse_scheduled_pumps(self, checked: dict[str, Any]) -> None:
        """Their speeds would undo at once whatever was set."""
        for name in ("status", "settings"):
            for link in checked[name][0] if name in checked else ():
                if self._engine.period.commands.is_scheduled[link]:
                    pump = self.network.link_ids[link]
                    raise InputError(f"{name} is not for {pump!r}, which follows the scenario's speeds")

    def _warn_of_shut_links(self, checked: dict[str, Any]) -> None:
        """`closed=False` looks like an order to open, but only ends an outage."""
        for link, is_closed in zip(*checked["closed"], strict=True):
            is_set = any(link in checked[name][0] for name in ("status", "settings") if name in checked)
            if not (is_closed or is_set) and self._engine.is_left_shut(link):
                name = self.network.link_ids[link]
                cause = f"link {name!r} is shut but not out of service, so closed=False leaves it shut"
                warnings.warn(f"{cause}; open it with status={{{name!r}: 'open'}}", stacklevel=3)


def _whole_seconds(seconds: Any) -> int:
    value = float(seconds) if is_number(seconds) else math.nan
    if not 0 <= value < math.inf or abs(value - round(value)) > 1e-6:
        raise InputError(f"advance takes a whole number of seconds, zero or more, not {seconds!r}")
    return round(value)


def _form(parameter: Parameter) -> str:
    return f"mapping of ID to {type(next(iter(parameter.words))).__name__ if parameter.words else 'float'}"


show_keywords(Simulation.set, LIVE)
describe_keywords(Simulation.set, LIVE, _form)
for _quantity in SERIES.values():
    setattr(Simulation, _quantity.name, Simulation._reading(_quantity))
