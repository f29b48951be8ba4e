import numpy as np
import pandas as pd
import pytest
from batch_support import HYDRAULIC_KEEPS, RESTLESS, TOWN, VILLAGE
from numpy.testing import assert_allclose, assert_array_equal

import nshyd
from nshyd import InputError, Scenarios, Simulator
from nshyd.simulation import plan

FED = "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 1|B 0 2|[PIPES]|P1 R A 500 100 100|P2 R B 500 100 100"


@pytest.fixture(scope="module")
def town():
    return Simulator(nshyd.read(TOWN))


@pytest.fixture(scope="module")
def village():
    return Simulator(nshyd.read(VILLAGE))


def test_a_scenario_that_changes_nothing_is_the_plain_run(town):
    batch, run = town.run_batch(Scenarios(demand_factors=[[1.0], [1.1]]), keep=HYDRAULIC_KEEPS), town.run()
    assert_array_equal(batch.times, run.times)
    assert_array_equal(batch.heads[0], run.heads)
    assert_array_equal(batch.flows[0], run.flows)
    assert_array_equal(batch.pressures[0], run.pressures)
    assert_array_equal(batch.min_pressures[0], run.pressures.min(axis=0))
    assert dict(zip(batch.pump_ids, batch.pump_energy[0], strict=True)) == {e.pump: e.kwh for e in run.energy}
    assert batch.pump_energy[1].sum() > batch.pump_energy[0].sum()
    assert not batch.unmet_demand.any()


def mixed(network, order):
    random, count = np.random.default_rng(2), len(order)
    closed = random.random((count, len(network.link_ids))) < 0.002
    return Scenarios(
        demand_factors=random.uniform(0.5, 1.3, (count, network.junction_count))[order],
        roughness_factors=random.uniform(0.8, 1.2, (count, len(network.link_ids)))[order],
        diameters={"Trunk": random.uniform(250, 400, count)[order]},
        reservoir_heads={"Works": network.elevation_m[network.node_ids.index("Works")] + order / 10},
        settings={"Duty": random.uniform(0.9, 1.1, count)[order]},
        closed_links=closed[order],
    )


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
def test_results_do_not_depend_on_workers_or_on_what_ran_before(solver):
    simulator = Simulator(nshyd.read(TOWN), solver)
    before, order = simulator.run().heads, np.random.default_rng(0).permutation(27)
    options = {"keep": HYDRAULIC_KEEPS, "duration": 6 * 3600}
    first = simulator.run_batch(mixed(simulator.network, np.arange(27)), workers=1, **options)
    second = simulator.run_batch(mixed(simulator.network, order), workers=3, **options)
    for name in (*HYDRAULIC_KEEPS, "converged"):
        assert_array_equal(getattr(first, name)[order], getattr(second, name))
    assert_array_equal(simulator.run().heads, before)


def test_a_long_run_is_reduced_in_pieces(town):
    month = 30 * 86400
    batch = town.run_batch(
        Scenarios(closed_links=[[]]), keep=HYDRAULIC_KEEPS, nodes=["H40", "V1"], links="Duty", duration=month
    )
    run = town.run(month)
    assert_array_equal(batch.min_pressures[0], run.pressures.min(axis=0))
    assert_array_equal(batch.pressures[0], run.pressures[:, [run.node_ids.index(n) for n in ("H40", "V1")]])
    assert_array_equal(batch.flows[0, :, 0], run.flows[:, run.link_ids.index("Duty")])


def test_closing_other_links_needs_no_new_analysis(village, monkeypatch):
    monkeypatch.delattr(plan, "plan_solver")
    for size, link in ((80, "P10"), (100, "P12"), (150, "P3")):
        batch = village.run_batch(Scenarios(diameters={"P4": [size] * 2}, closed_links=[[link], []]))
        assert batch.converged.all()


def test_a_scenario_does_not_depend_on_what_others_close(town):
    alone = town.run_batch(Scenarios(closed_links=[["P10"]]), keep="flows")
    among = town.run_batch(Scenarios(closed_links=[["P11", "P12"], ["P10"]]), keep="flows")
    assert_array_equal(alone.flows[0], among.flows[1])


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
@pytest.mark.parametrize(
    "link",
    [
        "[PIPES]|X R A 100 100 100 0 CV",
        "[PIPES]|X R A 100 100 100|[CONTROLS]|LINK X OPEN AT TIME 1",
        "[PIPES]|X R A 100 100 100|[CONTROLS]|LINK X OPEN IF NODE A BELOW 100",
        "[PIPES]|X R A 100 100 100|[RULES]|RULE 1|IF SYSTEM TIME >= 1|THEN PIPE X STATUS IS OPEN",
        "[PUMPS]|X R A HEAD C PATTERN S|[CURVES]|C 5 10|[PATTERNS]|S 1 0.9",
        "[VALVES]|X B A 100 FCV 0.2|[PIPES]|P3 R B 10 300 100",
        "[VALVES]|X B A 100 TCV 2",
    ],
)
def test_nothing_reopens_a_closed_link(inp, link, solver):
    simulator = Simulator(nshyd.read(inp(FED, link, "[TIMES]|DURATION 3")), solver)
    batch = simulator.run_batch(
        Scenarios(closed_links=[["X"], [], "X"]), keep="flows", links=["X"], workers=1
    )
    assert not batch.flows[[0, 2]].any()
    assert_allclose(
        batch.flows[1, :, 0], simulator.run().flows[:, simulator.network.link_ids.index("X")], atol=1e-4
    )
    assert batch.flows[1].all()


def test_a_rule_still_acts_on_its_other_links(inp):
    rule = "[RULES]|RULE 1|IF SYSTEM TIME >= 1|THEN PIPE X STATUS IS OPEN|AND PIPE Y STATUS IS CLOSED"
    path = inp(FED, "X R A 100 100 100|Y R B 100 100 100", rule, "[TIMES]|DURATION 2")
    batch = Simulator(nshyd.read(path)).run_batch(Scenarios(closed_links=[["X"]]), keep="flows", links=["Y"])
    assert (batch.flows[0, :, 0] > 0).tolist() == [True, False, False]


def test_a_setting_opens_a_valve_that_the_file_has_closed(inp):
    model = FED + "|[VALVES]|X B A 100 TCV 2|[STATUS]|X "
    batch = Simulator(nshyd.read(inp(model + "CLOSED"))).run_batch(
        Scenarios(settings={"X": [30]}), keep="flows"
    )
    assert_allclose(batch.flows[0], Simulator(nshyd.read(inp(model + "30"))).run().flows, atol=1e-4)


def test_a_junction_that_is_cut_off_has_no_pressure_and_loses_its_demand(inp):
    path = inp(FED, "[PATTERNS]|1 1 3|[TIMES]|DURATION 1|[OPTIONS]|DEMAND MULTIPLIER 2")
    scenarios = Scenarios(closed_links=[["P2"]], demand_factors={"B": [1.5]})
    batch = Simulator(nshyd.read(path)).run_batch(scenarios, keep=("min_pressures", "unmet_demand"))
    assert batch.converged.all()
    assert np.isnan(batch.min_pressures[0]).tolist() == [False, True, False]
    assert_allclose(batch.unmet_demand, [[0, 2 * 2 * 2 * 1.5]])


def test_unmet_demand_is_what_the_pipes_do_not_bring(inp):
    path = inp(
        FED, "[OPTIONS]|DEMAND MODEL PDA|MINIMUM PRESSURE 5|REQUIRED PRESSURE 45|PRESSURE EXPONENT 0.7"
    )
    factors = np.array([[1.0], [6.0], [40.0]])
    batch = Simulator(nshyd.read(path)).run_batch(
        Scenarios(demand_factors=factors), keep=("unmet_demand", "flows")
    )
    assert_allclose(batch.unmet_demand, factors * [1, 2] - batch.flows[:, 0], atol=1e-5)
    assert batch.unmet_demand[2].min() > 10


def test_a_failure_is_recorded_and_the_rest_go_on(inp):
    simulator = Simulator(nshyd.read(inp(*RESTLESS)))
    batch = simulator.run_batch(Scenarios(demand_factors=[[1], [10], [1]]), workers=1)
    assert batch.converged.tolist() == [True, False, True]
    assert list(batch.failures) == [1] and "did not converge at 0 s" in batch.failures[1]
    assert np.isnan(batch.min_pressures[1]).all()
    assert_array_equal(batch.min_pressures[2], simulator.run().pressures[0])


def test_warnings_are_kept_for_each_scenario(inp):
    simulator = Simulator(nshyd.read(inp(FED, "[VALVES]|X A B 100 FCV 0.1")))
    assert simulator.run_batch(Scenarios(settings={"X": [0.1, 500]})).warnings == {1: ("valve_cannot_hold",)}


def test_a_data_frame_is_read_by_its_labels(village):
    by_name = {"Farm": [2.0, 3.0], "Church": [0.5, 1.0]}
    first, second = (village.run_batch(Scenarios(demand_factors=f)) for f in (by_name, pd.DataFrame(by_name)))
    assert_array_equal(first.min_pressures, second.min_pressures)


def test_no_scenarios(village):
    assert village.run_batch(Scenarios(demand_factors=np.ones((0, 11)))).min_pressures.shape == (0, 12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "at least one of"),
        ({"demand_factors": np.ones(11)}, r"must be \[scenario, element\]"),
        ({"demand_factors": np.ones((3, 12))}, r"shape \(3, 12\).*11 in network.junction_ids"),
        ({"demand_factors": [[1, 2], [3]]}, "must hold numbers"),
        ({"demand_factors": [["a"]]}, "must hold numbers"),
        ({"demand_factors": [[1.0], [np.nan]]}, r"demand_factors\[1, 0\] is nan"),
        (
            {"demand_factors": {"Farm": [1, -1]}},
            "scenario 1 gives junction 'Farm' -1, which must be zero or more",
        ),
        ({"demand_factors": {"farm": [1]}}, "no junction 'farm'; did you mean Farm"),
        ({"demand_factors": {"Farm": 1}}, r"demand_factors\['Farm'\] must be \[scenario\]"),
        ({"roughness_factors": np.zeros((1, 14))}, "must be positive"),
        ({"diameters": {"P1": [1e40]}}, "must be within"),
        ({"reservoir_heads": {"Farm": [1]}}, "for reservoirs, and not for 'Farm'"),
        ({"reservoir_heads": [[90]]}, "must map IDs"),
        ({"settings": {"P1": [1]}}, "not for 'P1'"),
        ({"closed_links": [["P1"], ["P99"]]}, r"closed_links\[1\]: there is no link 'P99'"),
        ({"closed_links": "P1"}, "a list of IDs for each scenario"),
        ({"closed_links": [[0]]}, "a list of IDs for each scenario"),
        ({"closed_links": np.zeros((2, 5), bool)}, "14 in network.link_ids"),
        ({"closed_links": [[]], "demand_factors": [[1], [1]]}, "demand_factors has 2, closed_links has 1"),
    ],
)
def test_bad_scenarios(village, given, message):
    with pytest.raises(InputError, match=message):
        village.run_batch(Scenarios(**given))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "pressure"}, "cannot keep 'pressure'"),
        ({"nodes": ["Farm"]}, "keep must include heads or pressures"),
        ({"keep": "flows", "links": ["Farm"]}, "no link 'Farm'"),
        ({"keep": "flows", "links": 11}, "no link 11; IDs are strings"),
        ({"keep": "flows", "links": [["P1"]]}, "one list of IDs"),
        ({"workers": 0}, "workers must be"),
        ({"client": "here"}, "distributed.Client"),
        ({"duration": -1}, "duration must be"),
    ],
)
def test_bad_options(village, options, message):
    with pytest.raises(InputError, match=message):
        village.run_batch(Scenarios(demand_factors=[[1]]), **options)


def test_what_was_not_kept_says_how_to_keep_it(village):
    with pytest.raises(AttributeError, match="add 'flows' to run_batch's keep"):
        _ = village.run_batch(Scenarios(demand_factors=[[1]])).flows
