"""Read back a table that `TableWriter` wrote, a row at a time."""

import csv
import json
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

from nshyd.text.escaping import unescape_cell, unescape_header

Rows = Generator[Sequence[Any], None, None]


def read_rows(path: Path) -> Rows:
    """Yield the column names, then each row. An undefined cell is None, and CSV gives the others as text."""
    return {".csv": _csv_rows, ".json": _json_rows, ".parquet": _parquet_rows}[path.suffix](path)


def _csv_rows(path: Path) -> Rows:
    with path.open(newline="", encoding="utf-8-sig") as file:
        csv.field_size_limit(2**31 - 1)  # a segment's cell lists all its links
        rows = csv.reader(file)
        yield unescape_header(next(rows, []), is_csv=True)
        for row in rows:
            yield [unescape_cell(cell) if cell else None for cell in row]


def _json_rows(path: Path) -> Rows:
    with path.open(encoding="utf-8") as file:
        yield unescape_header(json.loads(file.readline() + "]}")["columns"], is_csv=False)
        for line in file:
            if line.startswith("]}"):
                return
            yield json.loads(line.rstrip(",\n"))
    raise ValueError("the table ends early")


def _parquet_rows(path: Path) -> Rows:
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        yield unescape_header(file.schema_arrow.names, is_csv=False)
        for group in range(file.num_row_groups):
            columns = file.read_row_group(group, use_threads=False).columns
            yield from zip(*(column.to_pylist() for column in columns), strict=True)
