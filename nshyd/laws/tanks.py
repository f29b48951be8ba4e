"""The water that a tank holds at a given level."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.curves import x_at, y_at
from nshyd.network.codes import NONE
from nshyd.network.model import Network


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
