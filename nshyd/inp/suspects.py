"""Warnings about what is legal in a network, but is more often a mistake."""

from collections.abc import Sequence

from nshyd.inp.draft import Draft
from nshyd.inp.tidy import Tidied
from nshyd.network.codes import NONE, Friction, Kind, Status
from nshyd.network.units import roughness_unit
from nshyd.text.report import Row

# For each law: its name, and the span of roughness (in SI) that real pipes have, with a wide margin.
_ROUGHNESS = {
    Friction.HAZEN_WILLIAMS: ("Hazen-Williams", 10, 200),
    Friction.DARCY_WEISBACH: ("Darcy-Weisbach", 0, 0.02),
    Friction.CHEZY_MANNING: ("Chezy-Manning", 0.005, 0.1),
}
_DIAMETERS_M = (0.01, 5.0)
# Modellers use a few odd pipes as placeholders, but a wrong unit shifts them all.
_MEDIAN_DIAMETERS_M = (0.02, 2.4)
_NAMED = 5


def warn_of_suspects(tidied: Tidied) -> None:
    """Add warnings to the report of a draft that has no errors."""
    draft = tidied.draft
    _unsupplied(tidied)
    pipes = [index for index, link in enumerate(draft.links) if link.kind <= Kind.CHECK_VALVE]
    if pipes:
        _roughness(pipes, draft)
        _diameters(pipes, draft)


def _unsupplied(tidied: Tidied) -> None:
    draft = tidied.draft
    switched = {*tidied.controls.link.tolist(), *tidied.rules.actions.link.tolist()}
    switched |= {index for index, pump in draft.pumps.items() if pump.speed_pattern != NONE}
    every = range(len(draft.links))
    usable = [index for index in every if draft.links[index].status != Status.CLOSED or index in switched]
    apart = _without_source(every, draft)
    shut_off = sorted(set(_without_source(usable, draft)) - set(apart))
    for junctions, code, cause, fix in (
        (apart, "no_path_to_source", "no path to a reservoir or tank", "connect or remove them"),
        (shut_off, "closed_off", "a path to a source only through links that stay closed", ""),
    ):
        rows = [draft.node_names.row(junction) for junction in junctions]
        _warn(rows, "junction", code, cause, fix, draft)


def _without_source(links: Sequence[int], draft: Draft) -> list[int]:
    """The junctions that these links do not join to any source."""
    count, junctions = len(draft.node_names.index), len(draft.junctions)
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for index in links:
        link = draft.links[index]
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    is_reached = [node >= junctions for node in range(count)]
    waiting = list(range(junctions, count))
    while waiting:
        for node in neighbours[waiting.pop()]:
            if not is_reached[node]:
                is_reached[node] = True
                waiting.append(node)
    return [node for node in range(junctions) if not is_reached[node]]


def _roughness(pipes: list[int], draft: Draft) -> None:
    law, low, high = _ROUGHNESS[draft.options.friction]
    unit = roughness_unit(draft.options.friction, draft.units)
    rows = [draft.link_names.row(i) for i in pipes if not low <= draft.links[i].roughness <= high]
    cause = f"a roughness outside {low / unit:.3g} to {high / unit:.3g}, which does not fit the {law} law"
    _warn(rows, "pipe", "implausible_roughness", cause, "check Headloss in [OPTIONS]", draft)


def _diameters(pipes: list[int], draft: Draft) -> None:
    units = draft.units
    unit, other = ("mm", "inches") if units.is_metric else ("inches", "mm")
    fix = f"with flows in {units.flow}, diameters are read as {unit} and not as {other}"
    median_m = sorted(draft.links[i].diameter_m for i in pipes)[len(pipes) // 2]
    low, high = _MEDIAN_DIAMETERS_M
    if low <= median_m <= high:
        low, high = _DIAMETERS_M
    rows = [draft.link_names.row(i) for i in pipes if not low <= draft.links[i].diameter_m <= high]
    cause = f"a diameter outside {low / units.diameter_m:.4g} to {high / units.diameter_m:.4g} {unit}"
    _warn(rows, "pipe", "implausible_diameter", cause, fix, draft)


def _warn(rows: list[Row], noun: str, code: str, cause: str, fix: str, draft: Draft) -> None:
    """One warning for all the rows, placed at the first."""
    if not rows:
        return
    names = ", ".join(row.words[0] for row in rows[:_NAMED]) + (", …" if len(rows) > _NAMED else "")
    who = "it has" if len(rows) == 1 else f"{len(rows):,} {noun}s ({names}) have"
    draft.report.warn(rows[0], code, f"{who} {cause}", fix)
