"""The outcome of a run. Anything beyond heads and flows is worked out when it is first asked for."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nshyd.compiled.records import Floats, Longs
from nshyd.network.model import ids_of
from nshyd.network.units import SI, Units
from nshyd.results.energy import PumpEnergy, demand_charge, pump_energy
from nshyd.results.events import Event, events
from nshyd.results.notices import History, Notice, notices
from nshyd.results.quantities import QUALITY_TABLES, SERIES, TABLES, Quantity, described
from nshyd.results.solutions import Reported
from nshyd.results.water import water_balance
from nshyd.simulation.engine import Chunk
from nshyd.simulation.journal import Reason
from nshyd.solvers.clock import COUNTS, TASKS

if TYPE_CHECKING:
    import pandas as pd

    from nshyd.results.quality import Analysed


class Results:
    """What a simulation found at its report times. Get one from `Simulator.run` or `Simulation.results`.

    Values are in the file's units, unless these results came from `to_si`.

    Attributes
    ----------
    converged : bool
        Whether every step did. One that does not raises nothing.
    node_ids, link_ids, tank_ids : tuple of str
        The order of the columns.
    units : Units
        Its `labels` name the units of head, pressure, flow and velocity.
    network : Network
    solver : str
    duration_s, reached_s : int
        The length of the whole run, and the time of the last step in these results.
    """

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

    def __init__(self, chunk: Chunk, units: Units | None = None, history: History | None = None) -> None:
        self._chunk, self._history, self._solutions = (
            chunk,
            history,
            Reported(chunk, units or chunk.network.units),
        )
        self.network, self.solver, self.units = chunk.network, chunk.solver, self._solutions.units
        self.node_ids, self.link_ids = chunk.network.node_ids, chunk.network.link_ids
        self.tank_ids = chunk.network.tank_ids
        self.converged: bool = chunk.failures == 0
        self.duration_s, self.reached_s = chunk.duration_s, chunk.reached_s

    def __repr__(self) -> str:
        outcome = "converged" if self.converged else "not converged"
        return f"<Results of {self.network.name!r}: {len(self.heads)} report times, {outcome}>"

    @cached_property
    def times(self) -> Longs:
        """ndarray [time]: The report times, in whole seconds from the start."""
        return np.array(self._chunk.times, dtype=np.int64)

    @cached_property
    def steps(self) -> dict[str, NDArray[Any]]:
        """dict of ndarray [step]: time_s, reason, iterations, residual_m, imbalance_m3s and converged."""
        time, reason, iterations, residual, imbalance, converged, _ = self._chunk.page.steps.T
        return {
            "time_s": time.astype(np.int64),
            "reason": np.array([member.name.lower() for member in Reason])[reason.astype(int)],
            "iterations": iterations.astype(np.int64),
            "residual_m": residual,
            "imbalance_m3s": imbalance,
            "converged": converged > 0,
        }

    @cached_property
    def events(self) -> list[Event]:
        """list: Each change to a link, with its time_s, link, status before and after, setting and cause."""
        return events(self.network, self.units, self._chunk.page.events)

    @cached_property
    def warnings(self) -> list[Notice]:
        """list: Each with a code, a message, the elements concerned, and spans of (first, last) seconds."""
        history = self._history or History().extended(self._chunk.page)
        found = notices(self._chunk, history)
        if self._chunk.quality:
            from nshyd.results.quality import quality_notices

            found += quality_notices(self.network, self._chunk.quality, self.duration_s)
        return found

    @cached_property
    def analyses(self) -> dict[str, "Analysed"]:
        """dict: By name, each water-quality analysis, with its quality, link_quality and mass_balance."""
        if not self._chunk.quality:
            return {}
        from nshyd.results.quality import analysed

        return analysed(self._chunk.quality)

    @cached_property
    def water_balance(self) -> dict[str, float]:
        """dict: The m³ requested, delivered, leaked, supplied, stored, spilled and unaccounted for."""
        return water_balance(self._chunk.water)

    @cached_property
    def energy(self) -> list[PumpEnergy]:
        """list: For each pump, its kwh, cost, utilisation_percent, peak_kw and more."""
        return pump_energy(self.network, self._chunk.meters)

    @property
    def demand_charge(self) -> float:
        """float: The file's price of one kW, times the peak power of all pumps together."""
        return demand_charge(self.network, self._chunk.meters)

    @cached_property
    def timings(self) -> dict[str, float]:
        """dict: CPU seconds of setup, linear_solves, head_loss, assembly, other and any quality."""
        ticks, cpu_s, findings = self._chunk.ticks, self._chunk.cpu_s, self._chunk.quality
        quality = {"quality": min(findings.seconds, cpu_s)} if findings else {}
        seconds = (cpu_s - sum(quality.values())) * ticks / max(ticks.sum(), 1)
        return {"setup": self._chunk.setup_s, **dict(zip(TASKS, seconds.tolist(), strict=True)), **quality}

    @cached_property
    def counts(self) -> dict[str, int]:
        """dict: The steps, iterations, head_loss_evaluations, head_computations and factorisations."""
        return dict(zip(COUNTS, self._chunk.counts.tolist(), strict=True))

    def to_si(self) -> "Results":
        """Convert to SI.

        Returns
        -------
        Results
            The same, with heads, pressures and levels in m, flows in m³/s and velocities in m/s.
            Water quality keeps its unit.
        """
        return Results(self._chunk, SI, self._history)

    def to_pandas(self) -> dict[str, "pd.DataFrame"]:
        """Label the arrays.

        Returns
        -------
        dict of DataFrame
            heads, pressures, demands, flows, velocities and status, indexed by time_s, with IDs as columns.
            With water quality, also quality and link_quality; with several analyses, quality_age and so on.
        """
        import pandas as pd

        tables: list[tuple[str, str, object]]
        tables = [(name, "", self) for name in (*TABLES, *QUALITY_TABLES * bool(self.analyses))]
        if len(self.analyses) > 1:
            from nshyd.results.quality import table_endings

            endings = table_endings(list(self.analyses), are_named=True).items()
            tables += [(name, end, self.analyses[key]) for key, end in endings for name in QUALITY_TABLES]
        index = pd.Index(self.times, name="time_s")
        return {
            name + end: pd.DataFrame(getattr(of, name), index, list(ids_of(self.network, SERIES[name].noun)))
            for name, end, of in tables
        }


def _add_series(quantity: Quantity) -> None:
    attribute = cached_property(lambda self: quantity.formula(self._solutions))
    attribute.__doc__ = described(quantity, "time")
    attribute.__set_name__(Results, quantity.name)
    setattr(Results, quantity.name, attribute)


for _quantity in SERIES.values():
    _add_series(_quantity)
