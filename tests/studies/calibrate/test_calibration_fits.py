"""Factors that were planted through EPANET are found again, and what cannot be found is said."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import DAY, TOWN
from planting import logged, survey
from pytest import approx

import nshyd

ROOT = Path(__file__).parents[3]
PUBLIC = ROOT.parent / "shared" / "networks" / "speed"
LOGGERS = ["Outlet", "C10", "C60", "C120", "C170", "C200", "V3", "V24", "H30", "H55"]
PLANTED = {"80": 0.75, "100": 1.0, "150": 0.85, "200": 1.0, "300": 1.1, "homes": 1.2, "works": 0.8}
BOTH = {"fit": "roughness,demand", "groups": "diameter,pattern"}
# Two pipes in series, and a dead end with no demand.
LINE = f"""[JUNCTIONS]|A 0 0|B 0 20 DAY|C 0 0|[RESERVOIRS]|R 80
    [PIPES]|P R A 900 200 100|Q A B 900 200 100|S B C 100 100 100|{DAY}"""


def calibrated(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return nshyd.calibrate(*arguments, **keywords)


def warned(found):
    return {warning["code"]: warning["elements"] for warning in found.summary["warnings"]}


def noisy(readings, sigma=0.02, seed=0):
    return readings + np.random.default_rng(seed).normal(0, sigma, readings.shape)


@pytest.fixture(scope="module")
def town():
    return nshyd.read(ROOT / "data" / "town.inp")


def planted(town, loggers=LOGGERS, **keywords):
    roughness = {name: PLANTED[f"{town.diameters[town.link_ids.index(name)]:g}"] for name in town.pipe_ids}
    rows = zip(town.demands.junction, town.demands.pattern, town.demands.base_m3s, strict=True)
    demand = {town.node_ids[node]: PLANTED[town.pattern_ids[pattern]] for node, pattern, base in rows if base}
    return logged(town, loggers, roughness, demand, **keywords)


def assert_found(found, least_sure=5):
    table = found.parameters
    errors = table.factor - table.group.map(PLANTED)
    assert (table.standard_error < 0.01).sum() >= least_sure
    assert (errors.abs() < 4 * table.standard_error + 0.002).all()


@pytest.mark.parametrize("solver", ["schur", "nsm1", "nsm2", "nsm3"])
def test_pumps_that_switch_at_other_times_do_not_trap_it(town, solver):
    found = calibrated(town, noisy(planted(town)), solver=solver, **BOTH)
    assert_found(found)
    assert found.fit.rmse_before.max() > 2 and found.fit.rmse.median() == approx(0.02, rel=0.15)


def test_readings_without_noise(town):
    found = calibrated(town, planted(town, [*LOGGERS, "flow:Booster", "level:Ridge", "head:C30"]), **BOTH)
    assert found.parameters.factor.tolist() == approx(list(PLANTED.values()), rel=0.003)


def test_loggers_that_start_a_day_late(town):
    readings = noisy(planted(town, duration=72 * 3600))
    assert_found(calibrated(town, readings[readings.index >= 36 * 3600], **BOTH), least_sure=4)


def test_spikes_and_an_offset_do_not_bend_it(town):
    readings = noisy(planted(town))
    readings.iloc[::17, ::2] += 15
    readings["C60"] -= 2
    found = calibrated(town, readings, **BOTH)
    assert_found(found)
    assert warned(found) == {"constant_offset": ["C60"]}
    assert found.fit.set_index("logger").offset.dropna().to_dict() == {"C60": approx(2, abs=0.02)}


def test_wrong_first_levels_are_named_and_do_not_bend_it(town):
    found = calibrated(town, noisy(planted(town, levels={"Ridge": 4.7, "Tower": 2.5})), **BOTH)
    assert_found(found)
    assert warned(found)["first_levels"] == ["Ridge"]
    assert found.summary["first_levels"] == approx({"Ridge": 4.7, "Tower": 2.5}, abs=0.03)


def test_a_wrong_pattern_is_a_poor_fit(town):
    readings = planted(town).iloc[16:65]
    readings.index -= 8 * 3600
    assert {"poor_fit", "first_levels"} & set(warned(calibrated(town, readings, **BOTH)))


def test_standard_errors_are_the_spread_of_the_factors(inp):
    network = nshyd.read(inp(TOWN))
    readings = logged(
        network, ["A", "B", "C", "E"], dict.fromkeys(network.pipe_ids, 0.9), dict.fromkeys("BCE", 1.1)
    )
    fits = [
        calibrated(network, noisy(readings, 0.05, seed), fit="roughness,demand").parameters
        for seed in range(60)
    ]
    factors, errors = (np.array([each[column] for each in fits]) for column in ("factor", "standard_error"))
    assert factors.mean(axis=0) == approx([0.9, 1.1], abs=0.002)
    assert errors.mean(axis=0) / factors.std(axis=0) == approx([1.15, 1.15], abs=0.3)


def test_the_standard_error_of_one_pipe_has_a_closed_form(inp):
    """H = 80 − h·C^−1.852, so each reading has the slope 1.852·h."""
    network = nshyd.read(inp(LINE, "[TIMES]|REPORT TIMESTEP 0:05"))
    readings = logged(network, ["B"])
    found = calibrated(network, noisy(readings, 0.1), fit="roughness")
    expected = 0.1 / np.linalg.norm(1.852 * (80 - readings.B))
    assert 0.9 < found.parameters.standard_error[0] / expected < 1.6


def test_unseen_groups_and_rivals(inp):
    network = nshyd.read(inp(LINE))
    readings = noisy(logged(network, ["B"], {"P": 0.8, "S": 0.5}))
    found = calibrated(network, readings, fit="roughness", groups={name: name for name in "PQS"})
    assert warned(found) == {"unseen": ["roughness:S"], "trade_off": ["roughness:P", "roughness:Q"]}
    assert found.parameters.factor[2] == 1 and np.isinf(found.parameters.standard_error).all()
    assert found.fit.rmse[0] < 0.03

    found = calibrated(
        network, noisy(logged(network, ["A", "B"], {"P": 0.8})), fit="roughness", groups={"P": "P", "Q": "Q"}
    )
    assert not warned(found) and found.parameters.factor.tolist() == approx([0.8, 1], abs=0.003)


def test_a_flow_meter_tells_roughness_from_demand(inp):
    network = nshyd.read(inp(LINE))
    readings = noisy(logged(network, ["A", "B", "flow:P"], dict.fromkeys("PQS", 0.8), {"B": 1.1}))
    assert "trade_off" in warned(calibrated(network, readings[["A", "B"]], fit=["roughness", "demand"]))
    found = calibrated(network, readings, fit=["roughness", "demand"])
    assert not warned(found) and found.parameters.factor.tolist() == approx([0.8, 1.1], abs=0.003)


@pytest.mark.parametrize(("factor", "bound"), [(0.6, 0.75), (1.5, 1.2)])
def test_a_group_on_its_bound(inp, factor, bound):
    network = nshyd.read(inp(LINE))
    readings = logged(network, ["A", "B"], dict.fromkeys("PQS", factor))
    found = calibrated(network, readings, fit="roughness", roughness_bounds=(0.75, 1.2))
    assert warned(found)["on_bound"] == ["roughness:all"]
    assert found.parameters.factor[0] == approx(bound)


@pytest.mark.parametrize(
    ("options", "roughness", "factor"),
    [("HEADLOSS D-W", "0.1", 12.0), ("HEADLOSS C-M", "0.011", 1.4), ("UNITS GPM", "100", 0.7)],
)
def test_other_laws_and_units_in_a_steady_state(inp, options, roughness, factor):
    size = 2 if "GPM" in options else 150
    pipes = f"[PIPES]|P R A 900 {size} {roughness}|Q A B 900 {size} {roughness}"
    network = nshyd.read(inp(f"[JUNCTIONS]|A 0 0|B 0 20|[RESERVOIRS]|R 180|{pipes}|[OPTIONS]|{options}"))
    found = calibrated(
        network, logged(network, ["A", "head:B"], dict.fromkeys("PQ", factor)), fit="roughness"
    )
    assert found.parameters.factor[0] == approx(factor, rel=0.005)


def test_what_is_held_out_has_no_say(town):
    readings = noisy(planted(town, duration=24 * 3600))
    spoilt = readings.copy()
    spoilt["V3"] += 0.05
    spoilt.loc[18 * 3600 :] += 0.03
    held = {"hold_out": "V3", "hold_out_from": "18:00", **BOTH}
    clean, found = calibrated(town, readings, **held), calibrated(town, spoilt, **held)
    assert found.parameters.factor.tolist() == clean.parameters.factor.tolist()
    rows = found.readings[found.readings.held_out]
    assert len(rows) == 49 + 9 * 13
    rmse = ((rows.simulated - rows.observed) ** 2).groupby(rows.logger, sort=False).mean() ** 0.5
    assert found.fit.rmse_held_out.tolist() == approx(rmse.tolist())


def test_each_loggers_error_is_nearly_that_of_a_fit_without_it(town):
    readings = noisy(planted(town, duration=24 * 3600))
    estimated = calibrated(town, readings, **BOTH).fit.rmse_held_out
    refitted = [
        calibrated(town, readings, hold_out=name, **BOTH).fit.rmse_held_out[at]
        for at, name in enumerate(LOGGERS)
    ]
    assert estimated.tolist() == approx(refitted, rel=0.25)


def test_suggested_loggers_tell_what_was_promised(town):
    few = ["C10", "C60", "C200"]
    before = calibrated(town, noisy(planted(town, few)), suggest=3, **BOTH)
    places = before.suggestions.junction.tolist()
    assert len({*places, *few}) == 6 and before.suggestions.information_bits.is_monotonic_decreasing

    def doubt(more):
        return np.log(
            calibrated(town, noisy(planted(town, few + more)), **BOTH).parameters.standard_error
        ).sum()

    others = np.random.default_rng(0).choice(town.junction_ids, (6, 3), replace=False).tolist()
    assert doubt(places) < min(map(doubt, others))


def test_a_logger_is_suggested_between_rivals(inp):
    network = nshyd.read(inp(LINE))
    found = calibrated(
        network, logged(network, ["B"]), groups={"P": "P", "Q": "Q", "B": "B"}, fit="roughness", suggest=1
    )
    assert found.suggestions.junction.tolist() == ["A"]
    alone = calibrated(network, suggest=5)
    assert alone.fit is None and len(alone.suggestions) == 3
    assert warned(alone) == {"few_places": [], "still_open": ["roughness:all", "demand:all"]}


def test_the_scenario_and_the_saved_file_are_the_fitted_model(town, tmp_path):
    shown = []
    found = calibrated(town, noisy(planted(town)), progress=shown.append, **BOTH)
    assert shown == sorted(shown) and len(shown) > 5 and shown[-1] == 1
    found.save_inp(tmp_path / "new.inp")
    simulated = found.readings.pivot(index="time_s", columns="logger", values="simulated")[LOGGERS]
    pressures = nshyd.Simulator(town).run(scenario=found.scenario).to_pandas()["pressures"][LOGGERS]
    assert pressures.to_numpy() == approx(simulated.to_numpy(), abs=1e-4)
    assert logged(nshyd.read(tmp_path / "new.inp"), LOGGERS).to_numpy() == approx(
        simulated.to_numpy(), abs=0.01
    )
    with pytest.raises(nshyd.InputError, match="is an input"):
        found.save_inp(town.name)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"observed": None}, "give observed, or suggest"),
        ({"observed": None, "suggest": 1, "fit": "demand"}, "fit needs observed"),
        ({"fit": "rougness"}, "did you mean roughness"),
        ({"hold_out": "B"}, "hold_out needs fit"),
        ({"fit": "demand", "roughness_bounds": (0.5, 2)}, "roughness_bounds needs fit with roughness"),
        ({"fit": "demand", "demand_bounds": (1.2, 2)}, "the bounds of demand must be"),
        ({"fit": "demand", "demand_bounds": 2}, "the bounds of demand must be"),
        ({"fit": "demand", "hold_out": "A"}, "no logger A to hold out"),
        ({"fit": "demand", "hold_out": "B"}, "every reading is held out"),
        ({"fit": "demand", "hold_out_from": "3d"}, "the last is at 1:00"),
        ({"suggest": 1.5}, "whole number"),
        ({"progress": 3}, "must be a function"),
        ({"fit": "demand", "hold_out": "B,A"}, "no logger A to hold out"),
        ({"tolerance": 0}, "above zero"),
        ({"tank_method": "implicit"}, "EPANET's tank steps"),
    ],
)
def test_bad_arguments(inp, keywords, message):
    observed = pd.DataFrame({"time_s": [0, 3600], "B": [70, 71]})
    with pytest.raises(nshyd.InputError, match=message):
        nshyd.calibrate(nshyd.read(inp(LINE)), **{"observed": observed, **keywords})


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public networks are not here")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "hours"), [("L-TOWN", 24), ("CTOWN", 24), ("CTOWN", 168)])
def test_public_networks(name, hours, seed):
    network = nshyd.read(PUBLIC / f"{name}.inp")
    factors, groups, readings = survey(network, seed, 3600 * hours)
    found = calibrated(network, readings, fit="roughness,demand", groups=groups).parameters
    errors, is_sure = abs(found.factor / factors - 1), found.standard_error < 0.01 * found.factor
    assert is_sure.sum() >= (2 if name == "L-TOWN" else 10) and errors[is_sure].max() < 0.03
    assert (abs(found.factor - factors) < 4 * found.standard_error).all()


def test_a_wntr_model_with_a_leak_that_opens_late(inp):
    import wntr

    model = wntr.network.WaterNetworkModel(str(inp(TOWN)))
    model.get_node("C").add_leak(model, area=2e-4, start_time=5 * 3600)
    network = nshyd.from_wntr(model)
    rougher = nshyd.Scenarios(roughness_factors=np.full((1, len(network.link_ids)), 0.8))
    readings = nshyd.Simulator(network).run(scenario=rougher).to_pandas()["pressures"][["A", "C"]]
    found = calibrated(network, readings, fit="roughness")
    assert found.parameters.factor[0] == approx(0.8, abs=1e-3)
    with pytest.raises(nshyd.InputError, match="came from WNTR"):
        found.save_inp("never.inp")


@pytest.mark.parametrize("offset", [-1.5, 3.0])
def test_an_offset_is_found_where_no_other_logger_sees_the_group(inp, offset):
    network = nshyd.read(inp(LINE))
    readings = noisy(logged(network, ["A", "B"], {"Q": 0.9})) + np.array([0, offset])
    found = calibrated(network, readings, fit="roughness", groups={"P": "P", "Q": "Q"})
    assert found.parameters.factor.tolist() == approx([1, 0.9], abs=0.004)
    assert warned(found) == {"constant_offset": ["B"]}


def test_small_errors_of_elevation_in_every_logger(town):
    offsets = np.random.default_rng(1).normal(0, 0.1, len(LOGGERS))
    assert_found(calibrated(town, noisy(planted(town)) + offsets, **BOTH), least_sure=4)


def test_a_reversed_meter_is_left_out(inp):
    network = nshyd.read(inp(LINE))
    readings = noisy(logged(network, ["A", "B", "flow:P", "flow:Q"], dict.fromkeys("PQS", 0.8), {"B": 1.2}))
    found = calibrated(network, readings * [1, 1, -1, 1], fit="roughness,demand")
    assert warned(found) == {"flow_reversed": ["flow:P"]}
    assert found.parameters.factor.tolist() == approx([0.8, 1.2], abs=0.003)


def test_one_logger_that_contradicts_the_fit_is_named(inp):
    network = nshyd.read(inp(LINE))
    readings = noisy(logged(network, ["A", "B", "C", "flow:P"], demand={"B": 1.2}))
    assert warned(calibrated(network, readings, fit="roughness")) == {"poor_fit": ["flow:P"]}


@pytest.mark.parametrize("seed", range(4))
def test_rules_with_no_dead_band_give_no_false_certainty(inp, seed):
    rules = (
        "[RULES]|RULE 1|IF TANK T LEVEL ABOVE 4.3|THEN PUMP PU STATUS IS CLOSED|ELSE PUMP PU STATUS IS OPEN"
    )
    network, factors = nshyd.read(inp(TOWN, rules)), np.random.default_rng(seed).uniform(0.8, 1.2, 2)
    planting = dict.fromkeys(network.pipe_ids, factors[0]), dict.fromkeys("BCE", factors[1])
    found = calibrated(
        network, noisy(logged(network, ["A", "B", "C", "E"], *planting)), fit="roughness,demand"
    )
    assert (abs(found.parameters.factor - factors) < 4 * found.parameters.standard_error).all()
    assert "first_levels" not in warned(found)


def test_a_datum_is_not_taken_for_wrong_first_levels(town):
    found = calibrated(town, noisy(planted(town)) + 1, **BOTH)
    assert_found(found, least_sure=4)
    assert warned(found) == {"constant_offset": LOGGERS}
