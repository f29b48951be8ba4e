"""The water that a tank holds at a given level."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.curves import segment, x_at, y_at
from nshyd.network.codes import NONE
from nshyd.network.model import Network

_LEAST_AREA_M2 = 1e-4


@kernel
def volume_at(network: Network, source: int, level_m: float) -> float:
    """V = π/4·d²·level, unless the tank has a volume curve."""
    if network.sources.volume_curve[source] != NONE:
        return y_at(network.curves, network.sources.volume_curve[source], level_m)
    return math.pi / 4 * network.sources.diameter_m[source] ** 2 * level_m


@kernel
def level_at(network: Network, source: int, volume: float) -> float:
    """Invert `volume_at`."""
    if network.sources.volume_curve[source] != NONE:
        return x_at(network.curves, network.sources.volume_curve[source], volume)
    return volume / volume_at(network, source, 1.0)


@kernel
def level_and_area(network: Network, source: int, volume: float) -> tuple[float, float]:
    """Return the level and dV/dlevel. Past its limits, a tank is taken to go on as it ends."""
    sources = network.sources
    level_m = level_at(network, source, volume)
    if sources.volume_curve[source] == NONE:
        return level_m, volume_at(network, source, 1.0)
    level_m = min(max(level_m, sources.min_level_m[source]), sources.max_level_m[source])
    area_m2 = max(segment(network.curves, sources.volume_curve[source], level_m)[1], _LEAST_AREA_M2)
    return level_m + (volume - volume_at(network, source, level_m)) / area_m2, area_m2
