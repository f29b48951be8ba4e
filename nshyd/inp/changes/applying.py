"""Apply change files to a model, one after another, and read the outcome."""

from collections.abc import Sequence

from nshyd.inp.changes import doubts
from nshyd.inp.changes.blame import blame_changes
from nshyd.inp.changes.document import ORDER, Document
from nshyd.inp.changes.omissions import note_omissions
from nshyd.inp.changes.putting import put
from nshyd.inp.changes.removing import refuse_orphans, remove
from nshyd.inp.changes.replacing import make_way
from nshyd.inp.changes.subjects import Element, family
from nshyd.inp.rows import has_odd_spaces
from nshyd.inp.sections import whole
from nshyd.inp.sections.options import option_subject, read_options
from nshyd.inp.tidy import Tidied, tidy
from nshyd.text.files import decode
from nshyd.text.report import Report, Row


def tidy_changed(files: Sequence[tuple[str, bytes]]) -> tuple[Tidied, Document]:
    """As `tidy_text`, for a model and its changes. Raise InputError if those cannot be applied."""
    names, texts = [name for name, _ in files], [decode(data, name) for name, data in files]
    model = _changed(texts, names, odd_spaces_separate=True)
    tidied = _tidied(model)
    if model.report.errors and any(map(has_odd_spaces, texts)):  # see `tidy_text`
        other = _changed(texts, names, odd_spaces_separate=False)
        if (second := _tidied(other)) and other.report.error_count < model.report.error_count:
            model, tidied = other, second
    if tidied is None:
        model.report.raise_errors()
    assert tidied
    if model.report.errors:
        blame_changes(model, texts[0], names[1:])
    else:
        doubts.note_warnings(tidied, names[1:])
    return tidied, model


def _tidied(model: Document) -> Tidied | None:
    """Rows that could not be put in place would only cause more errors."""
    return None if model.report.errors else tidy(model.sections(), model.report)


def _changed(texts: Sequence[str], names: Sequence[str], odd_spaces_separate: bool) -> Document:
    report = Report(names[0])
    model = Document(texts[0], report, odd_spaces_separate)
    whole.check_is_model(model.sections(), report)
    was_linked = doubts.linked_nodes(model)
    removed: dict[Element, Row] = {}
    for text, name in zip(texts[1:], names[1:], strict=True):
        change = Document(text, report, odd_spaces_separate, name)
        _refuse_stray_text(text, name, change)
        _refuse_other_units(change, model)
        removed |= remove(change.rows("REMOVE"), model)
        note_omissions(change, model)
        make_way(change, model)
        restated = doubts.idle_statuses(change, model)
        for sections in dict.fromkeys(map(family, ORDER)):
            if rows := change.rows(*sections):
                restated += put(rows, model)
        doubts.note_no_effect(name, change, restated)
    if removed:
        refuse_orphans(removed, model)
    doubts.note_loose_ends(model, was_linked, removed)
    return model


def _refuse_stray_text(text: str, name: str, change: Document) -> None:
    """A model may have any text outside its sections, but here it would be a change that is not made."""
    headings = [block.heading for block in change.blocks]
    lines = [Row("", number, line.strip(), [], name) for number, line in enumerate(text.split("\n"), 1)]
    before = lines[: (headings[0].line or 1) - 1] if headings else lines
    after = lines[headings[-1].line :] if headings and headings[-1].section == "END" else []
    for rows, cause, fix in (
        (before, "this row is under no heading", "put one such as [PIPES] above it, or ; before a comment"),
        (after, "this row comes after [END]", "remove [END]"),
    ):
        if stray := [row for row in rows if row.text and not row.text.startswith(";")]:
            change.report.error(stray[0], cause, fix)


def _refuse_other_units(change: Document, model: Document) -> None:
    """These options convert nothing: they would give the model's own numbers another meaning."""
    own = model.rows("OPTIONS")
    units, options, _ = read_options(own, Report(""))
    for row in change.rows("OPTIONS"):
        new_units, new_options, _ = read_options([*own, row], Report(""))
        if (new_units.flow, new_units.pressure) != (units.flow, units.pressure):
            unit = units.flow if option_subject(row.words) == ("UNIT",) else units.pressure
            cause = f"the model's numbers are in {unit}, and this would misread them"
            model.report.error(row, cause, "remove the row, and write the change in the model's units")
        elif new_options.friction != options.friction:
            pipes = {pipe.words[0] for pipe in change.rows("PIPES")}
            if any(pipe.words[0] not in pipes for pipe in model.rows("PIPES")):
                cause = "another head-loss law would misread the roughness of the model's pipes"
                model.report.error(row, cause, "remove the row, or give every pipe again")
