"""WNTR's reader reads alone as it does within WNTR, and the two leave each other be."""

import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest
from specimens import CASES, EVERYTHING, content, loop, problems

import nshyd
from nshyd.inp.packing import pack
from nshyd.inp.wntr import alone, imported, reader

ROOT = Path(__file__).parents[2]
SETTINGS = """
import builtins, gc, logging, sys, warnings, numpy, nshyd
from nshyd.inp.packing import pack
def read():
    return pack(nshyd.read(sys.argv[1], cache=False))
def settings():
    loggers = {name for name in logging.root.manager.loggerDict if "wntr" in name}
    return list(warnings.filters), numpy.get_printoptions(), gc.isenabled(), builtins.__import__, loggers
def modules():
    return {name: module for name, module in list(sys.modules.items()) if "wntr" in name.split(".")[0]}
"""


def python(code, path):
    done = subprocess.run([sys.executable, "-c", SETTINGS + code, path], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.fixture
def fallbacks(monkeypatch):
    """The names of the files that needed the whole of WNTR."""
    names, read = [], imported.read_with_whole_wntr
    monkeypatch.setattr(
        imported, "read_with_whole_wntr", lambda *given: names.append(given[-1]) or read(*given)
    )
    return names


@pytest.fixture
def other_release(tmp_path, monkeypatch):
    """Give the lone reader a copy of WNTR in which the method that reads pipes does something first."""

    def edit(on_import="", on_reading="pass"):
        installed, folder = Path(find_spec("wntr").origin).parent, tmp_path / "wntr"
        for package in ("epanet", "network", "utils"):
            (folder / package).mkdir(parents=True)
            for path in (installed / package).glob("*.py"):
                shutil.copyfile(path, folder / package / path.name)
        with (folder / "epanet" / "io.py").open("a") as file:
            file.write(f"\n{on_import}\n_usual = InpFile._read_pipes\n")
            file.write(
                f"def _edited(self):\n    {on_reading}\n    _usual(self)\nInpFile._read_pipes = _edited\n"
            )
        monkeypatch.setattr(
            alone, "find_spec", lambda _: SimpleNamespace(submodule_search_locations=[folder])
        )
        reader._lone_reader.cache_clear()

    yield edit
    reader._lone_reader.cache_clear()


def test_networks_are_those_of_a_whole_import(fallbacks, monkeypatch):
    def outcome(path):
        try:
            return pack(nshyd.read(path, cache=False))
        except nshyd.InputError as error:
            return error.problems

    paths = [EVERYTHING, *sorted(CASES.rglob("*.inp")), *sorted((ROOT / "data").glob("*.inp"))]
    lone = list(map(outcome, paths))
    assert not fallbacks
    monkeypatch.setattr(reader, "_lone_reader", lambda: None)
    assert list(map(outcome, paths)) == lone
    assert len(fallbacks) == sum(isinstance(each, bytes) for each in lone) > 40


def test_values_come_from_wntr(other_release, save, fallbacks):
    other_release(on_reading="self.wn.get_node('0').elevation = 7")
    assert nshyd.read(save(loop())).elevation_m[0] == 7
    assert not fallbacks


@pytest.mark.parametrize(
    "edit",
    [
        {"on_import": "class Frame(pd.DataFrame): pass"},
        {"on_import": "import no_such_module"},
        {"on_reading": "pd.Series([1])"},
        {"on_reading": "if Rule == 1: return"},
        {"on_reading": "from wntr.sim import core"},
        {"on_reading": "try: bool(Rule)\n    except Exception: self.wn.get_node('0').elevation = 7"},
    ],
    ids=["base class", "import", "call", "comparison", "late import", "exception swallowed"],
)
def test_reader_that_needs_more_gets_the_whole_of_wntr(edit, other_release, fallbacks):
    expected = content(nshyd.read(EVERYTHING, cache=False))
    other_release(**edit)
    assert content(nshyd.read(EVERYTHING, cache=False)) == expected
    assert fallbacks == [str(EVERYTHING)]
    assert not [name for name in sys.modules if name.startswith("_nshyd_wntr")]


def test_only_the_fallback_needs_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert len(nshyd.read(EVERYTHING, cache=False).link_ids) == 17
    monkeypatch.setattr(reader, "_lone_reader", lambda: None)
    (problem,) = problems(nshyd.read, EVERYTHING)
    assert "needs a temporary file" in problem.cause


def test_first_reads_in_threads_load_nothing_heavy_and_change_nothing(save):
    code = """
from concurrent.futures import ThreadPoolExecutor
before = settings()
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(8) as pool:
    networks = [pool.submit(read) for _ in range(16)]
assert {each.result() for each in networks} == {read()}
assert settings() == before and not modules()
assert not {"pandas", "networkx", "scipy", "matplotlib", "numba"} & set(sys.modules)
"""
    python(code, save(loop("[OPTIONS]|Headloss D-W|[CURVES]|Unused 1 1")))


def test_users_import_before_during_and_after():
    code = """
import pickle, threading
from nshyd.inp.wntr.reader import _lone_reader
def read_afresh():
    _lone_reader.cache_clear()
    return read()

expected = read()
importer = threading.Thread(target=__import__, args=["wntr"])
importer.start()
while importer.is_alive():
    assert read_afresh() == expected
    importer.join(0.1)

import pandas, scipy.optimize, wntr
assert wntr.epanet.io.pd is pandas and wntr.epanet.io.InpFile.__module__ == "wntr.epanet.io"
assert ("ignore", None, scipy.optimize.OptimizeWarning, None, 0) in warnings.filters  # as WNTR sets
before = settings(), modules()
assert read_afresh() == expected and (settings(), modules()) == before

model = pickle.loads(pickle.dumps(wntr.network.WaterNetworkModel(sys.argv[1])))
assert isinstance(model.get_link(model.pipe_name_list[0]), wntr.network.Pipe)
assert set(nshyd.from_wntr(model).link_ids) == set(nshyd.read(sys.argv[1], cache=False).link_ids)
"""
    python(code, ROOT / "data" / "village.inp")


def test_fallback_is_silent_and_leaves_global_settings():
    code = """
from nshyd.inp.wntr import reader
reader._lone_reader = lambda: None
before = settings()[:4]
read()
assert "wntr" in sys.modules and settings()[:4] == before
"""
    python(code, EVERYTHING)
