import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from stopping import STOPPABLE, TERMINATE, send

import nshyd
from nshyd.network.codes import Status
from nshyd.output.store.saved import SavedResults
from nshyd.output.tables import text_files as text_tables
from nshyd.output.tables.parquet import file as parquet_tables
from nshyd.studies.common.service_limits import SERVICE_TABLES
from nshyd.studies.run.recording import Contents, record_run

QUANTITIES = ("heads", "pressures", "demands", "flows", "velocities")
CUT_OFF = "J[red],b"  # a control shuts the only way to it for the second hour
AWKWARD = f"""
[JUNCTIONS]
007 10 50
time_s 10 50
=1+1 10 50
{CUT_OFF} 10 50
[RESERVOIRS]
@R 200
[PIPES]
-1 @R 007 100 8 100
1e5 007 time_s 100 8 100
$x_$ time_s =1+1 100 8 100
_last =1+1 {CUT_OFF} 100 8 100
[CONTROLS]
LINK _last CLOSED AT TIME 1
LINK _last OPEN AT TIME 2
[TIMES]
Duration 2
[OPTIONS]
Units GPM
"""


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def awkward(here):
    (here / "awkward.inp").write_text(AWKWARD)


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
def test_the_files_hold_exactly_what_python_returns(command, form, layout):
    command(f"run data/town.inp --duration 6h --format {form} --layout {layout}")
    expected = nshyd.Simulator(nshyd.read("data/town.inp")).run(6 * 3600)
    saved = SavedResults("town-results")
    for name in QUANTITIES:
        assert_array_equal(saved.series(name).values, getattr(expected, name))
    status = saved.series("status")
    assert status.ids == expected.link_ids
    assert_array_equal(status.times, expected.times)
    assert_array_equal([[Status[name.upper()] for name in row] for row in status.values], expected.status)


def test_the_summary_the_logs_and_the_screen_agree(command, here):
    screen = command("run data/town.inp --solver nsm2").stdout
    summary = json.loads((here / "town-results" / "summary.json").read_text())
    assert (summary["format_version"], summary["solver"], summary["converged"]) == (1, "nsm2", True)
    assert summary["warnings"] == []

    pressures = rows("town-results/pressures.csv")
    junctions = nshyd.read("data/town.inp").junction_ids
    cells = [(float(row[node]), node, int(row["time_s"])) for row in pressures for node in junctions]
    for name, (value, node, time_s) in {"lowest": min(cells), "highest": max(cells)}.items():
        assert summary[f"{name}_pressure"] == {"value": value, "node": node, "time_s": time_s}
        assert "{value:.2f} m at {node}".format(**summary[f"{name}_customer_pressure"]) in screen

    steps = rows("town-results/steps.csv")
    assert len(steps) == summary["counts"]["steps"]
    assert sum(int(step["iterations"]) for step in steps) == summary["counts"]["iterations"]
    assert max(float(step["residual_m"]) for step in steps) == summary["worst_residual_m"]
    assert {"Duty", "Assist", "Booster"} <= {event["link"] for event in rows("town-results/events.csv")}
    timings = {row["stage"]: float(row["cpu_s"]) for row in rows("town-results/timings.csv")}
    assert list(timings) == ["reading", "setup", "linear_solves", "head_loss", "assembly", "other", "writing"]
    assert timings == summary["timings"]
    for pump in summary["energy"]["pumps"]:
        assert pump["kwh"] > 0
        assert f"{pump['kwh']:,.1f}" in screen


def test_cut_off_junctions_are_empty_cells_and_a_warning(command, awkward):
    result = command("run awkward.inp --quiet")
    assert result.stdout == ""
    assert CUT_OFF in result.stderr
    heads = rows("awkward-results/heads.csv")
    assert list(heads[0]) == ["time_s", "007", "'time_s", "'=1+1", CUT_OFF, "'@R"]
    assert [row[CUT_OFF] == "" for row in heads] == [False, True, False]
    warnings = SavedResults("awkward-results").summary["warnings"]
    assert [warning["times_s"][0][0] for warning in warnings if CUT_OFF in warning["elements"]] == [3600]


def test_si_units(command, awkward):
    command("run awkward.inp --out us")
    command("run awkward.inp --out si --units si")
    us, si = SavedResults("us"), SavedResults("si")
    assert (us.summary["units"]["pressure"], si.summary["units"]["pressure"]) == ("psi", "m")
    assert_allclose(si.series("heads").values, us.series("heads").values * 0.3048)
    assert_allclose(si.series("flows", ["-1"], time_s=0).values, 200 * 3.785411784e-3 / 60)
    assert_allclose(
        si.series("heads").values - si.outline.elevation, si.series("pressures").values, atol=1e-9
    )


def test_only_the_chosen_elements_are_written(command, awkward, here):
    command(f"run awkward.inp --nodes =1+1,007 --nodes {CUT_OFF} --links ''")
    assert list(rows("awkward-results/demands.csv")[0]) == ["time_s", "'=1+1", "007", CUT_OFF]
    assert not (here / "awkward-results" / "flows.csv").exists()


def test_standard_output_is_one_json_document(command, awkward, here):
    result = command("run awkward.inp --out -")
    document = json.loads(result.stdout)
    always = {"steps", "events", "timings", "summary", "network"}
    assert set(document) == {*QUANTITIES, "status", *SERVICE_TABLES, *always}
    column = document["heads"]["columns"].index(CUT_OFF)
    assert [row[column] is None for row in document["heads"]["data"]] == [False, True, False]
    assert "Lowest pressure" in result.stderr
    assert sorted(os.listdir(here)) == ["awkward.inp", "data"]


def test_the_diurnal_profile_gives_a_day_of_quarter_hours(command):
    command("run data/village.inp --profile diurnal")
    assert_array_equal(SavedResults("village-results").series("flows").times[:96], 900 * np.arange(96))


def test_a_note_on_the_input_is_shown_once_and_kept_with_the_warnings(command, here):
    (here / "short.csv").write_text("time,multiplier\n0:00,1\n1:00,1.2\n2:00,0.8\n")
    result = command("run data/village.inp --profile short.csv")
    assert result.output.count("and then repeats") == 1
    warnings = SavedResults("village-results").summary["warnings"]
    assert [(warning["code"], warning["times_s"]) for warning in warnings] == [("profile_timing", [])]


def test_a_run_that_does_not_converge_is_written_and_flagged(command):
    result = command("run data/town.inp --max-iterations 1 --duration 2h", status=1)
    assert "DID NOT CONVERGE" in result.stdout
    assert SavedResults("town-results").summary["converged"] is False
    assert rows("town-results/steps.csv")[0]["converged"] == "false"


def test_a_second_run_leaves_nothing_of_the_first(command, here):
    command("run data/village.inp --out . --plot")
    command("run data/village.inp --out . --format json")
    assert {path.stem for path in here.glob("*.csv")} == {"steps", "events", "timings", *SERVICE_TABLES}
    assert not list(here.glob("*.png"))
    assert (here / "data" / "village.inp").exists()


def test_a_full_disk_leaves_the_earlier_results(command, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    command("run data/village.inp")
    before = files("village-results")
    monkeypatch.setattr(text_tables.CsvFile, "write", full)
    assert "No space left" in command("run data/village.inp --duration 1h", status=2).stderr
    assert files("village-results") == before


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (TERMINATE, 143)])
def test_an_interrupted_run_leaves_the_earlier_results(command, here, number, status):
    command("run data/town.inp --duration 0")
    before = files("town-results")
    line = [sys.executable, "-m", "nshyd", "run", "data/town.inp", "--duration", "3000d"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, **STOPPABLE) as job:
        while job.poll() is None and not any(path.stat().st_size for path in here.glob("*/.*/*/heads.csv")):
            time.sleep(0.02)
        send(job, number)
        assert "Traceback" not in job.communicate()[1]
    assert job.returncode == status
    assert files("town-results") == before


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
def test_writing_holds_no_more_memory_in_a_longer_run(here, monkeypatch, form, layout):
    import pyarrow

    monkeypatch.setattr(parquet_tables, "GROUP_CELLS", (10_000, 10_000))
    chunk = nshyd.Simulator(nshyd.read("data/town.inp")).run()
    held = []

    def chunks():
        for _ in range(12):
            yield chunk.to_si()  # new arrays each time
            held.append(tracemalloc.get_traced_memory()[0] + pyarrow.total_allocated_bytes())

    tracemalloc.start()
    try:
        record_run(chunk.network, chunks(), here, Contents(form, layout), {}, reading_s=0)
    finally:
        tracemalloc.stop()
    assert held[-1] - held[1] < chunk.heads.nbytes
