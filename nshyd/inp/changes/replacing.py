"""What becomes of the other rows about a node or link when a change replaces its own."""

from collections import defaultdict
from collections.abc import Sequence

from nshyd.inp.changes.document import LINKS, NODES, Document
from nshyd.inp.changes.putting import values
from nshyd.inp.changes.removing import uses
from nshyd.inp.changes.subjects import DEPENDENT, Element, owner
from nshyd.text.report import Row

# The rows that only one kind of element can have. A status means something else to each kind.
_OWN_SECTIONS = {
    "junction": ("DEMANDS", "EMITTERS"),
    "tank": ("MIXING", "REACTIONS"),
    "pipe": ("LEAKAGE", "REACTIONS"),
    "check valve": ("LEAKAGE", "REACTIONS"),
    "pump": ("ENERGY",),
}


def make_way(change: Document, model: Document) -> None:
    """Drop the model's rows that would contradict the change's nodes and links, or no longer fit them."""
    olds = {_element(row): row for row in model.rows(*NODES, *LINKS)}
    pairs = [(olds[_element(row)], row) for row in change.rows(*NODES, *LINKS) if _element(row) in olds]
    if not pairs:
        return
    owned = defaultdict(list)
    for row in model.rows(*DEPENDENT):
        owned[owner(row)].append(row)
    given = {(owner(row), row.section) for row in change.rows(*DEPENDENT)}
    gone: list[Row] = []
    for old, new in pairs:
        element = _element(new)
        rows = [row for row in owned[element] if (element, row.section) not in given]
        if element[0] == "link" and old.words[1:3] != new.words[1:3]:
            gone += (row for row in rows if row.section == "VERTICES")
        if _kind(old) != _kind(new):
            gone += _unfit(old, new, owned[element], change, model)
        elif overriding := [row for row in rows if row.section in ("DEMANDS", "STATUS")]:
            gone += _overruled(old, new, overriding, model)
    model.drop(gone)


def _unfit(old: Row, new: Row, rows: Sequence[Row], change: Document, model: Document) -> list[Row]:
    """The rows that go with the old kind of element."""
    sections = {"STATUS", *_OWN_SECTIONS.get(_kind(old), ())} - {*_OWN_SECTIONS.get(_kind(new), ())}
    unfit = [row for row in rows if row.section in sections]
    name, became = new.words[0], f"{_kind(old)} {new.words[0]} becomes a {_kind(new)}"
    lost = ["its demand"] * _has_demand(old) + [f"its [{row.section}]" for row in unfit]
    if lost:
        model.report.note(new, "rows_dropped", name, f"{became}, and loses {', '.join(dict.fromkeys(lost))}")
    restated = {user for _, _, user, _ in uses(change)}
    for element, row, user, _ in uses(model):
        if element == _element(new) and row.section in ("CONTROLS", "RULES") and user not in restated:
            cause = f"{became}, and {user} ({model.place(row)}) still names it; see that its values fit"
            model.report.note(new, "rows_kept", name, cause)
            break
    return unfit


def _overruled(old: Row, new: Row, rows: list[Row], model: Document) -> list[Row]:
    """[DEMANDS] and [STATUS] prevail over an element's row. They go only if it says something new."""
    name, where = new.words[0], f"[{rows[0].section}] ({model.place(rows[0])})"
    what, stated = _stated(new)
    if stated and stated != _stated(old)[1]:
        cause = f"this {what} replaces what {new.element} had in {where}"
        model.report.note(new, "rows_dropped", name, cause)
        return rows
    if stated and old.words != new.words:
        cause = f"the {what} of {new.element} is still that in {where}; give it there to change it"
        model.report.note(new, "rows_kept", name, cause)
    return []


def _stated(row: Row) -> tuple[str, list[float | str]]:
    """The part of an element's row that another section can override."""
    words = values(row.words)
    if row.section == "JUNCTIONS":
        return "demand", [0.0] if words[2:3] == [0] else words[2:4]
    if row.section == "PIPES":
        return "status", [word for word in words[6:8] if isinstance(word, str)]
    if row.section == "PUMPS":
        return "speed", [words[at + 1] for at in range(3, len(words) - 1, 2) if str(words[at])[:4] == "SPEE"]
    return "setting", words[5:6] if row.section == "VALVES" else []


def _has_demand(row: Row) -> bool:
    return row.section == "JUNCTIONS" and any(values(row.words[2:3]))


def _element(row: Row) -> Element:
    return "node" if row.section in NODES else "link", row.words[0]


def _kind(row: Row) -> str:
    if row.section in ("RESERVOIRS", "TANKS"):
        return "reservoir" if len(row.words) <= 3 else "tank"
    if row.section == "VALVES":
        return "".join(row.words[4:5]).upper()[:3] or "valve"
    if row.section == "PIPES" and "CV" in values(row.words[6:8]):
        return "check valve"
    return row.section.lower().removesuffix("s")
