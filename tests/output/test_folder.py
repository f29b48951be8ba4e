import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from nshyd.errors import InputError
from nshyd.output.store import ledger
from nshyd.output.store.folder import staged_folder, write_new_file
from nshyd.output.store.ledger import LEDGER

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="elsewhere an open file can be moved")


def publish(folder, files, owner="run", add=False):
    with staged_folder(folder, owner, add=add) as stage:
        for name, text in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_nothing_shows_until_the_end(tmp_path):
    with staged_folder(tmp_path / "out", "run") as stage:
        (stage / "a").write_text("1")
        assert not (tmp_path / "out" / "a").exists()
    assert sorted(os.listdir(tmp_path / "out")) == [LEDGER, "a"]


def test_new_results_replace_all_the_old_and_spare_the_users_files(tmp_path):
    publish(tmp_path, {"a": "1", "stale": "1", "parts/one": "1"})
    (tmp_path / "notes").write_text("mine")
    publish(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2", "notes": "mine"}


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failure_leaves_things_as_they_were(tmp_path, failure):
    publish(tmp_path / "old", {"a": "1"})
    for folder in (tmp_path / "old", tmp_path / "new" / "deep"):
        with pytest.raises(failure), staged_folder(folder, "run") as stage:
            (stage / "a").write_text("2")
            raise failure
    assert contents(tmp_path) == {"old/a": "1"}
    assert os.listdir(tmp_path) == ["old"]


def test_a_failed_rename_is_undone(tmp_path, monkeypatch):
    publish(tmp_path, {"a": "1", "summary.json": "1"})
    rename = Path.rename

    def failing(source, target):
        if source.parts[-2:] == ("new", "summary.json"):
            raise PermissionError
        return rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(Path, "rename", failing)
        publish(tmp_path, {"a": "2", "summary.json": "2"})
    assert contents(tmp_path) == {"a": "1", "summary.json": "1"}
    publish(tmp_path, {"b": "3"})
    assert contents(tmp_path) == {"b": "3"}


@pytest.mark.parametrize(
    "name", [name for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
)
def test_a_signal_waits_for_the_renames(tmp_path, monkeypatch, request, name):
    number = getattr(signal, name)
    request.addfinalizer(partial(signal.signal, number, signal.signal(number, signal.default_int_handler)))
    publish(tmp_path, {"a": "1", "b": "1"})
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda *paths: (signal.raise_signal(number), rename(*paths)))
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, {"a": "2", "b": "2"})
    assert contents(tmp_path) == {"a": "2", "b": "2"}


def test_a_foreign_file_is_refused_before_the_work_if_its_name_is_known(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(InputError, match="in the way"), staged_folder(tmp_path, "run", ["a"]):
        pytest.fail("the work began")
    with pytest.raises(InputError, match="in the way"):
        publish(tmp_path, {"a": "1", "b": "1"})
    assert contents(tmp_path) == {"a": "mine"}


def test_a_file_that_the_user_edited_is_theirs(tmp_path):
    publish(tmp_path, {"a": "1", "parts/one": "1"})
    (tmp_path / "a").write_text("9")
    (tmp_path / "parts" / "notes").write_text("mine")
    with pytest.raises(InputError):
        publish(tmp_path, {"a": "2"})
    publish(tmp_path, {"b": "2"})
    assert contents(tmp_path) == {"a": "9", "b": "2", "parts/one": "1", "parts/notes": "mine"}


def test_commands_share_a_folder_until_their_files_clash(tmp_path):
    publish(tmp_path, {"a": "1", "summary.json": "1"})
    publish(tmp_path, {"map": "1"}, add=True)
    publish(tmp_path, {"grid": "2"}, owner="sweep")
    assert set(contents(tmp_path)) == {"a", "summary.json", "map", "grid"}
    publish(tmp_path, {"summary.json": "3"}, owner="batch")
    assert contents(tmp_path) == {"grid": "2", "summary.json": "3"}


def test_a_ledger_cannot_claim_files_outside_its_folder(tmp_path):
    publish(tmp_path, {"a": "1"})
    checksum = json.loads((tmp_path / LEDGER).read_text())[0][2]
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / LEDGER).write_text(json.dumps([["../a", "run", checksum]]))
    publish(tmp_path / "out", {"b": "2"})
    assert contents(tmp_path) == {"a": "1", "out/b": "2"}


def test_what_a_killed_job_left_is_cleared_but_a_live_jobs_work_is_not(tmp_path):
    killed = (
        "import os, sys, pathlib; from nshyd.output.store.folder import staged_folder\n"
        "with staged_folder(pathlib.Path(sys.argv[1]), 'run') as stage:\n"
        "    (stage / 'half').write_text('0'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", killed, tmp_path]).returncode == 9
    assert len(list(tmp_path.rglob("half"))) == 1
    with staged_folder(tmp_path, "run") as live:
        (live / "slow").write_text("1")
        publish(tmp_path, {"quick": "2"})
    assert sorted(os.listdir(tmp_path)) == [LEDGER, "slow"]


def test_jobs_that_share_a_folder_never_mix_their_results(tmp_path):
    def job(number):
        publish(tmp_path, dict.fromkeys(["a", "b", "summary.json"], str(number)))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(job, range(40)))
    assert len(set(contents(tmp_path).values())) == 1
    assert sorted(os.listdir(tmp_path)) == [LEDGER, "a", "b", "summary.json"]


def test_results_are_not_made_in_a_private_folder(tmp_path, monkeypatch):
    """On Windows they would keep its permissions. Mode 700 is how Python asks for one there."""
    mkdir, modes = os.mkdir, set()
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.add(mode), mkdir(path, mode)))
    publish(tmp_path / "out", {"a": "1"})
    assert modes == {0o777}


@windows_only
def test_a_table_that_is_open_in_another_program_is_named_and_nothing_changes(tmp_path):
    publish(tmp_path, {"a": "1", "b": "1", "summary.json": "1"})
    with (tmp_path / "b").open(), pytest.raises(PermissionError) as refusal:
        publish(tmp_path, {"a": "2", "b": "2", "summary.json": "2"})
    assert refusal.value.filename == str(tmp_path / "b")
    assert contents(tmp_path) == {"a": "1", "b": "1", "summary.json": "1"}


@windows_only
def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    publish(tmp_path, {"a": "1"})
    with (tmp_path / "a").open() as scanned:
        monkeypatch.setattr(time, "sleep", lambda _: scanned.close())
        publish(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2"}


def test_a_single_file_never_replaces_a_different_one(tmp_path):
    write_new_file(tmp_path / "a", b"1")
    write_new_file(tmp_path / "a", b"1")
    with pytest.raises(InputError, match="already exists"):
        write_new_file(tmp_path / "a", b"2")
    assert contents(tmp_path) == {"a": "1"}


def test_a_large_file_is_read_again_only_if_its_time_has_changed(tmp_path, monkeypatch):
    def publish():
        with staged_folder(tmp_path, "run", ["large"]) as folder:
            (folder / "large").write_bytes(bytes(1 << 20))

    publish()
    read, checksum = [], ledger.checksum
    monkeypatch.setattr(ledger, "checksum", lambda path: read.append(path) or checksum(path))
    publish()
    assert tmp_path / "large" not in read
    os.utime(tmp_path / "large", (0, 0))  # as a copy would
    publish()
    (tmp_path / "large").write_bytes(b"x" * (1 << 20))
    os.utime(tmp_path / "large", (1, 1))
    with pytest.raises(InputError, match="in the way"):
        publish()
