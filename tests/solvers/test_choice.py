"""`auto` takes the solver that `benchmarks/choice.py` finds faster on each kind of network."""

from dataclasses import replace

import numpy as np
import pytest

import nshyd
from nshyd.scenarios import runner
from nshyd.studies.generate.synthetic import synthetic_network

PRESSURE_DRIVEN = "[OPTIONS]\nDemand Model PDA\nRequired Pressure 20\n"
TANK = "[TANKS]\nT 60 3 0 9 12 0\n[PIPES]\nPT J5 T 100 150 120\n"
HAIRLINE = "[PIPES]\nPH J5 J9 100 0.5 120\n"


@pytest.fixture
def grid(tmp_path):
    def read(pipes, loop_density, more=""):
        (tmp_path / "grid.inp").write_text(synthetic_network(pipes, loop_density).text.replace("[END]", more))
        return nshyd.read(tmp_path / "grid.inp")

    return read


@pytest.mark.parametrize(
    ("pipes", "loop_density", "more", "solver"),
    [
        (200, 0.1, "", "nsm3"),
        (200, 0.1, TANK, "nsm3"),
        (200, 0.35, TANK, "nsm3"),
        (200, 0.6, TANK, "schur"),
        (4000, 0.35, "", "nsm3"),
        (4000, 0.6, "", "schur"),  # too large a factor for lanes
        (200, 0.1, PRESSURE_DRIVEN, "schur"),
        (200, 0.1, PRESSURE_DRIVEN + HAIRLINE, "nsm3"),
    ],
)
def test_auto_follows_the_kind_of_network(grid, pipes, loop_density, more, solver):
    assert nshyd.Simulator(grid(pipes, loop_density, more)).solver == solver


@pytest.mark.parametrize(("every", "solver"), [(20, "nsm3"), (2, "schur")])
def test_only_many_emitters_call_for_schur(grid, every, solver):
    network = grid(200, 0.2)
    emitter = np.where(np.arange(network.junction_count) % every, 0, 1e-5)
    assert nshyd.Simulator(replace(network, emitter=emitter)).solver == solver


@pytest.mark.parametrize(("pipes", "loop_density"), [(100, 0.32), (200, 0.6), (2400, 0.6)])
def test_a_batch_of_a_dense_mesh_of_pipes_runs_in_lanes(grid, monkeypatch, pipes, loop_density):
    calls, run = [], runner.run_abreast
    monkeypatch.setattr(runner, "run_abreast", lambda *given: calls.append(given) or run(*given))
    network, scenarios = grid(pipes, loop_density), nshyd.Scenarios(demand_factors=[[0.8], [1.2]])
    auto, schur = (nshyd.Simulator(network, s).run_batch(scenarios, duration=0) for s in ("auto", "schur"))
    assert calls
    np.testing.assert_allclose(auto.min_pressures, schur.min_pressures, atol=1e-4)
