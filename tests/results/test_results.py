"""What a run returns: derived quantities, other units, tables and chunks."""

import numpy as np
import pytest
from epanet import toolkit as en
from models import TOWN, run
from numpy.testing import assert_allclose, assert_array_equal
from oracle import SOLVERS, link_values, node_values, project, solutions
from pytest import approx

import nshyd

QUANTITIES = ("heads", "pressures", "demands", "flows", "velocities", "status")
US_LINE = """
    [OPTIONS]|UNITS GPM|[JUNCTIONS]|A 10 0|B 20 600|[RESERVOIRS]|R 200|[PIPES]|P R A 1000 12 120
    [VALVES]|V A B 8 PRV 50 0|[CONTROLS]|LINK V 43.33 AT TIME 1|[TIMES]|DURATION 1
"""


@pytest.mark.parametrize(
    "model",
    [TOWN, f"{TOWN}|[EMITTERS]|E 0.3|[OPTIONS]|PRESSURE KPA|SPECIFIC GRAVITY 1.1", US_LINE],
    ids=["metres", "kPa", "US"],
)
def test_derived_quantities_match_epanet(inp, model):
    results = run(path := inp(model))
    with project(path) as handle:
        next(steps := solutions(handle))
        assert results.pressures[0] == approx(node_values(handle, results.node_ids, en.PRESSURE), abs=2e-3)
        assert results.demands[0] == approx(node_values(handle, results.node_ids, en.DEMAND), abs=2e-3)
        assert results.velocities[0] == approx(link_values(handle, results.link_ids, en.VELOCITY), abs=1e-4)
        steps.close()


def test_to_si(inp):
    results = run(inp(US_LINE))
    si, gallons_per_minute = results.to_si(), 231 * 0.0254**3 / 60
    assert si.heads == approx(results.heads * 0.3048)
    assert si.flows == approx(np.full((2, 2), 600 * gallons_per_minute))
    assert si.demands[0] == approx(np.array([0, 600, -600]) * gallons_per_minute)
    assert si.pressures[1, 1] == approx(30.48)
    assert si.velocities == approx(results.velocities * 0.3048)
    assert [results.events[0].setting, si.events[0].setting] == approx([43.33, 30.48])
    assert_array_equal(si.to_si().heads, si.heads)


def test_to_pandas(inp):
    results = run(inp(TOWN))
    tables = results.to_pandas()
    assert set(tables) == set(QUANTITIES)
    for name, table in tables.items():
        assert_array_equal(table.to_numpy(), getattr(results, name))
        assert_array_equal(table.index, results.times)
    assert tables["pressures"].loc[7200, "D"] == approx(30)
    assert tables["flows"].loc[0, "DE"] + tables["flows"].loc[0, "CE"] == approx(2.4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_steps_counts_and_timings(inp, solver):
    results = run(inp(TOWN), solver)
    steps = results.steps
    assert steps["converged"].all()
    assert (steps["residual_m"] <= 1e-6).all()
    assert_allclose(steps["imbalance_m3s"], 0, atol=1e-9)
    assert results.counts["steps"] == len(steps["time_s"])
    assert results.counts["iterations"] == steps["iterations"].sum()
    assert set(results.timings) == {"setup", "linear_solves", "head_loss", "assembly", "other"}


def test_stream_equals_run(inp):
    cycle = "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 5|LINK PU OPEN IF NODE T BELOW 3"
    hill = "[JUNCTIONS]|HILL 54 0.1|[PIPES]|UP B HILL 100 100 120"
    simulator = nshyd.Simulator(
        nshyd.read(inp(TOWN, cycle, hill, "[TIMES]|DURATION 600|REPORT TIMESTEP 0:05"))
    )
    whole, chunks = simulator.run(), list(simulator.stream())
    assert len(chunks) > 2
    for name in ("times", *QUANTITIES):
        assert_array_equal(np.concatenate([getattr(chunk, name) for chunk in chunks]), getattr(whole, name))
    for name, column in whole.steps.items():
        assert_array_equal(np.concatenate([chunk.steps[name] for chunk in chunks]), column)
    assert [event for chunk in chunks for event in chunk.events] == whole.events
    assert len(whole.warnings[0].spans) > 10
    for name in ("warnings", "energy", "counts", "converged"):
        assert getattr(chunks[-1], name) == getattr(whole, name)


def test_unfinished_stream_disturbs_no_other_run(inp):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN)))
    expected, stream = simulator.run(), simulator.stream(5000 * 3600)
    next(stream)
    assert_array_equal(simulator.run().heads, expected.heads)
    stream.close()
    assert_array_equal(simulator.run().heads, expected.heads)


def test_duration_overrides_the_file(inp):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN)))
    day = simulator.run()
    assert_array_equal(simulator.run(0).heads, day.heads[:1])
    assert_array_equal(simulator.run(48 * 3600).heads[:25], day.heads)
