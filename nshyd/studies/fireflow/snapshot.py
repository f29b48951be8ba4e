"""A network held still at one time, as a steady model whose demands can be set freely."""

from dataclasses import dataclass, replace

import numpy as np

from nshyd.errors import InputError
from nshyd.network.codes import NONE, Kind, Status, Trigger
from nshyd.network.limits import check_duration
from nshyd.network.model import Demands, Floats, Links, Network, Sources
from nshyd.simulation.changes import only
from nshyd.simulation.keeping import Requests
from nshyd.simulation.variants import Instant, Variants
from nshyd.studies.common.cases import NotConverged
from nshyd.text.wording import clock

_TIE = 1e-12  # totals that differ by no more than round-off


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Each junction of `network` draws 1 m³/s whatever the pressure, so its demand factors are flows."""

    time_s: int
    network: Network
    demand_m3s: Floats


def take_snapshot(variants: Variants, time_s: int | None) -> Snapshot:
    """Without a time, take the first at which demand is at its peak."""
    network, requests = variants.network, Requests(variants.network)
    time_s = _peak_time(variants, requests) if time_s is None else time_s
    _check_solved(variants, time_s)
    instant, count, controls = variants.instant(time_s), network.junction_count, network.controls
    # Clocks and tank levels have had their say. A junction's pressure can still switch a link at once.
    on_pressure = (controls.trigger >= Trigger.BELOW) & (controls.node < count)
    still = replace(
        network,
        options=replace(network.options, demand_multiplier=1.0, pressure_driven=False),
        times=replace(network.times, duration_s=0, pattern_start_s=network.times.pattern_start_s + time_s),
        demands=Demands(np.arange(count, dtype=np.int32), np.ones(count), np.full(count, NONE, np.int32)),
        sources=_sources(network, instant),
        links=_links(network.links, instant),
        pumps=replace(network.pumps, speed_pattern=np.full_like(network.pumps.speed_pattern, NONE)),
        controls=only(controls, on_pressure),
    )
    return Snapshot(time_s, still, requests.at([time_s])[0].copy())


def _peak_time(variants: Variants, requests: Requests) -> int:
    duration_s = variants.network.times.duration_s
    peak_s, peak = 0, 0.0
    for times, _ in variants.solved_times(duration_s):
        for time_s, total in zip(times, requests.totals(times).tolist() if times else (), strict=True):
            if total > peak * (1 + _TIE) and time_s <= duration_s:
                peak_s, peak = time_s, total
    return peak_s


def _check_solved(variants: Variants, time_s: int) -> None:
    network, last_s = variants.network, 0
    check_duration(network, time_s)
    for times, failure in variants.solved_times(time_s):
        if failure:
            raise NotConverged(network, failure)
        last_s = max([last_s, *(time for time in times if time <= time_s)])
    if last_s != time_s:
        cause = f"no hydraulic step falls at {clock(time_s)}; the last before it is at {clock(last_s)}"
        raise InputError(f"{network.name}: {cause}")


def _sources(network: Network, instant: Instant) -> Sources:
    sources, nodes = network.sources, slice(network.junction_count, None)
    # Round-off must not leave room in a full tank, or water in an empty one.
    level_m = np.select(
        [~sources.is_tank, instant.is_full[nodes], instant.is_empty[nodes]],
        [sources.initial_level_m, sources.max_level_m, sources.min_level_m],
        instant.head_m[nodes] - network.elevation_m[nodes],
    )
    return replace(sources, initial_level_m=level_m)


def _links(links: Links, instant: Instant) -> Links:
    """Keep what was commanded. What heads and flows decided, they will decide again."""
    is_set = (links.kind > Kind.PUMP) & ~np.isnan(instant.setting)
    is_shut = (instant.status == Status.CLOSED) & (links.kind != Kind.CHECK_VALVE)
    status = np.select([is_set, is_shut], [Status.ACTIVE, Status.CLOSED], Status.OPEN)
    return replace(links, status=status.astype(np.int32), setting=instant.setting)
