"""Name what an element loses because a change's row stops short of the model's."""

from collections.abc import Iterator

from nshyd.inp.changes.document import LINKS, NODES, Document
from nshyd.inp.changes.putting import values
from nshyd.inp.rows import last_option
from nshyd.text.report import Row

# The values that a row may do without, by their places.
_OPTIONAL = {
    "JUNCTIONS": {2: "demand", 3: "pattern"},
    "RESERVOIRS": {2: "pattern"},
    "TANKS": {6: "minimum volume", 7: "volume curve", 8: "overflow"},
    "PIPES": {6: "minor loss", 7: "status"},
    "VALVES": {6: "minor loss", 7: "curve"},
}
_DEFAULTS = (0, "*", "NO", "OPEN")


def note_omissions(change: Document, model: Document) -> None:
    """Look before the change's rows are put in place."""
    if not change.rows(*NODES, *LINKS, "DEMANDS"):
        return
    olds = {(row.section, row.words[0]): row for row in model.rows(*NODES, *LINKS)}
    demands, own = (_patterns(document) for document in (change, model))
    option = last_option([*model.rows("OPTIONS"), *change.rows("OPTIONS")], "PATT")
    default = option.words[1] if option else "1"
    overridden = {row.words[0] for document in (change, model) for row in document.rows("STATUS")}
    for new in change.rows(*NODES, *LINKS):
        name = new.words[0]
        if not (old := olds.get((new.section, name))):
            continue
        lost = dict(_left_out(old, new))
        if new.section == "JUNCTIONS":
            if name in demands or name in own:
                continue
            if lost.get("pattern") == default or not any(values(new.words[2:3])):
                lost.pop("pattern", None)
        if name in overridden and lost.get("status", "").upper() != "CV":
            lost.pop("status", None)
        if lost:
            said = " and ".join(f"its {what} ({word})" for what, word in lost.items())
            model.report.note(new, "default_used", name, f"the row is short, so {new.element} loses {said}")
    for row in change.rows("DEMANDS"):
        name, old = row.words[0], olds.get(("JUNCTIONS", row.words[0]))
        had = own.get(name, old.words[3:4] if old else [])
        if had and default not in had and not demands.pop(name, [""]) and any(values(row.words[1:2])):
            cause = f"the row is short, so the demand of junction {name} loses its pattern ({had[0]})"
            model.report.note(row, "default_used", name, cause)


def _patterns(document: Document) -> dict[str, list[str]]:
    """Those that [DEMANDS] names for each of its junctions."""
    found: dict[str, list[str]] = {}
    for row in document.rows("DEMANDS"):
        found.setdefault(row.words[0], []).extend(row.words[2:3])
    return found


def _left_out(old: Row, new: Row) -> Iterator[tuple[str, str]]:
    if old.section == "PUMPS":
        before, after = ({key.upper()[:4]: word for key, word in _pairs(row)} for row in (old, new))
        for key, what in (("SPEE", "speed"), ("PATT", "pattern")):
            if key in before and key not in after and (key, *values([before[key]])) != ("SPEE", 1):
                yield what, before[key]
        return
    was, now = (_optional(row) for row in (old, new))
    for what, word in was.items():
        if what not in now and values([word])[0] not in _DEFAULTS:
            yield what, word


def _pairs(pump: Row) -> Iterator[tuple[str, str]]:
    return zip(pump.words[3::2], pump.words[4::2], strict=False)


def _optional(row: Row) -> dict[str, str]:
    found = {what: row.words[at] for at, what in _OPTIONAL[row.section].items() if at < len(row.words)}
    if row.section == "PIPES" and len(row.words) == 7 and isinstance(values(row.words[6:])[0], str):
        return {"status": row.words[6]}  # it may stand in the place of the minor loss
    return found
