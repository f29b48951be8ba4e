"""A whole run's warnings as one number, with a bit for each Condition."""

from nshyd.compiled.kernels import kernel
from nshyd.simulation.conditions import Condition
from nshyd.simulation.journal import COLUMNS, NEW_CONDITION, Journal
from nshyd.simulation.period import Period
from nshyd.simulation.water import has_lost_water, is_short

# These show in the kept arrays, or are judged on the whole run.
_UNSAID = (Condition.NONE, Condition.NOT_CONVERGED, Condition.CUT_OFF, Condition.WATER_UNACCOUNTED)
_WARNINGS = sum(1 << condition for condition in Condition if condition not in _UNSAID)


@kernel
def warnings_in(journal: Journal) -> int:
    conditions, bits = journal.conditions, 0
    for at in range(0, COLUMNS * conditions.used, COLUMNS):
        bits |= 1 << int(conditions.rows[at + NEW_CONDITION])
    return bits & _WARNINGS


@kernel
def warnings_of_run(period: Period) -> int:
    """Those that are judged at the end."""
    totals, has_tanks = period.ledger.totals, False
    for source in range(len(period.tanks.volume)):
        has_tanks |= period.state.network.sources.is_tank[source]
    is_short_unseen = is_short(totals)  # only between report times
    for junction in range(len(period.shortfall) if is_short_unseen else 0):
        is_short_unseen &= period.shortfall[junction] == 0
    has_lost = has_tanks and has_lost_water(totals)
    return has_lost << Condition.WATER_UNACCOUNTED + 0 | is_short_unseen << Condition.DEMAND_NOT_MET + 0


def warning_codes(bits: int) -> tuple[str, ...]:
    return tuple(condition.name.lower() for condition in Condition if bits >> condition & 1)
