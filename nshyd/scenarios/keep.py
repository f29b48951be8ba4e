"""Reduce each scenario's solutions, as they pass, to the arrays that the caller keeps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import InputError
from nshyd.network.model import Ints, Network, ids_of
from nshyd.results.quantities import KEEPABLE
from nshyd.results.solutions import Solutions
from nshyd.scenarios.checks import Elements
from nshyd.simulation.conditions import Condition
from nshyd.simulation.schedule import report_times

Rows = dict[str, NDArray[Any]]  # each array's first axis is the scenario


@dataclass(frozen=True, eq=False)
class Keep:
    """Which quantities to keep of a run of this duration."""

    names: tuple[str, ...]
    duration_s: int
    chosen: dict[str, Ints]  # by noun: the elements whose series are kept, unless all are

    def columns(self, name: str) -> Ints | slice:
        quantity = KEEPABLE[name]
        return self.chosen.get(quantity.noun, slice(None)) if quantity.is_series else slice(None)

    def ids(self, name: str, network: Network) -> tuple[str, ...]:
        """The IDs along the last axis of a kept array."""
        every, columns = ids_of(network, KEEPABLE[name].noun), self.columns(name)
        return every if isinstance(columns, slice) else tuple(every[column] for column in columns)

    def shapes(self, network: Network) -> dict[str, tuple[int, ...]]:
        """Of one scenario's arrays."""
        times = (len(report_times(network.times, self.duration_s)),)
        return {
            name: (*times * KEEPABLE[name].is_series, len(self.ids(name, network))) for name in self.names
        }

    def empty_rows(self, network: Network, count: int) -> Rows:
        """`failure` is the reason, or empty; `warnings` has a bit for each Condition."""
        rows = {name: np.empty((count, *shape)) for name, shape in self.shapes(network).items()}
        return rows | {"failure": np.full(count, "", object), "warnings": np.zeros(count, np.int64)}

    def add(self, rows: Rows, scenario: int, first_row: int, solutions: Solutions) -> None:
        """Take in a scenario's next report times, of which `first_row` came before."""
        count = len(solutions.heads)
        for name in self.names:
            quantity, kept = KEEPABLE[name], rows[name]
            if quantity.is_series:
                kept[scenario, first_row : first_row + count] = quantity.formula(solutions)[
                    :, self.columns(name)
                ]
            elif quantity.combine is None or (count and not first_row):
                kept[scenario] = quantity.formula(solutions)
            elif count:
                quantity.combine(kept[scenario], quantity.formula(solutions), out=kept[scenario])

    def fail(self, rows: Rows, scenario: int, reason: str) -> None:
        """Numbers from a run that did not converge would pass for answers, so none are kept."""
        rows["failure"][scenario] = reason
        for name in self.names:
            rows[name][scenario] = np.nan


def checked_keep(
    network: Network,
    names: str | Iterable[str],
    duration_s: int,
    nodes: Iterable[str] | None = None,
    links: Iterable[str] | None = None,
) -> Keep:
    names = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    if unknown := [name for name in names if not (isinstance(name, str) and name in KEEPABLE)]:
        raise InputError(f"cannot keep {unknown[0]!r}; choose from {', '.join(KEEPABLE)}")
    chosen = {}
    for noun, ids in (("node", nodes), ("link", links)):
        if ids is None:
            continue
        series = [name for name, quantity in KEEPABLE.items() if quantity.is_series and quantity.noun == noun]
        if set(series).isdisjoint(names):
            raise InputError(
                f"{noun}s chooses whose series are kept, so keep must include {' or '.join(series)}"
            )
        chosen[noun] = Elements(noun, ids_of(network, noun)).places(
            [ids] if isinstance(ids, str) else ids, f"{noun}s"
        )
    return Keep(tuple(dict.fromkeys(names)), duration_s, chosen)


def warning_codes(bits: int) -> tuple[str, ...]:
    return tuple(condition.name.lower() for condition in Condition if bits >> condition & 1)
