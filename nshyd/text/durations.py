"""Spans of time as people write them on the command line and in tables."""

import math
import re

from nshyd.errors import InputError
from nshyd.text import limits
from nshyd.text.numbers import as_number

DAY_S = 86400
SUFFIXES_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), DAY_S),
    **dict.fromkeys(("w", "week", "weeks"), 7 * DAY_S),
}
_AMOUNT = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")


def parse_duration(text: str) -> int:
    """Return the seconds in "48h", "90m", "2d", "1h30m", "1:30" (hours and minutes) or "3600"."""
    spelt = text.strip().lower()
    seconds = as_number(spelt)
    if re.fullmatch(r"\d+(:[0-5]?\d){1,2}", spelt):
        seconds = sum(float(part) * size for part, size in zip(spelt.split(":"), (3600, 60, 1), strict=False))
    elif seconds is None and spelt and not _AMOUNT.sub("", spelt):
        seconds = sum(float(n) * SUFFIXES_S.get(unit, math.nan) for n, unit in _AMOUNT.findall(spelt))
    if seconds is None or not seconds >= 0:
        raise InputError(f"{text!r} is not a duration; write it like 48h, 90m, 2d, 1:30 or 3600 (seconds)")
    if seconds > limits.MAX_SECONDS:
        raise InputError(f"the duration {text!r} is beyond the limit of 1,000 years")
    return round(seconds)
