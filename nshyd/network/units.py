"""A file's units, as factors to SI."""

from functools import cached_property

from nshyd.network.codes import SET_BY_PRESSURE, Friction, Kind
from nshyd.network.frozen import Value, frozen

FOOT_M = 0.3048
CFS_M3S = FOOT_M**3
HORSEPOWER_KW = 0.7457
PSI_PER_FOOT = 0.4333
_US_GALLON_M3 = 3.785411784e-3

# For each flow unit: how many EPANET counts to one cubic foot per second, and its exact size in m³/s.
FLOW_UNITS = {
    "CFS": (1.0, CFS_M3S),
    "GPM": (448.831, _US_GALLON_M3 / 60),
    "MGD": (0.64632, 1e6 * _US_GALLON_M3 / 86400),
    "IMGD": (0.5382, 4546.09 / 86400),
    "AFD": (1.9837, 43560 * CFS_M3S / 86400),
    "LPS": (28.317, 1e-3),
    "LPM": (1699.0, 1e-3 / 60),
    "MLD": (2.4466, 1e3 / 86400),
    "CMH": (101.94, 1 / 3600),
    "CMD": (2446.6, 1 / 86400),
    "CMS": (0.028317, 1.0),
}
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
_PER_PSI = {"PSI": 1.0, "KPA": 6.895, "BAR": 0.068948}
PRESSURE_UNITS = (*_PER_PSI, "METERS", "FEET")


@frozen
class Units(Value):
    """Multiply a value in the file's units by the matching property to get SI."""

    flow: str = "LPS"
    pressure: str = "METERS"
    specific_gravity: float = 1.0

    @cached_property
    def is_metric(self) -> bool:
        return self.flow not in US_FLOW_UNITS

    @cached_property
    def flow_m3s(self) -> float:
        """EPANET's rounded factor, which the solvers need in order to give its heads."""
        return CFS_M3S / FLOW_UNITS[self.flow][0]

    @cached_property
    def exact_flow_m3s(self) -> float:
        """The true factor, for results asked for in SI: 10 L/s is reported as 0.01."""
        return FLOW_UNITS[self.flow][1]

    @cached_property
    def length_m(self) -> float:
        """Lengths, elevations, heads, levels and tank diameters."""
        return 1.0 if self.is_metric else FOOT_M

    @cached_property
    def diameter_m(self) -> float:
        """Pipe and valve diameters."""
        return 1e-3 if self.is_metric else FOOT_M / 12

    @cached_property
    def pressure_m(self) -> float:
        """Metres of head for one unit of pressure."""
        if self.pressure in _PER_PSI:
            return FOOT_M / (PSI_PER_FOOT * _PER_PSI[self.pressure] * self.specific_gravity)
        return 1.0 if self.pressure == "METERS" else FOOT_M

    @property
    def labels(self) -> dict[str, str]:
        """The unit of each reported quantity, for people to read."""
        length = "m" if self.is_metric else "ft"
        pressures = {"PSI": "psi", "KPA": "kPa", "BAR": "bar", "METERS": "m", "FEET": "ft"}
        return {
            "head": length,
            "pressure": pressures[self.pressure],
            "flow": self.flow,
            "velocity": f"{length}/s",
        }


def setting_unit(kind: Kind, units: Units) -> float:
    """The SI size of one unit of a link's setting."""
    if kind in SET_BY_PRESSURE:
        return units.pressure_m
    return units.flow_m3s if kind == Kind.FCV else 1.0


def roughness_unit(friction: Friction, units: Units) -> float:
    return 1e-3 * units.length_m if friction == Friction.DARCY_WEISBACH else 1.0


def wall_rate_unit(units: Units, order: float) -> float:
    """From length per day to m/s; or for order 0, from mass per area per day to mass per litre × m/s."""
    return (1e-3 / units.length_m**2 if order == 0 else units.length_m) / 86400


def emitter_unit(units: Units, exponent: float) -> float:
    """Emitters count pressure in metres or psi, whatever the file's pressure unit."""
    pressure_m = 1.0 if units.is_metric else Units(units.flow, "PSI", units.specific_gravity).pressure_m
    return float(units.flow_m3s * min(1 / pressure_m, 1e3) ** exponent)


SI = Units("CMS", "METERS")
