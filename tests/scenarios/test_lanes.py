"""Scenarios side by side, against Schur's method on each alone."""

from dataclasses import replace

import numpy as np
import pytest
from batch_support import HYDRAULIC_KEEPS
from models import DAY

import nshyd
from nshyd.scenarios import crowding, runner
from nshyd.scenarios.parameters import BY_KEYWORD, PARAMETERS

MESH = """
    [JUNCTIONS]|A 5 5 DAY|B 8 8|C 2 3 DAY|D 4 0.1|E 1 2 DAY|[RESERVOIRS]|R 60 TIDE|S 57
    [PATTERNS]|TIDE 1 0.95 1.05
    [PIPES]|RA R A 500 200 {0} 2|AB A B 400 150 {0}|AC A C 300 100 {0}|BD B D 600 100 {0}|DC D C 90 80 {0}
    SB S B 900 100 {0}|CE C E 200 80 {0}|[TIMES]|REPORT START 2|REPORT TIMESTEP 2
"""
KEEP = tuple(HYDRAULIC_KEEPS)


def scenarios(network, chosen=slice(None), **more):
    random = np.random.default_rng(1)
    demands = random.uniform(0, 3, (11, network.junction_count))
    roughness = random.uniform(0.7, 1.3, (11, len(network.link_ids)))
    return nshyd.Scenarios(demand_factors=demands[chosen], roughness_factors=roughness[chosen], **more)


@pytest.fixture(params=[("H-W", 120), ("D-W", 0.2), ("C-M", 0.012)], ids=str)
def network(inp, request):
    law, roughness = request.param
    return nshyd.read(inp(MESH.format(roughness), DAY, f"[OPTIONS]|HEADLOSS {law}"))


def test_lanes_agree_with_single_runs(network, monkeypatch):
    alone = nshyd.Simulator(network, "schur").run_batch(scenarios(network), keep=KEEP)
    left_over = []
    monkeypatch.setattr(runner, "run_each", lambda *arguments: left_over.append(arguments))
    simulator = nshyd.Simulator(network, "nsm3")
    together = simulator.run_batch(scenarios(network), keep=KEEP)
    assert left_over == []
    for name in KEEP:
        atol = 1e-3 if name == "flows" else 1e-5
        np.testing.assert_allclose(getattr(together, name), getattr(alone, name), rtol=0, atol=atol)
    np.testing.assert_array_equal(
        simulator.run_batch(scenarios(network)).min_pressures, together.min_pressures
    )


def test_a_scenario_does_not_depend_on_its_neighbours(network):
    simulator = nshyd.Simulator(network, "nsm3")
    whole = simulator.run_batch(scenarios(network), keep=KEEP)
    for chosen in ([4], [10, 3, 7], [9, 8, 0, 1, 5]):  # alone, and in other lanes
        part = simulator.run_batch(scenarios(network, chosen), keep=KEEP)
        np.testing.assert_array_equal(part.flows, whole.flows[chosen])
    leaks = [[nshyd.Leak("B", 0.5)] * (at in (1, 7)) for at in range(11)]
    among = simulator.run_batch(scenarios(network, leaks=leaks), keep=KEEP)
    is_same = (among.flows == whole.flows).all(axis=(1, 2))
    assert is_same.tolist() == [not each for each in leaks]


def test_a_small_cache_means_one_lane_and_the_same_numbers(network, monkeypatch):
    widths, plan_abreast = [], runner.plan_abreast

    def noting(period, width, *more):
        widths.append(width)
        return plan_abreast(period, width, *more)

    monkeypatch.setattr(runner, "plan_abreast", noting)
    batches = []
    for size in (1 << 20, 1 << 10):
        monkeypatch.setattr(crowding, "cache_bytes", lambda size=size: size)
        batches.append(nshyd.Simulator(network, "nsm3").run_batch(scenarios(network, slice(8)), keep=KEEP))
    assert widths == [8, 1]
    for name in KEEP:
        np.testing.assert_array_equal(*(getattr(batch, name) for batch in batches))


@pytest.mark.parametrize(("sizes", "mib"), [(["32K", "1024K", "32768K"], 32), ([], 8), (["unknown"], 8)])
def test_the_cache_is_the_systems_largest(tmp_path, monkeypatch, sizes, mib):
    for index, size in enumerate(sizes):
        (tmp_path / f"index{index}").mkdir()
        (tmp_path / f"index{index}" / "size").write_text(f"{size}\n")
    monkeypatch.setattr(crowding, "_CACHES", tmp_path)
    assert crowding.cache_bytes.__wrapped__() == mib << 20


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


def test_lanes_decline_a_parameter_that_does_not_say_it_suits_them(network, monkeypatch):
    """One entry and one kernel are all that a new parameter needs."""
    new = replace(PARAMETERS["demands"], name="draws", keyword="draws", needs_series=False)
    monkeypatch.setitem(PARAMETERS, "draws", new)
    monkeypatch.setitem(BY_KEYWORD, "draws", new)
    draws = nshyd.Scenarios(draws={"E": [1, 3]}, reservoir_heads={"S": [57, 58]})
    batch = nshyd.Simulator(network, "nsm3").run_batch(draws, keep="flows", links=["CE"])
    np.testing.assert_allclose(batch.flows[..., 0].T, [[1, 3]] * len(batch.times))


@pytest.mark.parametrize("name", [name for name, each in PARAMETERS.items() if each.is_in_lanes])
def test_lanes_get_every_array_that_a_parameter_changes(network, name):
    element = {"demand_factors": "B", "reservoir_heads": "R"}.get(name, "RA")
    values = {"diameters": [150, 250], "reservoir_heads": [55, 70]}.get(name, [0.5, 1.5]) * 2
    changes = nshyd.Scenarios(**{name: {element: values}})
    together, alone = (nshyd.Simulator(network, s).run_batch(changes, keep=KEEP) for s in ("nsm3", "schur"))
    np.testing.assert_allclose(together.min_pressures, alone.min_pressures, rtol=0, atol=1e-5)
    np.testing.assert_allclose(together.max_velocities, alone.max_velocities, rtol=0, atol=1e-4)
    assert np.ptp(together.min_pressures, axis=0).max() > 0.1


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
def test_rows_warn_of_negative_pressure_where_water_is_drawn(inp, solver):
    model = "[JUNCTIONS]|A 0 10|HILL 99 0|[RESERVOIRS]|R 20|[PIPES]|P R A 500 100 120|Q A HILL 9 99 99"
    simulator = nshyd.Simulator(nshyd.read(inp(model)), solver)
    batch = simulator.run_batch(nshyd.Scenarios(demand_factors=[[1, 1], [2, 1], [0.5, 1], [3, 1]]))
    assert (batch.min_pressures[:, 0] < 0).tolist() == [False, True, False, True]
    assert {row: list(codes) for row, codes in batch.warnings.items()} == {
        1: ["negative_pressure"],
        3: ["negative_pressure"],
    }
