"""Name what is legal in a change, but has no effect or is more often a slip."""

from collections.abc import Collection, Mapping, Sequence

from nshyd.errors import Problem
from nshyd.inp.changes.document import LINKS, NODES, ORDER, Document
from nshyd.inp.changes.putting import values
from nshyd.inp.changes.subjects import Element, is_range
from nshyd.inp.rows import last_option
from nshyd.inp.sections.rules import element_named
from nshyd.inp.tidy import Tidied
from nshyd.text.report import Row
from nshyd.text.wording import count

_USERS = (*NODES, "PUMPS", "VALVES", "DEMANDS", "ENERGY", "SOURCES")  # of patterns and curves
_OF_NO_EFFECT = ("TITLE", "ROUGHNESS")


def idle_statuses(change: Document, model: Document) -> list[Row]:
    """The rows that give a pipe or pump the status that its own row gives it."""
    overridden = model.rows("STATUS")
    if not change.rows("STATUS") or any(map(is_range, [*overridden, *change.rows("STATUS")])):
        return []
    states = {
        row.words[0]: "CLOSED" if "CLOSED" in values(row.words[6:8]) else "OPEN"
        for row in model.rows("PIPES", "PUMPS")
        if row.section == "PIPES" or len(row.words) == 5
    }
    for row in (*overridden, *change.rows(*LINKS)):
        states.pop(row.words[0], None)
    return [row for row in change.rows("STATUS") if values(row.words[1:]) == [states.get(row.words[0])]]


def note_no_effect(name: str, change: Document, restated: Sequence[Row]) -> None:
    """`restated` are the rows that say what the model said already."""
    report = change.report
    rows = change.rows("REMOVE", *(section for section in ORDER if section not in _OF_NO_EFFECT))
    restated = sorted(
        (row for row in restated if row.section not in _OF_NO_EFFECT), key=lambda r: r.line or 0
    )
    for row in change.rows("ROUGHNESS")[:1]:
        report.note(
            row, "no_effect", "", "[ROUGHNESS] is ignored, as in EPANET; give the pipe's row in [PIPES]"
        )
    if len(restated) == len(rows):
        why = "the model has all its rows already" if rows else "it has no rows"
        report.notes.append(Problem(f"this file changes nothing: {why}", name, code="no_effect"))
    elif restated:
        others = f", nor do {count(len(restated) - 1, 'more row')}" * (len(restated) > 1)
        report.note(
            restated[0], "no_effect", "", f"the model has this already, so it changes nothing{others}"
        )


def linked_nodes(model: Document) -> dict[str, str]:
    """Each with one of its links."""
    return {node: row.words[0] for row in model.rows(*LINKS) for node in row.words[1:3]}


def note_loose_ends(model: Document, was_linked: Mapping[str, str], removed: Mapping[Element, Row]) -> None:
    """Look at the model as the last change leaves it."""
    _note_lone_nodes(model, was_linked, removed)
    _note_unused(model)
    _note_other_setters(model)
    for sections in (NODES, LINKS):
        rows = model.rows(*sections)
        own = {row.words[0].upper(): row for row in rows if not row.file}
        for row in rows:
            if row.file and (twin := own.get(row.words[0].upper())):
                cause = f"this does not replace {twin.element}, since letter case counts in an ID"
                model.report.note(row, "doubtful_change", row.words[0], cause)


def note_warnings(tidied: Tidied, changes: Collection[str]) -> None:
    """What only `nshyd check` says of a model, every command says of a change, which is short and new."""
    report, quality = tidied.draft.report, tidied.quality
    moved = [each for each in report.warnings if each.file in changes and each not in quality.notes]
    report.notes += (each for each in moved if each.code != "quality_fault")
    report.warnings = [each for each in report.warnings if each not in report.notes]


def _note_lone_nodes(model: Document, was_linked: Mapping[str, str], removed: Mapping[Element, Row]) -> None:
    linked, mapped = linked_nodes(model), {row.words[0] for row in model.rows("COORDINATES")}
    culprits = {("link", row.words[0]): row for row in model.rows(*LINKS) if row.file} | dict(removed)
    unmapped = []
    for row in model.rows(*NODES):
        name = row.words[0]
        if name not in linked and (row.file or name in was_linked):
            cause = f"no link now joins {row.element}, which EPANET refuses; join or remove it"
            model.report.note(
                culprits.get(("link", was_linked.get(name, "")), row), "doubtful_change", name, cause
            )
        if row.file and mapped and name not in mapped and name not in was_linked:
            unmapped.append(row)
    if unmapped:
        others = f", like {count(len(unmapped) - 1, 'other new node')}" * (len(unmapped) > 1)
        cause = f"it has no row in [COORDINATES]{others}, and so is left off maps"
        model.report.note(unmapped[0], "no_coordinates", unmapped[0].words[0], cause)


def _note_unused(model: Document) -> None:
    firsts = {row.element: row for row in reversed(model.rows("PATTERNS", "CURVES")) if row.file}
    if not firsts:
        return
    default = last_option(model.rows("OPTIONS"), "PATT")
    used = {word for row in model.rows(*_USERS) for word in row.words[1:]}
    for row in reversed(firsts.values()):
        is_default = row.section == "PATTERNS" and row.words[0] == (default.words[1] if default else "1")
        if row.words[0] not in used and not is_default:
            model.report.note(row, "no_effect", "", f"nothing uses {row.element}")


def _note_other_setters(model: Document) -> None:
    """A planner who closes a pump here seldom means that the model's controls or rules should start it."""
    noted = {note.element for note in model.report.notes if note.code == "rows_kept"}
    rows = {row.words[0]: row for row in model.rows("VALVES") if row.file and row.words[0] not in noted}
    rows |= {row.words[0]: row for row in model.rows("STATUS") if row.file and not is_range(row)}
    controls = {"".join(row.words[1:2]): row for row in reversed(model.rows("CONTROLS")) if row.file}
    rows |= controls
    if not rows:
        return
    setters = {"".join(row.words[1:2]): row for row in model.rows("CONTROLS")}
    setters = {link: row for link, row in setters.items() if link not in controls}
    is_action = False
    for row in model.rows("RULES"):
        clause = row.words[0].upper()
        is_action = clause in ("THEN", "ELSE") or (is_action and clause == "AND")
        if is_action and not row.file and (element := element_named(row.words)):
            setters[element[1]] = row
    for link, row in rows.items():
        if setter := setters.get(link):
            what = "its setting" if row.section == "VALVES" else "this"
            other = f"a {setter.section.lower()[:-1]} ({model.place(setter)})"
            cause = f"{what} holds only until {other} sets the link"
            model.report.note(row, "rows_kept", link, cause)
