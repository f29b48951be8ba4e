"""The leaks and outages of many scenarios, as one array."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nshyd.errors import InputError
from nshyd.network.codes import NEVER_S
from nshyd.network.columns import starts
from nshyd.network.model import Floats, Ints, Network
from nshyd.network.units import emitter_unit
from nshyd.scenarios.checks import elements_of
from nshyd.scenarios.incidents import Leak, Outage
from nshyd.simulation.spells import COLUMNS, EMITTER, ORIFICE, OUTAGE

Spell = tuple[int, int, float, int, int]  # the columns in `simulation.spells`


class Spells(NamedTuple):
    """Scenario s has rows[first[s]:first[s + 1]]."""

    rows: Floats
    first: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[Spell]]) -> "Spells | None":
        """Take a list for each scenario. If all are empty, there are none."""
        rows = np.array([spell for spells in lists for spell in spells], float).reshape(-1, COLUMNS)
        return cls(rows, starts(lists)) if len(rows) else None

    def part(self, start: int, stop: int) -> "Spells":
        first = self.first[start : stop + 1]
        return Spells(self.rows[first[0] : first[-1]], first - first[0])


def closures(links: Iterable[int], start: int = 0, end: int | None = None) -> list[Spell]:
    return [(OUTAGE, link, 0.0, start, NEVER_S if end is None else end) for link in links]


def spells_of(incidents: Iterable[Leak | Outage], network: Network, argument: str) -> list[Spell]:
    """Turn IDs into element numbers, and sizes into SI. `argument` is for messages."""
    spells: list[Spell] = []
    for each in incidents:
        if isinstance(each, Outage):
            links = elements_of(network, "link").places(each.links, argument)
            spells += closures(links.tolist(), each.start, each.end)
            continue
        (junction,) = elements_of(network, "node").places([each.junction], argument).tolist()
        if junction >= network.junction_count:
            raise InputError(
                f"{argument}: {each.junction!r} is a tank or reservoir, and only junctions can leak"
            )
        if each.area is None:
            unit = emitter_unit(network.units, network.options.emitter_exponent)
            kind, size = EMITTER, (each.coefficient or 0.0) * unit
        else:
            kind, size = ORIFICE, each.discharge_coefficient * each.area * network.units.length_m**2
        spells.append((kind, junction, size, each.start, NEVER_S if each.end is None else each.end))
    return spells
