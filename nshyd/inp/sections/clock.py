"""Times as an .inp file has them."""

from nshyd.inp.fields import Keywords
from nshyd.text import limits
from nshyd.text.durations import DAY_S
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

_UNITS_S = Keywords("time unit", {"SEConds": 1, "MINutes": 60, "HOUrs": 3600, "DAYs": DAY_S})
_HALF_DAYS = Keywords("half of the day", {"AM": 0, "PM": 12})


def is_time_unit(word: str) -> bool:
    return _UNITS_S.find(word) is not None or _HALF_DAYS.find(word) is not None


def seconds(row: Row, words: list[str], report: Report, *, truncate: bool = False) -> int:
    """Read a time and its optional unit: "1.5", "1:30", "90 MIN" or "1:30 PM".

    EPANET rounds the times in [TIMES], but truncates those of controls and rules, so 1:05 is 3899 s there.
    """
    try:
        exact_s = 3600 * _hours(words)
    except ValueError as error:
        report.error(row, *error.args)
        return 0
    if exact_s > limits.MAX_SECONDS:
        report.error(row, f"the time {' '.join(words)} is beyond the limit of 1,000 years")
        return 0
    return int(exact_s if truncate else exact_s + 0.5)


def _hours(words: list[str]) -> float:
    forms = "write it like 1.5, 1:30, 90 MIN or 1:30 PM"
    if not words:
        raise ValueError("the time is missing", forms)
    spelt = " ".join(words)
    if "," in spelt:
        raise ValueError(f"{spelt} is not a time", "use a decimal point, not a decimal comma")
    parts = [as_number(part) for part in words[0].rstrip(":").split(":")]
    values = [part for part in parts if part is not None and part >= 0]
    if len(values) < len(parts) or len(words) > 2:
        raise ValueError(f"{spelt} is not a time", forms)
    hours, minutes, secs = [*values, 0, 0][:3]
    total = hours + minutes / 60 + secs / 3600
    if len(words) == 1:
        return total
    if (half := _HALF_DAYS.find(words[1])) is not None:
        if total >= 13:
            raise ValueError(f"{spelt} is not a time of day", f"drop {words[1]}, or use an hour up to 12")
        return total + (half - 12 if total >= 12 else half)
    unit_s = _UNITS_S.find(words[1])
    if unit_s is None or (len(values) > 1 and unit_s != 3600):
        raise ValueError(f"{spelt} is not a time", forms)
    return total * 24 if unit_s == DAY_S else total / (3600 // unit_s)
