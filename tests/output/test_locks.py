"""A lock has one holder at a time, and leaves no file behind."""

import errno
import os
import subprocess
import sys

import locket
import pytest

from nshyd.locks import locked

COUNTER = """
import pathlib
from concurrent.futures import ThreadPoolExecutor
from nshyd.locks import locked

def add_one(_):
    with locked(pathlib.Path("lock")) as taken:
        assert taken
        total = pathlib.Path("total")
        total.write_text(str(int(total.read_text()) + 1))

list(ThreadPoolExecutor(2).map(add_one, range(100)))
"""
HOLDER = """
import pathlib
from nshyd.locks import locked

with locked(pathlib.Path("lock")):
    print(flush=True)
    input()
"""


def test_processes_and_their_threads_take_turns(tmp_path):
    (tmp_path / "total").write_text("0")
    jobs = [subprocess.Popen([sys.executable, "-c", COUNTER], cwd=tmp_path) for _ in range(4)]
    assert [job.wait() for job in jobs] == [0] * 4
    assert (tmp_path / "total").read_text() == "400"
    assert os.listdir(tmp_path) == ["total"]


def test_a_lock_is_refused_until_its_holder_is_killed(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], cwd=tmp_path, **pipes) as holder:
        holder.stdout.readline()
        for _ in range(2):  # the first refusal must leave the lock in place
            with locked(tmp_path / "lock", wait=False) as taken:
                assert not taken
        holder.kill()
    with locked(tmp_path / "lock") as taken:
        assert taken
    assert os.listdir(tmp_path) == []


def test_work_goes_on_where_there_are_no_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    for name in ("_lock_file_blocking", "_lock_file_non_blocking"):
        monkeypatch.setattr(locket, name, refuse, raising=False)
    with locked(tmp_path / "lock") as taken:
        assert not taken
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege")
def test_a_link_in_place_of_the_lock_is_not_followed(tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "lock").symlink_to("notes")
    with locked(tmp_path / "lock"):
        assert (tmp_path / "notes").read_text() == "mine"
