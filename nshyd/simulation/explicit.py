"""EPANET's step: the flows of an instant run on unchanged until the next."""

from nshyd.compiled.kernels import kernel
from nshyd.simulation.energy import run_meters
from nshyd.simulation.feeding import begin_span, lengthen_span
from nshyd.simulation.journal import Reason
from nshyd.simulation.period import Period
from nshyd.simulation.rules import apply_rules
from nshyd.simulation.tanks import fill_tanks, note_volumes
from nshyd.simulation.water import book_water


@kernel
def take_step(period: Period, end: int) -> int:
    """Move the tanks and meters on to `end`, or to the first time at which a rule acts. Return that time."""
    state, start = period.state, period.time
    note_volumes(period.tanks)
    begin_span(period)
    end = fill_until_rule(period, end, False)
    lengthen_span(period.feed, end - start)
    counted = min(end, period.duration) - start
    run_meters(state, period.meters, period.demands.factors, counted / 3600)
    book_water(state, period.tanks, period.ledger, end - start, counted / (end - start))
    return end


@kernel
def fill_until_rule(period: Period, end: int, is_trial: bool) -> int:
    """Fill the tanks a rule step at a time, until a rule acts or, in a trial, would. Return the time then."""
    network, time = period.state.network, period.time
    rule_step, has_rules = network.times.rule_step_s, len(network.rules.priority) > 0
    while time < end:
        seconds = min(rule_step - time % rule_step, end - time) if has_rules else end - time
        time += seconds
        fill_tanks(period.state, period.tanks, seconds)
        if has_rules and apply_rules(period.rulebook, time, seconds, is_trial):
            if time < end:
                period.reason = Reason.RULE
            break
    return time
