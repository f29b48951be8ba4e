"""A table with a row for each of some junctions or links, and columns that are known by their headings."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.profiles.headings import Role, match
from nshyd.profiles.names import Names
from nshyd.text.pages import frame_page, is_frame, open_pages
from nshyd.text.records import Page
from nshyd.text.remarks import is_mean_label, is_remark_heading, is_sum_label
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet


def pages_of(source: Any, name: str, forms: str = "a path or a DataFrame") -> list[Page]:
    """`name` stands for the file in messages about a DataFrame."""
    if isinstance(source, str | os.PathLike):
        return open_pages(source)
    if is_frame(source):
        return [frame_page(name, source)]
    raise InputError(Problem(f"{name} must be {forms}, not {type(source).__name__}"))


class Listing:
    """`at` has the place of each role that the table fills, and `unit` what its heading says after it."""

    def __init__(
        self, sheet: Sheet, roles: Sequence[Role], expected: str, numeric: Sequence[str] = ()
    ) -> None:
        self.sheet = sheet
        self.at: dict[str, int] = {}
        self.unit: dict[str, str] = {}
        header, report = sheet.header, sheet.report
        matches = [match(heading, roles) for heading in header.words]
        for role in roles:
            found = sorted(
                (it.rank, at, it.unit) for at, it in enumerate(matches) if it and it.role == role.name
            )
            if len(found) > 1 and found[0][0] == found[1][0]:
                both = " and ".join(header.words[at] for _, at, _ in found[:2])
                report.error(
                    header, f"there is more than one column {role.name}: {both}", "keep or rename one"
                )
            elif found:
                _, self.at[role.name], self.unit[role.name] = found[0]
            elif role.is_needed:
                report.error(header, f"there is no column {role.name}", expected)
        report.raise_errors()
        numbers = [self.at[role] for role in numeric if role in self.at]
        sheet.find_units(numbers, label=self.at[roles[0].name])
        self.unread = [at for at in range(len(matches)) if at not in self.at.values()]
        sheet.ignore(self.unread, [at for at in numbers if at + 1 in self.unread and self._is_sparse(at + 1)])
        self._row_count = 0

    def cell(self, row: Row, role: str) -> str:
        return row.words[self.at[role]] if role in self.at else ""

    def rows(self, role: str, names: Names) -> Iterator[tuple[Row, int]]:
        """Yield each row that names an element in this column. Any other is an error, unless a total."""
        report, self.sheet.ids = self.sheet.report, names.index
        for row in self.sheet.rows():
            cell = self.cell(row, role)
            if not names.meant_by(cell):
                label = cell or next(filter(None, row.words), "")
                if is_sum_label(label) or is_mean_label(label):
                    report.warn(row, "totals_row", f"the row {label} is not a {names.noun}, and is left out")
                    continue
            self._row_count += 1
            if (element := names.find(cell, row, report)) is not None:
                yield row, element

    def finish(self, each: str) -> None:
        """Raise InputError if anything was wrong. `each` is what a row stands for."""
        report = self.sheet.report
        if not self._row_count and not report.errors:
            report.error(self.sheet.header, "the table has no rows", f"add one for each {each}")
        report.raise_errors()

    def _is_sparse(self, at: int) -> bool:
        """Whether a column has room for the end of a number that an unquoted comma has split."""
        first, cells = min(self.at.values()), self.sheet.cells([at, *self.at.values()])
        filled, rows = (sum(map(len, cells[column].values())) for column in (at, first))
        return filled < rows or is_remark_heading(self.sheet.header.words[at])
