"""Check a caller's scenarios against one network, and turn them into `Changes`."""

from typing import Any, NamedTuple

import numpy as np

from nshyd.errors import InputError
from nshyd.network.model import Ints, Network
from nshyd.scenarios.changes import Changes, Edit, Form
from nshyd.scenarios.checks import Accepted, Elements, accepted, elements_of
from nshyd.scenarios.loop import Limits, are_within
from nshyd.scenarios.no_effect import NO_CHEMICAL, warn_of_no_effect
from nshyd.scenarios.parameters import BY_KEYWORD
from nshyd.scenarios.scenarios import Scenarios, Table, check_finite
from nshyd.scenarios.spells import Spell, Spells, closures, spells_of
from nshyd.simulation.spells import END, START

_MOST_FITS = 64


class _Fit(NamedTuple):
    """All that follows from the keywords, IDs and shapes of some tables."""

    form: Form
    limits: Limits
    elements: list[Ints]  # [table]: of its columns
    doubtful: list[int]  # the tables with factors on junctions that have no demand
    causes: list[tuple[str, str]]  # other reasons why an argument has no effect
    of_chemical: list[str]  # the arguments that have none without a chemical


class Fitter:
    """An optimiser gives the same kinds of change in every call, so only their values are checked again."""

    def __init__(self, network: Network) -> None:
        self._network, self._fits = network, dict[tuple, _Fit]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Fitter, (self._network,)

    def checked(self, scenarios: Scenarios, duration_s: int, has_chemical: bool = False) -> Changes:
        """Turn IDs into element numbers, and refuse whatever does not fit the network."""
        if not isinstance(scenarios, Scenarios):
            raise InputError(f"scenarios must be nshyd.Scenarios, not {type(scenarios).__name__}")
        tables, size = scenarios._tables, scenarios._size
        for name, labels in scenarios._numbered.items():
            _refuse_numbered_ids(name, labels, elements_of(self._network, BY_KEYWORD[name].noun))
        key = tuple([(name, ids, values.shape[1:]) for name, ids, values in tables])
        form, limits, elements, doubtful, causes, of_chemical = self._fits.get(key) or self._learn(
            key, tables
        )
        spells = self._spells(scenarios._lists, size, duration_s) if scenarios._lists else None
        changes = Changes(size, form, tuple([table[2] for table in tables]), spells)
        for _, block in changes.blocks():
            if not are_within(limits, block.rows()):  # the caller may also have refilled an array with NaN
                for table, of_table in zip(tables, elements, strict=True):
                    _check_values(table, accepted(BY_KEYWORD[table[0]], self._network), of_table)
        for at in doubtful:
            accepted(BY_KEYWORD[tables[at][0]], self._network).warn_if_idle(elements[at], tables[at][2])
        for argument, cause in causes:
            warn_of_no_effect(argument, cause)
        for name in () if has_chemical else of_chemical:
            warn_of_no_effect(name, NO_CHEMICAL)
        return changes

    def _learn(self, key: tuple, tables: list[Table]) -> _Fit:
        edits, elements = [], []
        for name, ids, values in tables:
            allowed = accepted(BY_KEYWORD[name], self._network)
            if ids is None:
                _check_width(name, values, allowed.elements, (1, len(allowed.applies)))
                edits.append(Edit.of_all(allowed, values))
            else:
                edits.append(Edit.of_some(allowed, allowed.places(ids, name), values))
            elements.append(
                np.arange(len(allowed.applies), dtype=np.int32) if ids is None else edits[-1].elements
            )
        is_idle = [edit.allowed.is_idle[edit.elements].any() for edit in edits]
        doubtful = [at for at, table in enumerate(tables) if is_idle[at] and table[0] == "demand_factors"]
        edits, causes = _without_overruled(edits)
        form = Form.of(edits)
        causes += _unused(edits) + _idle_controls(edits, self._network)
        if len(self._fits) >= _MOST_FITS:
            self._fits.clear()
        limits = Limits(entries=form.entries)
        fit = self._fits[key] = _Fit(form, limits, elements, doubtful, causes, form.of_chemical)
        return fit

    def _spells(self, lists: dict[str, Any], size: int, duration_s: int) -> Spells | None:
        links = elements_of(self._network, "link")
        each: list[list[Spell]] = [[] for _ in range(size)]
        for name, rows in lists.items():
            if isinstance(rows, np.ndarray):
                _check_width(name, rows, links, (len(links.ids),))
            for at, row in enumerate(rows):
                if name != "closed_links":
                    each[at] += spells_of(row, self._network, f"{name}[{at}]")
                elif isinstance(row, np.ndarray):
                    each[at] += closures(np.flatnonzero(row).tolist())
                else:
                    each[at] += closures(links.places(row, f"{name}[{at}]").tolist())
        spells = Spells.of(each)
        if spells:
            _warn_of_idle_spells(spells, duration_s)
        return spells


def _warn_of_idle_spells(spells: Spells, duration_s: int) -> None:
    start, end = spells.rows[:, START], spells.rows[:, END]
    for at in np.flatnonzero((start > duration_s) | (start == end))[:1]:
        why = "and ends at once" if start[at] == end[at] else f"after the run has ended at {duration_s} s"
        scenario = np.searchsorted(spells.first, at, "right") - 1
        warn_of_no_effect(f"scenario {scenario}", f"a leak or outage starts at {start[at]:.0f} s, {why}")


def _without_overruled(edits: list[Edit]) -> tuple[list[Edit], list[tuple[str, str]]]:
    """A whole demand overrules a factor, and a series of speeds a setting. Say so if that cannot be meant."""
    kept, causes = list(edits), []
    for weak, strong in (("demand_factors", "demands"), ("settings", "speeds")):
        taken = [edit.elements for edit in edits if edit.allowed.parameter.name == strong]
        for at, edit in enumerate(edits if taken else ()):
            if edit.allowed.parameter.name != weak:
                continue
            kept[at] = edit.without(np.concatenate(taken))
            lost, left = np.setdiff1d(edit.elements, kept[at].elements), len(kept[at].elements)
            if len(lost) and not (left and len(edit.elements) == len(edit.allowed.applies)):
                causes.append((weak, f"{strong} overrules it for {edit.allowed.elements.ids[lost[0]]!r}"))
    return kept, causes


def _unused(edits: list[Edit]) -> list[tuple[str, str]]:
    return [
        ("patterns", f"nothing follows pattern {edit.allowed.elements.ids[pattern]!r}, so it changes nothing")
        for edit in edits
        if edit.allowed.parameter.name == "patterns"
        for pattern in edit.elements[edit.allowed.is_idle[edit.elements]]
    ]


def _idle_controls(edits: list[Edit], network: Network) -> list[tuple[str, str]]:
    scheduled = {link for edit in edits if edit.allowed.parameter.name == "speeds" for link in edit.elements}
    return [
        ("control_levels", f"control {network.controls.number[c]} acts on a pump that follows its speeds")
        for edit in edits
        if edit.allowed.parameter.name == "control_levels"
        for c in edit.elements
        if network.controls.link[c] in scheduled
    ]


def _refuse_numbered_ids(name: str, labels: list[str], every: Elements) -> None:
    """Columns that are labelled by numbers count by their place, which is wrong if the numbers are IDs."""
    if tuple(labels) != every.ids and all(label in every.index for label in labels):
        fix = "label them with strings if they are, or give the array alone if they are not"
        raise InputError(f"{name}: the columns' numbers could be the IDs of {every.noun}s; {fix}")


def _check_values(table: Table, allowed: Accepted, elements: Ints) -> None:
    (name, _, values), every = table, allowed.elements
    check_finite(table)
    if (is_wrong := allowed.is_wrong(elements, values) & allowed.applies[elements]).any():
        place = np.argwhere(is_wrong)[0]
        value, element = np.broadcast_to(values, is_wrong.shape)[*place], elements[place[-1]]
        when = f" in period {place[1]}" * (values.ndim == 3)
        raise InputError(
            f"{name}: scenario {place[0]} gives {every.noun} {every.ids[element]!r} {value:g}{when}, "
            f"which must be {allowed.wanted(element, value)}"
        )


def _check_width(name: str, values: np.ndarray, every: Elements, widths: tuple[int, ...]) -> None:
    if values.shape[-1] not in widths:
        axes = f"[scenario, {'period, ' * (values.ndim == 3)}{every.noun}]"
        raise InputError(
            f"{name} has shape {values.shape}, but must be {axes}, "
            f"with a column for each of the {len(every.ids)} in network.{every.noun}_ids"
        )
