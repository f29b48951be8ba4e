"""Scenarios side by side, against Schur's method on each alone."""

import numpy as np
import pytest
from models import DAY

import nshyd
from nshyd.scenarios import runner

MESH = """
    [JUNCTIONS]|A 5 5 DAY|B 8 8|C 2 3 DAY|D 4 0.1|E 1 2 DAY|[RESERVOIRS]|R 60 TIDE|S 57
    [PATTERNS]|TIDE 1 0.95 1.05
    [PIPES]|RA R A 500 200 {0} 2|AB A B 400 150 {0}|AC A C 300 100 {0}|BD B D 600 100 {0}|DC D C 90 80 {0}
    SB S B 900 100 {0}|CE C E 200 80 {0}|[TIMES]|REPORT START 2|REPORT TIMESTEP 2
"""
KEEP = ("min_pressures", "heads", "flows")


def scenarios(network, chosen=slice(None)):
    random = np.random.default_rng(1)
    demands = random.uniform(0, 3, (11, network.junction_count))
    roughness = random.uniform(0.7, 1.3, (11, len(network.link_ids)))
    return nshyd.Scenarios(demand_factors=demands[chosen], roughness_factors=roughness[chosen])


@pytest.fixture(params=[("H-W", 120), ("D-W", 0.2), ("C-M", 0.012)], ids=str)
def network(inp, request):
    law, roughness = request.param
    return nshyd.read(inp(MESH.format(roughness), DAY, f"[OPTIONS]|HEADLOSS {law}"))


def test_lanes_agree_with_single_runs(network, monkeypatch):
    alone = nshyd.Simulator(network, "schur").run_batch(scenarios(network), keep=KEEP)
    left_over = []
    monkeypatch.setattr(runner, "_run_alone", lambda _, changes, scenario, *rest: left_over.append(scenario))
    simulator = nshyd.Simulator(network, "nsm3")
    together = simulator.run_batch(scenarios(network), keep=KEEP)
    assert left_over == []
    np.testing.assert_allclose(together.heads, alone.heads, rtol=0, atol=1e-5)
    np.testing.assert_allclose(together.flows, alone.flows, rtol=0, atol=1e-3)
    np.testing.assert_array_equal(
        simulator.run_batch(scenarios(network)).min_pressures, together.min_pressures
    )


def test_a_scenario_does_not_depend_on_its_neighbours(network):
    simulator = nshyd.Simulator(network, "nsm3")
    whole = simulator.run_batch(scenarios(network), keep=KEEP)
    for chosen in ([4], [10, 3, 7]):
        part = simulator.run_batch(scenarios(network, chosen), keep=KEEP)
        np.testing.assert_array_equal(part.flows, whole.flows[chosen])


def test_a_lane_that_fails_is_reported(network):
    batch = nshyd.Simulator(network, "nsm3", max_iterations=1).run_batch(scenarios(network))
    assert not batch.converged.any()
    assert np.isnan(batch.min_pressures).all()


def test_a_scenario_may_make_any_pipe_a_hairline(inp):
    model = (
        "[JUNCTIONS]|A 0 50|B 0 50|C 0 20|[RESERVOIRS]|R 60|[PIPES]|RA R A 500 400 120|AB A B 500 300 120"
        "|AB2 A B 500 300 120|BC B C 500 200 120|AC A C 500 200 120"
    )
    without = nshyd.Simulator(nshyd.read(inp(model, "[STATUS]|AB CLOSED")), "schur").run()
    simulator = nshyd.Simulator(nshyd.read(inp(model)), "nsm3")
    batch = simulator.run_batch(nshyd.Scenarios(diameters={"AB": [0.0001]}), keep="heads")
    np.testing.assert_allclose(batch.heads[0], without.heads, rtol=0, atol=1e-5)
