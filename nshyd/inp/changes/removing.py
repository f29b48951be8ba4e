"""[REMOVE]: take out nodes, links, rules and controls, and find what still needs them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nshyd.inp.changes.document import LINKS, NODES, Document, in_place_of
from nshyd.inp.changes.subjects import DEPENDENT, Element, by_subject, listed_noun, owner
from nshyd.inp.fields import Keywords
from nshyd.inp.rows import last_option
from nshyd.inp.sections.rules import element_named
from nshyd.text.report import Row

_KINDS = Keywords(
    "thing to remove",
    {
        "NODE": ("node", NODES),
        "LINK": ("link", LINKS),
        "RULE": ("rule", ("RULES",)),
        "CONTROLs": ("control of a link", ("CONTROLS",)),
    },
)
_ANCHOR = 3  # the word of a label that names a node


def remove(rows: Sequence[Row], model: Document) -> dict[Element, Row]:
    """Return the nodes and links that went, each with the row that removed it."""
    report = model.report
    known = {}
    removed: dict[Element, Row] = {}
    gone: list[Row] = []
    for row in rows:
        if not (kind := _KINDS.read(row, 0, report)):
            continue
        noun, sections = kind
        if noun not in known:
            known[noun] = {"".join(key): found for key, found in by_subject(model.rows(*sections)).items()}
        if len(row.words) == 1:
            report.error(row, "the ID is missing")
        for name in row.words[1:]:
            if name not in known[noun]:
                report.error(row, f"there is no {noun} {name} to remove", report.guess(name, known[noun]))
                continue
            gone += known[noun][name]
            if noun in ("node", "link"):
                removed[noun, name] = row
    if removed:
        gone += (row for row in model.rows(*DEPENDENT) if owner(row) in removed)
        _unlist(removed, model)
    model.drop(gone)
    return removed


def _unlist(removed: dict[Element, Row], model: Document) -> None:
    """These sections do nothing in nshyd, but EPANET would not find the ID in a saved file."""
    successors: dict[int, Sequence[Row]] = {}
    for row in model.rows("REPORT", "LABELS"):
        if noun := listed_noun(row):
            words = row.words[:1] + [name for name in row.words[1:] if (noun, name) not in removed]
        else:
            is_anchored = row.section == "LABELS" and ("node", "".join(row.words[_ANCHOR:])) in removed
            words = row.words[:_ANCHOR] if is_anchored else row.words
        if words != row.words:
            successors[id(row)] = [in_place_of(row, replace(row, words=words))] * (len(words) > 1)
    model.exchange(("REPORT", "LABELS"), successors)


def refuse_orphans(removed: dict[Element, Row], model: Document) -> None:
    """Report, at the row that removed it, each use of an element that has not been put back."""
    present = {("node", row.words[0]) for row in model.rows(*NODES)}
    present |= {("link", row.words[0]) for row in model.rows(*LINKS)}
    said = set()
    for element, row, user, fix in uses(model):
        if element in removed and element not in present and (element, user) not in said:
            said.add((element, user))
            cause = f"{' '.join(element)} is still used by {user} ({model.place(row)})"
            model.report.error(removed[element], cause, fix)


def uses(model: Document) -> Iterator[tuple[Element, Row, str, str]]:
    """Yield each element that a row needs, that row, what it belongs to, and how to end the need."""
    for row in model.rows(*LINKS):
        for node in row.words[1:3]:
            yield ("node", node), row, row.element, f"add LINK {row.words[0]}, or give that link another end"
    for row in model.rows("CONTROLS"):
        link = "".join(row.words[1:2])
        user, fix = f"a control of {link}", f"add CONTROLS {link}"
        yield ("link", link), row, user, fix
        if len(row.words) >= 8 and row.words[3].upper() == "IF":
            yield ("node", row.words[5]), row, user, f"{fix}, or give that link other controls"
    for subject, clauses in by_subject(model.rows("RULES")).items():
        label = "".join(subject)
        for row in clauses:
            if element := element_named(row.words):
                yield element, row, f"rule {label}", f"add RULE {label}, or give that rule again without it"
    option = last_option(model.rows("OPTIONS"), "QUAL", least_words=3)
    if option and option.words[1].upper().startswith("TRACE"):
        yield ("node", option.words[2]), option, "the trace", "give another Quality in [OPTIONS]"
