"""Leaks at any junction: against closed forms, and against emitters in the file, which the plan holds."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from batch_support import TOWN
from models import flow
from oracle import SOLVERS
from random_networks import random_network

import nshyd
from nshyd import InputError, Leak, Scenarios, Simulator
from nshyd.network.units import emitter_unit
from nshyd.simulation import plan

HOUR = 3600
WIDE = """[RESERVOIRS]|R 50|[JUNCTIONS]|A 14 0|HILL 75 0|[PIPES]|P R A 1 2000 140|Q A HILL 1 2000 140
    [TIMES]|DURATION 4"""


def with_emitters(network, leaks):
    emitter, unit = network.emitter.copy(), emitter_unit(network.units, network.options.emitter_exponent)
    for leak in leaks:
        emitter[network.node_ids.index(leak.junction)] += leak.coefficient * unit
    return replace(network, emitter=emitter)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_leak_runs_from_its_start_until_its_end(inp, solver):
    leaks = [Leak("A", 0.5, start=1000, end=2 * HOUR), Leak("A", area=1e-4, start=HOUR)]
    run = Simulator(nshyd.read(inp(WIDE)), solver).run(scenario=Scenarios(leaks=[leaks]))
    emitter, orifice = 0.5 * math.sqrt(36), 1000 * 0.75 * 1e-4 * math.sqrt(2 * 9.81 * 36)
    np.testing.assert_allclose(flow(run, "P"), [0, emitter + orifice, *[orifice] * 3], rtol=1e-4, atol=1e-9)
    litres = emitter * (2 * HOUR - 1000) + orifice * 3 * HOUR
    assert run.water_balance["leaked"] == pytest.approx(litres / 1000, rel=1e-4)
    assert dict(zip(run.steps["time_s"], run.steps["reason"], strict=True))[1000] == "scenario"


def test_an_emitter_follows_the_files_options_and_an_orifice_does_not(inp):
    simulator = Simulator(nshyd.read(inp(WIDE, "[OPTIONS]|EMITTER EXPONENT 1")))
    leaks = [
        [Leak("HILL", 0.1)],
        [Leak("HILL", area=1e-4)],
        [Leak("A", area=1e-4, discharge_coefficient=0.6)],
    ]
    batch = simulator.run_batch(Scenarios(leaks=leaks), keep="flows", links="P", duration=0)
    expected = [0.1 * -25, 0, 0.06 * math.sqrt(2 * 9.81 * 36)]
    np.testing.assert_allclose(batch.flows.ravel(), expected, rtol=1e-4, atol=1e-6)
    assert batch.warnings == {0: ("emitter_backflow",)}


@pytest.mark.parametrize("seed", [*range(30), 1357])
def test_leaks_are_emitters_in_random_networks(save, seed):
    network, random = nshyd.read(save(random_network(seed))), np.random.default_rng(seed)
    count, unit = (
        random.choice([1, 1, 2, 5, 12]),
        emitter_unit(network.units, network.options.emitter_exponent),
    )
    junctions, sizes = (
        random.integers(network.junction_count, size=count),
        10 ** random.uniform(-5, -2, count),
    )
    leaks = [Leak(network.node_ids[at], size / unit) for at, size in zip(junctions, sizes, strict=True)]
    shut = [[network.link_ids[random.integers(len(network.link_ids))]] * (seed % 3 == 0)]
    for solver in ("schur", "nsm3"):
        planned = Simulator(with_emitters(network, leaks), solver).run(scenario=Scenarios(closed_links=shut))
        simulator, scenario = Simulator(network, solver), Scenarios(leaks=[leaks], closed_links=shut)
        for heads in (
            simulator.run(scenario=scenario).heads,
            simulator.run_batch(scenario, keep="heads").heads[0],
        ):
            np.testing.assert_allclose(heads, planned.heads, rtol=1e-6, atol=0.005)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_leak_takes_what_a_flow_valve_gives_beyond_the_demand(inp, solver):
    """No loop of the plan passes through this valve."""
    model = "[RESERVOIRS]|R 90|[JUNCTIONS]|A 0 0|B 0 2|[PIPES]|P R A 9 300 120|[VALVES]|V A B 200 FCV 5"
    simulator = Simulator(nshyd.read(inp(model, "[TIMES]|DURATION 3")), solver)
    scenario = Scenarios(leaks=[[Leak("B", 1.0, start=HOUR, end=3 * HOUR)]])
    live, stepped = simulator.start(scenario=scenario), []
    for _ in range(3):
        stepped.append(live.pressures[1])
        live.advance()
    batch = simulator.run_batch(scenario, keep="pressures")
    streamed = np.concatenate([chunk.pressures for chunk in simulator.stream(scenario=scenario)])
    for pressures in (simulator.run(scenario=scenario).pressures, batch.pressures[0], streamed):
        np.testing.assert_allclose(pressures[:, 1], [90, 3**2, 3**2, 90], atol=1e-3)
    np.testing.assert_allclose(stepped, [90, 9, 9], atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"solver": "schur"}, {"tank_method": "implicit"}], ids=str)
def test_any_number_of_leaks(options):
    network = nshyd.read(TOWN)
    leaks = [Leak(junction, 0.01) for junction in network.junction_ids[::3]]
    batch = Simulator(network, **options).run_batch(Scenarios(leaks=[leaks, leaks[:3]]), keep="heads")
    for heads, some in zip(batch.heads, (leaks, leaks[:3]), strict=True):
        np.testing.assert_allclose(
            heads, Simulator(with_emitters(network, some), **options).run().heads, atol=2e-3
        )


def test_leaks_that_pile_up_move_a_run_to_a_larger_plan():
    simulator = Simulator(nshyd.read(TOWN))
    names = simulator.network.junction_ids[5::20]
    leaks = [Leak(name, 0.05, start=i * HOUR) for i, name in enumerate(names)]
    leaks += [Leak(name, area=1e-5, start=i * HOUR + 600) for i, name in enumerate(names)]
    scenario = Scenarios(leaks=[leaks])
    run, batch = simulator.run(scenario=scenario), simulator.run_batch(scenario, keep="heads")
    np.testing.assert_allclose(run.heads, batch.heads[0], atol=1e-3)
    columns = [run.node_ids.index(name) for name in names]
    leaked = (run.demands - simulator.run().demands)[-1, columns]
    expected = (0.05 + 0.75e-2 * math.sqrt(2 * 9.81)) * np.sqrt(run.pressures[-1, columns])
    np.testing.assert_allclose(leaked, expected, rtol=1e-4)


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
def test_leaking_elsewhere_needs_no_new_analysis(monkeypatch, solver):
    simulator = Simulator(nshyd.read(TOWN), solver)
    monkeypatch.delattr(plan, "plan_solver")
    for junction in simulator.network.junction_ids[::40]:
        leaks = [[Leak(junction, 0.2, HOUR), Leak("V56", area=1e-4)]]
        assert simulator.run_batch(Scenarios(leaks=leaks, closed_links=[["P10"]])).converged.all()


def test_a_copy_of_a_simulation_keeps_its_leaks():
    simulator, scenario = Simulator(nshyd.read(TOWN)), Scenarios(leaks=[[Leak("V56", 0.5, HOUR, 5 * HOUR)]])
    live = simulator.start(8 * HOUR, scenario=scenario)
    live.advance(2 * HOUR)
    for twin in (live.copy(), pickle.loads(pickle.dumps(live))):
        twin.advance(6 * HOUR)
        np.testing.assert_array_equal(twin.results().heads, simulator.run(8 * HOUR, scenario=scenario).heads)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Leak("A"), "either a coefficient or an area"),
        (lambda: Leak("A", 1, area=1), "either a coefficient or an area"),
        (lambda: Leak(5, 1), "as a string"),
        (lambda: Leak("A", -1), "coefficient must be a number, zero or more"),
        (lambda: Leak("A", area=math.nan), "area must be a number"),
        (lambda: Leak("A", 1, discharge_coefficient=0.6), "only with an area"),
        (lambda: Leak("A", 1, start="6:00"), "start must be a number of seconds"),
        (lambda: Leak("A", 1, start=np.timedelta64(1, "h")), "start must be a number of seconds"),
        (lambda: Leak("A", 1, start=7200, end=3600), "before it starts"),
        (lambda: Scenarios(leaks=[Leak("A", 1)]), "a list of nshyd.Leak for each scenario"),
        (lambda: Scenarios(leaks=[["A"]]), "a list of nshyd.Leak for each scenario"),
    ],
)
def test_bad_leaks(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_leaks_that_do_not_fit_the_run(inp):
    simulator = Simulator(nshyd.read(inp(WIDE)))
    with pytest.raises(InputError, match=r"leaks\[1\]: 'R' is a tank or reservoir"):
        simulator.run_batch(Scenarios(leaks=[[], [Leak("R", 1)]]))
    with pytest.warns(UserWarning, match="scenario 1: a leak or outage starts at 18000 s, after"):
        simulator.run_batch(Scenarios(leaks=[[], [Leak("A", 1, start=5 * HOUR)]]))
    with pytest.warns(UserWarning, match="starts at 3600 s, and ends at once"):
        simulator.run_batch(Scenarios(leaks=[[Leak("A", 1, HOUR, HOUR)]]))
    assert simulator.run_batch(Scenarios(leaks=[[Leak("A", 1e-300)]])).converged.all()
