"""The paper's own algorithm, and the trace of iterations."""

from pathlib import Path

import numpy as np
import pytest
from models import TOWN, run
from oracle import SOLVERS, assert_matches_epanet

import nshyd
from nshyd.solvers.method import Method
from nshyd.studies.compare.tracing import trace

VILLAGE = Path(__file__).parents[2] / "data" / "village.inp"


@pytest.mark.parametrize("solver", SOLVERS)
def test_published_algorithm_matches_epanet(inp, solver):
    pytest.importorskip("sksparse")
    for path in (VILLAGE, inp(TOWN)):
        results = assert_matches_epanet(path, solver, as_published=True)
        assert results.counts["factorisations"] == results.counts["iterations"]


def test_published_stopping_rule_can_miss_and_the_residual_says_so():
    pytest.importorskip("sksparse")
    loose = {"solver": "nsm2", "tol": 1e-4, "epsilon": 0.1}
    assert run(VILLAGE, **loose).steps["residual_m"].max() <= 1e-4
    published = run(VILLAGE, as_published=True, **loose)
    assert published.converged
    assert published.steps["residual_m"].max() > 1e-4


@pytest.mark.parametrize("solver", SOLVERS)
def test_trace_has_the_iterations_of_an_unwatched_run(solver):
    simulator = nshyd.Simulator(nshyd.read(VILLAGE), solver)
    steps, rows = simulator.run().steps, trace(simulator.network, Method(solver))
    is_last = np.append(np.diff(rows["time_s"]) > 0, True)
    np.testing.assert_array_equal(rows["iteration"][is_last], steps["iterations"])
    np.testing.assert_allclose(rows["residual_m"][is_last], steps["residual_m"], rtol=0, atol=1e-9)
