"""Scenarios as a caller gives them, and as checked edits to one network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nshyd.errors import InputError
from nshyd.network.codes import NONE, Kind
from nshyd.network.limits import LARGEST_NUMBER, SMALLEST_SIZE
from nshyd.network.model import Flags, Floats, Ints, Network
from nshyd.network.units import setting_unit
from nshyd.simulation.changes import Changes
from nshyd.text.spelling import did_you_mean

ByElement = ArrayLike | Mapping[str, ArrayLike]
FACTORS = ("demand_factors", "roughness_factors")
QUANTITIES = (*FACTORS, "diameters", "reservoir_heads", "settings")


class Scenarios:
    """Changes to a network, in its file's units.

    Each quantity is a mapping from IDs to one value for each scenario. Factors and diameters may instead
    be an array, [scenario, junction] or [scenario, link]; a single column stands for every element.
    `closed_links` has a list of IDs for each scenario, or is an array of booleans [scenario, link].
    """

    def __init__(
        self,
        *,
        demand_factors: ByElement | None = None,
        roughness_factors: ByElement | None = None,
        diameters: ByElement | None = None,
        reservoir_heads: Mapping[str, ArrayLike] | None = None,
        settings: Mapping[str, ArrayLike] | None = None,
        closed_links: Iterable[Iterable[str]] | ArrayLike | None = None,
    ) -> None:
        given = (demand_factors, roughness_factors, diameters, reservoir_heads, settings)
        self._values = {
            name: _as_table(name, values)
            for name, values in zip(QUANTITIES, given, strict=True)
            if values is not None
        }
        self._closed = None if closed_links is None else _as_closures(closed_links)
        counts = {name: len(values) for name, (_, values) in self._values.items()}
        counts |= {} if self._closed is None else {"closed_links": len(self._closed)}
        if not counts:
            raise InputError(f"Scenarios needs at least one of {', '.join(QUANTITIES)} and closed_links")
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise InputError(f"the numbers of scenarios differ: {listed}")
        self._count = max(counts.values())

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{self._count} Scenarios>"


def _as_table(name: str, given: Any) -> tuple[tuple[str, ...] | None, Floats]:
    """Return the IDs, if there are any, and the values as [scenario, element]."""
    # A DataFrame's labels count: its columns need not be in the network's order.
    is_named = isinstance(given, Mapping) or any(isinstance(c, str) for c in getattr(given, "columns", ()))
    ids = tuple(given) if is_named else None
    if name in ("reservoir_heads", "settings") and not ids:
        raise InputError(f"{name} must map IDs to one value for each scenario")
    try:
        values = np.asarray(given if ids is None else [given[element] for element in ids])
        if values.dtype.kind not in "iufO":
            raise TypeError
        values = values.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, as many for each element") from None
    if values.ndim != 2:
        form = "[scenario, element]" if ids is None else "one value for each scenario under each ID"
        raise InputError(f"{name} must be {form}, but has shape {values.shape}")
    values = values if ids is None else values.T
    _check_finite(name, ids, values)
    return ids, values


def _check_finite(name: str, ids: tuple[str, ...] | None, values: Floats) -> None:
    if not np.isfinite(values).all():
        scenario, column = np.argwhere(~np.isfinite(values))[0]
        place = f"[{scenario}, {column}]" if ids is None else f"[{ids[column]!r}][{scenario}]"
        raise InputError(f"{name}{place} is {values[scenario, column]}, and must be a finite number")


def _as_closures(given: Any) -> Flags | list[tuple[str, ...]]:
    form = "closed_links must have a list of IDs for each scenario, or be booleans [scenario, link]"
    if isinstance(given, np.ndarray) and given.dtype == bool and given.ndim == 2:
        return given
    if isinstance(given, str | Mapping | set) or hasattr(given, "columns"):
        raise InputError(form)
    try:
        closures = [(ids,) if isinstance(ids, str) else tuple(ids) for ids in given]
    except TypeError:
        raise InputError(form) from None
    if not all(isinstance(name, str) for ids in closures for name in ids):
        raise InputError(form)
    return closures


class Elements:
    """IDs of one kind."""

    def __init__(self, noun: str, ids: Sequence[str]) -> None:
        self.noun, self.ids = noun, ids

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.ids)}

    def places(self, names: Iterable[str], argument: str) -> Ints:
        try:
            return np.array([self.index[name] for name in names], np.int32)
        except KeyError as error:
            name = error.args[0]
            fix = did_you_mean(name, self.ids) if isinstance(name, str) else "IDs are strings"
            raise InputError(f"{argument}: there is no {self.noun} {name!r}{fix and '; '}{fix}") from None


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a scenario may do to one column of a network."""

    elements: Elements
    applies: Flags
    scope: str  # those that it applies to, in words
    unit: Floats | float = 1.0
    least: Floats | float = -LARGEST_NUMBER

    def is_wrong(self, elements: Ints | int, values: Floats | float) -> Any:
        least = self.least[elements] if isinstance(self.least, np.ndarray) else self.least
        return (values < least) | (values > LARGEST_NUMBER)

    def demanded(self, value: float) -> str:
        if abs(value) > LARGEST_NUMBER:
            return f"within ±{LARGEST_NUMBER:g}"
        return "zero or more" if np.max(self.least) == 0 else f"positive, at least {SMALLEST_SIZE:g}"


def quantity(network: Network, name: str) -> Quantity:
    kind, units, links = network.links.kind, network.units, Elements("link", network.link_ids)
    if name == "demand_factors":
        junctions = Elements("junction", network.junction_ids)
        return Quantity(junctions, np.ones(network.junction_count, bool), "junctions", least=0.0)
    if name == "roughness_factors":
        return Quantity(links, kind <= Kind.CHECK_VALVE, "pipes", least=SMALLEST_SIZE)
    if name == "diameters":
        return Quantity(links, kind != Kind.PUMP, "pipes and valves", units.diameter_m, SMALLEST_SIZE)
    if name == "reservoir_heads":
        is_reservoir = np.concatenate([np.zeros(network.junction_count, bool), ~network.sources.is_tank])
        return Quantity(Elements("node", network.node_ids), is_reservoir, "reservoirs", units.length_m)
    applies = (kind >= Kind.PUMP) & (kind != Kind.GPV)
    applies[network.pumps.link[network.pumps.speed_pattern != NONE]] = False  # the pattern would override it
    return Quantity(
        links,
        applies,
        "pumps without a speed pattern, and valves other than GPVs",
        np.array([setting_unit(code, units) if code > Kind.PUMP else 1.0 for code in Kind])[kind],
        np.where(np.isin(kind, (Kind.PRV, Kind.PSV)), -LARGEST_NUMBER, 0.0),
    )


@dataclass(frozen=True, eq=False)
class Edit:
    """`values` is [scenario, element], or [scenario, 1] for all alike. NaN changes nothing."""

    name: str
    elements: Ints
    values: Floats  # in the file's units


@dataclass(frozen=True, eq=False)
class Edits:
    """Checked scenarios, which hold only the elements that change."""

    count: int
    edits: tuple[Edit, ...] = ()
    closed: Sequence[Sequence[int]] = ()  # the links of each scenario, or nothing

    def variable_links(self) -> tuple[int, ...]:
        """Those whose status or setting some scenario changes."""
        groups = [*self.closed, *(edit.elements for edit in self.edits if edit.name == "settings")]
        return tuple(sorted({int(link) for links in groups for link in links}))

    def part(self, span: range) -> Self:
        rows = slice(span.start, span.stop)
        edits = tuple(replace(edit, values=edit.values[rows]) for edit in self.edits)
        return replace(self, count=len(span), edits=edits, closed=self.closed[rows])

    def changes(self, network: Network) -> Changes:
        links, columns = network.links, dict[str, Any]()
        unchanged = {
            "demand_factors": np.ones(network.junction_count),
            "roughness_factors": np.ones(len(links.kind)),
            "diameters": links.diameter_m,
            "reservoir_heads": network.elevation_m,
            "settings": np.full(len(links.kind), np.nan),
        }
        for edit in self.edits:
            name, at, size = edit.name, edit.elements, len(unchanged[edit.name])
            if name in FACTORS and name not in columns and np.array_equal(at, np.arange(size)):
                columns[name] = np.broadcast_to(edit.values, (self.count, size))  # the usual case, uncopied
                continue
            columns[name] = full = np.array(
                np.broadcast_to(columns.get(name, unchanged[name]), (self.count, size))
            )
            if name in FACTORS:
                full[:, at] *= edit.values
                continue
            rules = quantity(network, name)
            values = edit.values * np.broadcast_to(rules.unit, size)[at]
            if name == "reservoir_heads":
                values -= network.sources.initial_level_m[at - network.junction_count]
            full[:, at] = np.where(np.isnan(values) | ~rules.applies[at], full[:, at], values)
        if len(self.closed):
            columns["closed"] = np.zeros((self.count, len(links.kind)), bool)
            for row, closed in zip(columns["closed"], self.closed, strict=True):
                row[list(closed)] = True
        return Changes(self.count, **columns)


def checked(scenarios: Scenarios, network: Network) -> Edits:
    if not isinstance(scenarios, Scenarios):
        raise InputError(f"run_batch needs nshyd.Scenarios, not {type(scenarios).__name__}")
    edits = tuple(_checked_edit(network, name, *table) for name, table in scenarios._values.items())
    given, links = scenarios._closed, Elements("link", network.link_ids)
    if isinstance(given, np.ndarray):
        _check_width("closed_links", given, links, (len(links.ids),))
        return Edits(len(scenarios), edits, [np.flatnonzero(row).tolist() for row in given])
    closed = [links.places(ids, f"closed_links[{at}]").tolist() for at, ids in enumerate(given or ())]
    return Edits(len(scenarios), edits, closed)


def _checked_edit(network: Network, name: str, ids: tuple[str, ...] | None, values: Floats) -> Edit:
    rules = quantity(network, name)
    every = rules.elements
    _check_finite(name, ids, values)  # again, since the caller may have refilled the array
    if ids is None:
        _check_width(name, values, every, (1, len(every.ids)))
        elements = np.arange(len(every.ids), dtype=np.int32)
    else:
        elements = every.places(ids, name)
        if misfits := [every.ids[element] for element in elements[~rules.applies[elements]]]:
            raise InputError(f"{name} are for {rules.scope}, and not for {misfits[0]!r}")
    if (is_wrong := rules.is_wrong(elements, values) & rules.applies[elements]).any():
        scenario, column = np.argwhere(is_wrong)[0]
        value = np.broadcast_to(values, is_wrong.shape)[scenario, column]
        raise InputError(
            f"{name}: scenario {scenario} gives {every.noun} {every.ids[elements[column]]!r} {value:g}, "
            f"which must be {rules.demanded(value)}"
        )
    return Edit(name, elements, values)


def _check_width(name: str, values: np.ndarray, every: Elements, widths: tuple[int, ...]) -> None:
    if values.shape[1] not in widths:
        raise InputError(
            f"{name} has shape {values.shape}, but must be [scenario, {every.noun}], "
            f"with a column for each of the {len(every.ids)} in network.{every.noun}_ids"
        )
