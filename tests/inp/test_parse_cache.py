"""The parse cache gives the same network sooner, and can never give another."""

import gc
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from specimens import EVERYTHING, content, loop

import nshyd
from nshyd.inp import cache, tidy


@pytest.fixture
def parses(monkeypatch):
    """The names of the files that were parsed, and not taken from the cache."""
    names, tidy_text = [], tidy.tidy_text
    monkeypatch.setattr(tidy, "tidy_text", lambda text, name: names.append(name) or tidy_text(text, name))
    return names


def python(code, entries, *arguments):
    environment = os.environ | {"NSHYD_CACHE_DIR": str(entries.parent)}
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], env=environment, capture_output=True, text=True, check=True
    )


def test_second_read_is_the_same_network(parses):
    first, second = nshyd.read(EVERYTHING), nshyd.read(EVERYTHING)
    assert len(parses) == 1
    assert content(first) == content(second)
    assert (first.options, first.node_ids, first.sha256) == (second.options, second.node_ids, second.sha256)
    assert not second.links.length_m.flags.writeable


def test_second_read_imports_no_heavy_library(entries):
    nshyd.read(EVERYTHING)
    loaded = python("import sys, nshyd; nshyd.read(sys.argv[1]); print(*sys.modules)", entries, EVERYTHING)
    unwanted = {"wntr", "pandas", "scipy", "matplotlib", "numba", "nshyd.inp.tidy", "nshyd.inp.wntr"}
    assert not unwanted & set(loaded.stdout.split())


def test_collector_runs_again_after_an_error(save):
    with pytest.raises(nshyd.InputError):
        nshyd.read(save(loop("[FOO]")))
    assert gc.isenabled()


def test_copy_shares_the_entry_but_has_its_own_name(save, parses):
    text = loop("[PUMPS]|U R1 J-1 POWER 5")
    nshyd.read(save(text))
    copy = save(text)
    network = nshyd.read(copy)
    assert len(parses) == 1
    assert network.name == network.notes[0].file == str(copy)


def test_edit_that_keeps_size_and_date_is_seen(save):
    path = save(loop())
    before = path.stat()
    nshyd.read(path)
    save(loop().replace("R1 80", "R1 90"), path.name)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert nshyd.read(path).elevation_m[-1] == 90


def test_other_source_code_does_not_use_the_entry(parses, monkeypatch):
    nshyd.read(EVERYTHING)
    monkeypatch.setattr(cache, "_source_hash", lambda: "edited")
    nshyd.read(EVERYTHING)
    assert len(parses) == 2


def test_edit_to_any_part_of_the_reader_changes_its_hash(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(nshyd.__file__).parent, tmp_path / "nshyd", ignore=lambda *_: ["__pycache__"])
    hashes = [cache._source_hash()]
    monkeypatch.setattr(cache, "__file__", str(copy / "inp" / "cache.py"))
    assert cache._source_hash.__wrapped__() == hashes[0]
    for name in ("errors.py", "text/files.py", "network/units.py", "inp/tidy.py", "inp/sections/links.py"):
        with (copy / name).open("a") as file:
            file.write("#")
        hashes.append(cache._source_hash.__wrapped__())
    assert len(set(hashes)) == 6


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:-1] + bytes([data[-1] ^ 1])],
    ids=["emptied", "cut", "one bit"],
)
def test_damaged_entry_is_rebuilt(damage, entries):
    expected = content(nshyd.read(EVERYTHING))
    (entry,) = entries.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert content(nshyd.read(EVERYTHING)) == expected
    assert entry.read_bytes() == whole


def test_turned_off(entries, parses, monkeypatch):
    nshyd.read(EVERYTHING, cache=False)
    assert not entries.exists()
    nshyd.read(EVERYTHING)
    monkeypatch.setenv("NSHYD_NO_CACHE", "1")
    nshyd.read(EVERYTHING)
    assert len(parses) == 3


def test_folder_that_cannot_be_made(entries):
    entries.parent.write_text("a file is in the way")
    assert len(nshyd.read(EVERYTHING).link_ids) == 17


def test_entry_has_the_permissions_of_any_new_file(entries, save):
    nshyd.read(EVERYTHING)
    (entry,) = entries.iterdir()
    assert entry.stat().st_mode == save("").stat().st_mode


def test_entry_that_another_job_has_open(entries, monkeypatch):
    """Windows neither replaces nor removes such a file."""
    network = nshyd.read(EVERYTHING)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "replace", refuse)
    cache.store(network)
    assert len(list(entries.iterdir())) == 1
    assert content(cache.load(network.sha256)) == content(network)


def test_abandoned_partial_entry_is_removed(entries):
    entries.mkdir(parents=True)
    for name in ("old.partial", "busy.partial"):
        (entries / name).touch()
    os.utime(entries / "old.partial", (0, 0))
    nshyd.read(EVERYTHING)
    assert [path.name for path in entries.glob("*.partial")] == ["busy.partial"]


@pytest.mark.parametrize("limit", ["MAX_ENTRIES", "MAX_BYTES"])
def test_longest_unused_entry_is_dropped(limit, entries, save, parses, monkeypatch):
    used, unused, new = (save(loop(f";{number}")) for number in range(3))
    for path in (used, unused):
        nshyd.read(path)
    for entry in entries.iterdir():
        os.utime(entry, (0, 0))
    monkeypatch.setattr("nshyd.caching.TRIM_EVERY_S", 0)
    monkeypatch.setattr(cache, limit, 2 if limit == "MAX_ENTRIES" else 2.5 * entry.stat().st_size)
    for path in (used, new, used, new):
        nshyd.read(path)
    assert len(parses) == 3 and len(list(entries.iterdir())) == 2


def test_concurrent_jobs_see_a_whole_entry(entries):
    network = nshyd.read(EVERYTHING)

    def job(_):
        cache.store(network)
        loaded = cache.load(network.sha256)
        return loaded and content(loaded)

    with ThreadPoolExecutor(8) as pool:
        seen = set(pool.map(job, range(64)))
    if sys.platform == "win32":
        seen.discard(None)  # a file cannot be opened there while it is being replaced
    assert seen == {content(network)}
    assert len(list(entries.iterdir())) == 1
