"""A run of too many steps is refused by name."""

from specimens import loop, problems, simulate

import nshyd
from nshyd.inp.checking import check_file
from nshyd.network import limits

YEAR_S = 365 * 86400
EVERY_MINUTE = "[TIMES]|Hydraulic Timestep 0:01|[RULES]|RULE 1|IF SYSTEM TIME > 1|THEN PIPE P4 STATUS IS OPEN"


def test_ten_years_at_one_minute_are_allowed_and_a_hundred_are_not(save):
    network = nshyd.read(save(loop(EVERY_MINUTE)))
    limits.check_duration(network, 10 * YEAR_S)
    assert "52,560,000 hydraulic steps" in problems(simulate, network, 100 * YEAR_S)[0].cause


def test_file_with_too_many_steps_can_still_run_for_less(save):
    path = save(loop(EVERY_MINUTE, "[TIMES]|Duration 36500 DAYS"))
    assert [warning.code for warning in check_file(path).warnings] == ["too_many_steps"]
    assert simulate(path, 3600).converged
