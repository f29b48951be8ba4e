"""Series and outages, where they meet each other, the file's controls and a caller who steps."""

import tracemalloc
from concurrent.futures import CancelledError
from threading import Event

import models
import numpy as np
import pandas as pd
import pytest
from batch_support import HYDRAULIC_KEEPS, LINE, TOWN, VILLAGE
from models import changes, flow
from numpy.testing import assert_allclose, assert_array_equal

import nshyd
from nshyd import InputError, Leak, Outage, Scenarios, Simulator
from nshyd.scenarios.keep import checked_keep

HOUR = 3600
RING = f"{LINE}|P3 R B 900 150 100|[TIMES]|DURATION 6"
CONTROLLED = f"""{models.TOWN}|[CONTROLS]|LINK PU CLOSED AT TIME 3|LINK PU OPEN IF NODE T BELOW 2 DISABLED
    LINK PU OPEN IF NODE T BELOW 3|[PATTERNS]|SPARE 1"""


def test_a_link_is_out_while_any_of_its_outages_holds(inp):
    outages = [
        Outage("P3", HOUR, 3 * HOUR),
        Outage(["P3"], 2 * HOUR, 4 * HOUR),
        Outage("P3", 4 * HOUR, 16000),
    ]
    simulator = Simulator(nshyd.read(inp(RING)))
    assert changes(simulator.run(scenario=Scenarios(outages=[outages])), "P3") == [
        (HOUR, "closed"),
        (16000, "open"),
    ]
    shut = simulator.run(scenario=Scenarios(outages=[outages], closed_links=[["P3"]]))
    assert not flow(shut, "P3").any()


def test_a_pump_misses_its_controls_during_an_outage(inp):
    simulator = Simulator(nshyd.read(inp(CONTROLLED)))
    run = simulator.run(5 * HOUR, scenario=Scenarios(outages=[[Outage("PU", 2 * HOUR, 4 * HOUR)]]))
    assert changes(run, "PU") == [(2 * HOUR, "closed"), (4 * HOUR, "open")]


def test_junctions_that_an_outage_cuts_off_go_without(inp):
    simulator = Simulator(nshyd.read(inp(LINE, "[TIMES]|DURATION 3")))
    scenario = Scenarios(outages=[[Outage("P2", HOUR, 2 * HOUR)]], leaks=[[Leak("B", 0.1)]])
    batch = simulator.run_batch(scenario, keep=HYDRAULIC_KEEPS)
    assert np.isnan(batch.pressures[0, :, 1]).tolist() == [False, True, False, False]
    assert np.isnan([batch.min_pressures[0, 1], batch.max_pressures[0, 1]]).all()
    assert_allclose(batch.unmet_demand, [[0, 2 / 4]])


def test_more_outages_than_the_plan_has_room_for():
    simulator = Simulator(nshyd.read(TOWN))
    pipes = simulator.network.pipe_ids[:160:2]
    scenario = Scenarios(outages=[[Outage(pipe, 900 * i, 900 * (i + 1)) for i, pipe in enumerate(pipes)]])
    run, batch = simulator.run(scenario=scenario), simulator.run_batch(scenario, keep="flows")
    assert_allclose(batch.flows[0], run.flows, atol=1e-2)
    for i, pipe in enumerate(pipes):
        assert changes(run, pipe) == [(900 * i, "closed"), (900 * (i + 1), "open")]


@pytest.mark.parametrize("ordered_at", [1800, HOUR])
def test_a_callers_order_outlasts_an_outage(inp, ordered_at):
    live = Simulator(nshyd.read(inp(RING))).start(scenario=Scenarios(outages=[[Outage("P3", 0, HOUR)]]))
    live.advance(ordered_at)
    live.set(closed={"P3": True})
    live.advance(HOUR)
    assert live.flows[2] == 0
    live.set(closed={"P3": False})
    assert live.flows[2] > 0


def test_columns_whose_numbers_could_be_ids_are_refused(inp):
    simulator = Simulator(nshyd.read(inp(LINE.replace("P1", "10").replace("P2", "11"))))
    with pytest.raises(InputError, match="could be the IDs of links"):
        simulator.run_batch(Scenarios(diameters=pd.DataFrame({11: [100.0]})))
    for labels in ([0, 1], [1, 2], [10, 11]):  # by place
        run = simulator.run(scenario=Scenarios(diameters=pd.DataFrame([[300, 100]], columns=labels)))
        assert_allclose(run.velocities[0], [0.003 / (np.pi * 0.15**2), 0.002 / (np.pi * 0.05**2)], rtol=1e-4)


def test_demands_as_an_array_repeat_like_a_pattern(inp):
    demands = np.array([[[1, 2], [3, -4], [0, 6], [7, 8]]])
    run = Simulator(nshyd.read(inp(RING))).run(scenario=Scenarios(demands=demands))
    assert_allclose(run.demands[:, :2], demands[0, np.arange(7) % 4], atol=1e-8)


def test_demand_factors_may_vary_in_time_and_a_whole_demand_overrules_them(inp):
    scenario = Scenarios(demand_factors=[[[1], [2], [3]]], demands={"B": [[5]]})
    run = Simulator(nshyd.read(inp(RING))).run(3 * HOUR, scenario=scenario)
    assert_allclose(run.demands[:, :2].T, [[1, 2, 3, 1], [5] * 4])


def test_a_caller_can_take_a_junction_off_its_series(inp):
    series = np.array([[[1.0, 2], [3, 4]]])
    live = Simulator(nshyd.read(inp(RING))).start(scenario=Scenarios(demands=series))
    series[:] = 9  # which must not reach a simulation that has begun
    live.set(demands={"B": 7})
    live.advance(HOUR)
    assert_allclose(live.demands[:2], [3, 7])


def test_a_scheduled_pump_takes_no_other_orders(inp):
    simulator = Simulator(nshyd.read(inp(CONTROLLED)))
    scenario = Scenarios(speeds={"PU": [[True, True, False]]})
    assert changes(simulator.run(9 * HOUR, scenario=scenario), "PU") == [
        (6 * HOUR, "closed"),
        (9 * HOUR, "open"),
    ]
    with pytest.raises(InputError, match="follows the scenario's speeds"):
        simulator.start(scenario=scenario).set(settings={"PU": 0.9})
    assert changes(simulator.run(4 * HOUR), "PU") == [(3 * HOUR, "closed")]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"patterns": {"SPARE": [[1]]}}, "nothing follows pattern 'SPARE'"),
        ({"speeds": {"PU": [[1]]}, "settings": {"PU": [1], "V": [30]}}, "speeds overrules it for 'PU'"),
        ({"speeds": {"PU": [[1]]}, "control_levels": {3: [2]}}, "control 3 acts on a pump that follows"),
        ({"demands": {"B": [[1]]}, "demand_factors": {"B": [2]}}, "demands overrules it for 'B'"),
    ],
)
def test_changes_with_no_effect_are_named(inp, given, message):
    with pytest.warns(UserWarning, match=message):
        Simulator(nshyd.read(inp(CONTROLLED))).run_batch(Scenarios(**given))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"patterns": {"DAY": [1, 2]}},
            r"patterns\['DAY'\] must be \[scenario, period\], but has shape \(2,\)",
        ),
        ({"patterns": {"DAY": [[]]}}, r"must be \[scenario, period\]"),
        ({"patterns": {"day": [[1]]}}, "no pattern 'day'; did you mean DAY"),
        ({"patterns": {"DAY": [[1, np.nan]]}}, r"patterns\['DAY'\]\[0, 1\] is nan"),
        ({"patterns": np.ones((1, 3))}, "must map IDs"),
        ({"speeds": {"V": [[1]]}}, "for pumps, and not for 'V'"),
        (
            {"speeds": {"PU": [[1, -1]]}},
            "scenario 0 gives link 'PU' -1 in period 1, which must be zero or more",
        ),
        (
            {"control_levels": {1: [3]}},
            "controls on a tank's level or a junction's pressure, and not for '1'",
        ),
        ({"control_levels": {2: [3]}}, "no control '2'.*DISABLED"),
        ({"control_levels": {0: [3]}}, "count from 1"),
        ({"demands": np.ones((1, 24, 3))}, r"\[scenario, period, junction\].*5 in network.junction_ids"),
        ({"demands": {"B": [1, 2, 3]}}, r"must be \[scenario, period\]"),
        ({"demands": np.ones((24, 5))}, r"must be \[scenario, period, element\]"),
        ({"control_levels": {3: [3], "3": [4]}}, "has '3' more than once"),
        ({"demands": {"B": [[1]], "C": [[1], [2]]}}, "as many scenarios under each ID"),
        ({"outages": [[Outage("XY")]]}, r"outages\[0\]: there is no link 'XY'"),
        ({"outages": [["AB"]]}, "a list of nshyd.Outage for each scenario"),
    ],
)
def test_bad_series_and_outages(inp, given, message):
    with pytest.raises(InputError, match=message):
        Simulator(nshyd.read(inp(CONTROLLED))).run_batch(Scenarios(**given))


def test_an_empty_mapping_changes_nothing(inp):
    """A script that varies every control must also run on a network with none."""
    batch = Simulator(nshyd.read(inp(RING))).run_batch(
        Scenarios(control_levels={}, demands={"A": [[1], [2]]})
    )
    assert len(batch) == 2 and batch.converged.all()


def everything(network, count):
    random = np.random.default_rng(0)
    junctions, pipes = random.choice(network.junction_ids, count), random.choice(network.pipe_ids, count)
    return Scenarios(
        demand_factors=random.uniform(0.8, 1.2, (count, 96, network.junction_count)),
        speeds={"Duty": random.uniform(0.9, 1.1, (count, 5))},
        leaks=[[Leak(junction, 0.2, HOUR)] for junction in junctions],
        outages=[[Outage(pipe, 2 * HOUR, 3 * HOUR)] for pipe in pipes],
    )


@pytest.mark.filterwarnings("ignore:demand_factors")
def test_threads_and_blocks_change_no_bit():
    simulator = Simulator(nshyd.read(TOWN))
    scenarios = everything(simulator.network, 37)
    one, three = (simulator.run_batch(scenarios, keep=HYDRAULIC_KEEPS, workers=workers) for workers in (1, 3))
    for name in HYDRAULIC_KEEPS:
        assert_array_equal(getattr(one, name), getattr(three, name))
    assert one.warnings == three.warnings


def test_a_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    simulator = Simulator(nshyd.read(TOWN))
    scenarios = everything(simulator.network, 11)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        there = simulator.run_batch(scenarios, keep="heads", client=client)
    assert_array_equal(there.heads, simulator.run_batch(scenarios, keep="heads").heads)


def test_memory_grows_only_by_what_is_kept():
    simulator = Simulator(nshyd.read(VILLAGE))
    count, network = 200_000, simulator.network
    sizes, factors = np.broadcast_to(network.diameters, (count, 14)), np.ones((count, 11))
    simulator.run_batch(Scenarios(diameters=sizes[:9]), duration=0)
    tracemalloc.start()
    batch = simulator.run_batch(Scenarios(diameters=sizes, demand_factors=factors), duration=0, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < batch.min_pressures.nbytes + 8 * count + 6e6


@pytest.mark.parametrize("path", [VILLAGE, TOWN], ids=["lanes", "one by one"])
def test_a_long_scenario_can_be_stopped(path):
    simulator, stop = Simulator(nshyd.read(path)), Event()
    years = 1000 * 365 * 86400 // 100
    changes = simulator._fitter.checked(Scenarios(demand_factors=np.ones((8, 1))), years)
    stop.set()
    with pytest.raises(CancelledError):
        simulator._batcher._runner.run(changes, checked_keep(simulator.network, "min_pressures", years), stop)


def test_the_kept_columns_are_labelled():
    simulator = Simulator(nshyd.read(TOWN))
    scenario, network = Scenarios(demand_factors=[[1]]), simulator.network
    batch = simulator.run_batch(scenario, keep=["pressures", "flows"], nodes=["V56", "H40"], duration=0)
    assert (batch.kept_node_ids, batch.kept_link_ids) == (("V56", "H40"), network.link_ids)
