import json
import os
import signal
import subprocess
import sys

import pytest

import nshyd
from nshyd.cli import options
from nshyd.cli.main import COMMANDS, cli
from nshyd.compiled import loader
from nshyd.solvers.method import SOLVERS
from nshyd.studies.common.service_limits import Limits
from nshyd.topology.bases import BASES

HEAVY = {"numpy", "scipy", "numba", "pandas", "pyarrow", "matplotlib", "wntr", "rich"}


def imported_by(*arguments):
    line = [sys.executable, "-X", "importtime", "-m", "nshyd", *arguments]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    return {row.split("|")[-1].strip() for row in log.splitlines()}


def test_help_imports_nothing_heavy():
    modules = imported_by("--help")
    assert "click" in modules
    assert not modules & HEAVY


def test_a_repeated_run_imports_only_what_it_needs(command):
    command("run data/village.inp")
    modules = imported_by("run", "data/village.inp")
    assert "numpy" in modules
    assert modules & HEAVY == {"numpy"}
    assert not (loader._HAS_OWN_LINKER and "llvmlite.binding" in modules)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_explained(name):
    listed = [param for param in cli.get_command(None, name).params if param.param_type_name == "option"]
    assert [option.name for option in listed if not option.help] == []


def test_the_options_repeat_the_names_that_are_too_slow_to_import():
    assert (("auto", *options.SOLVERS), options.BASES, options.LIMITS) == (SOLVERS, BASES, Limits._fields)


@pytest.mark.parametrize(
    ("option", "module", "message"),
    [
        ("--as-published", "sksparse", "--as-published needs scikit-sparse"),
        ("--scheduler tcp://127.0.0.1:0", "distributed", "--scheduler needs Dask"),
    ],
)
def test_a_missing_extra_is_named(command, monkeypatch, option, module, message):
    monkeypatch.setitem(sys.modules, module, None)
    assert message in command(f"batch data/village.inp {option}", status=2).stderr


def test_the_summary_names_what_ran_as_published(command):
    pytest.importorskip("sksparse")
    used = json.loads(command("run data/village.inp --as-published --out -").stdout)["summary"]["options"]
    assert (used["basis"], used["linear_solver"]) == ("splu", "cholmod")


@pytest.mark.skipif(os.name != "posix", reason="needs a shell that closes streams")
def test_a_run_needs_no_terminal_streams(here):
    line = ["sh", "-c", '"$0" -m nshyd run data/village.inp >&- 2>&-', sys.executable]
    assert subprocess.run(line).returncode == 0
    assert json.loads((here / "village-results/summary.json").read_text())["converged"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are not Unicode")
def test_a_file_name_in_another_encoding_reaches_a_picture(command, here):
    name = os.fsdecode(b"caf\xe9.inp")
    (here / "data/village.inp").rename(name)
    command(f"inspect {name} --basis short --image-format svg --out out --quiet")
    assert "caf?.inp" in (here / "out/loops.svg").read_text()


def test_version(command):
    assert command("--version").stdout == f"nshyd {nshyd.__version__}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate", "No such command"),
        ("run nowhere.inp", "nowhere.inp"),
        ("run data", "folder"),
        ("run data/village.inp --duration soon", "not a duration"),
        ("run data/village.inp --tol nan", "finite"),
        ("run data/village.inp --tol 0", "range"),
        ("run data/village.inp --nodes chruch", "did you mean Church?"),
        ("run data/village.inp --out data/town.inp", "not a folder"),
        ("run data/village.inp --out data/town.inp/inside", "town.inp: is a file"),
        ("run data/village.inp --out - --format parquet", "writes JSON"),
        ("run data/village.inp --out - --plot", "writes JSON"),
        ("run data/village.inp --out ''", "it is empty"),
        ("run data/village.inp --as-published --basis tree", "uses splu"),
        ("batch data/village.inp --as-published --linear-solver builtin", "uses cholmod"),
        ("batch data/village.inp --keep heads", "min_pressures"),
        ("batch data/village.inp --scheduler ''", "needs an address"),
        ("compare --as-published --basis splu,tree", "uses splu"),
        ("compare --solvers schur,nsm4", "nsm4"),
        ("compare --solvers ''", "not one of"),
        ("compare data/village.inp --seed 1", "--repeats"),
        ("compare data/village.inp nowhere.inp --out study", "nowhere.inp"),
        ("compare --out - --format csv", "writes JSON"),
        ("sweep data/village.inp --solver schur", "not one of"),
        ("plot data", "not a results folder"),
        ("plot data --out -", "must be a folder"),
        ("plot nowhere", "does not exist"),
        ("generate --pipes 10 --loop-density 0.6", "do not fit"),
        ("generate --out data/town.inp", "already exists"),
    ],
)
def test_bad_usage_is_explained_and_leaves_nothing(command, here, line, message):
    before = sorted(here.rglob("*"))
    result = command(line, status=2)
    assert message in result.stderr
    assert result.stdout == ""
    assert sorted(here.rglob("*")) == before


@pytest.mark.parametrize("name", [name for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)])
def test_a_signal_that_lands_in_a_destructor_still_stops_the_run(name):
    script = f"""
import signal, time
from nshyd.cli import main

class Unlucky:
    def __del__(self):
        signal.raise_signal(signal.{name})

main.cli = lambda **_: (bool(Unlucky()), [time.sleep(0.1) for _ in range(200)])
main.main()
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 143
