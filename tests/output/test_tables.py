import csv
import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nshyd.output.tables import text_files
from nshyd.output.tables.blocks import Coded
from nshyd.output.tables.parquet import file as parquet_tables
from nshyd.output.tables.reading import read_rows
from nshyd.output.tables.rounding import rounded
from nshyd.output.tables.series import SeriesWriter, read_series
from nshyd.output.tables.writing import TableWriter, write_json, write_table

AWKWARD = ("007", "1e5", "a,b", 'say "x"', "time_s", "'time_s", "=1+1", "+a", "-b", "@c", "'d", "Zürich;1")
IDS = (*AWKWARD, *(f"J{n}" for n in range(parquet_tables.NARROW)))
formats = pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
layouts = pytest.mark.parametrize("layout", ["wide", "long"])


def awkward_values(rows):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, len(IDS))) * 10.0 ** rng.integers(-20, 20, (rows, len(IDS)))
    values[0, :3] = np.nan, 0, 100
    return values


def write(path, layout, values, names=None):
    times = 60 * np.arange(len(values))
    with SeriesWriter(path, IDS, layout) as writer:
        for rows in np.split(np.arange(len(values)), [0, 1, 1, 4]):  # some chunks are empty
            writer.add(times[rows], values[rows], names)
    return times


@formats
@layouts
def test_ids_and_numbers_come_back_exactly(tmp_path, monkeypatch, suffix, layout):
    monkeypatch.setattr(text_files, "BATCH_CELLS", 40)
    path, values = tmp_path / f"t.{suffix}", awkward_values(9)
    times = write(path, layout, values)
    got_times, ids, cells = zip(*read_series(path, layout), strict=True)
    assert set(ids) == {IDS}
    assert_array_equal(got_times, times)
    assert_array_equal(np.array(cells, dtype=float), values)
    assert cells[0][0] is None


@formats
@layouts
def test_codes_are_written_as_names(tmp_path, suffix, layout):
    path, codes = tmp_path / f"t.{suffix}", np.random.default_rng(0).integers(0, 2, (6, len(IDS)), np.uint8)
    write(path, layout, codes, ["closed", "open"])
    assert_array_equal([cells for *_, cells in read_series(path, layout)], np.where(codes, "open", "closed"))


@formats
def test_pandas_reads_the_wide_layout(tmp_path, suffix):
    path, values = tmp_path / f"t.{suffix}", awkward_values(5)
    times = write(path, "wide", values)
    if suffix == "json":
        document = json.loads(path.read_text())
        frame = pd.DataFrame(document["data"], columns=document["columns"])
    else:
        frame = pd.read_csv(path) if suffix == "csv" else pd.read_parquet(path)
    assert list(frame.columns[:7]) == ["time_s", "007", "1e5", "a,b", 'say "x"', "'time_s", "''time_s"]
    assert_array_equal(frame["time_s"], times)
    assert_allclose(frame.to_numpy(dtype=float)[:, 1:], values, rtol=1e-9)


@layouts
def test_no_text_in_a_csv_starts_a_formula(tmp_path, layout):
    write(tmp_path / "t.csv", layout, np.ones((5, len(IDS))))
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", "'+a", "'-b", "'@c", "''d", "007"} <= cells
    assert not [cell for cell in cells if cell[0] in "=+-@"]


@pytest.mark.parametrize(("rows", "group_rows"), [(1, 1), (8, 8), (70, 3), (3000, 1100)])
def test_the_wide_parquet_writer_agrees_with_pyarrows(tmp_path, monkeypatch, rows, group_rows):
    rng = np.random.default_rng(rows)
    floats = np.where(rng.random((rows, 30)) < np.linspace(0, 1, 30), np.nan, rng.normal(size=(rows, 30)))
    few = Coded(rng.integers(0, 3, (rows, 5)), ["open", "", "zü"])
    many = Coded(rng.integers(0, 300, rows), [f"J{n}" for n in range(300)])
    blocks = [np.arange(rows) * 10**9 - 5, floats, few, many, rng.random((rows, 2)) < 0.5]
    columns = [f"é{n}" * (1 + n) for n in range(39)]
    monkeypatch.setattr("nshyd.output.tables.parquet.wide.SLAB_BYTES", 500)
    monkeypatch.setattr(parquet_tables, "GROUP_CELLS", (39 * group_rows,) * 2)
    for name, narrow in (("ours", 0), ("theirs", 100)):
        monkeypatch.setattr(parquet_tables, "NARROW", narrow)
        with TableWriter(tmp_path / f"{name}.parquet", columns) as table:
            table.append(*blocks)
    ours = pq.ParquetFile(tmp_path / "ours.parquet")
    assert ours.metadata.created_by.startswith("nshyd")
    assert ours.num_row_groups == -(-rows // group_rows)
    assert ours.read().equals(pq.read_table(tmp_path / "theirs.parquet"))


@formats
def test_a_table_from_lists(tmp_path, suffix):
    path = tmp_path / f"t.{suffix}"
    write_table(path, {"id": ["=a", "b"], "x": [-1.5, None], "n": [1, 2], "ok": [True, False]})
    as_text = [["=a", "-1.5", "1", "true"], ["b", None, "2", "false"]]
    rows = as_text if suffix == "csv" else [["=a", -1.5, 1, True], ["b", None, 2, False]]
    assert list(map(list, read_rows(path))) == [["id", "x", "n", "ok"], *rows]


@formats
@pytest.mark.parametrize("columns", [AWKWARD, IDS])
def test_a_table_with_no_rows_keeps_its_columns(tmp_path, suffix, columns):
    write_table(tmp_path / f"t.{suffix}", {column: [] for column in columns})
    assert list(read_rows(tmp_path / f"t.{suffix}")) == [list(columns)]


def test_ragged_columns_are_refused(tmp_path):
    with pytest.raises(ValueError, match="one length"), TableWriter(tmp_path / "t.csv", ["a", "b"]) as table:
        table.append([1, 2], [3])


def test_json_documents_have_null_for_what_is_undefined(tmp_path):
    write_json(tmp_path / "d.json", {"a": np.array([1.0, np.nan]), "b": (np.int64(2), float("inf"))})
    assert json.loads((tmp_path / "d.json").read_text()) == {"a": [1.0, None], "b": [2, None]}


@pytest.mark.parametrize("digits", [1, 3, 6, 12, 15])
def test_rounding_leaves_no_more_digits_than_were_asked_for(digits):
    rng = np.random.default_rng(digits)
    values = rng.normal(size=(40, 500)) * 10.0 ** rng.integers(-40, 40, (40, 500))
    values[0, :8] = 0, 1, 1000, 0.001, 999.99999, 5e-324, -1e300, np.nextafter(1e5, 0)
    got, wanted = rounded(values, digits), np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)
    assert all(value == float(f"{value:.{digits}g}") for value in got.flat)
    assert_allclose(got, wanted, rtol=1.01 * 10.0 ** (1 - digits))
    assert (got != wanted).mean() <= 10.0 ** (digits - 16)  # only where round-off makes a tie


def test_rounding_keeps_what_is_undefined():
    assert_array_equal(rounded(np.array([np.nan, -np.inf, 1.26]), 2), [np.nan, -np.inf, 1.3])
