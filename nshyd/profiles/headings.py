"""Tell what a column is for from its heading, such as "Needed fire flow (gpm)" or "NodeID"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nshyd.text.records import Recogniser
from nshyd.text.unit_names import unit_of

ID_WORDS = "id ids name label no nr number ref model epanet"
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+s?(?![a-z])|[^\W_]+")  # also apart where the case changes
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")


class Role(NamedTuple):
    """A column that a table can have. Its heading has one of the `keys`, any `fillers`, and then any unit."""

    name: str
    keys: tuple[str, ...]  # groups of words; a heading with one from an earlier group is preferred
    fillers: str = ""
    is_needed: bool = True


class Match(NamedTuple):
    role: str
    rank: int  # the lowest is preferred
    unit: str  # as written


def match(heading: str, roles: Sequence[Role]) -> Match | None:
    return next(filter(None, (_match(heading, role) for role in roles)), None)


def recogniser(roles: Sequence[Role], least: int = 2) -> Recogniser:
    """A row of headings is one that has so many of the roles."""

    def recognise(cells: list[str]) -> int:
        if len(cells) == 1 and cells[0].startswith("#"):
            return 0
        known = len({found.role for cell in cells if (found := match(cell, roles))})
        return known if known >= least else 0

    return recognise


def _match(heading: str, role: Role) -> Match | None:
    groups = [group.split() for group in role.keys]
    known, words, rest = {"in", *role.fillers.split()}.union(*groups), set(), ""
    for word in _WORD.finditer(heading):
        spelt = word[0].casefold()
        if spelt not in known and (spelt := spelt.removesuffix("s")) not in known:
            before, rest = heading[: word.start()], heading[word.start() :].rstrip(" *:")
            rest = "(" + rest if before.rstrip().endswith(("(", "[")) else rest
            break
        words.add(spelt)
    rank = next((rank for rank, group in enumerate(groups) if words.intersection(group)), None)
    if rank is None:
        return None
    for unit in (rest, rest.replace("_per_", "/").replace("_", "/"), rest.strip(")]")):
        if unit_of(unit) is not None:
            return Match(role.name, rank, unit)
    return Match(role.name, rank + len(groups), rest) if _BRACKETED.fullmatch(rest) else None
