"""The groups of pipes and of junctions that each share one factor in a calibration."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.codes import NONE, Kind
from nshyd.network.demands import has_demand
from nshyd.network.model import Ints, Network
from nshyd.profiles.group_table import DEMAND, NOUNS, ROUGHNESS, Members, read_group_table
from nshyd.text.spelling import did_you_mean, one_of

_RULES = {ROUGHNESS: ("all", "diameter", "roughness", "tag"), DEMAND: ("all", "tag", "pattern")}
_KEYWORDS = tuple(dict.fromkeys(_RULES[ROUGHNESS] + _RULES[DEMAND]))
_LACKING = {ROUGHNESS: "the network has no pipes", DEMAND: "no junction has a demand"}
_PAIR = "give one for the pipes and then one for the junctions, such as diameter,pattern"
_UNTAGGED = "untagged"


class Group(NamedTuple):
    parameter: str  # "roughness" or "demand"
    name: str  # "all", a diameter or roughness in the file's units, a tag, a pattern, or the table's name
    elements: Ints  # pipes, with or without a check valve, or junctions. Never empty


class Groups(NamedTuple):
    groups: tuple[Group, ...]  # roughness first; groups of one parameter never overlap
    notes: tuple[Problem, ...]  # input that has no effect


def read_groups(network: Network, parameters: Sequence[str], groups: Any) -> Groups:
    """`groups` is a keyword, a pair of them, a table's path, a DataFrame, or a mapping of IDs to names."""
    candidates, notes = _candidates(network, parameters)
    words = _keywords(groups)
    if not candidates:
        if words is None or set(words) != {"all"}:
            notes.append(Problem("nothing is fitted, so the groups have no effect", code="groups_unused"))
        return Groups((), tuple(notes))
    if words is None:
        members, more = read_group_table(network, candidates, groups)
    else:
        rules, more = _rules(words, candidates)
        members = _by_rules(network, candidates, rules)
    found = [
        Group(parameter, name, np.sort(np.array(elements, np.int32)))
        for parameter in candidates
        for name, elements in members[parameter].items()
    ]
    return Groups(tuple(found), (*notes, *more))


def _candidates(network: Network, parameters: Sequence[str]) -> tuple[dict[str, list[int]], list[Problem]]:
    """For each parameter that can be fitted, the elements on which a factor has an effect."""
    for name in parameters:
        if name not in _RULES:
            fix = did_you_mean(str(name), _RULES) or f"use {one_of(_RULES)}"
            raise InputError(Problem(f"{name} cannot be fitted", fix=fix))
    masks = {ROUGHNESS: network.links.kind <= Kind.CHECK_VALVE, DEMAND: has_demand(network)}
    found = {name: np.flatnonzero(mask).tolist() for name, mask in masks.items() if name in parameters}
    lacking = [
        Problem(f"{_LACKING[name]}, so {name} cannot be fitted", network.name, code="nothing_to_fit")
        for name, elements in found.items()
        if not elements
    ]
    if lacking and len(lacking) == len(found):
        raise InputError(lacking)
    return {name: elements for name, elements in found.items() if elements}, lacking


def _keywords(groups: Any) -> list[str] | None:
    """Return one keyword or two, or None if this stands for a table."""
    if isinstance(groups, tuple | list):
        if not 1 <= len(groups) <= 2 or not all(isinstance(word, str) for word in groups):
            raise InputError(Problem("a list of groups must be a pair of keywords", fix=_PAIR))
        given = list(groups)
    elif isinstance(groups, str):
        given = groups.split(",")
    else:
        return None
    words = [word.strip().casefold() for word in given]
    unknown = [word.strip() for word, plain in zip(given, words, strict=True) if plain not in _KEYWORDS]
    if not unknown:
        if len(words) > 2:
            raise InputError(Problem(f"the groups {groups} have more than two keywords", fix=_PAIR))
        return words
    is_path = any(mark in unknown[0] for mark in "./\\")
    if isinstance(groups, str) and (os.path.exists(groups) or (is_path and len(unknown) == len(words))):
        return None
    if is_path:
        cause = f"the table {unknown[0]} cannot be one of a pair"
        raise InputError(Problem(cause, fix="give it alone, with both the pipes and the junctions in it"))
    fix = did_you_mean(unknown[0], _KEYWORDS) or f"use {one_of([*_KEYWORDS, 'the path of a table'])}"
    raise InputError(Problem(f"{unknown[0]!r} is neither a way to group nor a file", fix=fix))


def _rules(words: list[str], candidates: dict[str, list[int]]) -> tuple[dict[str, str], list[Problem]]:
    """Return the keyword of each parameter that is fitted, and a note on any other."""
    if len(words) == 1:
        rules = {name: words[0] if words[0] in known else "all" for name, known in _RULES.items()}
    else:
        rules = dict(zip(_RULES, words, strict=True))
    for name, rule in rules.items():
        if rule not in _RULES[name]:
            raise InputError(Problem(f"{NOUNS[name]}s cannot be grouped by {rule}", fix=_PAIR))
    used = {name: rules[name] for name in candidates}
    notes = [
        Problem(f"{name} is not fitted, so grouping by {rule} has no effect", code="groups_unused")
        for name, rule in rules.items()
        if rule != "all" and rule not in used.values()
    ]
    return used, notes


def _by_rules(
    network: Network, candidates: dict[str, list[int]], rules: dict[str, str]
) -> dict[str, Members]:
    members = {}
    for parameter, rule in rules.items():
        elements = candidates[parameter]
        if rule == "all":
            members[parameter] = {"all": elements}
        elif rule == "pattern":
            members[parameter] = _by_pattern(network, elements)
        elif rule != "tag":
            values = (network.diameters if rule == "diameter" else network.roughness).tolist()
            rising = sorted(elements, key=values.__getitem__)
            members[parameter] = _gathered(rising, [f"{values[link]:.13g}" for link in rising])
    if tagged := {name: candidates[name] for name, rule in rules.items() if rule == "tag"}:
        members |= _by_tag(network, tagged)
    return members


def _by_pattern(network: Network, junctions: list[int]) -> Members:
    demands = network.demands
    order = np.lexsort((-np.abs(demands.base_m3s), demands.junction))  # of equal ones, the first
    largest = order[np.searchsorted(demands.junction[order], junctions)]
    names = ["no pattern" if at == NONE else network.pattern_ids[at] for at in demands.pattern[largest]]
    return _gathered(junctions, names)


def _by_tag(network: Network, candidates: dict[str, list[int]]) -> dict[str, Members]:
    members, is_any_tagged = {}, False
    for parameter, elements in candidates.items():
        tags = network.node_tags if parameter == DEMAND else network.link_tags
        own = [tags[element] if tags else "" for element in elements]
        is_any_tagged = is_any_tagged or any(own)
        found = _gathered(elements, [tag or _UNTAGGED for tag in own])
        members[parameter] = dict(sorted(found.items(), key=lambda group: group[0] == _UNTAGGED))
    if not is_any_tagged:
        kinds = " or ".join("junction with a demand" if name == DEMAND else "pipe" for name in candidates)
        rows = " or ".join("NODE J1 north" if name == DEMAND else "LINK P1 iron" for name in candidates)
        fix = f"add rows such as {rows} to [TAGS], or group in another way"
        raise InputError(Problem(f"no {kinds} has a tag to group by", network.name, fix=fix))
    return members


def _gathered(elements: list[int], names: list[str]) -> Members:
    members: Members = {}
    for element, name in zip(elements, names, strict=True):
        members.setdefault(name, []).append(element)
    return members
