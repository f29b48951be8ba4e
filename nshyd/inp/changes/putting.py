"""Put a change's rows of one section in the model."""

from collections.abc import Sequence

from nshyd.inp.changes.document import Document, in_place_of
from nshyd.inp.changes.subjects import begins_rule, by_subject, family, is_range
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

_OF_MANY_ROWS = ("DEMANDS", "PATTERNS", "CURVES", "CONTROLS", "VERTICES", "TITLE", "LABELS", "REPORT")


def put(rows: Sequence[Row], model: Document) -> list[Row]:
    """The rows are of one family of sections. Return those that the model had already."""
    sections = family(rows[0].section)
    present = model.rows(*sections)
    known, has_ranges = by_subject(present), any(map(is_range, [*present, *rows]))
    successors: dict[int, Sequence[Row]] = {}
    added: list[Row] = []
    restated: list[Row] = []
    for subject, new in by_subject(rows).items():
        if not subject:
            model.report.error(
                new[0], "this comes before any RULE", "give the whole rule, from RULE and its ID"
            )
            continue
        new, old = _once(new, model.report), known.get(subject, [])
        successors |= {id(row): () for row in old}
        # Where ranges overlap, the last row wins.
        if has_ranges or not old or old[0].section != new[0].section:
            added += new
            continue
        if [values(row.words) for row in old] == [values(row.words) for row in new]:
            restated += new
        if len(old) == len(new) and sum(map(begins_rule, old)) <= 1:
            for before, after in zip(old, new, strict=True):
                is_same = before.words == after.words
                successors[id(before)] = [before if is_same else in_place_of(before, after, True)]
        else:
            successors[id(old[0])] = [in_place_of(old[0], row, begins_rule(row)) for row in new]
    model.exchange(sections, successors)
    for row in sorted(added, key=lambda row: row.line or 0):
        model.append(row)
    return restated


def values(words: Sequence[str]) -> list[float | str]:
    """Words as they compare when spelling does not count."""
    return [word.upper() if (number := as_number(word)) is None else number for word in words]


def _once(rows: list[Row], report: Report) -> list[Row]:
    """Return the first statement on a subject, and refuse any other."""
    if rows[0].section in _OF_MANY_ROWS:
        return rows
    again = [at for at, row in enumerate(rows) if at and (row.section != "RULES" or begins_rule(row))]
    for at in again:
        report.error(rows[at], f"line {rows[0].line} of this file gives it too", "keep one of the two")
    return rows[: again[0]] if again else rows
