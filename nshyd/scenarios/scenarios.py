"""Scenarios as a caller gives them."""

import numbers
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Flags, Floats
from nshyd.scenarios.incidents import Leak, Outage
from nshyd.scenarios.keywords import describe_keywords, refuse_unknown, show_keywords
from nshyd.scenarios.parameters import BY_KEYWORD, Parameter
from nshyd.simulation.timetable import Series

# A keyword, any IDs, and values as [scenario, element] or [scenario, period, element].
Table = tuple[str, tuple[str, ...] | None, Floats]
_INCIDENTS: dict[str, type] = {"leaks": Leak, "outages": Outage}
_KEYWORDS = (*BY_KEYWORD, *_INCIDENTS)
_FLOAT = np.dtype(float)
_VALUES_AT_ONCE = 1_000_000


class Scenarios:
    """Changes to a network, in its file's units, for `Simulator.run_batch`, in any combination.

    A mapping, or a DataFrame, gives each ID one value for each scenario. An array has its columns in the
    network's order, and those of elements that have no such property are ignored. An array of one column
    stands for every element. A float64 array is not copied, so it is read only when the scenarios run.

    A value holds from time 0. Periods are the file's pattern steps, and count and repeat as a pattern's do.

    Parameters
    ----------
    {parameters}
    leaks : list of Leak for each scenario, optional
    outages : list of Outage for each scenario, optional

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
        self._tables: list[Table] = []
        self._lists: dict[str, Any] = {}  # by keyword: closed links, leaks or outages for each scenario
        self._numbered: dict[
            str, list[str]
        ] = {}  # by keyword: a DataFrame's labels, which may be meant as IDs
        sizes = []
        for name, given in changes.items():
            parameter = BY_KEYWORD.get(name)
            if parameter is None:
                refuse_unknown("Scenarios", [name], _KEYWORDS)
            if given is None:
                continue
            if parameter is None or parameter.is_listed:
                self._lists[name] = _as_lists(name, given, _INCIDENTS.get(name, str))
                sizes.append((name, len(self._lists[name])))
                continue
            for table in _as_tables(name, parameter, given):
                check_finite(table)
                self._tables.append(table)
                sizes.append((name, len(table[2])))
                if (
                    table[1] is None
                    and hasattr(given, "columns")
                    and list(given) != list(range(given.shape[1]))
                ):
                    self._numbered[name] = list(map(str, given))
        if not sizes:
            raise InputError(f"Scenarios needs at least one of {', '.join(_KEYWORDS)}")
        self._size = sizes[0][1]
        if len(sizes) > 1 and any(size != self._size for _, size in sizes):
            listed = ", ".join(f"{name} has {size}" for name, size in sorted(set(sizes), key=_place))
            raise InputError(f"the numbers of scenarios differ: {listed}")

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        return f"<{self._size} Scenarios>"


def _place(named: tuple[str, int]) -> int:
    return _KEYWORDS.index(named[0])


def _shapes(parameter: Parameter, last: str = "") -> str:
    shapes = [f"[scenario{last}]"] * (not parameter.needs_series)
    return " or ".join(shapes + [f"[scenario, period{last}]"] * (parameter.series != Series.NONE))


def _form(parameter: Parameter) -> str:
    if parameter.is_listed:
        return f"list of IDs for each scenario, or bool array [scenario, {parameter.noun}]"
    array = f", or array {_shapes(parameter, f', {parameter.noun}')}"
    return f"mapping of ID to {_shapes(parameter)}" + array * parameter.takes_array


show_keywords(Scenarios.__init__, _KEYWORDS)
describe_keywords(Scenarios, BY_KEYWORD, _form)


def _as_tables(name: str, parameter: Parameter, given: Any) -> list[Table]:
    is_plain = type(given) is np.ndarray and given.dtype is _FLOAT and given.ndim == 2
    if is_plain and parameter.takes_array and not parameter.needs_series:
        return [(name, None, given)]  # as an optimiser gives it, thousands of times
    # A DataFrame's labels count: its columns need not be in the network's order.
    labels = given if isinstance(given, Mapping) else getattr(given, "columns", ())
    is_numbered = parameter.noun == "control"
    if not (isinstance(given, Mapping) or any(is_numbered or isinstance(label, str) for label in labels)):
        if not parameter.takes_array:
            raise InputError(f"{name} must map IDs to {_shapes(parameter)}")
        values = _as_numbers(name, given)
        _check_shape(name, parameter, values.shape[:-1], values.shape, ", element")
        return [(name, None, values)]
    # Each ID's series may have its own length. Those of one shape make one table.
    by_shape: dict[tuple[int, ...], dict[str, Floats]] = {}
    ids = [str(label) if is_numbered and isinstance(label, numbers.Integral) else label for label in labels]
    if len(set(ids)) < len(ids):
        raise InputError(f"{name} has {Counter(ids).most_common(1)[0][0]!r} more than once")
    for label, element in zip(labels, ids, strict=True):
        values = _as_numbers(name, given[label])
        by_shape.setdefault(values.shape, {})[element] = values
        _check_shape(f"{name}[{label!r}]", parameter, values.shape, values.shape)
    if len({shape[0] for shape in by_shape}) > 1:
        raise InputError(f"{name} must hold numbers for as many scenarios under each ID")
    return [(name, tuple(each), np.stack(list(each.values()), axis=-1)) for each in by_shape.values()]


def _as_numbers(name: str, given: Any) -> Floats:
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "iufO" + "b" * (name == "speeds"):  # on and off
            raise TypeError
        return values.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, as many for each element") from None


def _check_shape(
    name: str, parameter: Parameter, axes: tuple[int, ...], shape: tuple, last: str = ""
) -> None:
    """`axes` are those before the elements'."""
    if not (
        (len(axes) == 1 and not parameter.needs_series) or (len(axes) == 2 and parameter.series and axes[1])
    ):
        raise InputError(f"{name} must be {_shapes(parameter, last)}, but has shape {shape}")


def check_finite(table: Table) -> None:
    name, ids, values = table
    if values.size <= _VALUES_AT_ONCE:
        if np.count_nonzero(np.isfinite(values)) == values.size:
            return
    elif np.isfinite([values.min(), values.max()]).all():  # which takes no memory
        return
    *place, column = np.argwhere(~np.isfinite(values))[0].tolist()
    said = f"{[*place, column]}" if ids is None else f"[{ids[column]!r}]{place}"
    raise InputError(f"{name}{said} is {values[*place, column]}, and must be a finite number")


def _as_lists(name: str, given: Any, kind: type) -> Flags | list[tuple[Any, ...]]:
    if kind is str and isinstance(given, np.ndarray) and given.dtype == bool and given.ndim == 2:
        return given
    form = f"{name} must have a list of nshyd.{kind.__name__} for each scenario"
    if kind is str:
        form = f"{name} must have a list of IDs for each scenario, or be a boolean array [scenario, link]"
    if isinstance(given, str | Mapping | set) or hasattr(given, "columns"):
        raise InputError(form)
    try:
        # A flat list of leaks could as well mean one scenario as many.
        lists = [(each,) if isinstance(each, str) else tuple(each) for each in given]
    except TypeError:
        raise InputError(form) from None
    if not all(isinstance(one, kind) for each in lists for one in each):
        raise InputError(form)
    return lists
