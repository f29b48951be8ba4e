"""Scenarios as a caller gives them, and their check against one network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Flags, Floats, Network
from nshyd.scenarios.changes import Changes, Edit, Listing
from nshyd.scenarios.checks import Accepted, Elements, accepted
from nshyd.scenarios.keywords import describe_keywords, refuse_unknown, show_keywords
from nshyd.scenarios.parameters import BY_KEYWORD, Parameter


class Scenarios:
    """Changes to a network, in its file's units, for `Simulator.run_batch`. Each holds from time 0.

    A mapping, or a DataFrame, gives each ID one value for each scenario. An array has its columns in the
    network's order, and those of elements that have no such property are ignored. An array of one column
    stands for every element.

    Parameters
    ----------
    {parameters}

    Raises
    ------
    InputError
        If a value is not a finite number, or the numbers of scenarios differ. IDs are checked when they run.

    Examples
    --------
    >>> Scenarios(diameters={"Trunk": [250, 300]}, closed_links=[[], ["P10"]])
    <2 Scenarios>
    """

    def __init__(self, **changes: Any) -> None:
        refuse_unknown("Scenarios", changes, BY_KEYWORD)
        # By keyword: the IDs, if there are any, and something with a row for each scenario.
        self.given: dict[str, tuple[tuple[str, ...] | None, Any]] = {
            name: (None, _as_lists(name, changes[name]))
            if parameter.is_listed
            else _as_table(name, changes[name])
            for name, parameter in BY_KEYWORD.items()
            if changes.get(name) is not None
        }
        counts = {name: len(rows) for name, (_, rows) in self.given.items()}
        if not counts:
            raise InputError(f"Scenarios needs at least one of {', '.join(BY_KEYWORD)}")
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise InputError(f"the numbers of scenarios differ: {listed}")
        self._count = max(counts.values())

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{self._count} Scenarios>"


def _form(parameter: Parameter) -> str:
    shape = f"[scenario, {parameter.noun}]"
    if parameter.is_listed:
        return f"list of IDs for each scenario, or bool array {shape}"
    return "mapping of ID to [scenario]" + f", or array {shape}" * parameter.takes_array


show_keywords(Scenarios.__init__, BY_KEYWORD)
describe_keywords(Scenarios, BY_KEYWORD, _form)


def _as_table(name: str, given: Any) -> tuple[tuple[str, ...] | None, Floats]:
    """Return the IDs, if there are any, and the values as [scenario, element]."""
    # A DataFrame's labels count: its columns need not be in the network's order.
    is_named = isinstance(given, Mapping) or any(isinstance(c, str) for c in getattr(given, "columns", ()))
    ids = tuple(given) if is_named else None
    if not (ids or BY_KEYWORD[name].takes_array):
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


def _as_lists(name: str, given: Any) -> Flags | list[tuple[str, ...]]:
    noun = BY_KEYWORD[name].noun
    form = f"{name} must have a list of IDs for each scenario, or be booleans [scenario, {noun}]"
    if isinstance(given, np.ndarray) and given.dtype == bool and given.ndim == 2:
        return given
    if isinstance(given, str | Mapping | set) or hasattr(given, "columns"):
        raise InputError(form)
    try:
        lists = [(ids,) if isinstance(ids, str) else tuple(ids) for ids in given]
    except TypeError:
        raise InputError(form) from None
    if not all(isinstance(each, str) for ids in lists for each in ids):
        raise InputError(form)
    return lists


def checked(scenarios: Scenarios, network: Network) -> Changes:
    """Turn IDs into element numbers, and refuse whatever does not fit this network."""
    if not isinstance(scenarios, Scenarios):
        raise InputError(f"scenarios must be nshyd.Scenarios, not {type(scenarios).__name__}")
    edits: list[Edit | Listing] = []
    for name, (ids, rows) in scenarios.given.items():
        allowed = accepted(BY_KEYWORD[name], network)
        edits.append(
            _listing(name, allowed, rows) if allowed.parameter.is_listed else _edit(name, allowed, ids, rows)
        )
    return Changes.of(len(scenarios), edits)


def _listing(name: str, allowed: Accepted, rows: Flags | list[tuple[str, ...]]) -> Listing:
    if isinstance(rows, np.ndarray):
        _check_width(name, rows, allowed.elements, (len(allowed.applies),))
        return Listing(
            allowed.parameter.name, [np.flatnonzero(row & allowed.applies).tolist() for row in rows]
        )
    return Listing(
        allowed.parameter.name, [allowed.places(ids, f"{name}[{at}]").tolist() for at, ids in enumerate(rows)]
    )


def _edit(name: str, allowed: Accepted, ids: tuple[str, ...] | None, values: Floats) -> Edit:
    every = allowed.elements
    _check_finite(name, ids, values)  # again, since the caller may have refilled the array
    if ids is None:
        _check_width(name, values, every, (1, len(every.ids)))
        edit, elements = Edit.of_all(allowed, values), np.arange(len(every.ids), dtype=np.int32)
    else:
        edit = Edit.of_some(allowed, elements := allowed.places(ids, name), values)
    if (is_wrong := allowed.is_wrong(elements, values) & allowed.applies[elements]).any():
        scenario, column = np.argwhere(is_wrong)[0]
        value = np.broadcast_to(values, is_wrong.shape)[scenario, column]
        raise InputError(
            f"{name}: scenario {scenario} gives {every.noun} {every.ids[elements[column]]!r} {value:g}, "
            f"which must be {allowed.wanted(elements[column], value)}"
        )
    allowed.warn_if_idle(elements, values)
    return edit


def _check_width(name: str, values: np.ndarray, every: Elements, widths: tuple[int, ...]) -> None:
    if values.shape[1] not in widths:
        raise InputError(
            f"{name} has shape {values.shape}, but must be [scenario, {every.noun}], "
            f"with a column for each of the {len(every.ids)} in network.{every.noun}_ids"
        )
