"""Times since the start and clock times, read and written."""

from datetime import datetime, timedelta

import pytest
from specimens import problems

from nshyd.text.moments import moment, parse_moment, time_of_day

HOUR = 3600
SEVEN = 7 * HOUR


@pytest.mark.parametrize(
    ("text", "hours", "stored"),
    [
        ("18:00", 18, 64800),
        ("6h", 6, 21600),
        ("2 days", 48, 172800),
        ("1800", 0.5, 1800),
        ("6pm", 11, "6 pm"),
        (" 6:30 P.M.", 11.5, "6:30 pm"),
        ("7am", 0, "7 am"),
        ("6am", 23, "6 am"),
        ("12 pm", 5, "noon"),
        ("Noon", 5, "noon"),
        ("12am", 17, "midnight"),
        ("12:30am", 17.5, "12:30 am"),
        ("day 1 6pm", 11, "day 1 6 pm"),
        ("Day 2, 6pm", 35, "day 2 6 pm"),
        ("day 2 midnight", 17, "day 2 midnight"),
    ],
)
def test_moment_of_a_run_that_starts_at_seven(text, hours, stored):
    found = parse_moment(text)
    assert (found.elapsed_s(SEVEN), found.stored) == (hours * HOUR, stored)
    assert parse_moment(str(stored)) == found


@pytest.mark.parametrize("text", ["", "13pm", "6:75pm", "tea", "day 2", "day 2 18:00", "day 0 6pm", "-1"])
def test_wrong_moment(text):
    assert "is not a time" in problems(parse_moment, text)[0].cause


def test_clock_time_that_cannot_be_placed():
    assert "before the start, at 7 am" in problems(parse_moment("day 1 6am").elapsed_s, SEVEN)[0].cause
    assert "6 pm is a clock time" in problems(parse_moment("6pm").elapsed_s, None)[0].cause
    assert parse_moment("18:00").elapsed_s(None) == 18 * HOUR


def test_both_times_are_shown():
    assert moment(11 * HOUR, SEVEN) == "11:00 (6 pm)"
    assert moment(42 * HOUR + 10, SEVEN) == "42:00:10 (1:00:10 am)"
    assert moment(11 * HOUR, None) == "11:00"


def test_clock_agrees_with_the_standard_library():
    for seconds in range(61, 86400, 1020):
        expected = (datetime(2000, 1, 1) + timedelta(seconds=seconds)).strftime("%I:%M:%S %p")
        assert time_of_day(seconds) == expected.lstrip("0").lower()
        assert parse_moment(expected).elapsed_s(0) == seconds
