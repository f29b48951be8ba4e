"""What the cases of batches, criticality and fire flow start from."""

from dataclasses import replace

import numpy as np

from nshyd.network.codes import Kind
from nshyd.network.model import Network
from nshyd.network.units import Units
from nshyd.simulation.engine import Engine

_SERVICE_PSI, _SERVICE_M = 20.0, 14.0


class NotConverged(RuntimeError):
    """The unchanged network cannot be solved, so there is nothing to compare with."""

    def __init__(self, network: Network, reason: str) -> None:
        super().__init__(f"{network.name}: the unchanged network {reason}")


def pipes_of(network: Network) -> np.ndarray:
    """The places of the pipes among the links, with those that have a check valve."""
    return np.flatnonzero(network.links.kind <= Kind.CHECK_VALVE)


def service_pressure(units: Units) -> float:
    """The usual least pressure in an emergency, in the file's unit: 20 psi, or 14 m in a metric file."""
    head_m = _SERVICE_M if units.is_metric else _SERVICE_PSI * replace(units, pressure="PSI").pressure_m
    return round(head_m / units.pressure_m, 9)


def total_demand(engine: Engine) -> float:
    """What the junctions ask for in a solved instant, in m³/s, leaving out water that enters at them."""
    return float(np.maximum(engine.requested_m3s, 0).sum())
