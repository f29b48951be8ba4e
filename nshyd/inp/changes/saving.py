"""A changed model as a file, in which every line that no change touched keeps its bytes."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from nshyd.errors import Problem
from nshyd.inp.changes.applying import tidy_changed
from nshyd.inp.changes.document import LINKS, NODES, Document, NewRow
from nshyd.inp.changes.layout import written
from nshyd.inp.changes.putting import put
from nshyd.inp.changes.subjects import begins_rule
from nshyd.text.files import decode_line, encoding_of, western_bytes
from nshyd.text.report import Row

_LINE = re.compile(rb"[^\r\n]*(?:\r{0,3}\n|\r)|[^\r\n]+")
_NEXT_TO_NOTHING = 1e-30  # EPANET refuses a multiplier of 0
_LONGEST_ID = 31  # in EPANET


def changed_file(files: Sequence[tuple[str, bytes]], demand_factor: float) -> tuple[bytes, list[Problem]]:
    """Return the content, and notes on it. The files are the model and its changes, with their names."""
    tidied, model = tidy_changed(files)
    model.report.raise_errors()
    if demand_factor != 1:
        multiplier = f"{tidied.draft.options.demand_multiplier * demand_factor or _NEXT_TO_NOTHING:.15g}"
        put([Row("OPTIONS", None, "", ["Demand", "Multiplier", multiplier])], model)
    data, notes = for_epanet(*files[0])
    for row in model.rows(*NODES, *LINKS, "PATTERNS", "CURVES"):
        if row.file and len(row.words[0].encode()) > _LONGEST_ID:
            cause = (
                f"EPANET will not open the saved file, since it takes IDs of up to {_LONGEST_ID} characters"
            )
            notes.append(Problem(cause, row.file, row.line, element=row.element, code="doubtful_change"))
    is_western = _is_western(data) or (data.isascii() and any(_is_western(each) for _, each in files[1:]))
    content = data.rstrip(b"\x1a\0")  # DOS's mark must stay last
    return _Writer(content, model, is_western).content() + data[len(content) :], notes


def for_epanet(name: str, data: bytes) -> tuple[bytes, list[Problem]]:
    """Return a file's content in an encoding that EPANET reads, with a note if that is not its own."""
    if (encoding := encoding_of(data)).startswith("utf-8"):
        return data, []
    note = Problem(f"it is saved as UTF-8, since EPANET cannot read {encoding.upper()}", name)
    return data.decode(encoding).encode(), [note]


def split_lines(data: bytes) -> list[bytes]:
    """The lines with their ends, as `decode` numbers them."""
    is_mixed = data.decode(errors="ignore").encode() != data
    return data.splitlines(keepends=True) if is_mixed else _LINE.findall(data)


def _is_western(data: bytes) -> bool:
    return encoding_of(data) == "utf-8" and data.decode(errors="ignore").encode() != data


class _Writer:
    def __init__(self, data: bytes, model: Document, is_western: bool) -> None:
        self._model, self._is_western = model, is_western
        self._lines = split_lines(data)
        ends = Counter(line[len(line.rstrip(b"\r\n")) :] for line in self._lines)
        self._end = ends.most_common(1)[0][0] or b"\n"
        self._passed = 0  # lines
        self._written: list[bytes] = []

    def content(self) -> bytes:
        blocks = self._model.blocks
        for number, (heading, rows) in enumerate(blocks):
            if isinstance(heading, NewRow):
                later = (block.heading.line for block in blocks[number:] if block.heading.line)
                self._copy_remarks(next(later, len(self._lines) + 1) - 1)
                self._add(
                    ["", heading.text] if self._written and self._written[-1].strip() else [heading.text]
                )
            else:
                self._copy(heading)
            self._write_rows(rows, is_under_own_heading=not isinstance(heading, NewRow))
            if isinstance(heading, NewRow) and self._passed < len(self._lines):
                self._add([""])
        self._copy_remarks(len(self._lines))
        return b"".join(self._written)

    def _write_rows(self, rows: Sequence[Row], is_under_own_heading: bool) -> None:
        like = ""  # the last line that was the file's own
        for number, row in enumerate(rows):
            if not isinstance(row, NewRow):
                like = self._copy(row)
                continue
            if row.replaces and row.replaces.line:
                self._copy_remarks(row.replaces.line)
                like = self._text(row.replaces.line)
            elif number == 0 and is_under_own_heading:
                self._copy_column_names()
            elif number and begins_rule(row) and self._written[-1].strip():
                self._add([""])
            self._add(written(row, like))

    def _copy(self, row: Row) -> str:
        assert row.line
        self._copy_remarks(row.line - 1)
        self._keep(self._lines[row.line - 1])
        self._passed = row.line
        return self._text(row.line)

    def _copy_remarks(self, last: int) -> None:
        """Pass the lines up to this one, and keep those that were no rows."""
        for number in range(self._passed + 1, last + 1):
            if number not in self._model.own_lines:
                self._keep(self._lines[number - 1])
        self._passed = max(self._passed, last)

    def _copy_column_names(self) -> None:
        while self._passed < len(self._lines) and self._lines[self._passed].lstrip().startswith(b";"):
            self._copy_remarks(self._passed + 1)

    def _keep(self, line: bytes) -> None:
        if self._written and not self._written[-1].endswith((b"\n", b"\r")):
            self._written[-1] += self._end
        self._written.append(line)

    def _add(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._keep((_in_code_page(line) if self._is_western else line.encode()) + self._end)

    def _text(self, number: int) -> str:
        return decode_line(self._lines[number - 1].rstrip(b"\r\n")).replace("\ufeff", "")


def _in_code_page(line: str) -> bytes:
    """An ID that the code page lacks must stay distinct, so its line is UTF-8. A comment need not."""
    values = line.partition(";")[0]
    is_held = western_bytes(values).count(b"?") == values.count("?")
    return western_bytes(line) if is_held else line.encode()
