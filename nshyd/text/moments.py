"""Moments of a run as people name them: by the time since its start, or by the clock."""

import re
from typing import NamedTuple

from nshyd.errors import InputError
from nshyd.text import limits
from nshyd.text.durations import DAY_S, parse_duration
from nshyd.text.wording import clock

_HALF_DAY_S = DAY_S // 2
_NAMED = {"midnight": 0, "noon": _HALF_DAY_S, "midday": _HALF_DAY_S}
_DAY = r"day\s*(\d{1,9})\b[\s,]*(?:at\s+)?(.*)"
_TWELVE_HOUR = r"(\d\d?)(?:[:.]([0-5]\d)(?::([0-5]\d))?)?\s*([ap])\.?m\.?"
_HOW = "write the time since the start, like 18:00, 6h or 3600 (seconds), or a clock time, like 6pm or 6:30am"


class Moment(NamedTuple):
    """A time since the start, or a clock time."""

    seconds: int  # since the start, or for a clock time since midnight
    is_clock: bool = False
    day: int | None = None  # by the calendar, the run starting on day 1; None for the first such time

    def elapsed_s(self, start_clock_s: int | None) -> int:
        """The time since the start. Results folders of the first releases have no `start_clock_s`."""
        if not self.is_clock:
            return self.seconds
        if start_clock_s is None:
            raise InputError(
                f"{self.stored} is a clock time, and these results do not say when their clock starts; "
                "give the time since the start, like 18:00, or write the results again"
            )
        since_s = self.seconds - start_clock_s % DAY_S
        if self.day is None:
            return since_s % DAY_S
        since_s += (self.day - 1) * DAY_S
        if since_s < 0:
            raise InputError(f"{self.stored} is before the start, at {time_of_day(start_clock_s)} on day 1")
        return since_s

    @property
    def stored(self) -> int | str:
        """For a job's recipe: the same however the moment was spelt."""
        if not self.is_clock:
            return self.seconds
        return ("" if self.day is None else f"day {self.day} ") + time_of_day(self.seconds)


def parse_moment(text: str) -> Moment:
    """Read "18:00", "6h" or "3600" as time since the start, and "6pm", "noon" or "day 2 6pm" by the clock."""
    spelt, day = text.strip().lower(), None
    if dated := re.fullmatch(_DAY, spelt):
        day, spelt = int(dated[1]), dated[2]
        if not 1 <= day <= limits.MAX_SECONDS // DAY_S:
            raise InputError(f"{text!r} is not a time: days count from 1, for at most 1,000 years")
    if (of_day_s := _since_midnight_s(spelt)) is not None:
        return Moment(of_day_s, True, day)
    if day is not None:
        raise InputError(f"{text!r} is not a time; follow the day with a clock time, like day 2 6pm")
    try:
        return Moment(parse_duration(text))
    except InputError as error:
        if "limit" in str(error):
            raise
        raise InputError(f"{text!r} is not a time; {_HOW}") from None


def _since_midnight_s(spelt: str) -> int | None:
    found = re.fullmatch(_TWELVE_HOUR, spelt)
    if not found or int(found[1]) > 12:
        return _NAMED.get(spelt)
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    return hours % 12 * 3600 + minutes * 60 + seconds + (found[4] == "p") * _HALF_DAY_S


def time_of_day(clock_s: int) -> str:
    """Such as "6 pm" or "6:30 am". It never looks like a time since the start."""
    of_day_s = int(clock_s) % DAY_S
    if of_day_s % _HALF_DAY_S == 0:
        return "noon" if of_day_s else "midnight"
    on_dial_s = (of_day_s - 3600) % _HALF_DAY_S + 3600
    return f"{clock(on_dial_s).removesuffix(':00')} {'am' if of_day_s < _HALF_DAY_S else 'pm'}"


def moment(time_s: int, start_clock_s: int | None) -> str:
    """The time since the start, and beside it the clock's if that is known: "11:00 (6 pm)"."""
    return clock(time_s) + ("" if start_clock_s is None else f" ({time_of_day(start_clock_s + time_s)})")
