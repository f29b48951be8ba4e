"""Input past a limit is refused by name, and work below it grows in proportion."""

import sys

import pytest
from specimens import LOOP, loop, problems

import nshyd
from nshyd.network import limits
from nshyd.text import limits as text_limits


@pytest.mark.parametrize(
    ("limit", "enough", "cause", "line"),
    [
        ("MAX_FILE_BYTES", len(LOOP), "the file is larger than the limit", None),
        ("MAX_LINE_CHARACTERS", 22, "the line is longer than the limit", 9),
        ("MAX_ELEMENTS", 4, "more links than the limit of 3", 11),
    ],
)
def test_size(limit, enough, cause, line, save, monkeypatch):
    path = save(LOOP)
    home = limits if hasattr(limits, limit) else text_limits
    monkeypatch.setattr(home, limit, enough)
    nshyd.read(path, cache=False)
    monkeypatch.setattr(home, limit, enough - 1)
    (problem,) = problems(nshyd.read, path)
    assert cause in problem.cause and problem.line == line


def test_long_list_of_problems_is_cut_and_counted(save):
    rows = (f"J{index} x" for index in range(text_limits.MAX_PROBLEMS + 7))
    found = problems(nshyd.read, save(loop("[JUNCTIONS]", *rows)))
    assert len(found) == text_limits.MAX_PROBLEMS + 1
    assert found[-1].cause == "7 more problems are not listed"


def lines_run(path):
    """Count the lines of Python that reading executes, which unlike its time is the same on every run."""
    lines = 0

    def trace(*_):
        nonlocal lines
        lines += 1
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        nshyd.read(path, cache=False)
    finally:
        sys.settrace(previous)
    return lines


@pytest.mark.parametrize(
    "rows",
    [
        "[JUNCTIONS]|N{0} 0 1|[PIPES]|L{0} J-1 N{0} 10 100 100",
        "[CONTROLS]|LINK P4 OPEN AT TIME {0}",
        "[RULES]|RULE {0}|IF SYSTEM TIME > {0}|THEN PIPE P4 STATUS IS OPEN",
        "[PUMPS]|U{0} R1 J-1 HEAD C{0} PATTERN S{0}|[CURVES]|C{0} 1 1|[PATTERNS]|S{0} 1",
        "[JUNCTIONS]|N{0}|[QUALITY]|N{0} N{0} 1",
    ],
    ids=["pipes", "controls", "rules", "curves", "ranges"],
)
def test_work_is_linear(rows, save):
    few, some, many = (save(loop(*map(rows.format, range(count)))) for count in (100, 200, 400))
    nshyd.read(few)  # imports are not counted
    few, some, many = map(lines_run, (few, some, many))
    assert many - some < 2.05 * (some - few)
