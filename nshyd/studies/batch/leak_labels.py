"""What a batch records of its leaks. It is read from the spells that ran, and from their pressures."""

import numpy as np
from numpy.typing import NDArray

from nshyd.laws.outflows import orifice_coefficient
from nshyd.network.codes import NEVER_S
from nshyd.network.model import Floats, Network
from nshyd.network.units import emitter_unit
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.scenarios.incidents import Leak
from nshyd.scenarios.spells import Spells
from nshyd.simulation.spells import COLUMNS, ELEMENT, EMITTER, END, KIND, ORIFICE, OUTAGE, SIZE, START
from nshyd.text.escaping import SCENARIO

LABELS = (SCENARIO, "junction", "coefficient", "area", "start_s", "end_s", "mean_flow")
STORED = COLUMNS + 1  # a leak is stored as its spell, and then its mean flow
_DIGITS = 13  # the rest is round-off from the way to SI and back


class Leaks:
    """Those among some scenarios' spells."""

    def __init__(self, spells: Spells) -> None:
        self._size, is_leak = len(spells.first) - 1, spells.rows[:, KIND] != OUTAGE
        self._rows = spells.rows[is_leak]
        self._scenarios = np.repeat(np.arange(self._size), np.diff(spells.first))[is_leak]
        self.junctions = self._rows[:, ELEMENT].astype(np.int32)

    @property
    def most(self) -> int:
        """In one scenario."""
        return int(np.bincount(self._scenarios, minlength=1).max())

    def measured(self, network: Network, pressures: Floats, times: range, most: int) -> tuple[Floats, Floats]:
        """Return [scenario, leak, STORED], padded with NaN, and the flow of them all as [scenario, time].

        `pressures` is [scenario, time, leak], at `junctions`. Flows are in the file's unit.
        """
        rows, scenarios, time_s = self._rows, self._scenarios, np.array(times)
        pressure_m = pressures[scenarios, :, np.arange(len(rows))] * network.units.pressure_m
        is_open = (rows[:, [START]] <= time_s) & (time_s < rows[:, [END]])
        flows = np.where(is_open, _flows_m3s(network, rows, pressure_m), 0.0) / network.units.flow_m3s
        stored, totals = np.full((self._size, most, STORED), np.nan), np.zeros((self._size, len(times)))
        with np.errstate(invalid="ignore"):  # a leak may come and go between two report times
            means = flows.sum(axis=1) / is_open.sum(axis=1)
        places = np.arange(len(rows)) - np.searchsorted(scenarios, scenarios)
        stored[scenarios, places] = np.column_stack([rows, means])
        np.add.at(totals, scenarios, flows)
        return stored, totals


def _flows_m3s(network: Network, rows: Floats, pressure_m: Floats) -> Floats:
    """q = C·p^γ for an emitter, and Cd·A·√(2g·p) for an orifice. A junction that is cut off loses nothing."""
    options, is_emitter, pressure_m = network.options, rows[:, [KIND]] == EMITTER, np.nan_to_num(pressure_m)
    sign = np.where(pressure_m > 0, 1.0, np.where(is_emitter & options.emitter_backflow, -1.0, 0.0))
    through_emitter = rows[:, [SIZE]] * np.abs(pressure_m) ** options.emitter_exponent
    through_orifice = orifice_coefficient(1.0) * rows[:, [SIZE]] * np.sqrt(np.abs(pressure_m))
    return sign * np.where(is_emitter, through_emitter, through_orifice) + 0.0


def label_cells(network: Network, span: range, stored: Floats) -> tuple[NDArray[np.intp], list[Cells]]:
    """Return each leak's scenario, and the other columns of LABELS."""
    scenarios, places = np.nonzero(~np.isnan(stored[:, :, KIND]))
    rows = stored[scenarios, places]
    return span.start + scenarios, [
        Coded(rows[:, ELEMENT].astype(np.int32), network.junction_ids),
        *(
            rounded(np.where(rows[:, KIND] == kind, rows[:, SIZE] / unit, np.nan), _DIGITS)
            for kind, unit in size_units(network).items()
        ),
        rows[:, START].astype(np.int64),
        np.where(rows[:, END] < NEVER_S, rows[:, END], np.nan),
        rows[:, COLUMNS],
    ]


def size_units(network: Network) -> dict[int, float]:
    """The size of a spell whose leak has a coefficient of 1, and of one with an area of 1."""
    return {
        EMITTER: emitter_unit(network.units, network.options.emitter_exponent),
        ORIFICE: Leak.discharge_coefficient * network.units.length_m**2,
    }


def rounded(values: NDArray[np.floating], digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])
