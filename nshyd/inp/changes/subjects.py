"""What each row is about. A change's rows replace the model's rows on the same subject."""

from collections.abc import Iterable

from nshyd.inp.changes.document import LINKS, NODES
from nshyd.inp.sections.energy import energy_subject
from nshyd.inp.sections.options import option_subject
from nshyd.inp.sections.reactions import reaction_subject
from nshyd.inp.sections.times import time_subject
from nshyd.text.report import Row

Subject = tuple[str, ...]
Element = tuple[str, str]  # node or link, and its ID

_OF_NODES = ("DEMANDS", "EMITTERS", "QUALITY", "SOURCES", "MIXING", "COORDINATES")
_OF_LINKS = ("STATUS", "LEAKAGE", "VERTICES")
BY_ID = (*NODES, *LINKS, *_OF_NODES, *_OF_LINKS, "PATTERNS", "CURVES")  # it is the first word
DEPENDENT = (*_OF_NODES, *_OF_LINKS, "ENERGY", "REACTIONS", "TAGS")  # where `owner` finds any
_KEYWORDS = {
    "OPTIONS": option_subject,
    "TIMES": time_subject,
    "ENERGY": energy_subject,
    "REACTIONS": reaction_subject,
}


def family(section: str) -> tuple[str, ...]:
    """The sections that share their IDs with this one."""
    return NODES if section in NODES else LINKS if section in LINKS else (section,)


def by_subject(rows: Iterable[Row]) -> dict[Subject, list[Row]]:
    """Clauses that come before any rule have the empty subject."""
    groups: dict[Subject, list[Row]] = {}
    subject: Subject = ()
    for row in rows:
        if row.section != "RULES" or begins_rule(row):
            subject = _subject(row)
        groups.setdefault(subject, []).append(row)
    return groups


def begins_rule(row: Row) -> bool:
    return row.section == "RULES" and row.words[0].upper().startswith("RULE")


def is_range(row: Row) -> bool:
    """Whether the row gives two IDs, which stand for all those between them."""
    if row.section == "REACTIONS":
        return len(row.words) > 3
    return row.section in ("STATUS", "QUALITY") and len(row.words) > 2


def owner(row: Row) -> Element | None:
    """The one node or link that the row describes, and without which it means nothing."""
    if is_range(row):
        return None
    if row.section in _OF_NODES or row.section in _OF_LINKS:
        return "node" if row.section in _OF_NODES else "link", row.words[0]
    keyword, *named = _subject(row)
    if named and keyword in ("NODE", "TANK", "LINK", "PUMP", "BULK", "WALL"):
        return "node" if keyword in ("NODE", "TANK") else "link", named[0]
    return None


def listed_noun(row: Row) -> str:
    """What a row of [REPORT] lists: node, link, or nothing."""
    noun = row.words[0][:4].lower()
    return noun if row.section == "REPORT" and noun in ("node", "link") else ""


def _subject(row: Row) -> Subject:
    section, words = row.section, row.words
    if section in BY_ID:
        return tuple(words[: 1 + is_range(row)])
    if section in _KEYWORDS:
        return _KEYWORDS[section](words)
    if section in ("CONTROLS", "RULES"):
        return tuple(words[1:2] or words)
    if section == "TAGS":
        return words[0][:4].upper(), *words[1:2]
    if section == "BACKDROP" or (section == "REPORT" and len(words) == 2 and not listed_noun(row)):
        return (words[0].upper(),)
    return tuple(words)
