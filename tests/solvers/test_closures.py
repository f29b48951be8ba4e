"""Closing a link that no plan foresaw, against a file that has it closed."""

import numpy as np
import physics
import pytest
from models import TOWN
from numpy.testing import assert_allclose, assert_array_equal
from oracle import SOLVERS
from random_networks import random_network
from stepping import at, finish

import nshyd
from nshyd.network.codes import Kind
from nshyd.studies.generate.synthetic import synthetic_network


def assert_as_in_file(inp, model, closures, solver):
    """Close these groups of pipes one after another, and solve in between."""
    live, shut = nshyd.Simulator(nshyd.read(inp(model)), solver).start(0), []
    for links in closures:
        assert live.converged
        live.set(closed=dict.fromkeys(links, True))
        shut += [f"{link} CLOSED" for link in links]
        edited = nshyd.Simulator(nshyd.read(inp(model, "[STATUS]", *shut)), solver).run(0)
        assert live.converged
        assert edited.converged
        assert_allclose(live.heads, edited.heads[0], rtol=1e-8, atol=1e-4)
        assert_allclose(live.flows, edited.flows[0], rtol=0, atol=0.01)
        assert not any(at(live, "flows", link) for link in links)
    return live


@pytest.mark.parametrize("solver", SOLVERS)
def test_more_closures_than_a_plan_has_room_for(inp, solver):
    model = synthetic_network(1500, seed=1).text.replace("[END]", "")
    links = np.random.default_rng(0).permutation(nshyd.read(inp(model)).link_ids).tolist()
    live = assert_as_in_file(inp, model, [links[:1], links[1:60], links[60:70], links[70:80]], solver)
    assert 0 < np.isnan(live.heads).mean() < 0.5
    live.set(closed=dict.fromkeys(links[:80], False))
    assert_allclose(live.heads, nshyd.Simulator(live.network, solver).run(0).heads[0], rtol=0, atol=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("pipe", ["AB", "BC", "AC", "BT", "DE", "CE"])
def test_each_pipe_of_a_town(inp, solver, pipe):
    assert_as_in_file(inp, TOWN, [[pipe]], solver)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("diameter_mm", [20, 5, 2])
def test_nothing_leaks_though_the_way_round_is_very_thin(inp, solver, diameter_mm):
    model = (
        "[JUNCTIONS]|A 0 1|B 0 0.002|[RESERVOIRS]|R 100|[PIPES]|RA R A 100 200 120|AB A B 100 200 120"
        f"|THIN A B 100 {diameter_mm} 120"
    )
    assert at(assert_as_in_file(inp, model, [["AB"]], solver), "flows", "THIN") == pytest.approx(0.002)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_only_other_source_is_an_empty_tank(inp, solver):
    model = (
        "[JUNCTIONS]|A 0 1|B 0 2|[RESERVOIRS]|R 60|[TANKS]|T 70 1 1 5 10 0"
        "|[PIPES]|RA R A 100 200 120|AB A B 100 200 120|TB T B 100 200 120"
    )
    assert np.isnan(at(assert_as_in_file(inp, model, [["AB"]], solver), "heads", "B"))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("links", [["RA"], ["RA", "CD"], ["RA", "BE"]], ids=" ".join)
def test_an_island_that_lives_on_a_trickle(inp, solver, links):
    """Outflows at their bounds make the way round a closed pipe far stiffer than any pipe."""
    model = """
        [OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 20|[RESERVOIRS]|R 70|[TANKS]|T 55 1 1 5 10 0
        [JUNCTIONS]|A 5 2|B 10 2|C 8 5|D 12 2|E 9 -0.1|F 8 3
        [PIPES]|RA R A 500 250 110|AB A B 300 150 110|BC B C 900 250 110|CD C D 300 100 110
        DE D E 300 100 110|EA E A 500 100 110|BE B E 900 150 110|TC T C 900 250 110
        DF D F 900 250 110|FE F E 500 150 110
    """
    simulator = nshyd.Simulator(nshyd.read(inp(model)), solver)
    results = simulator.run(scenario=nshyd.Scenarios(closed_links=[links]))
    edited = nshyd.read(inp(model, "[STATUS]", *(f"{link} CLOSED" for link in links)))
    assert results.converged
    assert physics.check(edited, next(physics.snapshots(results)), physics.Tolerance()) == []


@pytest.mark.parametrize("seed", range(30))
def test_random_outages_obey_the_physics(inp, seed):
    """A valve may rest in either of two states, so the test is the laws and not another run."""
    model = random_network(seed).replace("[END]", "")
    network = nshyd.read(inp(model))
    is_free = network.links.kind == Kind.PIPE
    is_free[network.controls.link] = is_free[network.rules.actions.link] = False
    links = np.random.default_rng(seed).permutation(np.array(network.link_ids)[is_free])[:2].tolist()
    edited = nshyd.read(inp(model, "[STATUS]", *(f"{link} CLOSED" for link in links)))
    for solver in SOLVERS:
        live = nshyd.Simulator(network, solver).start()
        assert live.converged
        live.set(closed=dict.fromkeys(links, True))
        results = finish(live)
        assert results.converged or not nshyd.Simulator(edited, solver).run().converged
        for snapshot in physics.snapshots(results) if results.converged else ():
            assert physics.check(edited, snapshot, physics.Tolerance()) == []


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_scenario_does_not_depend_on_what_others_close(inp, solver):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN)), solver)
    together = simulator.run_batch(nshyd.Scenarios(closed_links=[["AB"], ["CE"], ["BC", "DE"]]), keep="heads")
    alone = simulator.run_batch(nshyd.Scenarios(closed_links=[["CE"]]), keep="heads")
    assert_array_equal(together.heads[1], alone.heads[0])
