"""Each form of control and rule, and the choice of time steps, against EPANET."""

import random

import pytest
from models import TOWN, changes, run
from oracle import assert_follows_epanet

import nshyd

HOUR = 3600


def commanded(results):
    return [event for event in results.events if event.cause.startswith(("control", "rule"))]


@pytest.mark.parametrize(
    ("controls", "link", "expected"),
    [
        ("LINK AC CLOSED AT TIME 2.5|LINK AC OPEN AT TIME 7", "AC", [(9000, "closed"), (7 * HOUR, "open")]),
        ("LINK AC CLOSED AT TIME 0", "AC", [(0, "closed")]),
        ("LINK AC CLOSED AT TIME 1:05", "AC", [(3899, "closed")]),
        ("LINK AC 0 AT TIME 1|LINK AC 1 AT TIME 2", "AC", [(HOUR, "closed"), (2 * HOUR, "open")]),
        ("LINK AC CLOSED AT TIME 3|LINK AC OPEN AT TIME 3", "AC", []),
        ("LINK AC OPEN AT TIME 3|LINK AC CLOSED AT TIME 3", "AC", [(3 * HOUR, "closed")]),
        ("LINK AC CLOSED AT TIME 3 DISABLED", "AC", []),
        ("LINK AC CLOSED AT CLOCKTIME 1:30 AM|[TIMES]|START CLOCKTIME 10 PM", "AC", [(12600, "closed")]),
        ("LINK AC CLOSED IF NODE R ABOVE 999", "AC", [(0, "closed")]),
        ("LINK PU 0.9 AT TIME 2|LINK PU OPEN AT TIME 5", "PU", [(2 * HOUR, "open"), (5 * HOUR, "open")]),
        ("LINK PU 0 AT TIME 2|LINK PU 1.1 AT TIME 5", "PU", [(2 * HOUR, "closed"), (5 * HOUR, "open")]),
        ("LINK V OPEN AT TIME 2|LINK V 25 AT TIME 5", "V", [(2 * HOUR, "open"), (5 * HOUR, "active")]),
        ("LINK V CLOSED AT TIME 1|LINK V 25 AT TIME 2", "V", [(HOUR, "closed"), (2 * HOUR, "active")]),
    ],
)
def test_control_acts_at_its_time(inp, controls, link, expected):
    assert changes(assert_follows_epanet(inp(TOWN, "[CONTROLS]", controls)), link) == expected


@pytest.mark.parametrize(
    "controls",
    [
        "LINK PU CLOSED IF NODE T ABOVE 4.8|LINK PU OPEN IF NODE T BELOW 3.9",
        "LINK PU 0.85 IF NODE T ABOVE 4.8|LINK PU 1.1 IF NODE T BELOW 4.5",
        "LINK AC CLOSED IF NODE T BELOW 4.2|LINK AC OPEN IF NODE T ABOVE 5",
        "LINK V 20 IF NODE T BELOW 4.5|LINK V 35 IF NODE T ABOVE 5",
        "LINK AC CLOSED IF NODE E ABOVE 29.9|LINK V 25 IF NODE B ABOVE 40",
        "LINK V 28 AT TIME 2|LINK V OPEN IF NODE E BELOW 27.8",
        "LINK PU 0.9 IF NODE B ABOVE 40|LINK PU 1 IF NODE B BELOW 39.5",
        "LINK AC CLOSED AT CLOCKTIME 6 AM|LINK AC OPEN AT CLOCKTIME 9 PM|[TIMES]|DURATION 40",
    ],
)
def test_controls_act_more_than_once(inp, controls):
    assert len(commanded(assert_follows_epanet(inp(TOWN, "[CONTROLS]", controls)))) >= 2


@pytest.mark.parametrize(
    "premise",
    [
        "SYSTEM TIME = 2:20",
        "SYSTEM TIME <> 2:20",
        *(f"SYSTEM TIME {relation} 5" for relation in ("<", "<=", ">", ">=")),
        "SYSTEM CLOCKTIME = 11:58 PM",
        "SYSTEM CLOCKTIME >= 6 PM",
        "SYSTEM DEMAND > 30",
        *(f"SYSTEM DEMAND {relation} 26" for relation in ("=", "<>", "<", "<=", ">", ">=")),
        "JUNCTION B DEMAND ABOVE 14",
        "JUNCTION E HEAD BELOW 29.5",
        "JUNCTION E PRESSURE < 29.5",
        "TANK T LEVEL > 5",
        "TANK T HEAD >= 55",
        "TANK T PRESSURE <= 5",
        "TANK T DEMAND < 0",
        "TANK T FILLTIME < 20",
        "TANK T DRAINTIME < 60",
        "RESERVOIR R DEMAND < -32",
        "LINK BT FLOW > 12",
        "PUMP PU STATUS IS CLOSED",
        "PUMP PU STATUS NOT OPEN",
        "PUMP PU SETTING < 0.5",
        "VALVE V STATUS IS ACTIVE",
        "VALVE V SETTING > 20",
        "SYSTEM TIME > 3|AND SYSTEM TIME < 8",
        "SYSTEM TIME < 3|OR SYSTEM TIME > 8",
        "SYSTEM TIME > 6|AND SYSTEM TIME > 20|OR SYSTEM TIME < 9",
        "SYSTEM TIME < 3|OR SYSTEM TIME > 9|AND SYSTEM TIME > 1",
    ],
)
def test_rule_premise(inp, premise):
    schedule = "LINK PU CLOSED AT TIME 13|LINK PU OPEN AT TIME 14|LINK V OPEN AT TIME 22"
    rule = f"RULE 1|IF {premise}|THEN PIPE AC STATUS IS CLOSED|ELSE PIPE AC STATUS IS OPEN"
    assert changes(assert_follows_epanet(inp(TOWN, "[CONTROLS]", schedule, "[RULES]", rule)), "AC")


@pytest.mark.parametrize(
    ("first", "second", "link", "expected"),
    [
        ("PUMP PU STATUS IS CLOSED", "PUMP PU STATUS IS OPEN", "PU", ["closed", "open"]),
        ("PUMP PU SETTING IS 0", "PUMP PU SETTING IS 1.1", "PU", ["closed", "open"]),
        ("PUMP PU SETTING IS 0.9", "PUMP PU STATUS IS OPEN", "PU", ["open"]),
        ("PUMP PU SETTING IS 1.0005", "PUMP PU STATUS IS OPEN", "PU", []),
        ("VALVE V SETTING IS 25", "VALVE V STATUS IS OPEN", "V", ["active"]),
        ("VALVE V STATUS IS CLOSED", "VALVE V STATUS IS OPEN", "V", ["closed", "open"]),
        ("VALVE V STATUS IS CLOSED", "VALVE V SETTING IS 25", "V", ["closed", "active"]),
        ("VALVE V STATUS IS CLOSED", "VALVE V STATUS IS ACTIVE", "V", ["closed"]),
        ("PIPE AC STATUS IS CLOSED|AND VALVE V SETTING IS 25", "VALVE V SETTING IS 35", "V", ["active"] * 2),
    ],
)
def test_rule_action(inp, first, second, link, expected):
    rules = f"RULE 1|IF SYSTEM TIME = 1:10|THEN {first}|RULE 2|IF SYSTEM TIME = 2:10|THEN {second}"
    results = assert_follows_epanet(inp(TOWN, "[RULES]", rules, "[TIMES]|DURATION 2:30"))
    assert changes(results, link) == list(zip([4320, 7920], expected, strict=False))


@pytest.mark.parametrize(
    ("first", "second", "winner"),
    [("", "", "rule X"), ("PRIORITY 1", "PRIORITY 2", "rule Y"), ("PRIORITY 3", "PRIORITY 2", "rule X")],
)
def test_highest_priority_wins_and_then_the_earliest(inp, first, second, winner):
    rules = (
        f"RULE {name}|IF SYSTEM TIME > 2|THEN VALVE V SETTING IS {setting}|{priority}"
        for name, setting, priority in (("X", 25, first), ("Y", 35, second))
    )
    assert [event.cause for event in commanded(assert_follows_epanet(inp(TOWN, "[RULES]", *rules)))] == [
        winner
    ]


@pytest.mark.parametrize(("step", "time"), [("0:01", 4260), ("0:07", 4620), ("2:00", 7200)])
def test_rule_waits_for_the_rule_step(inp, step, time):
    rule = "[RULES]|RULE 1|IF SYSTEM TIME > 1:10:30|THEN PIPE AC STATUS IS CLOSED"
    results = assert_follows_epanet(inp(TOWN, rule, f"[TIMES]|RULE TIMESTEP {step}"))
    assert changes(results, "AC") == [(time, "closed")]


@pytest.mark.parametrize(
    ("times", "reported"),
    [
        ("HYDRAULIC TIMESTEP 0:25", range(0, 86401, HOUR)),
        ("HYDRAULIC TIMESTEP 6|REPORT TIMESTEP 4", range(0, 86401, 4 * HOUR)),
        ("PATTERN TIMESTEP 0:40", range(0, 86401, HOUR)),
        ("PATTERN START 1:30", range(0, 86401, HOUR)),
        ("REPORT TIMESTEP 0:45", range(0, 86401, 2700)),
        ("REPORT START 5", range(5 * HOUR, 86401, HOUR)),
        ("REPORT START 30", range(0, 86401, HOUR)),
        ("DURATION 2:30", range(0, 9001, HOUR)),
        ("DURATION 0", [0]),
    ],
)
def test_time_steps(inp, times, reported):
    assert assert_follows_epanet(inp(TOWN, "[TIMES]", times)).times.tolist() == list(reported)


def test_report_between_solutions_shows_the_next(inp):
    late, usual = run(inp(TOWN, "[TIMES]|REPORT START 0:30")), run(inp(TOWN))
    assert late.times.tolist() == list(range(1800, 86400, HOUR))
    assert late.heads == pytest.approx(usual.heads[1:], abs=1e-5)


def test_each_step_says_why_it_was_taken(inp):
    times = "[TIMES]|DURATION 2|HYDRAULIC TIMESTEP 0:50|PATTERN TIMESTEP 1:10"
    control = "[CONTROLS]|LINK AC CLOSED AT TIME 1.25"
    rule = "[RULES]|RULE 1|IF SYSTEM TIME >= 1.5|THEN VALVE V SETTING IS 25"
    tank = "[TANKS]|SMALL 0 1 0 2 1 0|[PIPES]|FILL E SMALL 100 50 100"
    steps = assert_follows_epanet(inp(TOWN, times, control, rule, tank)).steps
    reasons = ["start", "tank", "hydraulic_step", "report", "pattern", "control", "rule", "report"]
    assert steps["reason"].tolist() == reasons
    assert steps["time_s"][3:].tolist() == [3600, 4200, 4500, 5400, 7200]


def test_premise_on_a_pipes_setting_never_holds_and_says_so(inp):
    results = run(inp(TOWN, "[RULES]|RULE 1|IF PIPE AB SETTING > 50|THEN PIPE AC STATUS IS CLOSED"))
    assert commanded(results) == []
    assert ("premise_without_setting", ("AB",)) in [(each.code, each.elements) for each in results.warnings]


def test_many_timed_controls_in_any_order(inp):
    """Of those at one time, the last in the file prevails."""
    rng = random.Random(0)
    times = [f"TIME {rng.randrange(30)}:{rng.randrange(6)}0" for _ in range(300)]
    times += [f"CLOCKTIME {rng.randrange(24)}:{rng.randrange(6)}0" for _ in range(100)]
    rng.shuffle(times)
    controls = "|".join(
        f"LINK {rng.choice(['V', 'PU'])} {rng.uniform(1, 1.2):.3f} AT {when}" for when in times
    )
    assert_follows_epanet(inp(TOWN, "[TIMES]|DURATION 30|START CLOCKTIME 5 AM|[CONTROLS]", controls))


def test_the_time_loop_returns_often_however_many_rules_it_tests(inp):
    """Signals are handled only between its calls, of which a stream has one for each piece."""
    rules = "|".join(f"RULE {i}|IF TANK T LEVEL > 99|THEN PUMP PU STATUS IS CLOSED" for i in range(200))
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN, "[TIMES]|RULE TIMESTEP 0:00:01|[RULES]", rules)))
    assert len(list(simulator.stream())) >= 4
