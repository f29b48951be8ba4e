import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from nshyd.cli import many_runs
from nshyd.output.store.saved import SavedResults

on_any_cores = pytest.mark.parametrize("workers", [1, 2])


def folders(parent="."):
    return {path.parent.name: SavedResults(path.parent) for path in Path(parent).glob("*/summary.json")}


@on_any_cores
def test_each_file_gets_the_results_that_it_would_alone(command, workers):
    result = command(f"run data/town.inp data/village.inp --duration 6h --workers {workers} --out all")
    assert [line.partition(":")[0] for line in result.stdout.splitlines()] == [
        "data/town.inp",
        "data/village.inp",
    ]
    for name in ("town", "village"):
        command(f"run data/{name}.inp --duration 6h")
        for table in ("heads.csv", "status.csv", "steps.csv"):
            path = Path(f"{name}-results", table)
            assert ("all" / path).read_bytes() == path.read_bytes()


@on_any_cores
def test_bad_files_stop_no_others(command, here, workers):
    (here / "bad.inp").write_text("[JUNCTIONS]\nJ1 high\n")
    files = "bad.inp data/town.inp nowhere.inp data/village.inp"
    result = command(f"run {files} --nodes Farm --workers {workers} --quiet", status=2)
    assert list(folders()) == ["village-results"]
    assert result.stdout == ""
    for message in ("bad.inp:2: junction J1", "data/town.inp: there is no node Farm", "nowhere.inp: no such"):
        assert f"Error: {message}" in result.stderr
    assert result.stderr.endswith("3 of 4 files failed: bad.inp, data/town.inp, nowhere.inp\n")


def test_runs_that_do_not_converge_are_written_and_named(command):
    result = command(
        "run data/town.inp data/village.inp --max-iterations 1 --duration 0 --workers 1", status=1
    )
    assert [saved.summary["converged"] for saved in folders().values()] == [False, False]
    assert "Error: data/village.inp: not every step converged" in result.stderr
    assert "not_converged, at 0:00): data/village.inp: " in result.stderr


def test_files_with_one_name_keep_their_results_apart(command, here):
    files = ["years/2030/net.inp", "years/2040/NET.inp", "years/2040/NET.txt"]
    for file in files:
        Path(file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("data/village.inp", file)
    result = command(f"run {' '.join(files)} data/village.inp ./data/village.inp --workers 1")
    assert {name: saved.summary["input"]["file"] for name, saved in folders().items()} == {
        "2030-net-results": files[0],
        "2040-NET-results": files[1],
        "2040-NET-2-results": files[2],
        "village-results": "data/village.inp",
    }
    assert "named more than once" in result.stderr


def test_standard_output_takes_only_one(command):
    assert "many files" in command("run data/town.inp data/village.inp --out -", status=2).stderr


def dying(request, cores, file, folder, attempt=many_runs._attempt):
    return os._exit(9) if "fatal" in file else attempt(request, cores, file, folder)


@pytest.mark.skipif(sys.platform != "linux", reason="only a fork has what this test patches")
def test_a_worker_that_dies_loses_only_its_own_file(command, monkeypatch):
    monkeypatch.setattr(many_runs, "_attempt", dying)
    result = command("run fatal1.inp fatal2.inp data/town.inp data/village.inp --workers 2", status=3)
    assert set(folders()) == {"town-results", "village-results"}
    assert "fatal2.inp: its process ended with status 9" in result.stderr


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_workers_tidy_up_when_the_command_is_ended(here, how):
    for name in "abc":
        shutil.copy("data/town.inp", f"{name}.inp")
    line = [sys.executable, "-m", "nshyd", "run", "a.inp", "b.inp", "c.inp", "--duration", "3000d"]
    with subprocess.Popen([*line, "--workers", "2"], stderr=subprocess.PIPE, text=True) as job:
        while job.poll() is None and len(list(here.glob("*/.*/*/heads.csv"))) < 2:
            time.sleep(0.02)
        getattr(job, how)()
        assert "Traceback" not in job.communicate(timeout=60)[1]  # the pipe closes with the last worker
    assert not list(here.glob("*-results"))
    if how == "terminate" and os.name == "posix":
        assert job.returncode == 128 + signal.SIGTERM
