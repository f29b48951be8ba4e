"""The table of quantities. `Results`, `Simulation`, `Batch`, `keep` and the writers all follow from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nshyd.network.codes import Kind, Status
from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Floats, ids_of, tank_nodes

if TYPE_CHECKING:  # reading a results folder needs the table, but no solver
    from nshyd.results.solutions import Solutions


@frozen
class Quantity(Frozen):
    """A series has a value at each time. Anything else sums a whole run up, and is for batches alone."""

    name: str
    noun: str  # of its elements: node, junction, tank, link or pump
    formula: Callable[[Solutions], NDArray[Any]]
    meaning: str  # with its unit, for `help`
    is_series: bool = True
    is_table: bool = False  # in a results folder, and in `to_pandas`
    is_keepable: bool = False  # `scenarios.reducing` knows it
    labels: tuple[str, ...] | None = None  # if the values are codes, the word for each


def _pressures(at: Solutions) -> Floats:
    pressures, per_length = at.heads - at.elevations, at.units.length_m / at.units.pressure_m
    if per_length != 1:
        pressures *= per_length
    return pressures


def _demands(at: Solutions) -> Floats:
    from nshyd.results.inflows import net_inflows

    return net_inflows(at.network, at.flows, at.units.flow_m3s)


def _velocities(at: Solutions) -> Floats:
    given = at.network.units
    area_m2 = np.where(at.network.links.kind == Kind.PUMP, np.inf, np.pi / 4 * at.diameter_m**2)
    flow_m3s = given.flow_m3s * at.units.exact_flow_m3s / given.exact_flow_m3s
    speeds = at.flows * (flow_m3s / at.units.length_m / area_m2)
    return np.abs(speeds, out=speeds)


def _tank_levels(at: Solutions) -> Floats:
    tanks = tank_nodes(at.network)
    return at.heads[..., tanks] - at.elevations[..., tanks]


def _first_analysis(at: Solutions, noun: str) -> Any:
    tables = at.quality
    return tables and tables[noun == "link"][..., : len(ids_of(at.network, noun))]


def _of_run(name: str, noun: str, meaning: str) -> Quantity:
    return Quantity(name, noun, _only_in_batches, meaning, is_series=False, is_keepable=True)


def _only_in_batches(at: Solutions) -> Floats:
    raise NotImplementedError("`scenarios.reducing` sums a run up as it goes")


STATUS_NAMES = tuple(status.name.lower() for status in Status)
_TABLE = (
    _of_run(
        "min_pressures",
        "node",
        "The lowest pressure over the report times. NaN for a junction that is cut off at any of them.",
    ),
    _of_run("max_pressures", "node", "The highest pressure over the report times. NaN as for the lowest."),
    _of_run(
        "max_velocities", "link", "The highest speed over the report times, in m/s or ft/s. Zero in pumps."
    ),
    _of_run(
        "unmet_demand",
        "junction",
        "The flow asked for but not delivered, as a mean over the report times, in the unit of flow.",
    ),
    _of_run("pump_energy", "pump", "The energy used, in kWh. A steady state counts as one hour."),
    _of_run("pump_cost", "pump", "The cost of that energy at the file's prices, without the demand charge."),
    _of_run("min_quality", "node", "The lowest value of `quality` over the report times."),
    _of_run("max_quality", "node", "The highest value of `quality` over the report times."),
    Quantity(
        "heads",
        "node",
        lambda at: at.heads,
        "Hydraulic head, in m or ft. NaN at a junction that no source reaches.",
        is_table=True,
        is_keepable=True,
    ),
    Quantity(
        "pressures",
        "node",
        _pressures,
        "Head above the node's elevation, in the unit of pressure. NaN where there is no head.",
        is_table=True,
        is_keepable=True,
    ),
    Quantity(
        "demands",
        "node",
        _demands,
        "What leaves the links, in the unit of flow: a junction's deliveries and leaks, or a source's gain.",
        is_table=True,
    ),
    Quantity(
        "flows",
        "link",
        lambda at: at.flows,
        "Flow from a link's start to its end, in the unit of flow.",
        is_table=True,
        is_keepable=True,
    ),
    Quantity("velocities", "link", _velocities, "Mean speed, in m/s or ft/s. Zero in pumps.", is_table=True),
    Quantity(
        "status",
        "link",
        lambda at: at.status,
        f"As uint8: {', '.join(f'{code} {name}' for code, name in enumerate(STATUS_NAMES))}.",
        is_table=True,
        labels=STATUS_NAMES,
    ),
    Quantity(
        "tank_levels", "tank", _tank_levels, "Depth above the tank's bottom, in m or ft.", is_keepable=True
    ),
    Quantity(
        "quality",
        "node",
        lambda at: _first_analysis(at, "node"),
        "Age in hours, a trace in percent, or a chemical in the file's unit. None without an analysis.",
        is_keepable=True,
    ),
    Quantity(
        "link_quality",
        "link",
        lambda at: _first_analysis(at, "link"),
        "The mean of `quality` in a pipe, by volume; or at the two ends of a pump or valve.",
    ),
)
QUALITY_TABLES = ("quality", "link_quality")  # as `TABLES`, but only where there is an analysis
OF_QUALITY = ("min_quality", "max_quality", "quality")  # those that a batch can keep
QUANTITIES = {quantity.name: quantity for quantity in _TABLE}
SERIES = {quantity.name: quantity for quantity in _TABLE if quantity.is_series}
TABLES = {quantity.name: quantity for quantity in _TABLE if quantity.is_table}
KEEPABLE = {quantity.name: quantity for quantity in _TABLE if quantity.is_keepable}


def described(quantity: Quantity, *axes: str) -> str:
    """The docstring of an attribute that holds this quantity after these leading axes."""
    return f"ndarray [{', '.join((*axes, quantity.noun))}]: {quantity.meaning}"
