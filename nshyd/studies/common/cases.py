"""What the cases of batches, criticality and fire flow start from."""

from dataclasses import replace

import numpy as np

from nshyd.network.codes import Kind
from nshyd.network.model import Floats, Network
from nshyd.network.units import Units
from nshyd.simulation.engine import Engine
from nshyd.solvers.state import HEAD_TOLERANCE

NOISE = 10  # times the tolerance: how far a head may be out
_ALIKE_M = 0.1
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


def is_a_setting(network: Network, pressure: float) -> bool:
    """Does the file ever set a PRV or PSV to about this pressure?"""
    links, controls, actions = network.links, network.controls, network.rules.actions
    kinds = np.concatenate([links.kind, links.kind[controls.link], links.kind[actions.link]])
    settings_m = np.concatenate([links.setting, controls.setting, actions.setting])
    is_alike = np.abs(settings_m - pressure * network.units.pressure_m) < _ALIKE_M
    return bool((is_alike & ((kinds == Kind.PRV) | (kinds == Kind.PSV))).any())


def least_head_m(network: Network, min_pressure: float, tol: float) -> Floats:
    """[junction]: the head that counts as this pressure. A valve set to just that lets it sag a little."""
    sag_m = (HEAD_TOLERANCE + NOISE * tol) * is_a_setting(network, min_pressure)
    return network.elevation_m[: network.junction_count] + (min_pressure * network.units.pressure_m - sag_m)
