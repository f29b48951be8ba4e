"""A failure has a short message that names its file, and never the status of a run that did not converge."""

import asyncio
import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from nshyd.scenarios.runner import Runner

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and limits on file size")


def nshyd(line, **how):
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | how
    return subprocess.run([sys.executable, "-m", "nshyd", *line.split()], text=True, **how)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("error", "message"),
    [
        (KeyError("lost"), "crashed with KeyError in test_failures.py"),
        (RuntimeError("first line\nsecond line"), ": first line\n"),
        (EOFError(), "crashed with EOFError"),  # click takes this for Ctrl-D
        (asyncio.CancelledError(), "crashed with CancelledError"),  # not an Exception
        (MemoryError(), "not enough memory"),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), "not enough memory"),
    ],
)
def test_a_crash_has_its_own_status(command, monkeypatch, error, message, workers):
    def crash(*_):
        raise error

    monkeypatch.setattr(Runner, "run", crash)
    said = command(f"batch data/village.inp --samples 20 --workers {workers}", status=3).stderr
    assert message in said and len(said.splitlines()) <= 2
    assert not Path("village-batch").exists()


def test_a_broken_installation_is_a_crash(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "nshyd.cli.sweep", None)
    assert "ModuleNotFoundError" in command("--help", status=3).stderr


def test_a_traceback_can_be_had():
    script = "import sys; sys.modules['nshyd.cli.run'] = None; from nshyd.cli.main import main; main()"
    line, settings = [sys.executable, "-c", script, "run"], os.environ | {"PYTHONDEVMODE": "1"}
    done = subprocess.run(line, env=settings, capture_output=True, text=True)
    assert done.returncode == 3 and "Traceback" in done.stderr


PRINTING = [
    "--help",
    "--version",
    "run --help",
    "run data/village.inp",
    "run data/village.inp --out - -q",
    "generate --out -",
]


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("line", PRINTING)
def test_standard_output_that_is_closed(here, closed_pipe, line):
    done = nshyd(line, stdout=closed_pipe)
    assert done.returncode == 141 and "Error" not in done.stderr


@linux_only
@pytest.mark.parametrize("line", PRINTING)
def test_standard_output_that_is_full(here, line):
    with open("/dev/full", "w") as full:
        done = nshyd(line, stdout=full)
    assert (done.returncode, done.stderr) == (2, "Error: standard output: No space left on device\n")


@pytest.mark.parametrize(("line", "status"), [("run nowhere.inp", 2), ("simulate", 141)])
def test_a_message_that_cannot_be_shown(here, closed_pipe, line, status):
    assert nshyd(line, stderr=closed_pipe).returncode == status


@linux_only
@pytest.mark.parametrize(
    ("line", "most_bytes", "file"),
    [
        ("run data/town.inp --nodes V56 --links Trunk --duration 0", 500, "out/network.json"),
        ("run data/village.inp --nodes Farm --duration 0", 2500, "out/summary.json"),
        ("run data/town.inp --tables heads", 50_000, "out/heads.csv"),
        ("run data/town.inp --tables heads --format json", 50_000, "out/heads.json"),
        ("run data/town.inp --tables heads --format parquet", 50_000, "out/heads.parquet"),
        (
            "run data/town.inp --tables heads --format parquet --layout long",
            50_000,
            "out/heads.parquet",
        ),
        ("run data/village.inp --plot", 20_000, "out/map.png"),
        ("inspect data/village.inp --basis short --image-format svg", 9000, "out/sparsity.svg"),
        ("batch data/village.inp --samples 500", 45_000, "out/percentiles.csv"),
        ("batch data/village.inp --samples 8", 100, "out/unfinished/manifest.json"),
        ("batch data/village.inp --samples 8", 1000, "-0-0-8.npz"),
        ("fireflow data/village.inp", 1000, "out/fireflow.csv"),
        ("generate", 1000, "out"),
    ],
)
def test_a_file_that_is_too_large_is_named(command, line, most_bytes, file):
    import resource

    command(f"{line} --out warm")  # fills the caches, which the limit would hit too
    limit = (most_bytes, most_bytes)
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # or the limit could leave half a .pyc behind
    done = nshyd(
        f"{line} --out out", env=env, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith(f"{file}: File too large\n") and ".nshyd-unfinished" not in done.stderr
    assert not Path("out/summary.json").exists()


@pytest.mark.parametrize(
    "line",
    [
        "run data/village.inp --out file/a/b",
        "batch data/village.inp --out file --shard 1/2",
        "batch data/village.inp --out file --resume",
        "generate --out file/net.inp",
    ],
)
def test_a_file_in_place_of_a_folder_is_named(command, line):
    Path("file").write_text("mine")
    assert "Error: file: is a file, not a folder" in command(line, status=2).stderr
    assert Path("file").read_text() == "mine"


def test_a_read_only_folder_is_named(command, monkeypatch):
    def refuse(path, *_):
        raise OSError(errno.EROFS, "Read-only file system", os.fspath(path))

    command("run data/village.inp --out out")
    monkeypatch.setattr(os, "mkdir", refuse)  # permissions do not stop root
    assert command("run data/village.inp --out out", status=2).stderr == "Error: out: Read-only file system\n"
