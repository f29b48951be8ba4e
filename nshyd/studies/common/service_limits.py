"""The limits of everyday service, by which `run` and `diff` judge junctions, pipes and tanks."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from nshyd.errors import InputError
from nshyd.network.model import Flags, Floats
from nshyd.network.units import Units

SERVICE_TABLES = ("junctions", "pipes", "tanks", "pumps")
# A valve that is set to a limit holds it only to the solver's tolerance, and must not fail by that.
_SLACK = 1e-5
EMPTY_PERCENT = 1e-3


class Limits(NamedTuple):
    """In one system of units."""

    min_pressure: float
    max_pressure: float
    max_velocity: float

    @classmethod
    def usual(cls, units: Units) -> Self:
        """Round figures in each system, which are nearly the same in both."""
        if units.is_metric:
            return cls(25.0, 70.0, 1.5).converted(Units(), units)
        return cls(35.0, 100.0, 5.0).converted(Units("GPM", "PSI", units.specific_gravity), units)

    def converted(self, given: Units, wanted: Units) -> Self:
        pressure, velocity = given.pressure_m / wanted.pressure_m, given.length_m / wanted.length_m
        factors = pressure, pressure, velocity
        return type(self)(*(round(limit * factor, 9) for limit, factor in zip(self, factors, strict=True)))

    def overridden(self, asked: Mapping[str, float | None], units: Units) -> Self:
        """`asked` has the options, by the names of the limits."""
        limits = self._replace(**{name: value for name, value in asked.items() if value is not None})
        if limits.min_pressure >= limits.max_pressure:
            low, high = (f"{limit:,.5g} {units.labels['pressure']}" for limit in limits[:2])
            raise InputError(f"--min-pressure, {low}, must be below --max-pressure, {high}")
        return limits

    def is_low(self, pressures: Floats) -> Flags:
        return pressures < self.min_pressure - _SLACK

    def is_high(self, pressures: Floats) -> Flags:
        return pressures > self.max_pressure + _SLACK

    def is_fast(self, velocities: Floats) -> Flags:
        return velocities > self.max_velocity + _SLACK


def runs_empty(lowest: Floats, empty: Floats, full: Floats) -> Flags:
    """From tanks' levels alone, for results that lack their verdicts."""
    return (full > empty) & (100 * (lowest - empty) <= EMPTY_PERCENT * (full - empty))


def failings(limits: Mapping[str, float], labels: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """Each way to fail, by its name in a summary: what fails, and how, as in ("pipe", "above 1.5 m/s")."""
    said = {name: f"{limit:,.5g} {labels[name.split('_')[1]]}" for name, limit in limits.items()}
    return {
        "low": ("customer", f"below {said['min_pressure']}"),
        "high": ("customer", f"above {said['max_pressure']}"),
        "cut_off": ("customer", "cut off"),
        "fast": ("pipe", f"above {said['max_velocity']}"),
        "empty": ("tank", "empty at some time"),
    }
