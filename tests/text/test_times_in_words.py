"""Spans of time, read and written."""

import pytest
from specimens import problems

from nshyd.text.durations import parse_duration
from nshyd.text.wording import clock, elapsed


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0", 0), ("3600", 3600), ("48h", 172800), ("1h 30m", 5400), ("1.5 Days", 129600), ("6:30", 23400)],
)
def test_duration(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "-1", "nan", "inf", "1,5h", "3 fortnights", "1:75", "1e30"])
def test_wrong_duration(text):
    assert "duration" in problems(parse_duration, text)[0].cause


def test_times_in_words():
    assert [clock(time) for time in (0, 5400, 90061)] == ["0:00", "1:30", "25:01:01"]
    assert [elapsed(time) for time in (0.00002, 0.01234, 0.9999, 75)] == [
        "0.020 ms",
        "12.3 ms",
        "1.00 s",
        "75.00 s",
    ]
