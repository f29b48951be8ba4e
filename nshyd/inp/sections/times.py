"""[TIMES]: the duration and the steps, with EPANET's defaults and caps."""

from collections.abc import Sequence

from nshyd.inp.fields import Keywords
from nshyd.inp.sections import clock
from nshyd.network import limits
from nshyd.network.model import Times
from nshyd.text.report import Report, Row

_HOUR_S = 3600
_NO_EFFECT = ""
_TIMES = Keywords[str | Keywords[str]](
    "time option",
    {
        "DURAtion": "duration",
        "HYDRaulic": "hydraulic",
        "RULE": "rule",
        "PATTern": Keywords("pattern option", {"TIMEstep": "pattern", "STARt": "pattern_start"}),
        "REPOrt": Keywords("report option", {"TIMEstep": "report", "STARt": "report_start"}),
        "STARt": "clock",
        **dict.fromkeys(("QUALity", "MINImum", "STATistic"), _NO_EFFECT),  # on hydraulics
    },
)


def read_times(rows: Sequence[Row], report: Report, *, has_rules: bool) -> Times:
    given: dict[str, int] = {}
    places: dict[str, Row] = {}
    for row in rows:
        name = _TIMES.read(row, 0, report)
        if isinstance(name, Keywords):
            name = name.read(row, 1, report)
        if name:
            given[name] = clock.seconds(row, time_in(row), report)
            places[name] = row

    duration_s = given.get("duration", 0)
    pattern_s = given.get("pattern") or _HOUR_S
    report_s = given.get("report", _HOUR_S) or pattern_s
    hydraulic_s = min(given.get("hydraulic") or _HOUR_S, pattern_s, report_s)
    report_start_s = given.get("report_start", 0)
    times = Times(
        duration_s=duration_s,
        hydraulic_step_s=hydraulic_s,
        pattern_step_s=pattern_s,
        pattern_start_s=given.get("pattern_start", 0),
        report_step_s=report_s,
        report_start_s=report_start_s if report_start_s <= duration_s else 0,
        rule_step_s=min(given.get("rule") or max(hydraulic_s // 10, 1), hydraulic_s),
        start_clock_s=given.get("clock", 0) % clock.DAY_S,
    )
    # Not an error yet, since a run may be given a shorter duration.
    if cause := limits.duration_fault(times, duration_s, has_rules=has_rules):
        report.warn(places.get("duration"), "too_many_steps", cause)
    return times


def time_subject(words: list[str]) -> tuple[str, ...]:
    """The same for all rows that set one time."""
    second = _TIMES.find(words[0])
    return _TIMES.stem(words[0]), *(map(second.stem, words[1:2]) if isinstance(second, Keywords) else ())


def time_in(row: Row) -> list[str]:
    """The time ends the row, after however many words name the option."""
    words = row.words[1:]
    has_unit = len(words) > 1 and (clock.is_time_unit(words[-1]) or words[-2][:1].isdigit())
    if has_unit and words[-1][:1].isdigit():  # of two times, EPANET takes the last
        return words[-1:]
    return words[-2:] if has_unit else words[-1:]
