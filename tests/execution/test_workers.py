"""Tasks on threads."""

import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest

from nshyd.execution.workers import Task, run_tasks

# Python hears of a signal as a function begins and as a built-in returns, which a profiler sees too.
INTERRUPTED_AT_EACH_POINT = """
import faulthandler, itertools, sys, time
from contextlib import closing
from nshyd.execution.workers import Task, run_tasks

def work(busy, stop):
    busy.append(stop)
    time.sleep(0.001)
    busy.pop()

def is_interrupted(point, busy):
    points = itertools.count()

    def interrupt(frame, event, _):
        if event in ("call", "c_return") and next(points) == point:
            raise KeyboardInterrupt

    tasks = [Task(key, busy, work) for key in range(6)]
    with closing(run_tasks(tasks, 2)) as results:
        try:
            sys.setprofile(interrupt)
            list(results)
            sys.setprofile(None)
        except KeyboardInterrupt:
            return True
    return False

faulthandler.dump_traceback_later(60, exit=True)
is_interrupted(None, [])  # for its imports
point, busy = 0, []
while is_interrupted(point, busy):
    assert not busy, point
    point += 1
assert point > 10
"""


def test_an_interrupt_at_any_point_stops_the_threads():
    ran = subprocess.run([sys.executable, "-c", INTERRUPTED_AT_EACH_POINT], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


def test_tasks_run_side_by_side_and_few_are_taken_ahead():
    together, taken, threads = threading.Barrier(3, timeout=60), [], {}

    def work(*_):
        together.wait()
        return threading.get_ident()

    for key, thread in run_tasks((taken.append(key) or Task(key, None, work) for key in range(30)), 3):
        assert len(taken) - len(threads) <= 6
        threads[key] = thread
    assert sorted(threads) == taken and len(set(threads.values())) == 3


def test_an_error_is_raised_once_the_other_tasks_have_stopped():
    has_begun, ended = threading.Event(), []

    def slow(_, stop):
        has_begun.set()
        stop.wait(60)
        time.sleep(0.05)
        ended.append(stop.is_set())

    def failing(*_):
        has_begun.wait(60)
        raise MemoryError

    with (
        pytest.raises(MemoryError),
        closing(run_tasks([Task(0, 0, slow), Task(1, 0, failing)], 2)) as results,
    ):
        list(results)
    assert ended == [True]
