"""What differs between systems by default, and must not differ in nshyd."""

import os
import subprocess
import sys
from pathlib import Path

import platformdirs
import pytest

import nshyd
from nshyd.caching import cache_folder

FOREIGN = "[RESERVOIRS]\nŹródło 50\n[JUNCTIONS]\n水 10 1\n[PIPES]\nP Źródło 水 100 200 100\n"
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="elsewhere the shell and the locale decide")


def printed_by(*words):
    done = subprocess.run([sys.executable, "-m", "nshyd", *words], capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("form", ["csv", "json"])
def test_text_files_are_utf_8_with_line_feeds(command, form):
    Path("сеть.inp").write_bytes(FOREIGN.encode())
    command(f"run сеть.inp --out итог --format {form}")
    command("inspect data/village.inp --basis short --image-format svg --out drawn")
    texts = {path: path.read_bytes().decode() for path in [*Path("итог").iterdir(), *Path("drawn").iterdir()]}
    assert Path("drawn/loops.svg") in texts
    assert [path for path, text in texts.items() if "\r" in text] == []
    assert form == "json" or "Źródło" in texts[Path("итог/heads.csv")]


def test_a_network_is_the_same_in_a_pipe_as_in_a_file(command):
    command("generate --pipes 20 --out made.inp")
    assert printed_by("generate", "--pipes", "20", "--out", "-") == Path("made.inp").read_bytes()


@windows_only
def test_redirected_output_is_utf_8(here):
    Path("net.inp").write_bytes(FOREIGN.encode())
    assert "水" in printed_by("run", "net.inp").decode()


@windows_only
def test_wildcards_are_expanded(here):
    assert (
        f"{len(list(here.glob('data/*.inp')))} files checked" in printed_by("check", r"data\*.inp").decode()
    )


def test_a_short_solve_takes_some_time(here):
    """A clock that ticks every 16 ms would give nothing for nearly all of these."""
    network = nshyd.read("data/village.inp")
    for _ in range(5):
        timings = nshyd.Simulator(network).run(0).timings
        assert timings["setup"] > 0 and sum(timings.values()) > timings["setup"]


def test_the_cache_is_in_the_systems_usual_place(monkeypatch):
    for name in ("NSHYD_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}.get(
        sys.platform, "~/.cache"
    )
    assert cache_folder() == Path(usual, "nshyd").expanduser()


def test_a_user_without_a_home_has_no_cache(monkeypatch):
    def homeless(*_, **__):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("NSHYD_CACHE_DIR", raising=False)
    monkeypatch.setattr(platformdirs, "user_cache_path", homeless)
    assert cache_folder().parent == Path(os.devnull)
