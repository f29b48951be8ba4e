"""A WNTR model's water quality is that which EpanetSimulator gives it."""

import numpy as np
import pytest
from water_quality import follow
from wntr_support import HOUR, small_model, wntr

import nshyd

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # EpanetSimulator leaves files
    model = small_model()
    model.options.time.duration, model.options.time.quality_timestep = 12 * HOUR, 30
    model.options.quality.tolerance = 1e-4
    return model


def assert_as_epanet_simulator(model, share=0.005):
    ours, theirs = nshyd.WntrSimulator(model).run_sim(), wntr.sim.EpanetSimulator(model).run_sim()
    for kind, name in (("node", "quality"), ("link", "quality"), ("link", "reaction_rate")):
        table, exact = getattr(ours, kind)[name], getattr(theirs, kind)[name]
        assert (
            table.columns.tolist() == exact.columns.tolist() and table.index.tolist() == exact.index.tolist()
        )
        if name == "quality" or model.options.quality.parameter == "CHEMICAL":
            assert np.percentile((table - exact).abs(), 97) <= share * exact.abs().max().max(), (kind, name)
    assert ours.node["quality"].max().max() > 0


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3"])
def test_installed_networks(name, model):
    model = wntr.network.WaterNetworkModel(name)
    model.options.time.duration, model.options.time.quality_timestep = 24 * HOUR, 60
    assert_as_epanet_simulator(model, share=0.01)
    np.testing.assert_allclose(
        nshyd.Simulator(nshyd.from_wntr(model)).run(0, quality=True).quality,
        follow(model.name, duration=0).quality,
    )


@pytest.mark.parametrize("parameter", ["AGE", "TRACE", "NONE"])
def test_age_and_trace(model, parameter):
    model.options.quality.parameter, model.options.quality.trace_node = parameter, "R"
    model.get_node("A").initial_quality = 0 if parameter == "TRACE" else 2 * HOUR
    assert_as_epanet_simulator(model)


@pytest.mark.parametrize("units", ["GPM", "LPS"])
@pytest.mark.parametrize(("kind", "strength"), [("MASS", 2e-5), ("SETPOINT", 2e-3), ("FLOWPACED", 1e-3)])
def test_a_chemical(model, units, kind, strength):
    model.options.hydraulic.inpfile_units, model.options.quality.parameter = units, "CHEMICAL"
    model.options.reaction.bulk_coeff, model.options.reaction.wall_coeff = -2e-5, -3e-6
    model.get_link("P1").bulk_coeff, model.get_node("T").bulk_coeff = -9e-5, -4e-5
    model.get_node("T").initial_quality = 5e-4
    model.add_source("booster", "A", kind, strength, "day")
    assert_as_epanet_simulator(model)


def test_a_fault_leaves_the_hydraulics(model):
    model.options.quality.parameter, model.options.quality.trace_node = "TRACE", "Z"
    with pytest.warns(UserWarning, match="Z"):
        results = nshyd.WntrSimulator(model).run_sim()
    assert np.isfinite(results.node["head"]).all().all()
    with pytest.raises(KeyError, match="fault in the model's water quality"):
        results.node["quality"]
