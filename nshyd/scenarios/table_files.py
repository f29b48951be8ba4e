"""The column of a scenario table that names change files. It is read before any network is."""

import os
import re
from itertools import groupby
from typing import NamedTuple

from nshyd.errors import InputError
from nshyd.scenarios.table_columns import CHANGE, kind_of, open_sheet
from nshyd.scenarios.unknown_columns import NOTHING
from nshyd.text.files import read_bytes
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet

_NOTHING = {*NOTHING, "", "file", "path"}  # the last two as in a row of units
_MOST_WORDS = 3
_HAS_SUFFIX = re.compile(r"\S\.[A-Za-z]{2,8}$")


class Stretch(NamedTuple):
    """Successive scenarios that have the same change files."""

    changes: tuple[str, ...]
    lines: list[int]  # of their rows


def read_stretches(path: str) -> list[Stretch] | None:
    """Return None if the table names no change files, whatever else is wrong with it."""
    try:
        sheet = open_sheet(path)
    except InputError:
        return None
    folder = os.path.dirname(path)
    columns = [at for at, heading in enumerate(sheet.header.words) if kind_of(heading) == CHANGE]
    if not any(_names_files(cell, folder) for cells in sheet.cells(columns).values() for cell in cells):
        return None
    known: dict[str, list[str]] = {}
    rows = []
    for row in sheet.rows():
        for cell in (row.words[at] for at in columns if row.words[at] not in known):
            known[cell] = _checked(_paths(cell, folder), row, sheet)
        rows.append((tuple(file for at in columns for file in known[row.words[at]]), row.line or 0))
    sheet.report.raise_errors()
    return [Stretch(key, [line for _, line in group]) for key, group in groupby(rows, key=lambda row: row[0])]


def _names_files(cell: str, folder: str) -> bool:
    """A sentence is a remark, as it was before the column had a meaning."""
    paths = _paths(cell, folder)
    return bool(paths) and (len(cell.split()) <= _MOST_WORDS or all(map(_is_file, paths)))


def _paths(cell: str, folder: str) -> list[str]:
    """A name may itself hold any separator, so the longest that names a file is tried first."""
    whole = os.path.join(folder, cell)
    if os.path.isfile(whole):
        return [whole]
    if cell.casefold() in _NOTHING:
        return []
    for parts in (re.split(r"\s*[;|\n]\s*", cell), re.split(r"\s*[,+]\s*", cell), cell.split()):
        if len(parts) > 1 and all(_is_file(os.path.join(folder, part)) for part in parts if part):
            return [path for part in parts for path in _paths(part, folder)]
    return [os.path.join(folder, cell.replace("\\", os.sep))]  # the table may come from Windows


def _is_file(path: str) -> bool:
    """Or is meant for one."""
    return os.path.isfile(path) or _HAS_SUFFIX.search(path) is not None


def _checked(paths: list[str], row: Row, sheet: Sheet) -> list[str]:
    for path in (path for path in paths if not os.path.isfile(path)):
        cause, fix = "it is no ordinary file", ""
        try:
            if not os.path.exists(path):
                read_bytes(path)  # for its guess at the name
        except InputError as error:
            cause, fix = error.problems[0].cause, error.problems[0].fix
        fix = fix or "paths begin at the table's folder; if the column is only a remark, call it note:change"
        sheet.report.error(row, f"change {path}: {cause}", fix)
    return paths
