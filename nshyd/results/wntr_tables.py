"""Results as the tables that WNTR's simulators give: under their names, in SI, as [time, element]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.laws.outflows import orifice_coefficient
from nshyd.network.codes import SET_BY_PRESSURE, Kind, Status
from nshyd.network.demands import has_demand
from nshyd.network.model import Floats, Network, Seconds
from nshyd.network.units import CFS_M3S, FOOT_M
from nshyd.results.quantities import SERIES
from nshyd.results.results import Results
from nshyd.results.solutions import Solutions

Tables = dict[str, NDArray[Any]]

_G = 32.2 * FOOT_M  # EPANET's
_NO_FLOW_M3S = 1e-6 * CFS_M3S  # below this EPANET gives no friction factor
_STATUS_NUMBERS = np.array([0, 0, 0, 1, 2, 1])  # WNTR's for each `Status`: closed, open or active


class Series(Solutions):
    """The solutions at any times, in the file's units, of a run in which no scenario changed anything."""

    def __init__(self, network: Network, heads: Floats, flows: Floats, status: NDArray[np.uint8]) -> None:
        self.network, self.units, self.heads, self.flows = network, network.units, heads, flows
        self.elevations = network.elevation_m / network.units.length_m
        self.diameter_m, self._status = network.links.diameter_m, status

    @property
    def status(self) -> NDArray[np.uint8]:
        return self._status

    @property
    def quality(self) -> None:
        return None


def node_tables(series: Series, solved_s: Seconds, gravity: float) -> Tables:
    """`solved_s` is the time of each row's solution, and `gravity` the pressure for one metre of head."""
    network = series.network
    heads = series.heads * network.units.length_m
    pressures = heads - network.elevation_m
    demands = SERIES["demands"].formula(series) * network.units.exact_flow_m3s
    # WNTR's metrics would pass over a NaN, and so miss the junctions that are worst off.
    is_cut_off = np.isnan(heads)
    heads[is_cut_off] = pressures[is_cut_off] = 0.0
    leaks, orifices = np.zeros_like(heads), network.orifices
    if len(orifices.junction):
        at = orifices.junction
        is_open = (orifices.start_s <= solved_s[:, None]) & (solved_s[:, None] < orifices.end_s)
        flows = (
            is_open * orifices.area_m2 * orifice_coefficient(1.0) * np.sqrt(np.maximum(pressures[:, at], 0))
        )
        np.add.at(leaks.T, at, flows.T * (network.units.exact_flow_m3s / network.units.flow_m3s))
        only_leaks = at[~has_demand(network)[at] & (network.emitter[at] == 0)]
        leaks[:, only_leaks] = np.where(leaks[:, only_leaks] > 0, demands[:, only_leaks], 0.0)
        demands -= leaks
    return {"demand": demands, "head": heads, "pressure": pressures * gravity, "leak_demand": leaks}


def link_tables(results: Results, series: Series, solved_s: Seconds, gravity: float) -> Tables:
    network = results.network
    links, units = network.links, network.units
    is_pipe = links.kind <= Kind.CHECK_VALVE
    flows = series.flows * units.exact_flow_m3s
    velocities = SERIES["velocities"].formula(series) * units.length_m
    drops = series.heads.take(links.start, axis=1) - series.heads.take(links.end, axis=1)
    losses = np.abs(drops)
    losses[:, network.pumps.link] = drops[:, network.pumps.link]
    losses[np.isnan(losses) | (series.status <= int(Status.CLOSED))] = 0.0
    losses *= units.length_m / np.where(is_pipe, links.length_m, 1.0)  # a pipe's is for each metre
    friction = np.zeros_like(losses)
    is_moving = is_pipe & (np.abs(flows) > _NO_FLOW_M3S)
    np.divide(losses * (2 * _G * links.diameter_m), velocities * velocities, out=friction, where=is_moving)
    return {
        "flowrate": flows,
        "velocity": velocities,
        "headloss": losses,
        "status": _STATUS_NUMBERS.take(series.status),
        "setting": _settings(results, solved_s, gravity),
        "friction_factor": friction,
    }


def _settings(results: Results, solved_s: Seconds, gravity: float) -> Floats:
    """A pipe's roughness, a pump's speed, or a valve's setting, which is 0 while it is fixed open or shut."""
    network = results.network
    links, units = network.links, network.units
    first = np.where(links.kind <= Kind.CHECK_VALVE, links.roughness, np.nan_to_num(links.setting))
    first[links.kind == Kind.FCV] *= units.exact_flow_m3s / units.flow_m3s
    settings = np.tile(first, (len(solved_s), 1))
    adjustable = {network.link_ids[link]: link for link in np.flatnonzero(links.kind >= Kind.PUMP).tolist()}
    latest = first.tolist()
    for event in results.to_si().events:
        link = adjustable.get(event.link)
        setting = event.setting if event.setting == event.setting else 0.0
        if link is not None and setting != latest[link]:
            settings[solved_s.searchsorted(event.time_s) :, link] = latest[link] = setting
    settings[:, np.isin(links.kind, SET_BY_PRESSURE)] *= gravity
    return settings
