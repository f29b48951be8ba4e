"""Outages with a start and a length, of links and of segments, by hand and against EPANET."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import LINE, NET3, TOWN, VILLAGE, by, rows_in, solutions, summary_in
from epanet import toolkit as en
from oracle import node_values, project
from random_networks import random_network

import nshyd
from nshyd.studies.criticality import replay

HOUR = 3600
# With P1 shut, the tank's 36 m³ last B for two hours.
TANKED = (
    "[RESERVOIRS]|R 45|[TANKS]|T 40 0.9 0 0.9 7.1364|[JUNCTIONS]|A 0 0|B 0 5|[TIMES]|Duration 12",
    "[PIPES]|P1 R A 100 300 130|P2 A B 100 300 130|P3 A T 100 100 130",
)
# Valves part it into R; P1 A P2; B P3 C; and P4 D.
STREET = (
    "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 1|B 0 2|C 0 0|D 0 4|[TIMES]|Duration 8",
    "[PIPES]|P1 R A 9 200 100|P2 A B 9 200 100|P3 B C 9 200 100|P4 C D 9 200 100",
)
VALVES = "valve,link,node\nV1,P1,R\nV2,P2,B\nV3,P4,C\n"


@pytest.mark.parametrize("tank_method", ["epanet", "implicit"])
def test_a_tank_puts_off_the_failure(call, inp, tank_method):
    words = "--start", "1:20", "--for", "5h", "--tank-method", tank_method
    said = call("criticality", inp(*TANKED), *words, "--out", "out").stdout
    rows = by("link", "out/criticality.csv")
    names = "volume_lost", "volume_lost_percent", "first_failure_s", "recovered_s", "customers_cut_off"
    found = {link: [float(rows[link][name] or "nan") for name in names] for link in rows}
    assert list(found) == ["P2", "P1", "P3"]
    assert found["P2"] == pytest.approx([90, 100, 4800, 22800, 1], rel=1e-4)
    assert found["P1"] == pytest.approx([54, 60, 12000, 22800, 1], rel=1e-3)
    assert found["P3"] == pytest.approx([0, 0, np.nan, np.nan, 0], nan_ok=True)
    assert "after 2:00" in said and "2 of 3 outages from 1:20 (1:20 am) for 5:00 h" in said


def test_an_outage_between_report_times_is_seen(inp):
    row = nshyd.criticality(nshyd.read(inp(*STREET)), "P4", start="1:10", length="30min").iloc[0]
    assert (row.demand_lost, row.volume_lost, row.junctions_cut_off) == pytest.approx((0, 7.2, 1), rel=1e-4)


def test_segments_name_their_valves_and_those_beyond(call, inp):
    Path("valves.csv").write_text(VALVES)
    call(
        "criticality", inp(*STREET), "--valves", "valves.csv", "--start", "2am", "--for", "1h", "--out", "out"
    )
    table = pd.read_csv("out/segments.csv").fillna("")
    first = [
        "rank",
        "segment",
        "links",
        "junctions",
        "valves",
        "volume_lost",
        "first_failure_s",
        "demand_lost",
    ]
    assert list(table)[:8] == first and not Path("out/criticality.csv").exists()
    assert table[["links", "junctions", "sources", "valves", "customers_cut_off_beyond"]].values.tolist() == [
        ["P1 P2", "A", "", "V1 V2", 2],
        ["", "", "R", "V1", 3],
        ["P3", "B C", "", "V2 V3", 1],
        ["P4", "D", "", "V3", 0],
    ]
    np.testing.assert_allclose(table["volume_lost"], np.array([7, 7, 6, 4]) * 3.6, rtol=1e-4)
    assert set(table["first_failure_s"]) == {2 * HOUR} and set(table["recovered_s"]) == {3 * HOUR}
    beyond = [tuple(row.values()) for row in rows_in("out/customers_cut_off.csv")]
    assert beyond == [("S1", "B"), ("S1", "D"), ("S4", "A"), ("S4", "B"), ("S4", "D"), ("S2", "D")]


def test_links_choose_segments(inp):
    network, valves = nshyd.read(inp(*STREET)), pd.DataFrame({"link": ["P2"], "node": ["B"]})
    assert nshyd.criticality(network, ["P3", "P4"], valves=valves)["links"].tolist() == ["P3 P4"]


def test_a_segments_own_water_does_not_serve_it(inp):
    network = nshyd.read(inp(*STREET, "[DEMANDS]|A -3"))
    valves = pd.DataFrame({"link": ["P1", "P4"], "node": ["R", "C"]})
    assert nshyd.criticality(network, "P2", valves=valves)["demand_lost"][0] == pytest.approx(6)


def test_a_segment_with_more_valves_than_the_plan_has_room_for(inp):
    spokes = "|".join(
        f"[JUNCTIONS]|J{i} 0 0.1|[PIPES]|Q{i} B J{i} 9 99 100|W{i} R J{i} 9 99 100" for i in range(70)
    )
    valves = pd.DataFrame({"link": ["P2", *(f"Q{i}" for i in range(70))], "node": "B"})
    table = nshyd.criticality(nshyd.read(inp(LINE, spokes)), valves=valves, length="1h", duration="2h")
    assert table.set_index("junctions").loc["B", "volume_lost"] == pytest.approx(7.2, rel=1e-4)


def test_trivial_losses_stay_out_of_the_headline(call, inp):
    said = call("criticality", inp(LINE, "P3 B C 9 99 100|[JUNCTIONS]|C 0 0.001"), "--out", "out").stdout
    assert "2 of 3 outages lose 0.1% or more" in said and "below 14 m: 1 more" in said
    assert float(by("link", "out/criticality.csv")["P3"]["demand_lost"]) == pytest.approx(0.001)


def test_a_short_run_is_lengthened(call, inp):
    said = call("criticality", inp(LINE), "--for", "4h", "--out", "out").stderr
    assert "so it goes on to 8:00" in said and summary_in("out")["duration_s"] == 8 * HOUR
    assert float(by("link", "out/criticality.csv")["P2"]["volume_lost"]) == pytest.approx(28.8, rel=1e-4)
    said = call("criticality", inp(LINE), "--for", "4h", "--duration", "1h", "--out", "out").stderr
    assert "the run ends at 1:00, before the outage does" in said
    assert by("link", "out/criticality.csv")["P2"]["recovered_s"] == ""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--start 25h", "the outage starts at 25:00, and the run ends at 24:00"),
        ("--for 0", "longer than 0 s"),
        ("--valves n-3", "neither a file nor a rule"),
        ("--valves none.csv", "no such file"),
    ],
)
def test_bad_options(call, words, message):
    assert message in call("criticality", VILLAGE, *words.split(), status=2).output


def in_epanet(path, network, summary, links):
    """Return the volume that is not delivered, and at each step its time and the pressures.

    The volume is NaN if a tank empties, since EPANET may go on drawing from it.
    """
    junctions, start, end = network.junction_ids, summary["start_s"], summary["end_s"]
    with project(path) as handle:
        en.setdemandmodel(handle, en.PDA, *summary["demand_model"].values())
        for name in links:
            for setting, time in ((en.SET_CLOSED, start), (en.SET_OPEN, end)):
                en.addcontrol(handle, en.TIMER, en.getlinkindex(handle, name), setting, 0, time)
        times, unmet, pressures = [], [], []
        for time in solutions(handle, summary["duration_s"]):
            times.append(time)
            spare = np.subtract(
                *(node_values(handle, network.tank_ids, v) for v in (en.TANKVOLUME, en.MINVOLUME))
            )
            unmet.append(
                node_values(handle, junctions, en.DEMANDDEFICIT).sum() if spare.min() > 1 else np.nan
            )
            pressures.append(node_values(handle, junctions, en.PRESSURE))
    volume = np.diff(times) @ unmet[:-1] * network.units.flow_m3s / network.units.length_m**3
    return volume, np.array(times), np.array(pressures)


@pytest.mark.parametrize("valves", [None, "n-2"])
@pytest.mark.parametrize("path", [TOWN, NET3], ids=["town", "Net3"])
def test_outages_against_epanet(path, valves):
    network = nshyd.read(path)
    table = nshyd.criticality(network, valves=valves, start="6h", length="4h", duration="14h")
    summary, is_customer = table.attrs, network.base_demands > 0
    usual, _, pressures = in_epanet(path, network, summary, [])
    assert (pressures[:, is_customer] > summary["min_pressure"]).all()
    # EPANET cannot keep a link shut against its controls.
    ruled = {network.link_ids[link] for link in (*network.controls.link, *network.rules.actions.link)}
    plain, compared = {name for name in network.pipe_ids if name not in ruled}, []
    for row in table.iloc[np.r_[:20, 20 : len(table) : len(table) // 10]].itertuples():
        links = (
            [row.link]
            if valves is None
            else [*row.links.split(), *(v.split("@")[0] for v in row.valves.split())]
        )
        if not plain.issuperset(links):
            continue
        volume, times, pressures = in_epanet(path, network, summary, set(links))
        if np.isnan(volume):
            continue
        assert row.volume_lost == pytest.approx(volume - usual, rel=2e-3, abs=0.05), row
        is_failing = pressures[:, is_customer] < summary["min_pressure"]
        failing = times[is_failing.any(axis=1)]
        assert row.customers_affected == is_failing.any(axis=0).sum(), row
        if len(failing):
            assert row.first_failure_s == pytest.approx(failing[0], abs=5), row
            # EPANET gives pressure to a junction that is cut off while it has no demand.
            is_unseen = row.customers_cut_off and row.recovered_s == summary["end_s"]
            assert is_unseen or row.recovered_s == pytest.approx(times[times > failing[-1]][0], abs=5), row
        compared.append(row.volume_lost)
    assert len(compared) > 12 and np.count_nonzero(compared) > 6


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(40))
def test_fixing_ample_demands_changes_nothing(save, monkeypatch, seed):
    network, tables = nshyd.read(save(random_network(seed))), []
    for share in (1.0, -1.0):  # always, and never
        monkeypatch.setattr(replay, "_MOST_AT_RISK", share)
        table = nshyd.criticality(network, start="1h", length="2h", duration="5h")
        tables.append(table.set_index("link").sort_index())
    both = tables[0]["converged"] & tables[1]["converged"]
    columns = ["volume_lost_percent", "customers_affected", "customers_cut_off"]
    assert both.any()
    pd.testing.assert_frame_equal(*(table[both][columns] for table in tables), atol=0.01, check_dtype=False)


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_the_function_gives_the_commands_table(call, table_format):
    words = "--valves", "n-1", "--start", "6pm", "--for", "3h", "--format", table_format, "--out", "out"
    assert "by the rule n-1" in call("criticality", VILLAGE, *words).stdout
    written = getattr(pd, f"read_{table_format}")(f"out/segments.{table_format}")
    table = nshyd.criticality(nshyd.read(VILLAGE), valves="n-1", start="6pm", length="3h")
    pd.testing.assert_frame_equal(*(each.replace("", np.nan) for each in (table, written)), check_dtype=False)
    assert "map.png, ranking.png" in call("plot", "out").output


def test_a_share_is_of_the_demand_during_the_outage(inp):
    network = nshyd.read(inp(*STREET, "[PATTERNS]|1 1 1 5 1"))
    table = nshyd.criticality(network, "P4", start="2h", length="1h")
    assert (table["volume_lost"][0], table["volume_lost_percent"][0]) == pytest.approx(
        (72, 400 / 7), rel=1e-4
    )


def test_a_rule_does_not_act_on_a_link_that_is_out(inp):
    rule = "[RULES]|RULE idle|IF LINK P3 FLOW < 1|THEN LINK P3 STATUS IS CLOSED"
    valves = pd.DataFrame({"link": ["P2", "P4"], "node": ["B", "C"]})
    row = nshyd.criticality(
        nshyd.read(inp(*STREET, rule)), "P3", valves=valves, start="1h", length="1h"
    ).iloc[0]
    assert (row.volume_lost, row.recovered_s) == pytest.approx((21.6, 2 * HOUR), rel=1e-4)


def test_a_customer_who_is_cut_off_later_anyway_still_fails(call, inp):
    path = inp(*STREET, "[CONTROLS]|LINK P4 CLOSED AT TIME 5")
    call("criticality", path, "--links", "P3", "--start", "1h", "--for", "1h", "--out", "out")
    (row,) = rows_in("out/criticality.csv")
    found = [float(row[name]) for name in ("customers_cut_off", "first_failure_s", "recovered_s")]
    assert found == [1, HOUR, 2 * HOUR]
    said = call("criticality", path, "--links", "P3", "--start", "4h", "--for", "2h", "--out", "out").stdout
    assert "cut off anyway, so only their lost water counts: D" in said
    assert float(rows_in("out/criticality.csv")[0]["volume_lost"]) == pytest.approx(14.4, rel=1e-4)
