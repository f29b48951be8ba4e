"""How large a network and a run may be. Each limit is far above real use, and stops a slip early."""

import math
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.network.arguments import is_number
from nshyd.network.model import Network, Times
from nshyd.text.limits import MAX_SECONDS

MAX_ELEMENTS = 2_000_000  # of each: junctions, sources and links
MAX_STEPS = 20_000_000  # 38 years at one minute
MAX_RULE_STEPS = 10 * MAX_STEPS  # rules are tested ten times a step, unless the file says otherwise

# Outside this range, the powers in the head-loss laws leave floating point.
LARGEST_NUMBER = 1e30
SMALLEST_SIZE = 1e-12
LEAST_PRESSURE_GAP_M = 0.01  # between the pressures for no demand and for all of it


def checked_duration(network: Network, duration: Any) -> int:
    """Return the whole seconds that a caller asks to simulate; for None, the file's."""
    if duration is None:
        duration = network.times.duration_s
    seconds: Any = duration if is_number(duration) else math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(f"duration must be a number of seconds, zero or more, not {duration!r}")
    check_duration(network, round(seconds))
    return round(seconds)


def check_duration(network: Network, duration_s: float) -> None:
    """Raise InputError unless a run of this length stays within the step limit."""
    if cause := duration_fault(network.times, duration_s, has_rules=bool(network.rules.ids)):
        raise InputError(Problem(cause, network.name))


def duration_fault(times: Times, duration_s: float, *, has_rules: bool) -> str:
    """Say why a run of this length is refused, or return an empty string."""
    if not 0 <= duration_s <= MAX_SECONDS:
        return f"the duration must be between 0 and 1,000 years, not {duration_s} s"
    steps = [("hydraulic", times.hydraulic_step_s, MAX_STEPS)]
    if has_rules:
        steps.append(("rule", times.rule_step_s, MAX_RULE_STEPS))
    for name, step_s, limit in steps:
        if duration_s // step_s > limit:
            return (
                f"a duration of {duration_s / 3600:g} h takes {int(duration_s // step_s):,} {name} steps of "
                f"{step_s} s, and the limit is {limit:,}; shorten the duration or lengthen the step"
            )
    return ""
