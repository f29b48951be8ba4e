"""Leaks and outages, as a caller states them."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from nshyd.errors import InputError
from nshyd.network.arguments import is_number, one_or_many
from nshyd.text.limits import MAX_SECONDS

_LARGEST = 1e12


@dataclass(frozen=True)
class Leak:
    """Water that escapes at a junction for a time, on top of its demand and of any emitter in the file.

    Parameters
    ----------
    junction : str
    coefficient : float, optional
        An emitter's, as in [EMITTERS]: the flow at a pressure of 1 m, or of 1 psi in a file of US units.
        The file's emitter exponent and backflow option apply.
    start, end : int, optional
        Seconds from the start of the run. By default the leak is there throughout.
    area : float, optional
        In place of `coefficient`, an orifice of so many m² or ft²: q = Cd·A·√(2g·p), with no backflow.
    discharge_coefficient : float
        That Cd.

    Raises
    ------
    InputError
        Unless there is either a coefficient or an area, of zero or more, and the times are in order.

    Examples
    --------
    >>> Scenarios(leaks=[[], [Leak("V56", coefficient=0.3, start=6 * 3600)]])
    <2 Scenarios>
    """

    junction: str
    coefficient: float | None = None
    start: int = 0
    end: int | None = None
    _: KW_ONLY
    area: float | None = None
    discharge_coefficient: float = 0.75

    def __post_init__(self) -> None:
        if not isinstance(self.junction, str):
            raise InputError(f"a Leak needs the ID of one junction, as a string, not {self.junction!r}")
        what = f"the Leak at {self.junction!r}"
        if (self.coefficient is None) == (self.area is None):
            raise InputError(f"{what} needs either a coefficient or an area")
        if self.area is None and self.discharge_coefficient != Leak.discharge_coefficient:
            raise InputError(f"{what} has a discharge_coefficient, which goes only with an area")
        for name in ("coefficient",) if self.area is None else ("area", "discharge_coefficient"):
            vars(self)[name] = _amount(what, name, getattr(self, name), _LARGEST)
        _check_times(self, what)


@dataclass(frozen=True, init=False)
class Outage:
    """Links that are out of service for a time. They miss their controls, and come back as they were.

    Parameters
    ----------
    links : str or list of str
    start, end : int, optional
        Seconds from the start of the run. By default the links are out throughout.

    Raises
    ------
    InputError
        If an ID is not a string, or the times are not in order.

    Examples
    --------
    >>> Scenarios(outages=[[Outage(["P10", "P11"], start=8 * 3600, end=14 * 3600)]])
    <1 Scenarios>
    """

    links: tuple[str, ...]
    start: int = 0
    end: int | None = None

    def __init__(self, links: str | Iterable[str], start: int = 0, end: int | None = None) -> None:
        ids = one_or_many(links)
        if not all(isinstance(link, str) for link in ids):
            raise InputError(f"an Outage needs the IDs of links, as strings, not {links!r}")
        vars(self).update(links=ids, start=start, end=end)
        _check_times(self, f"the Outage of {', '.join(ids[:3])}")


def _amount(what: str, name: str, value: Any, most: float, unit: str = "") -> float:
    if not (is_number(value) and 0 <= value <= most):
        wanted = f"at most {most:g}" if is_number(value) and value > most else f"a number{unit}, zero or more"
        raise InputError(f"{what}: {name} must be {wanted}, not {value!r}")
    return float(value)


def _check_times(incident: Leak | Outage, what: str) -> None:
    """Round them to whole seconds, as all times are."""
    start = round(_amount(what, "start", incident.start, MAX_SECONDS, " of seconds"))
    end = None
    if incident.end is not None and incident.end != math.inf:
        end = round(_amount(what, "end", incident.end, MAX_SECONDS, " of seconds"))
        if end < start:
            raise InputError(
                f"{what} ends at {end} s, before it starts at {start} s; end is not a length of time"
            )
    vars(incident).update(start=start, end=end)
