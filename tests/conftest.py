import os
import shlex
import shutil
import sys
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from nshyd.cli.main import cli

pytest.register_assert_rewrite("oracle")


class MissingToolkit:
    """Skips each test that calls EPANET, and lets the others in its file run."""

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *_: pytest.skip("needs owa-epanet, which has no wheel for this system")


HAS_EPANET = find_spec("epanet") is not None
if not HAS_EPANET:
    sys.modules["epanet"] = SimpleNamespace(toolkit=MissingToolkit())


def pytest_report_header():
    return None if HAS_EPANET else "owa-epanet is not installed, so the comparisons with EPANET are skipped"


@pytest.fixture
def inp(tmp_path):
    """Write pieces of a model to a new file, in L/s unless they say otherwise. A bar also ends a line."""
    numbers = count()

    def write(*pieces):
        lines = "|".join(["[OPTIONS]|UNITS LPS", *pieces]).replace("|", "\n").splitlines()
        path = tmp_path / f"model{next(numbers)}.inp"
        path.write_text("".join(f"{line.strip()}\n" for line in lines))
        return path

    return write


DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A working folder that holds only a copy of data/."""
    folder = tmp_path / "work"
    shutil.copytree(DATA, folder / "data")
    monkeypatch.chdir(folder)
    monkeypatch.setattr("nshyd.studies.compare.study._MOST_RUNS", 4)  # no test needs steady timings
    return folder


@pytest.fixture
def command(here):
    """Run a command line in this process, and check its exit status."""

    def invoke(line, status=0):
        words = shlex.split(line.replace(os.sep, "/"))  # it would take Windows' separators for escapes
        result = CliRunner().invoke(cli, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Run nshyd with these words in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, status=0):
        result = CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, and return its path."""
    numbers = count()

    def write(content, name=None):
        path = tmp_path / (name or f"file{next(numbers)}.inp")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
