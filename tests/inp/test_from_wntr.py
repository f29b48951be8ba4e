"""Models built or edited in Python."""

import numpy as np
import pytest
from oracle import assert_agrees, project, solve
from specimens import EVERYTHING, problems, simulate
from wntr_support import after, close, controls, reopen, small_model, wntr

import nshyd
from nshyd.profiles.profile import with_profile


@pytest.fixture
def model():
    return small_model()


def assert_as_epanet(model, tmp_path):
    """Compare with EPANET's answer for the file that WNTR writes."""
    path = tmp_path / "written.inp"
    wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
    results = simulate(nshyd.from_wntr(model))
    with project(path) as handle:
        assert_agrees(results, *solve(handle, results.node_ids, results.link_ids))


@pytest.mark.parametrize("units", ["GPM", "LPS", "CMH"])
def test_built_model(units, model, tmp_path):
    model.options.hydraulic.inpfile_units = units
    model.get_node("C").emitter_coefficient = 1e-4
    low = controls.ValueCondition(model.get_node("T"), "level", "<", 2.9)
    model.add_control("low", controls.Control(low, close(model)))
    setting = controls.ControlAction(model.get_link("V"), "setting", 20)
    model.add_control("late", controls.Rule(after(model, 2), [setting], name="late"))
    assert_as_epanet(model, tmp_path)


def test_model_read_by_wntr_and_edited(save, tmp_path):
    unknown_to_wntr = ("V5", "[LEAKAGE]", "P2  2", "Gate")
    lines = [line for line in EVERYTHING.read_text().splitlines() if not line.startswith(unknown_to_wntr)]
    model = wntr.network.WaterNetworkModel(str(save("\n".join(lines))))
    model.get_link("P2").diameter = 0.25
    assert_as_epanet(model, tmp_path)


def test_pressure_driven_demand(model, tmp_path):
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.minimum_pressure, hydraulic.required_pressure = "PDD", 5, 50
    hydraulic.inpfile_units = "LPS"
    assert_as_epanet(model, tmp_path)


def test_model_is_left_unchanged_and_values_stay_si(model):
    before = model.to_dict()
    results = simulate(nshyd.from_wntr(model)).to_si()
    assert model.to_dict() == before
    np.testing.assert_allclose(results.demands[0, :3], [0.005, 0.01, 0.002], rtol=1e-9)


def test_nested_conditions_keep_their_meaning(model):
    before_three = controls.SimTimeCondition(model, "<", 3 * 3600)
    condition = controls.OrCondition(after(model, 4), controls.AndCondition(after(model, 2), before_three))
    model.add_control("r", controls.Rule(condition, [close(model)], [reopen(model)]))
    results = simulate(nshyd.from_wntr(model))
    assert (results.flows[:, results.link_ids.index("P3")] == 0).tolist() == [False, False, True, False, True]


def test_what_cannot_be_represented_is_refused_by_name(model):
    a, valve = model.get_node("A"), model.get_link("V")
    model.get_node("T").add_leak(model, area=0.01, start_time=0)
    model.get_node("C").add_leak(model, area=-1, start_time=0)
    model.options.hydraulic.demand_model = "PDD"
    model.get_node("B").minimum_pressure = 25
    burst = controls.ControlAction(a, "leak_status", True)
    model.add_control("burst", controls.Control(controls.ValueCondition(a, "pressure", ">", 50), burst))
    model.add_control("stale", controls.Rule(controls.ValueCondition(a, "quality", ">", 1), [close(model)]))
    model.add_control("raise", controls.Control(after(model, 1), controls.ControlAction(a, "elevation", 3)))
    model.add_control("set", controls.Control(after(model, 1), controls.ControlAction(valve, "setting", 3)))
    model.add_control("wake", controls.Control(after(model, 2), controls.ControlAction(valve, "status", 2)))
    message = "\n".join(map(str, problems(nshyd.from_wntr, model)))
    for name in ("tank T", "junction B", "junction C", "'burst'", "'stale'", "'raise'", "'wake'"):
        assert name in message


@pytest.mark.parametrize("value", [float("nan"), float("inf"), 1e40, None, "high"])
def test_wrong_values_are_refused_as_in_a_file(model, value):
    model.get_node("A")._elevation = model.get_link("P1")._length = model.get_link("P2")._roughness = value
    found = problems(nshyd.from_wntr, model)
    assert [problem.element for problem in found] == ["junction A", "pipe P1", "pipe P2"]


def test_wrong_references_are_refused(model):
    model.get_node("A").add_demand(0.01, "dya")
    model.get_link("P1").end_node = model.get_node("A")
    assert [problem.cause for problem in problems(nshyd.from_wntr, model)] == [
        "no pattern dya",
        "it starts and ends at the same node, A",
    ]


def test_the_map_and_the_order_of_links_are_kept(model):
    model.get_node("B").coordinates, model.get_link("P2").vertices = (3, 4), [(5, 6), (7, 8)]
    network = nshyd.from_wntr(model)
    assert list(network.link_ids) == model.link_name_list
    assert network.geometry.node_xy[1].tolist() == [3, 4]
    assert network.geometry.vertex_link.tolist() == [2, 2]
    assert network.geometry.vertex_xy.tolist() == [[5, 6], [7, 8]]


def test_a_profile_leaves_a_pattern_that_ends_as_it_is(model):
    model.options.time.pattern_start = 3600
    model.add_pattern("once", wntr.network.Pattern("once", [1, 1, 0.9], wrap=False))
    model.get_link("U").speed_pattern_name = "once"
    results = simulate(with_profile(nshyd.from_wntr(model), "diurnal"))
    assert results.times[results.flows[:, 0] > 0].tolist() == list(range(0, 7200, 900))


@pytest.mark.parametrize("tank_method", ["epanet", "implicit"])
def test_looking_does_not_commit_a_compound_control(model, tank_method):
    is_lower = controls.RelativeCondition(model.get_node("B"), "head", "<", model.get_node("T"), "head")
    model.add_control("c", controls.Control(controls.AndCondition(is_lower, after(model, 1)), close(model)))
    live = nshyd.Simulator(nshyd.from_wntr(model), tank_method=tank_method).start()
    live.advance(3600)
    assert live.flows[3] == 0
    live.set(demands={"B": 0})
    assert live.flows[3] > 0


def test_path_is_not_a_model():
    assert "takes a WaterNetworkModel" in problems(nshyd.from_wntr, "net.inp")[0].cause
