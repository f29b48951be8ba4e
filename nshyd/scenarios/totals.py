"""Rows of a scenario table that may only sum up the others."""

from collections.abc import Collection, Iterator

from nshyd.network.model import Network
from nshyd.text.remarks import is_mean_label, is_sum_label, mentions_summary
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet


def scenario_rows(
    sheet: Sheet, name: int | None, changes: Collection[int], network: Network
) -> Iterator[Row]:
    """Yield the rows, and warn of totals anywhere and of averages at the end.

    "Average" is also a fair name for a scenario, so a row is left out only if its label stands in one of the
    columns of `changes`, where it could not be read.
    """
    last: list[tuple[Row, str]] = []
    for row in sheet.rows():
        cells = row.words
        at = name if name is not None and cells[name] else next((at for at, c in enumerate(cells) if c), 0)
        label = cells[at]
        if not mentions_summary(label) or (at != name and label in network.link_ids):
            last.clear()
        elif at in changes and (is_sum_label(label) or is_mean_label(label)):
            sheet.report.warn(row, "totals_row", f"the row {label} is not a scenario, and is left out")
            continue
        elif is_sum_label(label):
            _warn(sheet, row, label)
        elif is_mean_label(label):
            last.append((row, label))
        yield row
    for row, label in last:
        _warn(sheet, row, label)


def _warn(sheet: Sheet, row: Row, label: str) -> None:
    cause = f"the row {label} runs as a scenario, and counts in the percentiles"
    sheet.report.warn(row, "totals_row", cause, "remove it if it only sums up the others, or else rename it")
