"""However a study is split or interrupted, its files come out the same."""

import errno
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from batch_support import NET3, TOWN, VILLAGE, files_in
from stopping import KILL, KILLED, STOPPABLE, TERMINATE, send

import nshyd
from nshyd.execution.parts import Parts
from nshyd.scenarios.runner import Runner
from nshyd.simulation.plan import Plan

LONG = ("batch", TOWN, "--samples", 600, "--roughness-cv", 0.05, "--duration", "4d")
SHORT = ("batch", "net.inp", "--samples", 40, "--out", "out")
LEAKY = ("batch", TOWN, "--samples", 30, "--leaks", "0-2", "--demand-noise", 0.1, "--nodes", "V56")
FREE_PORT = "127.0.0.1:0"
PATIENCE_S = 600  # the first job may compile the kernels


def stored(folder):
    return sorted(Path(folder, "unfinished").glob("*.npz"))


@contextmanager
def start(*words, program="nshyd"):
    line = [sys.executable, "-m", program, *map(str, words)]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, **STOPPABLE) as job:
        try:
            yield job
        finally:
            job.kill()  # nothing may outlive its test


def wait_for_parts(job, folder):
    while len(stored(folder)) < 3:
        assert job.poll() is None, job.stderr.read()
        time.sleep(0.002)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    with start(*LONG, "--out", out) as job:
        assert job.wait(PATIENCE_S) == 0
    return files_in(out)


@pytest.fixture
def begun(call):
    shutil.copy(VILLAGE, "net.inp")
    call(*SHORT[:-1], "whole")
    call(*SHORT, "--shard", "1/2")


@pytest.mark.parametrize(("number", "status"), [(KILL, KILLED), (TERMINATE, 143), (signal.SIGINT, 130)])
def test_a_killed_batch_resumes(call, whole, number, status):
    with start(*LONG, "--out", "out", "--workers", 2) as job:
        wait_for_parts(job, "out")
        send(job, number)
        assert job.wait(PATIENCE_S) == status
    assert not Path("out/summary.json").exists()
    call(*LONG, "--out", "out", "--resume", "--workers", 1)
    assert files_in("out") == whole


@pytest.mark.parametrize(
    "words",
    [
        ("batch", VILLAGE, "--samples", 70, "--nodes", "Farm"),
        ("batch", VILLAGE, NET3, TOWN, VILLAGE),
        LEAKY,
        ("criticality", NET3, "--duration", "2h"),
        ("fireflow", NET3),
    ],
    ids=["samples", "files", "leaks", "criticality", "fireflow"],
)
def test_shards_combine_without_more_work(call, monkeypatch, words):
    call(*words, "--out", "whole")
    for shard in (1, 2, 3):
        call(*words, "--out", f"shard{shard}", "--shard", f"{shard}/3")
        shutil.copytree(f"shard{shard}/unfinished", "out/unfinished", dirs_exist_ok=True)
    assert sum(len(stored(f"shard{shard}")) for shard in (1, 2, 3)) == len(stored("out"))
    monkeypatch.delattr(Parts, "save")
    call(*words, "--out", "out", "--resume")
    assert files_in("out") == files_in("whole")


def test_a_full_disk_loses_nothing(call, begun, monkeypatch):
    def half_written(path, content):
        path.write_text("PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = files_in("out/unfinished")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half_written)
        output = call(*SHORT, "--resume", status=2).output
    assert "No space left" in output and "--resume completes it" in output
    assert files_in("out/unfinished") == before
    call(*SHORT, "--resume")
    assert files_in("out") == files_in("whole")


def test_damaged_parts_are_computed_again(call, begun):
    cut, flipped, _ = stored("out")
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[400] ^= 1
    flipped.write_bytes(content)
    call(*SHORT, "--resume")
    assert files_in("out") == files_in("whole")


def test_other_inputs_are_refused(call, begun):
    before = files_in("out/unfinished")
    assert "holds unfinished work" in call(*SHORT, status=2).output
    assert "changed: seed" in call(*SHORT, "--resume", "--seed", 1, status=2).output
    assert "changed: leaks" in call(*SHORT, "--resume", "--leaks", 1, status=2).output
    assert "changed: demand_noise" in call(*SHORT, "--resume", "--demand-noise", 0.1, status=2).output
    assert "changed: tol" in call(*SHORT, "--shard", "2/2", "--tol", 1e-3, status=2).output
    Path("net.inp").write_text(VILLAGE.read_text().replace("520", "521"))
    assert "changed: networks" in call(*SHORT, "--resume", status=2).output
    assert files_in("out/unfinished") == before


def test_a_changed_table_is_refused(call):
    words = ("batch", VILLAGE, "--scenarios", "cases.csv")
    Path("cases.csv").write_text("demand_factor\n1\n")
    call(*words, "--shard", "1/2")
    Path("cases.csv").write_text("demand_factor\n2\n")
    assert "changed: scenarios" in call(*words, "--resume", status=2).output


def test_a_later_format_is_refused(call, begun):
    Path("out/unfinished/manifest.json").write_text('{"format_version": 2, "recipe": {}}')
    assert "upgrade nshyd" in call(*SHORT, "--resume", status=2).output


def test_resuming_complete_results_changes_nothing(call, begun, monkeypatch):
    Path("out/unfinished/notes.txt").write_text("mine")
    call(*SHORT, "--resume")
    assert files_in("out/unfinished") == {"notes.txt": b"mine"}
    monkeypatch.delattr(Runner, "run")
    assert "complete already" in call(*SHORT, "--resume").output
    assert "changed: seed" in call(*SHORT, "--resume", "--seed", 1, status=2).output


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            # Even without a dashboard, a scheduler would serve HTTP on port 8787.
            scheduler_kwargs={"dashboard_address": FREE_PORT, "dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_same_bits_and_gets_the_network_once(client, monkeypatch):
    simulator, sent = nshyd.Simulator(nshyd.read(NET3)), []
    pickled = Plan.__getstate__
    monkeypatch.setattr(Plan, "__getstate__", lambda self: sent.append(1) or pickled(self))
    for seed in (0, 1):
        factors = np.random.default_rng(seed).uniform(0.5, 1.5, (50, simulator.network.junction_count))
        scenarios = nshyd.Scenarios(demand_factors=factors, closed_links=[["20"], []] * 25)
        here, there = (simulator.run_batch(scenarios, **how) for how in ({}, {"client": client}))
        np.testing.assert_array_equal(here.min_pressures, there.min_pressures)
    assert len(sent) == 1


@pytest.mark.parametrize("name", ["criticality", "fireflow"])
def test_studies_on_a_cluster(call, client, name):
    call(name, VILLAGE, "--out", "here")
    call(name, VILLAGE, "--out", "there", "--scheduler", client.scheduler.address)
    assert files_in("there") == files_in("here")


@pytest.mark.parametrize("words", [LEAKY, ("batch", TOWN, "--scenarios", "cases.csv", "--links", "Trunk")])
def test_leaks_and_series_anywhere(call, client, words):
    rows = (f"V{n},1e-4,{n}h,P{n},{'1 ' * n}0" if n % 9 < 3 else ",,,,1" for n in range(1, 30))
    Path("cases.csv").write_text("\n".join(["leak,leak_area,leak_start,outage,schedule:Duty", *rows]))
    call(*words, "--out", "one", "--workers", 1)
    call(*words, "--out", "two", "--workers", 2)
    call(*words, "--out", "there", "--scheduler", client.scheduler.address)
    call(*words, "--out", "resumed", "--shard", "2/3")
    call(*words, "--out", "resumed", "--resume")
    assert files_in("one") == files_in("two") == files_in("there") == files_in("resumed")
    assert "leaks.csv" in files_in("one")
    assert "complete already" in call(*words, "--out", "resumed", "--resume").output


def test_a_killed_worker_changes_nothing(call, client, whole):
    before = client.run(os.getpid)
    with start(*LONG, "--out", "out", "--scheduler", client.scheduler.address) as job:
        wait_for_parts(job, "out")
        os.kill(min(before.values()), KILL)
        assert not Path("out/summary.json").exists()
        assert job.wait(PATIENCE_S) == 0, job.stderr.read()
    assert files_in("out") == whole


def test_a_lost_scheduler_leaves_work_to_resume(call, whole):
    """The cluster is started as the manual shows."""
    pytest.importorskip("distributed")
    loopback = ("--host", "127.0.0.1", "--dashboard-address", FREE_PORT)
    with start("scheduler", *loopback, "--port", 0, program="dask") as scheduler:
        address = next(line for line in scheduler.stderr if "Scheduler at:" in line).split()[-1]
        with (
            start("worker", address, *loopback, "--no-nanny", "--local-directory", ".", program="dask"),
            start(*LONG, "--out", "out", "--scheduler", address) as job,
        ):
            wait_for_parts(job, "out")
            scheduler.terminate()
            message = job.communicate(timeout=90)[1]
    assert job.returncode == 3 and "Dask cluster failed" in message, message
    call(*LONG, "--out", "out", "--resume")
    assert files_in("out") == whole


def test_a_scheduler_that_is_not_there(call):
    pytest.importorskip("distributed")
    with (
        socket.socket() as deaf,
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "0.3s"}),
    ):
        deaf.bind(("127.0.0.1", 0))
        output = call(
            "batch", VILLAGE, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}", status=2
        ).output
    assert "cannot reach a Dask scheduler" in output


def test_parts_that_were_held_back_are_stored_on_an_error(call, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    call("fireflow", NET3, "--out", "whole")
    with monkeypatch.context() as patch:
        patch.setattr("nshyd.output.tables.writing.write_table", full)
        assert "--resume completes it" in call("fireflow", NET3, "--out", "out", status=2).output
    monkeypatch.delattr(Parts, "save")
    call("fireflow", NET3, "--out", "out", "--resume")
    assert files_in("out") == files_in("whole")
