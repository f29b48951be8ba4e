"""`--tables`, `--digits`, and writing on other threads."""

import errno
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nshyd
from nshyd.cli.run import LINK_TABLES, NODE_TABLES, SERVICE_TABLES
from nshyd.output.store.saved import SavedResults
from nshyd.output.tables.text_files import CsvFile
from nshyd.results.quantities import QUALITY_TABLES, QUANTITIES, TABLES
from nshyd.studies.common import service_limits

ALWAYS = {"summary", "network", "steps", "events", "timings"}


def stems(folder):
    return {path.stem for path in Path(folder).iterdir() if not path.name.startswith(".")}


def test_the_command_offers_every_table():
    nouns = {name: QUANTITIES[name].noun for name in (*TABLES, *QUALITY_TABLES)}
    assert nouns == dict.fromkeys(NODE_TABLES, "node") | dict.fromkeys(LINK_TABLES, "link")
    assert SERVICE_TABLES == service_limits.SERVICE_TABLES


@pytest.mark.parametrize(("given", "tables"), [("Flows,pressures", ["pressures", "flows"]), ("''", [])])
def test_only_the_chosen_tables_are_written_and_no_earlier_ones_stay(command, given, tables):
    command("run data/village.inp")
    whole = SavedResults("village-results").summary
    command(f"run data/village.inp --tables {given}")
    summary = SavedResults("village-results").summary
    assert stems("village-results") == ALWAYS | set(tables)
    assert summary["options"]["tables"] == tables
    assert summary["lowest_pressure"] == whole["lowest_pressure"]


@pytest.mark.parametrize(
    ("tables", "picture"), [("pressures", "pressures"), ("heads", "tanks"), ("status", "pumps")]
)
def test_pictures_show_what_was_written(command, tables, picture):
    result = command(f"run data/town.inp --duration 2h --tables {tables} --plot")
    assert {path.stem for path in Path("town-results").glob("*.png")} == {"map", picture}
    assert "which the run left out" in result.stderr


def test_an_option_that_the_tables_make_idle_is_named(command):
    said = command("run data/village.inp --tables status --nodes Farm --digits 3 --max-velocity 2").stderr
    assert "--max-velocity has no effect" in said
    assert "--nodes has no effect" in said
    assert "--digits has no effect" in said


@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
def test_digits_are_significant_in_every_format(command, form):
    command(f"run data/town.inp --duration 3h --units si --digits 4 --format {form}")
    exact, saved = (
        nshyd.Simulator(nshyd.read("data/town.inp")).run(3 * 3600).to_si(),
        SavedResults("town-results"),
    )
    for name in ("heads", "flows"):
        values = saved.series(name).values
        assert_array_equal(values, np.vectorize(lambda value: float(f"{value:.4g}"))(values))
        assert_allclose(values, getattr(exact, name), rtol=5e-4)
    assert_array_equal(saved.series("heads").times, exact.times)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("nshyd.api.simulator._VALUES_PER_CHUNK", 3000)
    monkeypatch.setattr("nshyd.cli.one_run._FEW_VALUES", 0)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_threads_write_the_same_bytes(command, small_chunks, form):
    for workers in (1, 4):
        command(f"run data/town.inp --format {form} --workers {workers} --out w{workers}")
    for name in [
        *(f"{table}.{form}" for table in TABLES),
        "steps.csv",
        "events.csv",
        "pipes.csv",
        "network.json",
    ]:
        assert Path("w1", name).read_bytes() == Path("w4", name).read_bytes()


def test_a_full_disk_under_another_thread_is_reported(command, small_chunks, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(CsvFile, "write", full)
    assert "heads.csv: No space left" in command("run data/town.inp --workers 2", status=2).stderr
    assert not Path("town-results").exists()
