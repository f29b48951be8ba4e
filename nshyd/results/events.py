"""Turn the log of changes to links into events that name their cause."""

from dataclasses import dataclass

from nshyd.network.codes import SET_BY_PRESSURE, Kind, Status
from nshyd.network.model import Floats, Network
from nshyd.network.units import Units
from nshyd.simulation.journal import Cause

_CAUSES = {Cause.PATTERN: "speed pattern", Cause.OPERATOR: "set"}
_OFF = {status.name.lower() for status in Status if status <= Status.CLOSED}


@dataclass(frozen=True)
class Event:
    """A link whose status or setting differs from the step before.

    Attributes
    ----------
    time_s : int
    link : str
    before, after : str
        The names of the statuses.
    setting : float
        A pump's speed or a valve's setting afterwards, in the results' units. NaN if it has none.
    cause : str
        "control N", "rule ID", "speed pattern", "set", "tank level" or "heads and flows".
    """

    time_s: int
    link: str
    before: str
    after: str
    setting: float
    cause: str


def events(network: Network, units: Units, log: Floats) -> list[Event]:
    found = []
    for time, link, before, after, setting, cause, _ in log.tolist():
        link, before, after = int(link), Status(int(before)), Status(int(after))
        kind = int(network.links.kind[link])  # NumPy is slow to compare itself with an enum
        if kind in SET_BY_PRESSURE:
            setting /= units.pressure_m
        elif kind == Kind.FCV:
            setting *= network.units.exact_flow_m3s / network.units.flow_m3s / units.exact_flow_m3s
        said = _cause(network, link, int(cause), Status.TEMPORARILY_CLOSED in (before, after))
        found.append(
            Event(int(time), network.link_ids[link], before.name.lower(), after.name.lower(), setting, said)
        )
    return found


def is_start(time_s: int, before: str, after: str, duration_s: int) -> bool:
    """Whether a pump's event starts it. To be running from the beginning is no start."""
    return before in _OFF and after not in _OFF and 0 < time_s <= duration_s


def _cause(network: Network, link: int, code: int, is_temporary: bool) -> str:
    number, cause = divmod(code, len(Cause))
    if cause == Cause.RULE:
        return f"rule {network.rules.ids[number]}"
    if cause == Cause.CONTROL:
        return f"control {network.controls.number[number]}"
    if cause in _CAUSES:
        return _CAUSES[Cause(cause)]
    sources = (node - network.junction_count for node in (network.links.start[link], network.links.end[link]))
    touches_tank = any(source >= 0 and network.sources.is_tank[source] for source in sources)
    return "tank level" if is_temporary and touches_tank else "heads and flows"
