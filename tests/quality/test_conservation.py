"""What must hold for the water in any network."""

import numpy as np
import pytest
from random_quality import STRONGEST, with_quality
from water_quality import CHLORINATED_TOWN, follow

import nshyd
from nshyd.quality.segments import MOST_SEGMENTS

ROUND_OFF = 1e-9


def tank_method(seed):
    return ("epanet", "implicit")[seed % 2]


@pytest.mark.parametrize("seed", range(40))
def test_mass_is_conserved_and_values_keep_their_bounds(inp, seed):
    is_bounded = seed % 4 < 2
    path = inp(with_quality(seed, is_bounded))
    results = follow(path, "chemical,age,trace:all", tank_method=tank_method(seed))
    chemical, age, *traces = results.analyses.values()
    for each in results.analyses.values():
        assert each.mass_balance["ratio"] == pytest.approx(1, abs=1e-6)
        assert each.quality.min() >= 0 and each.link_quality.min() >= 0
    for table in ("quality", "link_quality"):
        assert getattr(chemical, table).max() <= (STRONGEST + ROUND_OFF if is_bounded else 1e30)
        assert (getattr(age, table) <= STRONGEST + results.times[:, None] / 3600 + ROUND_OFF).all()
        assert sum(getattr(trace, table) for trace in traces).max() <= 100.5  # segments merge


@pytest.mark.parametrize("seed", range(8))
def test_analyses_together_are_those_alone_and_leave_the_hydraulics_alone(inp, seed):
    simulator = nshyd.Simulator(nshyd.read(inp(with_quality(seed))), tank_method=tank_method(seed))
    together, without = simulator.run(quality=["age", "trace:all", "chemical"]), simulator.run()
    assert without.quality is None and without.link_quality is None and without.analyses == {}
    np.testing.assert_array_equal(together.heads, without.heads)
    np.testing.assert_array_equal(together.quality, together.analyses["age"].quality)
    for name, each in together.analyses.items():
        alone = simulator.run(quality=name)
        np.testing.assert_array_equal(alone.quality, each.quality)
        np.testing.assert_array_equal(alone.link_quality, each.link_quality)


def test_the_shares_of_all_sources_make_the_whole(inp):
    path = inp(
        "[RESERVOIRS]|R1 50|R2 50|[JUNCTIONS]|A 0 10|Well 0 -4|B 0 14|[TIMES]|DURATION 12",
        "[PIPES]|P1 R1 A 100 200 100|P2 R2 A 100 200 100|P3 A B 100 200 100|P4 Well B 100 200 100",
    )
    results = follow(path, "trace:all")
    at_b = {name: each.quality[-1, results.node_ids.index("B")] for name, each in results.analyses.items()}
    assert at_b == pytest.approx(
        {"trace:R1": 500 / 14, "trace:R2": 500 / 14, "inflow:Well": 400 / 14}, rel=1e-4
    )


def test_what_leaks_has_left(inp):
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 0|B 0 2|[PIPES]|P1 R A 100 200 100|P2 A B 100 200 100",
        "[EMITTERS]|A 1|[LEAKAGE]|P2 20 0|[QUALITY]|R 1|A 1|B 1|[TIMES]|DURATION 2",
    )
    results = follow(path, "chemical")
    litres = results.flows[0, 0] * 7200
    assert litres > 9 * 7200
    assert results.analyses["chemical"].mass_balance["left"] == pytest.approx(litres, rel=1e-4)
    np.testing.assert_allclose(results.quality, 1)


def test_memory_is_bounded_in_a_slow_dead_end(inp):
    """With no tolerance, each of these 86,400 steps would leave a segment."""
    path = inp(
        CHLORINATED_TOWN,
        "[JUNCTIONS]|End 0 0.00001|[PIPES]|Slow B End 1000 300 100",
        "[OPTIONS]|TOLERANCE 0|[TIMES]|DURATION 1440|QUALITY TIMESTEP 0:01|REPORT TIMESTEP 24",
    )
    live = nshyd.Simulator(nshyd.read(path)).start(quality="age")
    live.advance(live.duration)
    assert live._engine.tracker.water.segments.used < 8 * MOST_SEGMENTS * 3
    assert live.quality[live.network.node_ids.index("End")] == pytest.approx(1440, rel=1e-3)


@pytest.mark.parametrize("model", ["MIXED", "2COMP 0.05", "FIFO", "LIFO"])
@pytest.mark.parametrize("length_m", [10, 900])
def test_a_pump_that_stirs_a_tank_makes_no_mass(inp, model, length_m):
    stirrer = f"[JUNCTIONS]|M 50 0|[PUMPS]|Stir T M HEAD K|[PIPES]|Back M T {length_m} 150 120"
    stirrer += "|[CURVES]|K 30 0.5"
    controls = "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 4.5|LINK PU OPEN IF NODE T BELOW 3.5"
    path = inp(CHLORINATED_TOWN, stirrer, controls, f"[MIXING]|T {model}|[TIMES]|DURATION 72")
    for each in follow(path, "chemical,age,trace:R").analyses.values():
        assert each.mass_balance["ratio"] == pytest.approx(1, abs=1e-9)
        assert abs(each.mass_balance["adjusted"]) <= 1e-6 * each.mass_balance["stored"]


def test_hairlines_hold_no_age_to_lose(inp):
    path = inp("[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 5000|[PIPES]|P R A 100 0.0001 100|[TIMES]|DURATION 24")
    assert follow(path, "age").analyses["age"].mass_balance["ratio"] == pytest.approx(1, abs=1e-6)
