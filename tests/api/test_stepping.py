"""A Simulation that is only moved on gives what `run` gives; and what it refuses leaves no trace."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from models import TOWN, warned
from numpy.testing import assert_allclose, assert_array_equal
from oracle import SOLVERS
from random_networks import random_network
from stepping import assert_identical, assert_same_instant, at, finish, readings

import nshyd

HOUR = 3600
CONTROLS = "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 4.6|LINK PU OPEN IF NODE T BELOW 3.1"


@pytest.fixture
def simulator(inp):
    return nshyd.Simulator(nshyd.read(inp(TOWN, CONTROLS)))


@pytest.fixture(params=range(24))
def simulators(request, inp):
    network = nshyd.read(inp(random_network(request.param)))
    return [nshyd.Simulator(network, solver) for solver in SOLVERS]


def test_report_steps_give_the_numbers_of_run(simulators):
    for simulator in simulators:
        whole, live = simulator.run(), simulator.start()
        for row, time in enumerate(whole.times):
            live.advance(time - live.time)
            for name, values in readings(live).items():
                assert_array_equal(values, getattr(whole, name)[row], err_msg=name)
        assert_identical(finish(live), whole)


@pytest.mark.parametrize("is_watched", [False, True])
def test_single_steps_are_those_of_run(simulators, is_watched):
    for simulator in simulators:
        whole, live, times = simulator.run(), simulator.start(), [0]
        while not live.finished:
            if is_watched:
                live.results()
            live.advance()
            times.append(live.time)
        assert times == whole.steps["time_s"].tolist()
        assert live.converged == whole.converged
        assert_identical(live.results(), whole)


def test_more_steps_than_one_page_holds(simulator):
    live = simulator.start(400 * 24 * HOUR)
    while not live.finished:
        live.advance(min(1000 * HOUR, live.duration - live.time))
    assert_identical(live.results(), simulator.run(live.duration))


def test_results_so_far_are_those_of_a_shorter_run(simulator):
    live = simulator.start()
    live.advance(9 * HOUR)
    assert_identical(live.results(), simulator.run(9 * HOUR))


def test_a_stop_between_steps_is_a_step_but_no_report_time(simulator):
    live = simulator.start()
    level, inflow_m3s = at(live, "tank_levels", "T"), at(live, "demands", "T") / 1000
    live.advance(100)
    assert at(live, "tank_levels", "T") == pytest.approx(level + 100 * inflow_m3s / (math.pi * 100), abs=1e-6)
    results = live.results()
    assert results.times.tolist() == [0]
    assert results.steps["reason"].tolist() == ["start", "pause"]


def test_a_steady_state_can_be_changed_and_read_again(simulator):
    live = simulator.start(0)
    assert live.finished
    for demand in (20, 3):
        live.set(demands={"B": demand})
        assert at(live, "demands", "B") == pytest.approx(demand)
        assert_array_equal(live.results().heads, [live.heads])


def test_arrays_belong_to_the_caller(simulator):
    live = simulator.start()
    for array in (*readings(live).values(), live.results().heads):
        array[:] = 0
    assert_same_instant(live, simulator.start())
    assert_identical(finish(live), simulator.run())


def test_a_step_that_fails_is_remembered(inp):
    live = nshyd.Simulator(nshyd.read(inp(TOWN)), max_iterations=1).start()
    assert not live.converged
    assert not finish(live).converged


def test_setting_what_already_holds_changes_nothing(inp):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN)))
    live = simulator.start()
    while not live.finished:
        live.set(settings={"V": 30}, demand_factors={"B": 1}, reservoir_heads={"R": 20}, closed={"AB": False})
        live.advance()
    assert_identical(live.results(), simulator.run())


def test_a_scenario_is_a_change_at_time_zero(simulator):
    scenario = nshyd.Scenarios(tank_levels={"T": [2]}, settings={"V": [25]}, closed_links=[["AC"]])
    live = simulator.start()
    live.set(tank_levels={"T": 2}, settings={"V": 25}, closed={"AC": True})
    whole = simulator.run(scenario=scenario)
    assert_identical(finish(live), whole)
    assert_identical(finish(simulator.start(scenario=scenario)), whole)
    assert_array_equal(np.vstack([part.heads for part in simulator.stream(scenario=scenario)]), whole.heads)
    assert_array_equal(simulator.run_batch(scenario, keep="tank_levels").tank_levels[0], whole.tank_levels)
    assert simulator.run().tank_levels[0, 0] == 4


def test_a_run_takes_only_one_scenario(simulator):
    with pytest.raises(nshyd.InputError, match="not 2; run_batch takes many"):
        simulator.run(scenario=nshyd.Scenarios(settings={"V": [25, 26]}))


def test_changes_are_events_and_outages_are_warned_of(simulator):
    live = simulator.start()
    for hour, closed in [(2, {"DE": True}), (4, {"CE": True}), (7, {"DE": False})]:
        live.advance(hour * HOUR - live.time)
        live.set(closed=closed)
    results = finish(live)
    assert [(e.time_s // HOUR, e.link, e.after) for e in results.events if e.cause == "set"] == [
        (2, "DE", "closed"),
        (4, "CE", "closed"),
        (7, "DE", "open"),
    ]
    assert [each for each in warned(results) if each[0] == "cut_off"] == [
        ("cut_off", ("E", "DE", "CE"), ((4 * HOUR, 6 * HOUR),))
    ]
    assert np.isnan(results.heads[:, results.node_ids.index("E")]).nonzero()[0].tolist() == [4, 5, 6]


def test_a_control_undoes_a_setting_but_not_an_outage(inp):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN, "[CONTROLS]|LINK PU OPEN AT TIME 2")))
    stopped, out = simulator.start(), simulator.start()
    stopped.set(settings={"PU": 0})
    out.set(closed={"PU": True})
    for live in (stopped, out):
        assert at(live, "flows", "PU") == 0
        live.advance(3 * HOUR)
    assert at(stopped, "flows", "PU") > 0
    assert at(out, "flows", "PU") == 0


def test_a_link_comes_back_with_what_was_set_meanwhile(simulator):
    live = simulator.start()
    live.set(closed={"V": True})
    live.set(settings={"V": 35})
    assert at(live, "flows", "V") == 0
    live.set(closed={"V": False})
    assert at(live, "pressures", "D") == pytest.approx(35)


def test_ending_an_outage_does_not_open_what_the_file_shuts(inp):
    live = nshyd.Simulator(nshyd.read(inp(TOWN, "[STATUS]|AC CLOSED"))).start()
    with pytest.warns(UserWarning, match=r"open it with status=\{'AC': 'open'\}"):
        live.set(closed={"AC": False})
    assert at(live, "flows", "AC") == 0


def test_nor_what_was_shut_by_an_order(inp):
    live = nshyd.Simulator(nshyd.read(inp(TOWN))).start()
    live.set(settings={"PU": 0})
    with pytest.warns(UserWarning, match="'PU' is shut but not out of service"):
        live.set(closed={"PU": False})


@pytest.mark.parametrize(
    ("control", "trigger", "undo"),
    [
        ("T ABOVE 6", {"tank_levels": {"T": 7}}, {"tank_levels": {"T": 4}}),
        ("B BELOW 20", {"demands": {"B": 400}}, {"demand_factors": {"B": 1}}),
    ],
)
def test_a_control_that_fired_only_for_a_look_is_taken_back(inp, control, trigger, undo):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN, f"[CONTROLS]|LINK AC CLOSED IF NODE {control}")))
    live = simulator.start(2 * HOUR)
    live.set(**trigger)
    assert at(live, "flows", "AC") == 0
    live = live.copy()
    live.set(**undo)
    results = finish(live)
    assert results.events == []
    assert_allclose(results.heads, simulator.run(2 * HOUR).heads, rtol=0, atol=1e-5)


def test_a_control_fires_again_after_a_look_and_a_change(simulator):
    whole, live = simulator.run(), simulator.start()
    while not live.finished:
        assert live.converged
        live.set(reservoir_heads={"R": 20})
        live.advance()
    assert [event.cause for event in whole.events][:1] == ["control 1"]
    assert repr(live.results().events) == repr(whole.events)
    assert_allclose(live.results().heads, whole.heads, rtol=0, atol=1e-5)


def test_an_attribute_is_no_way_to_give_an_order(simulator):
    with pytest.raises(AttributeError):
        simulator.start().settings = {"V": 20}


def test_a_factor_replaces_a_demand_and_the_reverse(simulator):
    live, delivered = simulator.start(), []
    for changes in ({"demand_factors": {"B": 2}}, {"demands": {"B": 7}}, {"demand_factors": {"B": 3}}):
        live.set(**changes)
        delivered.append(at(live, "demands", "B"))
    assert_allclose(delivered, [2 * 12 * 0.4, 7, 3 * 12 * 0.4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings": {"V": 20, "PUU": 1}}, "there is no link 'PUU'; did you mean"),
        ({"settings": {"V": 20, 7: 1}}, "IDs are strings"),
        ({"settings": {"V": math.nan}}, r"settings\['V'\] is nan, and must be a finite number"),
        ({"settings": {"PU": -1}}, "must be zero or more"),
        ({"settings": {"AB": 1}}, "not for 'AB'"),
        ({"settings": {"V": "20"}}, "must be a number"),
        ({"settings": [20]}, "must map IDs to values"),
        ({"demands": {"B": math.inf}}, "must be a finite number"),
        ({"demands": {"B": 10**400}}, "must be a finite number"),
        ({"demands": {"T": 1}}, "there is no junction 'T'"),
        ({"demand_factors": {"B": -1}}, "must be zero or more"),
        ({"tank_levels": {"T": 9.5}}, "must be between 0.5 and 9"),
        ({"tank_levels": {"R": 1}}, "is for tanks"),
        ({"reservoir_heads": {"T": 1}}, "is for reservoirs"),
        ({"status": {"AB": "ajar"}}, "must be 'open' or 'closed'"),
        ({"closed": {"AB": math.nan}}, "must be True or False"),
        ({"closed": {"AB": "False"}}, "must be True or False"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_change_is_named_and_none_of_it_is_made(simulator, changes, message):
    live = simulator.start()
    live.advance(HOUR)
    with pytest.raises(nshyd.InputError, match=message):
        live.set(**{"demand_factors": {"C": 5}, "closed": {"AC": True}, **changes})
    assert_identical(finish(live), simulator.run())


def test_a_misspelt_keyword_is_named(simulator):
    with pytest.raises(TypeError, match=r"takes no 'setting'; did you mean .*settings"):
        simulator.start().set(setting={"V": 20})


@pytest.mark.parametrize(
    "seconds", [23 * HOUR + 1, 10**30, 1e300, -1, 0.5, math.nan, math.inf, "1h", np.timedelta64(1, "h")]
)
def test_a_bad_advance_goes_nowhere(simulator, seconds):
    live = simulator.start()
    live.advance(np.float64(HOUR))
    with pytest.raises(nshyd.InputError, match=r"ends at 86400 s|whole number of seconds"):
        live.advance(seconds)
    assert live.time == HOUR
    assert_identical(finish(live), simulator.run())


def test_there_is_no_step_past_the_end(simulator):
    live = simulator.start(HOUR + 60)
    finish(live)
    with pytest.raises(nshyd.InputError, match="cannot advance a step from 3660 s"):
        live.advance()
    assert live.finished


def test_threads_take_turns_on_one_simulation(simulator):
    live = simulator.start(200 * HOUR)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: (live.advance(HOUR), live.heads, live.copy()), range(200)))
    assert_identical(live.results(), simulator.run(200 * HOUR))
