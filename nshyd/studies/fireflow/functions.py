"""`nshyd.fireflow` and `nshyd.hydrant_curves`."""

from typing import TYPE_CHECKING, Any

from nshyd.errors import Problem
from nshyd.network.model import Network
from nshyd.profiles.hydrants import read_hydrants
from nshyd.studies.common.frames import amount, checked_method, elapsed_s, run_study
from nshyd.studies.fireflow.study import FireFlow, Request
from nshyd.studies.fireflow.tables import fireflow_findings

if TYPE_CHECKING:
    from pandas import DataFrame


def fireflow(
    network: Network,
    hydrants: Any = None,
    *,
    flow: float | None = None,
    min_pressure: float | None = None,
    max_velocity: float | None = None,
    time: float | str | None = None,
    workers: int | None = None,
    **solving: Any,
) -> "DataFrame":
    """Find the flow that each hydrant can give, as `nshyd fireflow` does.

    Parameters
    ----------
    network : Network
    hydrants : list, dict, DataFrame or path, optional
        Junction IDs, IDs with the flow that each must give, or a table of those. By default every junction.
    flow : float, optional
        Required of a hydrant that has none of its own; by default 1,000 gpm or 60 L/s.
    min_pressure : float, optional
        To be kept at the hydrant and wherever there is a demand; by default 20 psi or 14 m.
    max_velocity : float, optional
        That no pipe may pass.
    time : float or str, optional
        Seconds since the start, or text such as "18:00" or "6pm". By default that of peak demand.
    workers : int, optional
        Threads; by default one for each core.
    **solving : optional
        The keywords of `Simulator`.

    Returns
    -------
    DataFrame
        The table `fireflow`, in the file's units. Its `attrs` are the summary.

    Raises
    ------
    InputError
        If an argument or a row of the table cannot be used.
    RuntimeError
        If the network does not converge with no fire.
    """
    method = checked_method(network, "fireflow", solving)
    request, notes = _request(network, hydrants, time)
    request = request._replace(
        flow=amount(flow, "flow", may_be_zero=False),
        min_pressure=amount(min_pressure, "min_pressure"),
        max_velocity=amount(max_velocity, "max_velocity", may_be_zero=False),
    )
    study = FireFlow(network, request, method)
    return run_study("fireflow", study, fireflow_findings, notes, workers)["fireflow"]


def hydrant_curves(
    network: Network,
    hydrants: Any = None,
    *,
    time: float | str | None = None,
    workers: int | None = None,
    **solving: Any,
) -> "DataFrame":
    """Find each hydrant's pressure at flows from none to the most that it can draw.

    Parameters
    ----------
    network : Network
    hydrants, time, workers : optional
        As for `fireflow`.
    **solving : optional
        The keywords of `Simulator`.

    Returns
    -------
    DataFrame
        The table `hydrant_curves`, with the columns `junction`, `flow` and `pressure`.
    """
    method = checked_method(network, "hydrant_curves", solving)
    request, notes = _request(network, hydrants, time)
    study = FireFlow(network, request._replace(has_curves=True), method)
    return run_study("fireflow", study, fireflow_findings, notes, workers)["hydrant_curves"]


def _request(network: Network, hydrants: Any, time: Any) -> tuple[Request, tuple[Problem, ...]]:
    time_s = elapsed_s(network, time, "time")
    if hydrants is None:
        return Request(time_s=time_s), ()
    is_one = isinstance(hydrants, str) and hydrants in network.node_ids
    table = read_hydrants(network, [hydrants] if is_one else hydrants)
    return Request(table.junction, table.flow, time_s=time_s), table.notes
