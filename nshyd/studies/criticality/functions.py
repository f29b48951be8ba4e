"""`nshyd.criticality`."""

from typing import TYPE_CHECKING, Any

from nshyd.errors import InputError
from nshyd.network.arguments import one_or_many
from nshyd.network.model import Network
from nshyd.scenarios.checks import elements_of
from nshyd.studies.common.frames import amount, checked_method, elapsed_s, run_study
from nshyd.studies.criticality.study import Criticality, Request
from nshyd.studies.criticality.tables import criticality_findings
from nshyd.text.durations import parse_duration
from nshyd.topology.segments import valves_from

if TYPE_CHECKING:
    from pandas import DataFrame


def criticality(
    network: Network,
    links: Any = None,
    *,
    valves: Any = None,
    start: float | str | None = None,
    length: float | str | None = None,
    duration: float | str | None = None,
    min_pressure: float | None = None,
    required_pressure: float | None = None,
    workers: int | None = None,
    **solving: Any,
) -> "DataFrame":
    """Shut each pipe or segment in turn and rank the outages, as `nshyd criticality` does.

    Parameters
    ----------
    network : Network
    links : list of str, optional
        Only these links, or with `valves` the segments that hold them.
    valves : DataFrame, path or str, optional
        Isolation valves, with the columns `link` and `node`; or the rule "n", "n-1" or "n-2".
    start : float or str, optional
        Of the outage: seconds since the start of the run, or text such as "18:00" or "6pm". By default 0.
    length : float or str, optional
        Of the outage: seconds, or text such as "4h". By default it lasts to the end.
    duration : float or str, optional
        Of the run; by default the file's.
    min_pressure : float, optional
        Below which a customer fails; by default 20 psi or 14 m.
    required_pressure : float, optional
        That meets all demand; by default a pressure-driven file's own, or `min_pressure`.
    workers : int, optional
        Threads; by default one for each core.
    **solving : optional
        The keywords of `Simulator`.

    Returns
    -------
    DataFrame
        The table `criticality`, or with `valves` `segments`, in the file's units. `attrs` is the summary.

    Raises
    ------
    InputError
        If an argument or a row of the table cannot be used.
    RuntimeError
        If the unchanged network does not converge.
    """
    method = checked_method(network, "criticality", solving)
    chosen = None if links is None else elements_of(network, "link").places(one_or_many(links), "links")
    if chosen is not None and not len(chosen):
        raise InputError("links is empty")
    layer = None if valves is None else valves_from(network, valves)
    request = Request(
        None if chosen is None else set(chosen.tolist()),
        layer,
        amount(min_pressure, "min_pressure"),
        amount(required_pressure, "required_pressure"),
        elapsed_s(network, start, "start"),
        _seconds(length, "length"),
        _seconds(duration, "duration"),
    )
    study, notes = Criticality(network, request, method), layer.notes if layer else ()
    return next(iter(run_study("criticality", study, criticality_findings, notes, workers).values()))


def _seconds(span: Any, name: str) -> int | None:
    seconds = parse_duration(span) if isinstance(span, str) else amount(span, name)
    return None if seconds is None else round(seconds)
