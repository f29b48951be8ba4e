"""Streams, stepping, scenarios and batches give the water quality of a plain run."""

import math
import pickle

import numpy as np
import pytest
from models import TOWN
from numpy.testing import assert_allclose, assert_array_equal
from stepping import finish
from water_quality import CASES, CHLORINATED_TOWN, follow, value

import nshyd
from nshyd import InputError, Leak, Outage, Scenarios
from nshyd.scenarios.parameters import BY_KEYWORD

HOUR, DAY = 3600, 86400
KEEPS = ["quality", "min_quality", "max_quality"]
EDITS = {  # an element, its values, and the row of a file that gives it one
    "bulk_rates": ("AB", [-9, 0, 2], "[REACTIONS]|BULK AB {}"),
    "wall_rates": ("BC", [-3, 0, -0.01], "[REACTIONS]|WALL BC {}"),
    "tank_rates": ("T", [-5, 0, 1], "[REACTIONS]|TANK T {}"),
    "source_strengths": ("C", [2, 0, 0.1], "[SOURCES]|C FLOWPACED {} DAY"),
}


@pytest.fixture(params=["epanet", "implicit"])
def simulator(inp, request):
    return nshyd.Simulator(nshyd.read(inp(CHLORINATED_TOWN)), tank_method=request.param)


def test_a_stream_is_the_run_in_pieces(simulator, monkeypatch):
    monkeypatch.setattr("nshyd.api.simulator._VALUES_PER_CHUNK", 1000)
    whole, chunks = (
        simulator.run(20 * DAY, quality="chemical,age"),
        list(simulator.stream(20 * DAY, quality="chemical,age")),
    )
    assert len(chunks) > 3
    for name, each in whole.analyses.items():
        assert_array_equal(np.concatenate([chunk.analyses[name].quality for chunk in chunks]), each.quality)
        assert chunks[-1].analyses[name].mass_balance == each.mass_balance


def test_stepping_copying_and_pickling(simulator):
    whole, live = simulator.run(quality=True), simulator.start(quality=True)
    for row in range(9):
        assert_array_equal(live.quality, whole.quality[row])
        assert_array_equal(live.link_quality, whole.link_quality[row])
        live.advance(HOUR)
    for twin in (live.copy(), pickle.loads(pickle.dumps(live)), live):
        results = finish(twin)
        assert_array_equal(results.quality, whole.quality)
        assert_array_equal(results.link_quality, whole.link_quality)
        assert twin.analyses["chemical"].mass_balance == whole.analyses["chemical"].mass_balance


def test_a_booster_and_a_rate_can_be_set_on_the_way():
    live = nshyd.Simulator(nshyd.read(CASES / "source_mass.inp")).start(quality=True)
    live.advance(2 * HOUR)
    other = live.copy()
    live.set(source_strengths={"A": 1200}, bulk_rates={"P1": -12})
    decayed = 0.5 * math.exp(-12 * math.pi * 10 / 0.01 / DAY)
    assert value(finish(live), "A", 8) == pytest.approx(decayed + 2, rel=1e-4)
    assert value(finish(other), "A", 8) == pytest.approx(1.5, rel=1e-4)


def test_a_level_that_is_set_is_entered_in_the_balance(inp):
    live = nshyd.Simulator(nshyd.read(inp(CHLORINATED_TOWN))).start(quality=True)
    live.advance(HOUR)
    litres = math.pi * 100 * 2 * 1000
    in_tank = live.quality[live.network.node_ids.index("T")]
    live.set(tank_levels={"T": live.tank_levels[0] + 2})
    found = finish(live).analyses["chemical"].mass_balance
    assert (found["adjusted"], found["ratio"]) == pytest.approx((litres * in_tank, 1))


def test_every_parameter_of_a_chemical_has_an_edit():
    assert set(EDITS) == {name for name, parameter in BY_KEYWORD.items() if parameter.is_of_chemical}


@pytest.mark.parametrize("name", EDITS)
def test_a_parameter_is_an_edit_of_the_file(inp, name):
    element, values, row = EDITS[name]
    simulator = nshyd.Simulator(nshyd.read(inp(CHLORINATED_TOWN)))
    batch = simulator.run_batch(Scenarios(**{name: {element: values}}), keep=KEEPS)
    assert not np.allclose(batch.quality[0], batch.quality[1])
    for at, each in enumerate(values):
        edited = follow(inp(CHLORINATED_TOWN, row.format(each))).quality
        assert_allclose(
            simulator.run(scenario=Scenarios(**{name: {element: [each]}}), quality=True).quality, edited
        )
        assert_allclose(batch.quality[at], edited)
        assert_allclose(batch.min_quality[at], edited.min(axis=0))
        assert_allclose(batch.max_quality[at], edited.max(axis=0))


def test_a_scenario_changes_volumes_and_walls_too(inp):
    rows = "[REACTIONS]|ROUGHNESS CORRELATION -90"
    changes = Scenarios(diameters={"BC": [300]}, roughness_factors={"AB": [0.5]}, tank_levels={"T": [2]})
    edited = CHLORINATED_TOWN.replace("500 200", "500 300").replace("600 250 120", "600 250 60")
    exact = follow(inp(edited.replace("T 50 4", "T 50 2"), rows)).quality
    simulator = nshyd.Simulator(nshyd.read(inp(CHLORINATED_TOWN, rows)))
    assert_allclose(simulator.run(scenario=changes, quality=True).quality, exact, atol=1e-4)
    assert_allclose(simulator.run_batch(changes, keep="quality").quality[0], exact, atol=1e-4)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_batch_of_incidents(simulator, workers):
    leaks = [[Leak("E", coefficient=size, start=2 * HOUR)] for size in np.linspace(0.1, 2, 9)]
    outages = [[Outage("AC", start=HOUR, end=hours * HOUR)] for hours in range(2, 11)]
    scenarios = Scenarios(leaks=leaks, outages=outages)
    batch = simulator.run_batch(scenarios, keep="quality", nodes=["E", "T"], quality="age", workers=workers)
    for at in (0, 8):
        alone = simulator.run(scenario=Scenarios(leaks=[leaks[at]], outages=[outages[at]]), quality="age")
        assert_allclose(batch.quality[at], alone.quality[:, [4, 6]], atol=1e-6)


def test_a_batch_that_needs_more_segments_on_the_way(inp):
    path = inp(CHLORINATED_TOWN, "[OPTIONS]|TOLERANCE 0|[TIMES]|QUALITY TIMESTEP 0:00:10")
    batch = nshyd.Simulator(nshyd.read(path)).run_batch(
        Scenarios(demand_factors={"B": [1, 1]}), keep="quality"
    )
    assert_array_equal(batch.quality, [follow(path).quality] * 2)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"keep": "quality"}, "no water-quality analysis to keep"),
        ({"keep": "pressures", "quality": "age"}, "nothing of the water quality would be kept"),
        ({"keep": "max_quality", "quality": "age,trace:R"}, "one water-quality analysis at a time"),
        ({"keep": "max_quality", "quality": "age", "quality_from": 2 * DAY}, "from 0 to 86,400 s"),
        ({"quality_from": HOUR}, "no water quality is kept"),
    ],
)
def test_what_a_batch_refuses(inp, keywords, words):
    with pytest.raises(InputError, match=words):
        nshyd.Simulator(nshyd.read(inp(TOWN))).run_batch(Scenarios(demand_factors={"B": [1]}), **keywords)


def test_a_rate_without_a_chemical_is_named(simulator):
    with pytest.warns(UserWarning, match="bulk_rates"):
        simulator.run(scenario=Scenarios(bulk_rates={"AB": [-1]}), quality="age")
    with pytest.warns(UserWarning, match="tank_rates"):
        simulator.start().set(tank_rates={"T": -1})
    with pytest.raises(InputError, match=r"\[SOURCES\]"):
        simulator.run(scenario=Scenarios(source_strengths={"A": [1]}), quality=True)


@pytest.mark.parametrize(("days", "warned"), [(2, ["age_not_settled"]), (90, [])])
def test_a_run_too_short_for_age_to_settle(inp, days, warned):
    controls = "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 5|LINK PU OPEN IF NODE T BELOW 3"
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN, controls)))
    results = simulator.run(days * DAY, quality="age")
    assert [(each.code, "T" in each.elements) for each in results.warnings] == [
        (code, True) for code in warned
    ]
    unchanged = Scenarios(demand_factors={"B": [1]})
    batch = simulator.run_batch(unchanged, keep="max_quality", quality="age", duration=days * DAY)
    assert list(batch.warnings.get(0, ())) == warned


def test_pandas_has_the_tables(simulator):
    results = simulator.run(quality=True)
    assert_array_equal(results.to_pandas()["quality"], results.quality)
    assert "quality" not in simulator.run().to_pandas()
    both = simulator.run(quality="age,trace:R")
    assert_array_equal(both.to_pandas()["link_quality_trace_R"], both.analyses["trace:R"].link_quality)


def test_extremes_from_a_later_time(simulator):
    batch = simulator.run_batch(Scenarios(demand_factors={"B": [1, 2]}), keep=KEEPS, quality_from=11.5 * HOUR)
    assert_array_equal(batch.min_quality, batch.quality[:, 12:].min(axis=1))
    assert_array_equal(batch.max_quality, batch.quality[:, 12:].max(axis=1))


def test_the_far_zone_of_a_tank_must_settle_too(inp):
    """The small zone at the inlet is flushed, while the rest only grows older."""
    path = inp(
        "[TANKS]|T 20 4 0 9 20 0|[JUNCTIONS]|In 0 -20|Out 0 20|[PIPES]|P1 In T 9 200 99|P2 T Out 9 200 99",
        "[MIXING]|T 2COMP 0.02|[TIMES]|DURATION 48",
    )
    assert [(each.code, each.elements) for each in follow(path, "age").warnings] == [
        ("age_not_settled", ("T",))
    ]
