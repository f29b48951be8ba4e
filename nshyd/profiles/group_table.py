"""A table that puts pipes and junctions in groups, though a pipe and a junction may share an ID."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.network.codes import Kind
from nshyd.network.model import Network
from nshyd.profiles.headings import ID_WORDS, Role, match, recogniser
from nshyd.profiles.listing import Listing, pages_of
from nshyd.profiles.names import Names
from nshyd.text.pages import MemoryPage
from nshyd.text.records import Page
from nshyd.text.report import Report, Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.wording import count, listed

ROUGHNESS, DEMAND = "roughness", "demand"  # these also stand for the links and the nodes
NOUNS = {ROUGHNESS: "pipe", DEMAND: "junction"}
Members = dict[str, list[int]]  # by the name of their group

_OTHER = {ROUGHNESS: DEMAND, DEMAND: ROUGHNESS}
_WORDS = {ROUGHNESS: "pipe link roughness pump valve", DEMAND: "junction node demand tank reservoir"}
_KINDS = {word + end: kind for kind, words in _WORDS.items() for word in words.split() for end in ("", "s")}
_ROLES = (
    Role("element", ("element", "pipe link junction node", "id name label"), ID_WORDS),
    Role("group", ("group", "zone"), f"{ID_WORDS} calibration"),
    Role("kind", ("parameter", "kind", "type"), "element", is_needed=False),
)
_HEADING_KINDS = (Role(ROUGHNESS, ("pipe link",), ID_WORDS), Role(DEMAND, ("junction node",), ID_WORDS))
_EXPECTED = "it needs the columns element and group"
_FORMS = "a keyword, a pair of keywords, a path, a DataFrame or a mapping of IDs to names"


@dataclass(slots=True)
class _Entry:
    row: Row
    id: str
    group: str
    kind: str  # empty until it is known whether the ID is a link's or a node's


def read_group_table(
    network: Network, candidates: dict[str, list[int]], source: Any
) -> tuple[dict[str, Members], list[Problem]]:
    """`candidates` has the elements that each fitted parameter can change. Return its groups, and notes."""
    sheet = Sheet(_pages(source), recogniser(_ROLES), _EXPECTED)
    listing, report, elements = Listing(sheet, _ROLES, _EXPECTED), sheet.report, _Elements(network)
    entries = _entries(listing, elements)
    _infer_kinds(entries, elements, list(candidates), report)
    of_kind = {kind: _distinct(entries, kind, elements, report) for kind in NOUNS}
    listing.finish("pipe or junction")
    members = {}
    for kind, own in of_kind.items():
        if kind in candidates:
            members[kind] = _members(own, kind, candidates[kind], elements, report)
        else:
            _note_idle(own, kind, f"{kind} is not fitted", elements, report)
    return members, report.warnings


def _pages(source: Any) -> list[Page]:
    if not hasattr(source, "items") or hasattr(source, "columns"):
        return pages_of(source, "groups", _FORMS)
    if any(isinstance(name, list | tuple | set) or getattr(name, "ndim", 0) for _, name in source.items()):
        raise InputError("groups must map each ID to the name of its group, such as {'P1': 'iron'}")
    return [MemoryPage("groups", ("element", "group"), source.items())]


class _Elements(Names):
    """The IDs of links and nodes together, each of which may follow a prefix such as `pipe:`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.of = {ROUGHNESS: Names("link", network.link_ids), DEMAND: Names("node", network.node_ids)}
        super().__init__("pipe or junction", tuple(self.of[ROUGHNESS].index | self.of[DEMAND].index))

    def split(self, cell: str) -> tuple[str, str]:
        """Return the kind that a prefix gives, if there is one, and the rest."""
        if ":" in cell and cell not in self.index:
            prefix, _, rest = cell.partition(":")
            if kind := _KINDS.get(prefix.strip().casefold()):
                return kind, rest.strip()
        return "", cell

    def meant_by(self, cell: str) -> list[str]:
        if type(cell) is str and cell in self.index:  # most cells, so it is worth the shortcut
            return [cell]
        return super().meant_by(self.split(cell)[1])

    def find(self, cell: str, row: Row, report: Report) -> int | None:
        if type(cell) is str and cell in self.index:
            return self.index[cell]
        return super().find(self.split(cell)[1], row, report)

    def noun_of(self, name: str, kind: str) -> str:
        network, at = self._network, self.of[kind].index[name]
        if kind == ROUGHNESS:
            code = network.links.kind[at]
            return "pipe" if code <= Kind.CHECK_VALVE else "pump" if code == Kind.PUMP else "valve"
        if at < network.junction_count:
            return "junction"
        return "tank" if network.sources.is_tank[at - network.junction_count] else "reservoir"


def _entries(listing: Listing, elements: _Elements) -> list[_Entry]:
    report, entries = listing.sheet.report, []
    element_at, group_at, kind_at = listing.at["element"], listing.at["group"], listing.at.get("kind")
    heading = match(listing.sheet.header.words[element_at], _HEADING_KINDS)
    links, nodes = elements.of[ROUGHNESS].index, elements.of[DEMAND].index
    for row, at in listing.rows("element", elements):
        name, group = elements.ids[at], str(row.words[group_at])
        kind, word = elements.split(row.words[element_at])[0], "" if kind_at is None else row.words[kind_at]
        stated = _KINDS.get(word.casefold(), "") if word else kind or (heading.role if heading else "")
        if word and not stated:
            fix = report.guess(word, _KINDS) or "write pipe or junction, or call the column notes"
            report.error(row, f"{word} is no kind of element", fix)
        elif kind and kind != stated:
            report.error(row, f"{row.words[element_at]} contradicts {word}", "correct one of them")
        elif stated and name not in elements.of[stated].index:
            cause = f"{name} is a {elements.noun_of(name, _OTHER[stated])}, not a {NOUNS[stated]}"
            report.error(row, cause, report.guess(name, elements.of[stated].ids))
        elif not group:
            report.error(row, f"the group of {name} is missing", "name one, or remove the row")
        else:
            only = DEMAND if name not in links else ROUGHNESS if name not in nodes else ""
            entries.append(_Entry(row, name, group, stated or only))
    return entries


def _infer_kinds(entries: list[_Entry], elements: _Elements, fitted: list[str], report: Report) -> None:
    """Decide for each ID that both a link and a node have, or report that it cannot be told."""
    doubtful: dict[str, list[_Entry]] = {entry.id: [] for entry in entries if not entry.kind}
    if not doubtful:
        return
    kinds = defaultdict(set)
    for entry in entries:
        if entry.kind:
            kinds[entry.group].add(entry.kind)
        if entry.id in doubtful:
            doubtful[entry.id].append(entry)
    usual = {group: next(iter(found)) for group, found in kinds.items() if len(found) == 1}
    strangers = []
    for name, alike in doubtful.items():
        if len(alike) == 2 and (pair := _as_pair(alike[0], alike[1], usual)):
            alike[0].kind, alike[1].kind = pair
        for entry in (entry for entry in alike if not entry.kind):
            if len(fitted) == 1:
                entry.kind = fitted[0]
                if usual.get(entry.group, entry.kind) != entry.kind:
                    strangers.append(entry)
            else:
                entry.kind = usual.get(entry.group) or _only_choice(name, entry.row, elements, report)
    if strangers:
        noun, other = NOUNS[fitted[0]], NOUNS[_OTHER[fitted[0]]]
        cause = (
            f"only {fitted[0]} is fitted, so these are taken for {noun}s, though the rest of their groups "
            f"are {other}s: {listed([entry.id for entry in strangers])}"
        )
        report.warn(strangers[0].row, "kind_assumed", cause, f"if not, write {other}:{strangers[0].id}")


def _as_pair(first: _Entry, second: _Entry, usual: dict[str, str]) -> tuple[str, str] | None:
    """The kinds of two rows with one ID, if they are the link and the node and it is clear which is which."""
    one, other = (entry.kind or usual.get(entry.group, "") for entry in (first, second))
    if one != other:
        return one or _OTHER[other], other or _OTHER[one]
    return (ROUGHNESS, DEMAND) if not one and first.group == second.group else None


def _only_choice(name: str, row: Row, elements: _Elements, report: Report) -> str:
    """A pump, valve, tank or reservoir has nothing to fit, so it yields to a pipe or junction."""
    if elements.noun_of(name, DEMAND) != "junction":
        return ROUGHNESS
    if elements.noun_of(name, ROUGHNESS) != "pipe":
        return DEMAND
    fix = f"write pipe:{name} or junction:{name}, or add a column type that says pipe or junction"
    report.error(row, f"{name} is both a pipe and a junction", fix)
    return ""


def _distinct(entries: list[_Entry], kind: str, elements: _Elements, report: Report) -> list[_Entry]:
    """The first entry for each link, or for each node."""
    firsts: dict[str, _Entry] = {}
    repeats = []
    for entry in entries:
        if entry.kind != kind or (first := firsts.setdefault(entry.id, entry)) is entry:
            continue
        if first.group == entry.group:
            repeats.append(entry)
            continue
        fix, other = "keep it in one group", _OTHER[kind]
        if entry.id in elements.of[other].index:
            fix += f", or write {elements.noun_of(entry.id, other)}:{entry.id} where that is meant"
        element = f"{elements.noun_of(entry.id, kind)} {entry.id}"
        report.error(entry.row, f"{element} is already in group {first.group}, on line {first.row.line}", fix)
    if repeats:
        cause = f"these are listed again in the same group, and count once: {_named(repeats, kind, elements)}"
        report.warn(repeats[0].row, "element_repeated", cause)
    return list(firsts.values())


def _members(
    entries: list[_Entry], kind: str, candidates: list[int], elements: _Elements, report: Report
) -> Members:
    members: Members = {}
    index, usable, idle = elements.of[kind].index, set(candidates), []
    for entry in entries:
        if (element := index[entry.id]) in usable:
            members.setdefault(entry.group, []).append(element)
        else:
            idle.append(entry)
    _note_idle(idle, kind, f"there is no {kind} to fit", elements, report)
    noun, having = NOUNS[kind], " with a demand" if kind == DEMAND else ""
    if not members:
        cause = f"the table has no {noun}{having}, so one factor is fitted for all {noun}s"
        report.warn(None, "one_group", cause)
        return {"all": candidates}
    if left_out := sorted(usable.difference(*members.values())):
        names = listed([elements.of[kind].ids[element] for element in left_out])
        cause = f"the table leaves out {count(len(left_out), noun)}{having}, whose {kind} is kept: {names}"
        report.warn(None, "not_grouped", cause)
    return members


def _note_idle(entries: list[_Entry], kind: str, reason: str, elements: _Elements, report: Report) -> None:
    if entries:
        rows = "1 row has" if len(entries) == 1 else f"{len(entries):,} rows have"
        cause = f"{rows} no effect, since {reason}: {_named(entries, kind, elements)}"
        report.warn(entries[0].row, "row_ignored", cause)


def _named(entries: list[_Entry], kind: str, elements: _Elements, most: int = 8) -> str:
    names = [f"{elements.noun_of(entry.id, kind)} {entry.id}" for entry in entries[:most]]
    return listed(names + [""] * (len(entries) - most), most)
