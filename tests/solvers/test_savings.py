"""What saves time in a step must change no answer: the order in memory, and work that is left out."""

import numpy as np
import physics
import pytest
from models import DAY, TOWN, head, run
from numpy.testing import assert_allclose, assert_array_equal
from oracle import SOLVERS, assert_follows_epanet, assert_matches_epanet

import nshyd
from nshyd.linalg import analysis, products
from nshyd.simulation import recorder
from nshyd.studies.generate.synthetic import synthetic_network
from nshyd.topology import tree
from nshyd.topology.graph import build_graph

RING = "[RESERVOIRS]|R 60|[PIPES]|RA R A 500 200 120|AB A B 400 150 120|AC A C 300 100 120|BC B C 600 100 120"


@pytest.fixture
def small_neighbourhoods(monkeypatch):
    """Only a network of tens of thousands of junctions would be divided otherwise."""
    monkeypatch.setattr(tree, "_REGION", 2)
    monkeypatch.setattr(tree, "_FEWEST_REGIONS", 1)
    monkeypatch.setattr(analysis, "_NEARBY_COLUMNS", 4)
    monkeypatch.setattr(products, "_NEARBY_ROWS", 16)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("loop_density", [0.1, 0.5])
def test_a_network_in_neighbourhoods_matches_epanet(small_neighbourhoods, save, solver, loop_density):
    assert_matches_epanet(save(synthetic_network(700, loop_density).text), solver, 4 * 3600)


def test_neighbourhoods_with_devices(small_neighbourhoods, inp):
    assert physics.violations(assert_follows_epanet(inp(TOWN))) == []


def test_each_junction_comes_after_the_one_that_feeds_it(small_neighbourhoods, save):
    network = nshyd.read(save(synthetic_network(300, 0.2).text))
    found = tree.spanning_tree(build_graph(network, np.zeros(0, np.int32)))
    assert len(set(found.region)) > 50
    feeder = found.neighbours.start[found.edge] + found.neighbours.end[found.edge] - found.junction
    reached = {network.junction_count}  # the sources, as one
    for junction, parent in zip(found.junction, feeder, strict=True):
        assert parent in reached
        reached.add(junction)
    assert len(reached) == network.junction_count + 1


@pytest.mark.parametrize("count", [7, 33, 100])
def test_a_long_main_that_is_cut_into_chains_has_one_flow(inp, count):
    """Every other pipe points backwards. Their resistances add up."""
    nodes = ["R", *(f"J{i}" for i in range(1, count)), "S"]
    ends = [nodes[i : i + 2][:: (-1) ** i] for i in range(count)]
    pipes = [f"P{i} {a} {b} {100 + i} 200 100" for i, (a, b) in enumerate(ends)]
    junctions = [f"{name} 0 0" for name in nodes[1:-1]]
    results = run(inp("[RESERVOIRS]|R 60|S 50|[JUNCTIONS]", *junctions, "[PIPES]", *pipes), "nsm3")
    resistance = 10.66683 * (100 + np.arange(count)).sum() / 100**1.852 / 0.2**4.871
    expected = 1000 * (10 / resistance) ** (1 / 1.852) * (-1) ** np.arange(count)
    assert_allclose(results.flows[0], expected, rtol=2e-5)


def test_heads_follow_a_reservoir_while_the_demands_stand_still(inp):
    tide = "[RESERVOIRS]|S 58 TIDE|[PIPES]|SB S B 800 150 120|[PATTERNS]|TIDE 1 1.1 0.9 0.9|STEP 1 1 1 2 2 1"
    path = inp("[JUNCTIONS]|A 0 5 STEP|B 0 8|C 0 3|D 0 1 STEP", RING, "CD C D 90 80 99", tide, DAY)
    results = assert_follows_epanet(path)
    assert physics.violations(results) == []
    assert np.ptp(head(results, "D")[:9]) > 1


@pytest.mark.parametrize("solver", ["nsm2", "nsm3"])
@pytest.mark.parametrize(
    "bridge", ["1000 25 100", "1000 2 100", "1 300 100 1e6"], ids=["thin", "thinner", "throttled"]
)
def test_a_stagnant_pipe_that_wakes_slowly_follows_its_law(inp, solver, bridge):
    """It joins two equal feeds, one of which rises 0.09 mm a step. Forty other pipes stand still."""
    others = [f"X{i} U V 100 100 100" for i in range(40)]
    path = inp(
        "[JUNCTIONS]|A 0 5|B 0 5|V 0 5|[RESERVOIRS]|R 60 RISE|S 60|U 60",
        f"[PIPES]|RA R A 2000 100 100|SB S B 2000 100 100|AB A B {bridge}",
        *others,
        "[TIMES]|DURATION 200|[PATTERNS]",
        *(f"RISE {1 + 1.5e-6 * hour:.9f}" for hour in range(201)),
    )
    assert physics.violations(assert_matches_epanet(path, solver)) == []


def test_a_step_near_the_solution_keeps_the_factor(save):
    """So does the first of each instant, which alone would leave one factor for each other iteration."""
    results = run(save(synthetic_network(700, 0.15).text), "nsm3")
    counts = results.counts
    assert counts["factorisations"] < counts["iterations"] - counts["steps"]
    assert physics.violations(results) == []


@pytest.mark.parametrize("pipes", [9, 100, 101, 107])
def test_rows_written_past_the_cache_are_the_same(save, monkeypatch, pipes):
    """Rows of most widths begin and end within a cache line."""
    network = nshyd.read(save(synthetic_network(pipes, 0.15).text))
    usual = nshyd.Simulator(network).run()
    monkeypatch.setattr(recorder, "VALUES_PER_PAGE", 1)
    large = nshyd.Simulator(network).run()
    assert_array_equal(large.heads, usual.heads)
    assert_array_equal(large.flows, usual.flows)
