"""The choice of solver, the work that each saves, and a Simulator's promises to its caller."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from models import TOWN
from numpy.testing import assert_allclose, assert_array_equal
from oracle import SOLVERS
from random_networks import random_network

import nshyd
from nshyd.studies.generate.synthetic import synthetic_network


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    path = tmp_path_factory.mktemp("city") / "city.inp"
    path.write_text(synthetic_network(1500, seed=1).text)
    return nshyd.read(path)


@pytest.fixture(scope="module")
def days(city):
    return {solver: nshyd.Simulator(city, solver).run(86400) for solver in SOLVERS}


@pytest.fixture
def town(inp):
    return nshyd.read(inp(TOWN))


@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_null_space_solvers_give_schurs_answer(days, solver):
    assert days[solver].converged
    assert_allclose(days[solver].heads, days["schur"].heads, rtol=0, atol=2e-5)
    assert_allclose(days[solver].flows, days["schur"].flows, rtol=0, atol=0.01)


def test_nsm2_evaluates_fewer_head_losses_than_nsm1(days):
    assert days["nsm2"].counts["head_loss_evaluations"] < days["nsm1"].counts["head_loss_evaluations"]


def test_nsm3_computes_heads_less_often_than_nsm2(days):
    assert days["nsm3"].counts["head_computations"] < days["nsm2"].counts["head_computations"]


def test_nsm2_saves_nothing_without_a_threshold(city, days):
    assert nshyd.Simulator(city, "nsm2", epsilon=0).run(86400).counts == days["nsm1"].counts


@pytest.mark.parametrize("solver", SOLVERS)
def test_tighter_tolerance_is_met(city, solver):
    results = nshyd.Simulator(city, solver, tol=1e-9).run(6 * 3600)
    assert results.converged
    assert results.steps["residual_m"].max() <= 1e-9


def test_auto_takes_loops_where_they_are_few(city):
    simulator = nshyd.Simulator(city)
    assert simulator.solver == simulator.run(0).solver == "nsm3"


def test_auto_takes_junctions_where_every_demand_adds_a_loop(inp):
    text = synthetic_network(200, seed=1).text.replace("[END]", "")
    network = nshyd.read(inp(text, "[OPTIONS]|DEMAND MODEL PDA"))
    assert nshyd.Simulator(network).solver == "schur"
    assert nshyd.Simulator(network, "nsm3").run(0).solver == "nsm3"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("solver", ["nsm4", "", None]),
        ("basis", ["long", 1]),
        ("linear_solver", ["umfpack"]),
        ("tol", [0, -1e-6, math.nan, math.inf, "1e-6", None]),
        ("epsilon", [-0.1, 1, math.nan, "0"]),
        ("max_iterations", [0, -1, 2.5, 10**30, "9"]),
    ],
)
def test_bad_argument_is_named(town, name, values):
    for value in values:
        with pytest.raises(nshyd.InputError, match=name):
            nshyd.Simulator(town, **{name: value})


def test_path_is_not_a_network():
    with pytest.raises(nshyd.InputError, match=r"nshyd\.read"):
        nshyd.Simulator("town.inp")


@pytest.mark.parametrize("duration", [-1, math.nan, math.inf, "1h", 1e30])
def test_bad_duration(town, duration):
    with pytest.raises(nshyd.InputError, match=r"(?i)duration"):
        nshyd.Simulator(town).run(duration)


@pytest.mark.parametrize("seed", range(8))
def test_a_run_does_not_depend_on_those_before(inp, seed):
    network = nshyd.read(inp(random_network(seed)))
    for solver in SOLVERS:
        simulator = nshyd.Simulator(network, solver)
        first = simulator.run()
        kept = first.heads.copy()
        simulator.run(5 * 3600)
        again = simulator.run()
        assert_array_equal(first.heads, kept)
        assert_array_equal(again.heads, kept)
        assert_array_equal(again.flows, first.flows)
        assert (again.counts, again.warnings, again.energy) == (first.counts, first.warnings, first.energy)


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_share_a_simulator(city, days, solver):
    simulator, durations = nshyd.Simulator(city, solver), [86400, 43200, 0, 3600] * 4
    with ThreadPoolExecutor(4) as pool:
        for duration, results in zip(durations, pool.map(simulator.run, durations), strict=True):
            assert np.array_equal(results.heads, days[solver].heads[days[solver].times <= duration])


def test_a_run_beside_another_inherits_none_of_its_pending_actions(inp):
    idle = [f"RULE N{i}|IF TANK T LEVEL > 100|THEN PIPE AB STATUS IS CLOSED" for i in range(20)]
    late = "[RULES]|RULE LATE|IF SYSTEM TIME > 12|THEN PIPE AC STATUS IS CLOSED"
    network = nshyd.read(inp(TOWN, late, *idle, "[TIMES]|RULE TIMESTEP 0:01"))
    for _ in range(5):
        simulator = nshyd.Simulator(network)
        with ThreadPoolExecutor(2) as pool:
            long = pool.submit(simulator.run, 2000 * 3600)
            time.sleep(0.003)
            assert (simulator.run(3600).flows[:, network.link_ids.index("AC")] != 0).all()
            assert long.result().converged
