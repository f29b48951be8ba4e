"""WntrSimulator against WNTR's two simulators."""

import copy
import math
import pickle
import warnings

import numpy as np
import pytest
from wntr_support import HOUR, after, close, controls, reopen, small_model, wntr

import nshyd

pytestmark = pytest.mark.filterwarnings("ignore")
TOLERANCES = {"head": 0.01, "pressure": 0.01, "status": 0}  # of the rest, 0.2% of the largest value


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # EpanetSimulator leaves files
    return small_model()


def run(model, **keywords):
    return nshyd.WntrSimulator(model).run_sim(**keywords)


def tables(results):
    return {
        (kind, name): table for kind in ("node", "link") for name, table in getattr(results, kind).items()
    }


def assert_close(ours, theirs, name):
    assert ours.index.tolist() == theirs.index.tolist()
    tolerance = TOLERANCES.get(name, 2e-3 * theirs.abs().max().max())
    np.testing.assert_allclose(ours[theirs.columns], theirs, rtol=0, atol=tolerance, err_msg=name)


def as_epanet(model, but=()):
    ours, model = run(model), copy.deepcopy(model)
    model.options.hydraulic.accuracy = 1e-6
    for key, theirs in tables(wntr.sim.EpanetSimulator(model).run_sim()).items():
        if key[1] not in but:
            assert tables(ours)[key].columns.tolist() == theirs.columns.tolist()
            assert_close(tables(ours)[key], theirs, key[1])
    assert ours.error_code is None
    return ours


def as_wntr(model):
    ours, theirs = run(model), tables(wntr.sim.WNTRSimulator(copy.deepcopy(model)).run_sim())
    for key in theirs.keys() - {("link", "setting")}:
        assert_close(tables(ours)[key], theirs[key], key[1])
    return ours


def noted(results, code):
    return " ".join(notice.message for notice in results.warnings if notice.code == code)


def closed_hours(results, link="P3"):
    status = results.link["status"][link]
    return [time / HOUR for time in status.index[status == 0]]


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "ky4", "Net6"])
def test_installed_networks(name, model):
    model = wntr.network.WaterNetworkModel(name)
    model.options.quality.parameter = "NONE"
    model.options.time.duration = min(model.options.time.duration, (2 if name == "Net6" else 24) * HOUR)
    # Where little flows, EPANET's friction factor is the noise of its single precision.
    as_epanet(model, but=["quality", "reaction_rate", "friction_factor"])


def test_simplest_model(model):
    model = wntr.network.WaterNetworkModel()
    model.add_reservoir("R", base_head=50)
    model.add_junction("J", base_demand=0.01)
    model.add_pipe("P", "R", "J", length=1000, diameter=0.2, roughness=100)
    with warnings.catch_warnings(action="error"):
        results = run(model)
    assert isinstance(results, wntr.sim.SimulationResults)
    loss = 10.667 * 1000 * (0.01 / 100) ** 1.852 / 0.2**4.871
    assert results.node["head"].at[0, "J"] == pytest.approx(50 - loss, abs=1e-3)
    as_epanet(model)


@pytest.mark.parametrize("units", ["GPM", "LPS", "AFD"])
@pytest.mark.parametrize(("kind", "setting"), [("PRV", 30), ("FCV", 0.001), ("TCV", 40), ("PBV", 8)])
def test_every_table(model, units, kind, setting):
    model.options.hydraulic.inpfile_units = units
    model.remove_link("V")
    model.add_valve("V", "B", "C", 0.1, kind, initial_setting=setting)
    model.add_pipe("P4", "A", "C", 3000, 0.08, 110, check_valve=True)
    change = controls.ControlAction(model.get_link("V"), "setting", 0.8 * setting)
    for hours, action in ((1.5, change), (3, reopen(model, "V")), (2, close(model, "U"))):
        model.add_control(
            str(hours), controls.Control(controls.SimTimeCondition(model, "=", hours * HOUR), action)
        )
    as_epanet(model)


@pytest.mark.parametrize("units", ["GPM", "LPS"])
def test_gravity_and_emitters(model, units):
    hydraulic = model.options.hydraulic
    hydraulic.inpfile_units, hydraulic.specific_gravity, hydraulic.emitter_exponent = units, 1.2, 0.8
    model.get_node("C").emitter_coefficient = 1e-4
    assert "emitter" in noted(as_epanet(model), "wntr_simulator_differs")


def test_darcy_weisbach(model):
    model.options.hydraulic.headloss = "D-W"
    for _, pipe in model.pipes():
        pipe.roughness = 2e-4
    assert (as_epanet(model, but=["setting"]).link["setting"]["P1"] == 2e-4).all()


def test_report_times_that_steps_miss(model):
    time = model.options.time
    time.report_start, time.report_timestep, time.hydraulic_timestep = 2 * HOUR, 1800, 600
    assert as_epanet(model).time == list(range(2 * HOUR, 4 * HOUR + 1, 1800))


@pytest.mark.parametrize(
    ("base", "initial", "speed", "is_noted"),
    [(1.1, None, 1.1, False), (1.1, 1.0, 1.1, False), (1, 0.95, 0.95, False), (1.1, 0.95, 0.95, True)],
)
def test_pump_speed(model, base, initial, speed, is_noted):
    pump = model.get_link("U")
    pump.base_speed, pump.initial_setting = base, initial
    results = as_epanet(model)
    assert (results.link["setting"]["U"] == speed).all()
    assert ("base_speed" in noted(results, "attribute_ignored")) == is_noted


def test_speed_pattern_replaces_base_speed(model):
    model.add_pattern("speeds", [1, 1.1])
    model.get_link("U").base_speed, model.get_link("U").speed_pattern_name = 0.9, "speeds"
    assert "pump U" in noted(as_epanet(model), "attribute_ignored")


@pytest.mark.parametrize("kind", [controls.Control, controls.Rule])
def test_pump_that_starts_closed(model, kind):
    model.get_link("U").initial_status = "Closed"
    low = controls.ValueCondition(model.get_node("B"), "pressure", "<", 40)
    model.add_control("start", kind(low, reopen(model, "U")))
    assert run(model).link["flowrate"]["U"].iloc[-1] > 0


@pytest.mark.parametrize("demand_model", ["DD", "PDD"])
def test_leaks(model, demand_model):
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = demand_model, 40
    model = wntr.morph.split_pipe(model, "P1", "P1b", "hole", split_at_point=0.3)
    model.get_node("hole").add_leak(model, area=2e-4, start_time=HOUR + 600, end_time=3 * HOUR)
    model.get_node("B").add_leak(model, area=1e-4, discharge_coeff=0.6, start_time=0)
    results = as_wntr(model)
    leaks, pressures = results.node["leak_demand"], results.node["pressure"]
    np.testing.assert_allclose(leaks["B"], 0.6e-4 * np.sqrt(2 * 9.81 * pressures["B"]), rtol=1e-5)
    assert (leaks["hole"] > 0).tolist() == [False, False, True, False, False]
    np.testing.assert_allclose(results.node["demand"]["hole"], 0, atol=1e-10)
    assert "leak" in noted(results, "epanet_simulator_differs")


def test_broken_pipe(model):
    model = wntr.morph.break_pipe(model, "P3", "P3b", "left", "right")
    for name in ("left", "right"):
        model.get_node(name).add_leak(model, area=3e-4, start_time=2 * HOUR)
    as_wntr(model)


def test_leaks_that_do_nothing(model):
    model.get_node("A").add_leak(model, area=0.01)
    model.get_node("B").add_leak(model, area=0.01, start_time=0)
    model.get_node("B").remove_leak(model)
    assert "leak at A never starts" in noted(as_wntr(model), "attribute_ignored")


@pytest.mark.parametrize("point", [0, 0.5, 1])
def test_split_pipe_changes_no_head(model, point):
    whole = run(model).node["head"]
    split = run(wntr.morph.split_pipe(model, "P1", "P1b", "mid", split_at_point=point)).node["head"]
    np.testing.assert_allclose(split[whole.columns], whole, atol=1e-4)


def test_patterns_that_end(model):
    model.get_node("B").add_fire_fighting_demand(model, 0.01, 0, 2 * HOUR)
    model.add_pattern("once", wntr.network.Pattern("once", [1, 2], wrap=False))
    model.add_pattern("single", wntr.network.Pattern("single", [2], wrap=False))
    model.get_node("A").add_demand(0.002, "once")
    model.get_node("C").add_demand(0.001, "single")
    results = as_wntr(model)
    np.testing.assert_allclose(results.node["demand"]["B"], [0.02, 0.04, 0.02, 0.01, 0.03])
    assert "wrap=False" in noted(results, "epanet_simulator_differs")


def test_interpolated_patterns(model):
    time = model.options.time
    time.pattern_interpolation, time.hydraulic_timestep, time.report_timestep = True, 900, 900
    time.pattern_start = 1800
    as_wntr(model)
    time.hydraulic_timestep = 700
    with pytest.raises(nshyd.InputError, match="pattern_interpolation"):
        run(model)


def test_limits_of_each_junction(model):
    hydraulic, a, b = model.options.hydraulic, model.get_node("A"), model.get_node("B")
    hydraulic.minimum_pressure, hydraulic.required_pressure = 2, 35
    a.required_pressure, b.minimum_pressure, b.required_pressure, b.pressure_exponent = 80, 20, 70, 0.7
    assert "A, B" in noted(as_wntr(model), "attribute_ignored")
    hydraulic.demand_model = "PDD"
    results = as_wntr(model)
    share = ((results.node["pressure"].at[0, "B"] - 20) / 50) ** 0.7
    assert results.node["demand"].at[0, "B"] == pytest.approx(0.01 * share, rel=1e-5)


@pytest.mark.parametrize("word", ["ALL", "all", "All"])
@pytest.mark.parametrize("duration", [0, 4 * HOUR, 4 * HOUR + 500])
def test_every_step_is_reported(model, word, duration):
    model.options.time.report_timestep, model.options.time.duration = word, duration
    model.add_control("c", controls.Control(controls.SimTimeCondition(model, "=", 5000), close(model)))
    assert (5000 in as_wntr(model).time) == (duration > 0)


def value(model, name, attribute, relation, threshold):
    element = model.get_node(name) if name in model.nodes else model.get_link(name)
    return controls.ValueCondition(element, attribute, relation, threshold)


def relative(model, first, relation, second):
    return controls.RelativeCondition(model.get_node(first), "head", relation, model.get_node(second), "head")


CONDITIONS = {
    "and": lambda m: controls.AndCondition(after(m, 2), value(m, "B", "pressure", "<", 48)),
    "or, at the start": lambda m: controls.OrCondition(after(m, 9), value(m, "T", "level", ">", 1)),
    "at a time, and": lambda m: controls.AndCondition(
        controls.SimTimeCondition(m, "=", 5000), value(m, "U", "status", "=", 1)
    ),
    "from a time": lambda m: after(m, 1.5),
    "signed flow": lambda m: value(m, "P2", "flow", "<", -0.001),
    "demand": lambda m: value(m, "B", "demand", ">", 0.025),
    "reservoir": lambda m: value(m, "R", "head", "<", 10),
    "head": lambda m: value(m, "B", "head", "<", 63),
    "relative": lambda m: relative(m, "B", "<", "T"),
    "once": lambda m: controls.TimeOfDayCondition(m, "=", 2 * HOUR, repeat=False),
    "second day": lambda m: controls.TimeOfDayCondition(m, "=", 2 * HOUR, first_day=1),
    "after, on the second day": lambda m: controls.TimeOfDayCondition(
        m, ">=", HOUR, repeat=False, first_day=1
    ),
}


@pytest.mark.parametrize("name", CONDITIONS)
def test_controls_that_no_file_can_state(model, name):
    model.options.time.duration, model.options.time.start_clocktime = 8 * HOUR, 22 * HOUR
    model.add_control("c", controls.Control(CONDITIONS[name](model), close(model)))
    results = as_wntr(model)
    assert bool(closed_hours(results)) == (name != "reservoir")
    assert "control c" in noted(results, "epanet_simulator_differs")


def test_compound_controls_by_priority(model):
    always = value(model, "P1", "status", "=", 1)
    late = controls.AndCondition(always, after(model, 2))
    model.add_control("stop", controls.Control(late, close(model, "U"), priority=5))
    model.add_control("go", controls.Control(always, reopen(model, "U"), priority=1))
    lower = controls.ControlAction(model.get_link("V"), "setting", 12)
    model.add_control("lower", controls.Control(late, lower))
    assert closed_hours(as_wntr(model), "U") == [2, 3, 4]


@pytest.mark.parametrize("kind", [controls.Control, controls.Rule])
@pytest.mark.parametrize(("repeat", "hours"), [(True, [2, 3, 26, 27]), (10 * HOUR, [2, 3, 12, 13, 22, 23])])
def test_repeating_times(model, kind, repeat, hours):
    model.options.time.duration, model.options.time.start_clocktime = 30 * HOUR, 23 * HOUR
    for hour, action in ((2, close(model)), (4, reopen(model))):
        model.add_control(str(hour), kind(controls.SimTimeCondition(model, "=", hour * HOUR, repeat), action))
    assert closed_hours(run(model)) == hours


def test_repeating_span(model):
    model.options.time.duration = 9 * HOUR
    model.add_control("r", controls.Rule(after(model, 3, repeat=4 * HOUR), close(model), reopen(model)))
    assert closed_hours(run(model)) == [3, 7]


def test_relative_rule(model):
    # WNTRSimulator has no head to compare at the start.
    is_lower = controls.AndCondition(after(model, 0.5), relative(model, "B", "<", "T"))
    model.add_control("r", controls.Rule(is_lower, close(model), reopen(model)))
    assert closed_hours(as_wntr(model))


def test_pump_outage(model):
    model.get_link("U").add_outage(model, HOUR, 3 * HOUR, add_after_outage_rule=True)
    as_epanet(model)


def test_valve_made_active_again(model):
    for hour, status in ((1, wntr.network.LinkStatus.Open), (3, wntr.network.LinkStatus.Active)):
        action = controls.ControlAction(model.get_link("V"), "status", status)
        model.add_control(
            str(hour), controls.Control(controls.SimTimeCondition(model, "=", hour * HOUR), action)
        )
    assert as_wntr(model).link["status"]["V"].tolist() == [2, 1, 1, 2, 2]


def test_closed_check_valve(model):
    model.get_link("P3").check_valve, model.get_link("P3").initial_status = True, "Closed"
    model.reset_initial_values()
    assert len(closed_hours(as_wntr(model))) == 5


def test_junction_that_is_cut_off(model):
    model.add_control("c", controls.Control(controls.SimTimeCondition(model, "=", HOUR), close(model, "V")))
    with pytest.warns(UserWarning, match="cut_off.*No source reaches C"):
        results = as_wntr(model)
    assert not any(table.isna().any().any() for table in tables(results).values())


def test_model_is_read_afresh_and_never_changed(model):
    simulator, before = nshyd.WntrSimulator(model), model.to_dict()
    simulator.run_sim()
    assert model.to_dict() == before
    model.get_node("C").demand_timeseries_list[0].base_value = 0.002
    assert simulator.run_sim().node["demand"].at[0, "C"] == pytest.approx(0.001)


def test_metrics(model):
    def metrics(results):
        node, link = results.node, results.link
        pumped, expected = link["flowrate"][["U"]], wntr.metrics.expected_demand(model)
        return [
            wntr.metrics.todini_index(
                node["head"], node["pressure"], node["demand"], link["flowrate"], model, 20
            ),
            wntr.metrics.pump_energy(pumped, node["head"], model),
            wntr.metrics.tank_capacity(node["pressure"][["T"]], model),
            wntr.metrics.water_service_availability(expected, node["demand"][["A", "B", "C"]]),
        ]

    model.options.energy.global_efficiency = 75
    ours, theirs = pickle.loads(pickle.dumps(run(model))), wntr.sim.EpanetSimulator(model).run_sim()
    for first, second in zip(metrics(ours), metrics(theirs), strict=True):
        np.testing.assert_allclose(first.astype(float), second.astype(float), rtol=1e-3)


def test_what_is_dropped_gets_a_warning(model):
    model.sim_time, model.options.time.statistic = HOUR, "RANGE"
    with pytest.warns(UserWarning) as caught:
        results = run(model, file_prefix="mine", solver_options={"MAXITER": 5})
    said = " ".join(str(warning.message) for warning in caught)
    assert all(word in said for word in ("sim_time", "Statistic", "file_prefix", "solver_options"))
    assert {warning.filename for warning in caught} == {__file__}
    assert results.time[0] == 0


@pytest.mark.parametrize(("unbalanced", "rows"), [("STOP", 2), ("CONTINUE", 5)])
def test_no_convergence(model, unbalanced, rows):
    model.options.hydraulic.unbalanced = unbalanced
    for status, action in ((1, close(model)), (0, reopen(model))):
        fight = controls.AndCondition(after(model, 2), value(model, "P3", "status", "=", status))
        model.add_control(str(status), controls.Control(fight, action))
    with pytest.warns(UserWarning, match="did not converge at 2:00"):
        results = run(model)
    assert results.error_code == wntr.sim.results.ResultsStatus.error
    assert {len(table) for table in tables(results).values()} == {rows}
    with pytest.raises(RuntimeError, match="did not converge"):
        run(model, convergence_error=True)


def test_wrong_calls(model):
    with pytest.raises(nshyd.InputError, match="takes a WaterNetworkModel"):
        nshyd.WntrSimulator("net.inp")
    with pytest.raises(TypeError, match="converge_error"):
        run(model, converge_error=True)
    model.add_control("c", controls.Control(controls.SimTimeCondition(model, "=", math.nan), close(model)))
    model.options.time.report_timestep = "hourly"
    with pytest.raises(nshyd.InputError, match=r"(?s)control 'c'.*hourly"):
        run(model)


@pytest.mark.parametrize(
    ("default", "demand", "codes"),
    [
        ("day", 0.0005, []),
        ("night", 0.001, ["default_pattern_missing"]),
        ("1", 0.002, []),
        (None, 0.001, ["epanet_simulator_differs"]),
    ],
)
def test_default_pattern(model, default, demand, codes):
    model.add_pattern("1", [2])
    model.add_junction("D", base_demand=0.001)
    model.add_pipe("P4", "A", "D")
    model.options.hydraulic.pattern = default
    results = as_wntr(model)
    assert results.node["demand"].at[0, "D"] == pytest.approx(demand)
    assert [notice.code for notice in results.warnings] == codes


def test_leak_that_opens_between_reports(model):
    model.options.time.report_timestep = "ALL"
    model.get_node("C").add_leak(model, area=1e-4, start_time=1000, end_time=9000)
    leak = as_wntr(model).node["leak_demand"]["C"]
    assert leak.index[leak > 0].tolist() == [1000, HOUR, 2 * HOUR]
