"""What a caller should know of the rows that an analysis reads, or passes over."""

from collections.abc import Iterator, Sequence

import numpy as np

from nshyd.errors import Problem
from nshyd.network.codes import Dosing, Substance
from nshyd.network.model import Network, pattern_factors
from nshyd.quality.analyses import Analysis, inflow_junctions


def notes_on(network: Network, analyses: Sequence[Analysis]) -> list[Problem]:
    if all(each.substance != Substance.CHEMICAL for each in analyses):
        return list(network.quality.notes)
    return [*network.quality.notes, *_of_junctions(network), *_of_reservoirs(network)]


def _of_junctions(network: Network) -> Iterator[Problem]:
    quality, count = network.quality, network.junction_count
    idle = set(np.flatnonzero((quality.dosing[:count] == Dosing.CONCEN) & (quality.strength[:count] != 0)))
    for node in sorted(idle.difference(inflow_junctions(network)) if idle else ()):
        yield Problem(
            "a CONCEN source acts only on water that enters, and the file has no negative demand here",
            network.name,
            element=network.node_ids[node],
            fix="a booster is SETPOINT, FLOWPACED or MASS",
            code="source_without_inflow",
        )


def _of_reservoirs(network: Network) -> Iterator[Problem]:
    """Sources there follow EPANET, which is seldom what their author meant."""
    quality = network.quality
    reservoirs = network.junction_count + np.flatnonzero(~network.sources.is_tank)
    for node in reservoirs[quality.strength[reservoirs] > 0].tolist():
        factors, causes = set(pattern_factors(network)[quality.dosing_pattern[node]]), []
        if 0 in factors:
            causes.append("keeps its last value while its pattern is 0")
        if quality.dosing[node] == Dosing.SETPOINT and (quality.initial[node] or len(factors - {0}) > 1):
            causes.append("swings below its set point from step to step")
        if causes:
            yield Problem(
                f"as in EPANET, a source at a reservoir {' and '.join(causes)}",
                network.name,
                element=network.node_ids[node],
                fix="put it at a junction",
                code="source_at_reservoir",
            )
