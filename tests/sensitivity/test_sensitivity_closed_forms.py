"""Sensitivities against formulas, and against EPANET's differences."""

import numpy as np
import pytest
from differences import TIGHT
from epanet import toolkit as en
from models import TOWN
from oracle import SOLVERS, link_values, node_values, project
from pytest import approx
from stepping import at

import nshyd

LINE = "[JUNCTIONS]|J 0 10|[RESERVOIRS]|R 50|[PIPES]|P R J 900 150 100"
DRIVEN = "[OPTIONS]|DEMAND MODEL PDA|MINIMUM PRESSURE 10|REQUIRED PRESSURE 74"


@pytest.fixture(params=SOLVERS)
def start(request, inp):
    def begin(*pieces, scenario=None, **options):
        simulator = nshyd.Simulator(nshyd.read(inp(*pieces, TIGHT)), request.param, tol=1e-10, **options)
        return simulator.start(scenario=scenario)

    return begin


@pytest.mark.parametrize(
    ("friction", "roughness", "exponents"),
    [("H-W", 100, (-1.852, -4.871, 1.852)), ("C-M", 0.012, (2, -5.333, 2))],
)
def test_one_pipe(start, friction, roughness, exponents):
    live = start(f"{LINE[:-3]} {roughness}", f"[OPTIONS]|HEADLOSS {friction}")
    by_roughness, by_diameter, by_flow = np.multiply(exponents, live.heads[0] - 50)
    expected = {
        "roughness_factors": [by_roughness, 0],
        "diameters": [by_diameter / 150, 0],
        "settings": [0, 0],
        "demand_factors": [by_flow, 0],
        "demands": [by_flow / 10, 0],
        "reservoir_heads": [1, 1],
    }
    for wrt, heads in expected.items():
        assert live.sensitivity("heads", wrt)[:, 0] == approx(heads, rel=1e-9)
        flow = {"demand_factors": 10, "demands": 1}.get(wrt, 0)
        assert live.sensitivity("flows", wrt)[0, 0] == approx(flow)


def test_laminar_flow_does_not_feel_roughness(start):
    live = start("[JUNCTIONS]|J 0 0.01|[RESERVOIRS]|R 0|[PIPES]|P R J 900 20 1|[OPTIONS]|HEADLOSS D-W")
    assert live.sensitivity("heads", "roughness_factors")[0, 0] == 0
    assert live.sensitivity("heads", "diameters")[0, 0] == approx(-4 * live.heads[0] / 20)
    assert live.sensitivity("heads", "demand_factors")[0, 0] == approx(live.heads[0])


def test_parallel_pipes_share_a_demand_as_they_share_their_flow(start):
    live = start(LINE, "Q J R 300 100 130")
    first, second = live.flows
    assert live.sensitivity("flows", "demand_factors")[:, 0] == approx(live.flows)
    assert live.sensitivity("flows", "roughness_factors") == approx(
        -first * second / 10 * np.array([[1, -1], [1, -1]])
    )


def test_pipes_so_wide_that_their_law_is_linear_do_not_feel_their_size(start):
    live = start("[JUNCTIONS]|J 0 10|[RESERVOIRS]|R 50|[PIPES]|P R J 0.3 2500 199|Q R J 0.1 2500 150")
    assert live.flows == approx([5, 5])
    assert not live.sensitivity("flows", "roughness_factors").any()
    assert not live.sensitivity("flows", "diameters").any()


@pytest.mark.parametrize(
    ("options", "per_length"),
    [
        ("UNITS GPM", 0.4333),
        ("UNITS CFS|SPECIFIC GRAVITY 0.8", 0.4333 * 0.8),
        ("UNITS CMH|PRESSURE KPA", 0.4333 * 6.895 / 0.3048),
    ],
)
def test_units_are_the_files(start, options, per_length):
    live = start(
        "[JUNCTIONS]|A 0 0|B 0 2|[RESERVOIRS]|R 90|[PIPES]|P R A 5 12 100|[VALVES]|V A B 12 PRV 20",
        f"[OPTIONS]|{options}",
    )
    loss = 90 - live.heads[0]
    assert live.sensitivity("pressures", "settings")[:, 1] == approx([0, 1, 0])
    assert live.sensitivity("heads", "settings")[1, 1] == approx(1 / per_length)
    assert live.sensitivity("pressures", "reservoir_heads")[:, 0] == approx([per_length, 0, 0])
    assert live.sensitivity("pressures", "diameters")[0, 0] == approx(4.871 * loss / 12 * per_length)
    assert live.sensitivity("heads", "demands")[0] == approx([-1.852 * loss / 2] * 2)
    assert live.sensitivity("flows", "demands") == approx(np.array([[1, 1], [0, 1]]))


def test_a_pattern_multiplies_a_reservoirs_head(start):
    live = start("[TANKS]|T 40 5 0 9 10 0", LINE.replace("R 50", "R 50 HIGH"), "[PATTERNS]|HIGH 1.25")
    assert live.network.reservoir_ids == ("R",)
    assert live.sensitivity("heads", "reservoir_heads", nodes=["J", "R", "T"])[:, 0] == approx(
        [1.25, 1.25, 0]
    )
    assert live.sensitivity("pressures", "reservoir_heads", nodes=["R"])[0, 0] == approx(0.25)


@pytest.mark.parametrize(("valve", "of", "row"), [("PSV 48", "pressures", 0), ("FCV 3", "flows", 2)])
def test_an_active_valve_holds_against_all_but_its_setting(start, valve, of, row):
    live = start(
        "[JUNCTIONS]|A 0 1|B 0 1|[RESERVOIRS]|R 50|S 10|[PIPES]|P R A 900 150 100|Q B S 500 150 100",
        f"[VALVES]|V A B 100 {valve} 3",
    )
    assert live.sensitivity(of, "settings")[row] == approx([0, 0, 1])
    for wrt in ("roughness_factors", "diameters", "demands", "reservoir_heads"):
        assert not live.sensitivity(of, wrt)[row].any()


@pytest.mark.parametrize("speed", ["SPEED 0.9", "PATTERN SLOW"])
def test_a_pumps_speed(start, speed):
    live = start(f"[JUNCTIONS]|J 0 10|[RESERVOIRS]|R 0|[PUMPS]|PU R J POWER 4 {speed}|[PATTERNS]|SLOW 0.9")
    assert live.sensitivity("heads", "settings")[0, 0] == approx(3 * live.heads[0] / 0.9)
    assert live.sensitivity("heads", "demands")[0, 0] == approx(-live.heads[0] / 10)


@pytest.mark.parametrize(("elevation", "share"), [(-30, 1), (24, 0.5), (45, 0)])
@pytest.mark.parametrize("demand", [0, 1e-13, 1e-6])
def test_a_small_demand_that_depends_on_pressure_rises_by_the_share_that_is_met(
    start, elevation, share, demand
):
    live = start(LINE.replace("J 0 10", f"J {elevation} {demand}"), DRIVEN)
    assert live.sensitivity("flows", "demands")[0, 0] == approx(share, abs=1e-6)


def test_an_inflow_does_not_depend_on_pressure_even_if_its_factor_is_0(start):
    live = start(LINE.replace("J 0 10", "J 24 -10"), DRIVEN)
    assert live.sensitivity("flows", "demand_factors")[0, 0] == approx(-10)
    live.set(demand_factors={"J": 0})
    assert live.sensitivity("flows", "demand_factors")[0, 0] == approx(-10)


def test_factors_are_on_what_the_file_gives(start):
    scenario = nshyd.Scenarios(roughness_factors={"P": [0.8]}, demand_factors={"J": [3]})
    more = "[DEMANDS]|J 2 DAY|J 1|[PATTERNS]|DAY 1.5|[OPTIONS]|DEMAND MULTIPLIER 2"
    live = start(LINE, more, scenario=scenario)
    assert live.sensitivity("heads", "roughness_factors")[0, 0] == approx(1.852 * (50 - live.heads[0]) / 0.8)
    assert live.sensitivity("flows", "demand_factors")[0, 0] == approx(8)
    live.set(demands={"J": 5})
    assert live.sensitivity("flows", "demand_factors")[0, 0] == 0


def test_a_hairline_pipe_is_not_lost_beside_a_stagnant_main(start):
    live = start(
        "[JUNCTIONS]|A 0 0|B 0 0|C 0 0|[RESERVOIRS]|R 50|S 20",
        "[PIPES]|P R A 100 0.5 100|MAIN A B 10 900 140|END B C 10 900 140|Q B S 300 0.5 100",
    )
    flow = at(live, "flows", "P")
    assert live.sensitivity("heads", "reservoir_heads")[:3] == approx(np.tile([0.75, 0.25], (3, 1)), rel=1e-3)
    # The mains' own rows are lost to round-off: a unit of demand moves their heads by 10⁸ m.
    assert live.sensitivity("flows", "demands", links=["P", "Q"])[:, 0] == approx([0.75, -0.25])
    assert live.sensitivity("flows", "roughness_factors", links=["P", "Q"])[:, 0] == approx(flow / 4)


def test_a_hairline_pipe_beside_a_main(start):
    live = start(LINE, "THIN R J 900 0.0001 100")
    assert live.sensitivity("heads", "roughness_factors")[0] == approx([1.852 * (50 - live.heads[0]), 0])
    assert live.sensitivity("flows", "demands")[:, 0] == approx([1, 0])
    assert all(np.isfinite(live.sensitivity(of, "diameters")).all() for of in ("heads", "flows"))


def test_epanets_differences(inp):
    path = inp(TOWN, "[EMITTERS]|E 0.3")
    live = nshyd.Simulator(nshyd.read(path)).start()
    network = live.network
    cases = [
        *(("roughness_factors", pipe, en.ROUGHNESS) for pipe in network.pipe_ids),
        *(("diameters", pipe, en.DIAMETER) for pipe in network.pipe_ids),
        *(("settings", link, en.INITSETTING) for link in ("PU", "V")),
        *(("demand_factors", junction, en.BASEDEMAND) for junction in "BCE"),
        ("reservoir_heads", "R", en.ELEVATION),
    ]
    for wrt, name, what in cases:
        is_node = wrt in ("demand_factors", "reservoir_heads")
        find, read, write = (
            (en.getnodeindex, en.getnodevalue, en.setnodevalue)
            if is_node
            else (en.getlinkindex, en.getlinkvalue, en.setlinkvalue)
        )
        sides = []
        for factor in (1.002, 0.998):
            with project(path) as handle:
                value = read(handle, find(handle, name), what)
                write(handle, find(handle, name), what, value * factor)
                en.openH(handle)
                en.initH(handle, 0)
                en.runH(handle)
                heads = node_values(handle, network.node_ids, en.HEAD)
                sides.append(np.append(heads, link_values(handle, network.link_ids, en.FLOW)))
        column = 0 if name == "R" else (network.node_ids if is_node else network.link_ids).index(name)
        ours = np.append(*(live.sensitivity(of, wrt)[:, column] for of in ("heads", "flows")))
        theirs = (sides[0] - sides[1]) / (0.004 * (1 if wrt.endswith("factors") else value))
        assert ours == approx(theirs, abs=1e-3 * abs(theirs).max()), (wrt, name)
