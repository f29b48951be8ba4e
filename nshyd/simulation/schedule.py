"""The times at which a network is solved whatever its state, and those at which it is reported."""

from nshyd.compiled.kernels import kernel
from nshyd.network.model import Times
from nshyd.simulation.journal import Reason


@kernel
def scheduled_step(times: Times, time: int) -> tuple[int, Reason]:
    """Return the seconds to the next hydraulic step, pattern period or report, by EPANET's reckoning."""
    step, reason = times.hydraulic_step_s, Reason.HYDRAULIC_STEP
    to_pattern = ((time + times.pattern_start_s) // times.pattern_step_s + 1) * times.pattern_step_s - time
    if 0 < to_pattern < step:
        step, reason = to_pattern, Reason.PATTERN
    to_report = times.report_step_s - time % times.report_step_s
    return (to_report, Reason.REPORT) if to_report < step else (step, reason)


def report_times(times: Times, duration: int) -> range:
    first = times.report_start_s if times.report_start_s <= duration else 0
    return range(first, duration + 1, times.report_step_s)
