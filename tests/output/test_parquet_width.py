"""A table that PyArrow would not read is refused before anything is solved."""

from pathlib import Path

import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import nshyd
from nshyd.errors import InputError
from nshyd.output.tables.parquet import file as parquet
from nshyd.output.tables.writing import TableWriter
from nshyd.simulation.engine import Engine


def test_the_limit_is_pyarrows(tmp_path):
    items = pyarrow.dataset.ParquetFragmentScanOptions().thrift_container_size_limit
    assert items - 1 == parquet.MOST_COLUMNS
    with TableWriter(tmp_path / "t.parquet", [f"J{n}" for n in range(50)]):
        pass
    pq.read_table(tmp_path / "t.parquet", thrift_container_size_limit=51)
    with pytest.raises(OSError, match="size limit"):
        pq.read_table(tmp_path / "t.parquet", thrift_container_size_limit=50)
    with pytest.raises(InputError, match="1,000,000 columns"):
        TableWriter(tmp_path / "wide.parquet", [f"J{n}" for n in range(items)])


@pytest.mark.parametrize(
    ("line", "table", "leading", "fix"),
    [
        ("run data/village.inp --links {link}", "heads", 1, "--layout long"),
        ("batch data/village.inp --keep min_pressures", "min_pressures", 1, "--format csv"),
        ("batch data/village.inp --keep min_pressures --shard 1/2", "min_pressures", 1, "--format csv"),
        ("batch data/village.inp --nodes {nodes}", "pressures", 2, "--format csv"),
    ],
)
def test_one_column_too_many(command, monkeypatch, line, table, leading, fix):
    network = nshyd.read("data/village.inp")
    line = line.format(link=network.link_ids[0], nodes=",".join(network.node_ids)) + " --format parquet"
    width = leading + len(network.node_ids)
    monkeypatch.setattr(parquet, "MOST_COLUMNS", width)
    command(f"{line} --out fits")
    monkeypatch.setattr(parquet, "MOST_COLUMNS", width - 1)
    command(f"{line} {fix} --out fixed")
    monkeypatch.setattr(Engine, "__init__", lambda *_: pytest.fail("the work began"))
    said = command(f"{line} --out out", status=2).stderr
    assert f"{table}.parquet: would have {width} columns" in said and f"use {fix}" in said
    assert not Path("out").exists()
