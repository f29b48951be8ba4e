"""Open what a caller gives as observations: a path, perhaps after a quantity, or a DataFrame."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.profiles.observations.columns import EXPECTED, is_time, known_headings, likely_headings
from nshyd.profiles.observations.epanet import is_calibration_file, read_calibration_file
from nshyd.profiles.observations.loggers import Loggers, quantity_of
from nshyd.profiles.observations.readings import Series
from nshyd.profiles.observations.table import read_table
from nshyd.text.pages import TextPage, frame_page, is_frame, open_pages
from nshyd.text.records import Page
from nshyd.text.remarks import words_of
from nshyd.text.report import Report
from nshyd.text.spreadsheet import Sheet
from nshyd.text.wording import listed


def read_source(source: Any, name: str, loggers: Loggers, reports: list[Report]) -> list[Series]:
    """`name` stands for a DataFrame in messages. Each table adds its report, with its notes, to `reports`."""
    implied = ""
    if isinstance(source, str | os.PathLike):
        implied, path = _split_prefix(os.fspath(source))
        pages = open_pages(path)
    elif is_frame(source):
        pages = [frame_page(name, _with_time_column(source))]
    else:
        kind = type(source).__name__
        raise InputError(Problem(f"{name} must be a path, a DataFrame or a list of those, not {kind}"))

    if isinstance(page := pages[0], TextPage) and is_calibration_file(page.text, loggers):
        reports.append(report := Report(page.name))
        return read_calibration_file(page.text, report, loggers, implied or _named_quantity(page, report))
    recognise = partial(known_headings, loggers)
    tables = [page for page in pages if page.find_layout(recognise)]
    sheets = [Sheet([page], recognise, EXPECTED) for page in tables]
    sheets = sheets or [Sheet(pages, partial(likely_headings, loggers), EXPECTED)]
    if tables and (others := [page.title for page in pages if page not in tables]):
        cause = f"no times and loggers are found in the other sheets, which are left out: {listed(others)}"
        sheets[0].report.warn(None, "several_sheets", cause)
    series = []
    for page, sheet in zip(tables or pages, sheets, strict=False):
        reports.append(sheet.report)
        series += read_table(sheet, loggers, implied or _named_quantity(page, sheet.report))
    return series


def _split_prefix(path: str) -> tuple[str, str]:
    prefix, colon, rest = path.partition(":")
    is_drive = len(prefix) == 1
    if colon and not is_drive and quantity_of(prefix) and not os.path.exists(path):
        return quantity_of(prefix), rest
    return "", path


def _named_quantity(page: Page, report: Report) -> str:
    """The bare IDs in nshyd's own heads.csv and flows.csv are no pressures."""
    for name in (page.title, Path(page.file).stem):
        if len(name) > 1 and (quantity := quantity_of(name)):
            if quantity == "pressure":
                return ""
            report.warn(
                None, "quantity_assumed", f"any bare ID is taken for a {quantity}, from the name {name}"
            )
            return quantity
    return ""


def _with_time_column(frame: Any) -> Any:
    """Give a DataFrame's times a heading that says what their type does."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis(
            [":".join(str(part) for part in parts if part != "") for parts in frame], axis=1
        )
    index, headings = frame.index, list(frame.columns)
    has_column = any(is_time(str(heading)) for heading in headings)
    if index.nlevels == 1 and not has_column:
        name, kind = index.name, index.dtype.kind
        numbers_rows = (
            name is None and len(index) > 1 and kind == "i" and index.tolist() == [*range(len(index))]
        )
        is_bare = not is_time(str(name)) or words_of(str(name)) == ["time"]
        if kind in "iuf" and is_bare and not numbers_rows:
            frame = frame.rename_axis("time_s")
        elif kind in "mM" or (name is None and not numbers_rows):
            frame = frame.rename_axis("elapsed" if kind == "m" else "time")
    spans = [kind.kind == "m" for kind in frame.dtypes]
    if any(spans):
        frame = frame.set_axis(
            ["elapsed" if it else old for it, old in zip(spans, headings, strict=True)], axis=1
        )
    return frame
