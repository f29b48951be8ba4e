"""A change file gives the network of the file edited by hand, and so does the file that is saved."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracle import assert_matches_epanet, project
from specimens import CASES, EVERYTHING, LOOP, content, loop, problems, simulate

import nshyd
from nshyd.inp.changes.saving import changed_file

QUALITY = """[QUALITY]
Lake 1
J-8 0.5
[SOURCES]
Well CONCEN 2
J-8 MASS 5
[REACTIONS]
Order Bulk 1
Global Bulk -0.5
Bulk P10 -1
Wall P2 -0.1
Tank Cone -0.2
[MIXING]
Cone FIFO
[TAGS]
NODE J-8 edge
LINK P10 iron
[REPORT]
Nodes J-1 J-8
Links P10
[LABELS]
1 2 "far end" J-8
[COORDINATES]"""
BASE = EVERYTHING.read_text().replace("[COORDINATES]", QUALITY)
P2, P10 = "P2  J-1   J-2   600  200  110\n", "P10 J-7   J-8   250  80   130\n"
V3, V5 = "V3  J-1  J-6  80   TCV  12    0\n", "V5  J-3  J-8  80   PCV  40    3  Gate\n"
BOOST, LIFT = "Boost  Well  J-1  HEAD Steps  PATTERN Tide\n", "Lift   Well  J-2  HEAD Duty  SPEED 0.95\n"
J8, CONE = "J-8  7    0.5\n", "Cone  62  2  0.5  6  10  0  Bowl\n"
CATEGORIES = "J-3  2     Homes\nJ-3  1.25  Shops  ;market\n"
LOW = BASE[BASE.index("RULE Low") : BASE.index("[ENERGY]")]
NIGHT = BASE[BASE.index("RULE Night") : BASE.index("RULE Low")]
RULE = "IF TANK Hill LEVEL ABOVE 3.1|THEN PIPE P4 STATUS IS OPEN|"
# A change, and the edits that it stands for. A bar is a line end.
EDITS = {
    "junction": ("[JUNCTIONS]|J-2 17 9 Homes", {"J-2  15   6     Shops": "J-2 17 9 Homes"}),
    "new main": (
        "[PIPES]|Feed J-2 Estate 90 100 120|[JUNCTIONS]|Estate 12 3|[COORDINATES]|Estate 3 4",
        {
            J8: J8 + "Estate 12 3|",
            P10: P10 + "Feed J-2 Estate 90 100 120|",
            "Lake  -10 0": "Lake -10 0|Estate 3 4",
        },
    ),
    "pipe": ("[PIPES]|P2 J-1 J-2 600 300 140", {P2: "P2 J-1 J-2 600 300 140|"}),
    "pipe with other ends": ("[PIPES]|P2 Lake J-2 600 200 110", {"P2  J-1 ": "P2 Lake", "P2  5  2": ""}),
    "reservoir": ("[RESERVOIRS]|Lake 85", {"Lake  80  Tide": "Lake 85"}),
    "tank": ("[TANKS]|Hill 61 4 1 9 15", {"Hill  60  3  0.5  8  12  0  *     YES": "Hill 61 4 1 9 15"}),
    "pump keeps its status": ("[PUMPS]|Lift Well J-2 HEAD Steps SPEED 0.95", {"HEAD Duty": "HEAD Steps"}),
    "speed over status": ("[PUMPS]|Lift Well J-2 HEAD Duty SPEED 1.2", {"D 0.95": "D 1.2", "Lift  1.05": ""}),
    "setting over status": ("[VALVES]|V3 J-1 J-6 80 TCV 99", {"TCV  12": "TCV 99", "V3    15": ""}),
    "elevation keeps categories": ("[JUNCTIONS]|J-3 11 3.25", {"J-3  10 ": "J-3 11 "}),
    "demand over categories": ("[JUNCTIONS]|J-3 10 8", {"J-3  10   3.25": "J-3 10 8", CATEGORIES: ""}),
    "categories": ("[DEMANDS]|J-3 7 Tide|J-1 1|J-1 2 Shops", {CATEGORIES: "J-3 7 Tide|J-1 1|J-1 2 Shops|"}),
    "pipe to valve": (
        "[VALVES]|P2 J-1 J-2 200 TCV 5",
        {P2: "", V5: V5 + "P2 J-1 J-2 200 TCV 5|", "P2  2  0.01": "", "Wall P2 -0.1": ""},
    ),
    "pipe to pump": (
        "[PUMPS]|P10 J-7 J-8 HEAD Duty",
        {P10: "", BOOST: BOOST + "P10 J-7 J-8 HEAD Duty|", "Bulk P10 -1": ""},
    ),
    "valve to pipe": (
        "[PIPES]|V3 J-1 J-6 5 80 100",
        {V3: "", P10: P10 + "V3 J-1 J-6 5 80 100|", "V3    15": ""},
    ),
    "pump to pipe": (
        "[PIPES]|Boost Well J-1 5 80 100 CV",
        {BOOST: "", P10: P10 + "Boost Well J-1 5 80 100 CV|", "Pump Boost Price 0.3": ""},
    ),
    "junction to tank": ("[TANKS]|J-8 70 2 0 5 9", {J8: "", CONE: CONE + "J-8 70 2 0 5 9|"}),
    "tank to reservoir": (
        "[RESERVOIRS]|Cone 64",
        {CONE: "", "Well  40": "Well 40|Cone 64", "Cone FIFO": "", "Tank Cone -0.2": ""},
    ),
    "outflows": (
        "[EMITTERS]|J-5 0.2|J-1 0.1|[LEAKAGE]|P2 4 0",
        {"J-5  0.05": "J-5 0.2|J-1 0.1", "P2  2  0.01": "P2 4 0"},
    ),
    "status": ("[STATUS]|V3 Closed|P4 Open", {"V3    15": "V3 Closed|P4 Open"}),
    "status range": ("[STATUS]|V2 V4 Closed|V3 20", {"Lift  1.05": "Lift 1.05|V2 V4 Closed|V3 20"}),
    "pattern": ("[PATTERNS]|Homes 2 1", {"Homes  0.6  1.4  1.0\nHomes  0.4  1.2  0.8": "Homes 2 1"}),
    "curve": ("[CURVES]|Duty 5 55|Duty 30 35", {"Duty   20   40": "Duty 5 55|Duty 30 35"}),
    "controls": (
        "[CONTROLS]|LINK Lift CLOSED AT TIME 1|LINK Lift OPEN AT TIME 2|LINK P9 CLOSED AT TIME 3",
        {
            "LINK Lift CLOSED IF NODE Hill ABOVE 7.5": "LINK Lift CLOSED AT TIME 1|LINK Lift OPEN AT TIME 2",
            "J-1 BELOW 12": "J-1 BELOW 12|LINK P9 CLOSED AT TIME 3",
        },
    ),
    "rules": (
        f"[RULES]|RULE More|{RULE}RULE Night|{RULE}",
        {NIGHT: f"RULE Night|{RULE}", LOW: f"{LOW}RULE More|{RULE}"},
    ),
    "energy": (
        "[ENERGY]|GLOBAL PRICE 0.5|Pump Lift Price 0.1|Pump Boost PRICE 0|demand charge 1",
        {"Price 0.2": "Price 0.5", "Price 0.3": "Price 0|Pump Lift Price 0.1", "Charge 3": "Charge 1"},
    ),
    "times": (
        "[TIMES]|DURATION 3 HOURS|Pattern Start 1:00",
        {"Duration 4:00": "Duration 3|Pattern Start 1:00"},
    ),
    "options": (
        "[OPTIONS]|Units lps|Demand Model PDA|Required Pressure 30|Quality Trace Lake|Pattern Shops",
        {"Pattern Homes": "Pattern Shops|Demand Model PDA|Required Pressure 30|Quality Trace Lake"},
    ),
    "map": (
        "[COORDINATES]|J-2 7 7|[VERTICES]|P2 1 1|P2 2 2",
        {"J-2   10  0.5": "J-2 7 7", "P2  5  2": "P2 1 1|P2 2 2"},
    ),
    "quality": (
        "[QUALITY]|Lake 2|[SOURCES]|Well SETPOINT 1|[MIXING]|Cone LIFO|[REACTIONS]|Global Bulk -2|Wall P2 0",
        {"Lake 1": "Lake 2", "CONCEN 2": "SETPOINT 1", "FIFO": "LIFO", "k -0.5": "k -2", "P2 -0.1": "P2 0"},
    ),
    "title": (
        "[TITLE]|In 2040|[TAGS]|LINK P10 steel",
        {"kind of row": "kind of row|In 2040", "P10 iron": "P10 steel"},
    ),
    "remove a node": (
        "[REMOVE]|NODE J-8|LINK P10 V5",
        dict.fromkeys((J8, P10, V5, "J-8 0.5", "J-8 MASS 5", "Bulk P10 -1"), ""),
    ),
    "remove a pump": (
        "[remove]|link Lift|controls Lift|rule Night",
        dict.fromkeys(
            (
                LIFT,
                NIGHT,
                "Lift  1.05",
                "LINK Lift CLOSED IF NODE Hill ABOVE 7.5",
                "Pump Lift Efficiency Eff",
            ),
            "",
        ),
    ),
    "remove and give again": (
        "[PIPES]|P2 J-1 J-2 600 200 110|[REMOVE]|LINK P2",
        {P2: "", P10: P10 + P2, "P2  2  0.01": "", "P2  5  2": "", "Wall P2 -0.1": ""},
    ),
}


@pytest.fixture
def changed(save):
    """Read a model with changes called c1.inp, c2.inp…"""

    def read(*changes, base=BASE, **keywords):
        paths = [save(text.replace("|", "\n"), f"c{at}.inp") for at, text in enumerate(changes, 1)]
        return nshyd.read(save(base, "base.inp"), changes=paths, **keywords)

    return read


def substance(network):
    """Without the messages on water quality, which name the file."""
    return content(replace(network, quality=replace(network.quality, notes=())))


def saved(base, *changes, factor=1.0):
    files = [
        (f"{at}.inp", each if isinstance(each, bytes) else each.replace("|", "\n").encode())
        for at, each in enumerate((base, *changes))
    ]
    return changed_file(files, factor)[0]


def places(found):
    return [(Path(each.file).name, each.line) for each in found]


@pytest.mark.parametrize("name", EDITS)
def test_a_change_is_the_edited_file(name, changed, save):
    (change, edits), text = EDITS[name], BASE
    for old, new in edits.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new.replace("|", "\n"))
    expected = substance(nshyd.read(save(text)))
    assert expected != substance(nshyd.read(save(BASE)))
    assert substance(changed(change)) == expected
    assert substance(nshyd.read(save(saved(BASE, change)))) == expected


@pytest.mark.parametrize("name", EDITS)
def test_epanet_opens_the_saved_file(name, save):
    from epanet import toolkit as en

    path = save(saved(BASE, EDITS[name][0], factor=1.2))
    with project(path) as handle:
        assert en.getcount(handle, en.LINKCOUNT) == len(nshyd.read(path).link_ids)
        assert en.getoption(handle, en.DEMANDMULT) == pytest.approx(1.32)


def test_new_sections_are_saved_where_epanet_can_follow_them(save):
    change = (
        "[CONTROLS]|LINK Lift CLOSED AT TIME 2|[STATUS]|P4 Closed|[DEMANDS]|Top 2 Day|[PATTERNS]|Day"
        + " 1 1.5" * 30
        + "|[PUMPS]|Lift J-3 Tower HEAD C|[CURVES]|C 5 30|[TANKS]|Tower 85 2 0 9 5|[JUNCTIONS]|Top 40"
        "|[PIPES]|Up Tower Top 99 80 100|[TIMES]|Duration 50|[TITLE]|Grown"
    )
    for base in (LOOP, LOOP.rstrip(), LOOP + "[TANKS]\n[END]\nafter", "[STATUS]\n;ID\n" + LOOP):
        ours = assert_matches_epanet(save(saved(base, change, factor=1.25)))
        direct = nshyd.read(save(base), changes=save(change.replace("|", "\n")), demand_factor=1.25)
        np.testing.assert_array_equal(ours.heads, simulate(direct).heads)


def test_epanet_takes_a_saved_factor_of_zero(save):
    np.testing.assert_allclose(assert_matches_epanet(save(saved(LOOP, factor=0))).heads, 80)


def test_changes_apply_in_order(changed):
    first, second = "[PIPES]|New J-1 J-3 10 100 99|P1 R1 J-1 800 300 120", "[PIPES]|New J-1 J-3 10 150 99"
    assert changed(first, second, base=LOOP).diameters.tolist() == [300, 200, 150, 150, 150]
    assert changed(second, first, base=LOOP).diameters[-1] == 100
    assert len(changed(first, "[REMOVE]|LINK New", base=LOOP).link_ids) == 4
    assert "J-3" not in changed("[REMOVE]|NODE J-3", "[REMOVE]|LINK P3 P4", base=LOOP).node_ids


def test_random_sequences_of_changes_save_what_they_read(changed, save):
    draw, read = random.Random(1), 0
    for _ in range(40):
        changes = [change for change, _ in draw.sample(list(EDITS.values()), 4)]
        try:
            network = changed(*changes)
        except nshyd.InputError:
            continue
        assert substance(nshyd.read(save(saved(BASE, *changes)))) == substance(network)
        read += 1
    assert read > 20


@pytest.mark.parametrize("path", sorted(CASES.glob("*.inp")), ids=lambda path: path.stem)
def test_a_model_is_no_change_to_itself(path):
    assert saved(path.read_bytes()) == path.read_bytes()
    assert substance(nshyd.read(path, changes=[])) == substance(nshyd.read(path))
    try:
        twice = nshyd.read(path, changes=path)
    except nshyd.InputError as error:  # a model may have what a change must not
        assert all("gives it too" in each.cause or "this row" in each.cause for each in error.problems)
    else:
        assert substance(twice) == substance(nshyd.read(path))


@pytest.mark.parametrize(
    ("change", "line", "words"),
    [
        ("[PIPES]|;new||New J-1 J-9 10 100 99", 4, "no node J-9"),
        ("[PIPES]|P2 J-1 J-2 600 wide 110", 2, "diameter must be a finite number"),
        ("New J-1 J-2 10 100 99|[PIPES]", 1, "under no heading"),
        ("[END]|[PIPES]|New J-1 J-2 10 100 99", 2, "after [END]"),
        ("[REMOVED]|LINK P2", 1, "[REMOVE]"),
        ("[PIPES]|New J-1 J-2 10 100 99|[PUMPS]|New J-1 J-2 POWER 5", 4, "line 2 of this file"),
        ("[STATUS]|P2 Closed|P2 Open", 3, "line 2 of this file"),
        (f"[RULES]|RULE A|{RULE}RULE A|{RULE}", 5, "line 2 of this file"),
        ("[RULES]|PRIORITY 3", 2, "before any RULE"),
        ("[REMOVE]|LINK P22", 2, "no link P22"),
        ("[REMOVE]|PIPE P2", 2, "use NODE, LINK, RULE or CONTROLS"),
        ("[REMOVE]|NODE", 2, "ID is missing"),
        ("[REMOVE]|CONTROLS P2", 2, "no control of a link P2"),
        ("[REMOVE]|LINK P10|NODE J-8", 3, "still used by valve V5"),
        ("[REMOVE]||LINK P4", 3, "add CONTROLS P4"),
        ("[REMOVE]|LINK P9", 2, "rule Low"),
        ("[REMOVE]|NODE Hill|LINK P5", 2, "a control of Lift"),
        ("[OPTIONS]|Quality Trace J-8|[REMOVE]|NODE J-8|LINK P10 V5", 4, "the trace"),
        ("[OPTIONS]|Units GPM", 2, "are in LPS"),
        ("[OPTIONS]|Pressure kPa", 2, "are in METERS"),
        ("[OPTIONS]|Headloss D-W", 2, "roughness"),
        ("[CURVES]|Bowl 0 0|Bowl 3 100", 2, "does not cover the levels"),
        ("[PIPES]||P4 J-1 J-3 900 150 100 0 CV", 3, "check valve cannot be given a status"),
        ("[RESERVOIRS]|J-4 30", 2, "PRV cannot touch tank or reservoir J-4"),
    ],
)
def test_an_error_points_to_the_change(change, line, words, changed):
    found = problems(changed, "[TIMES]|Duration 3", change)
    assert set(places(found)) == {("c2.inp", line)} and words in str(found[0])


def test_an_error_of_the_model_keeps_its_line(changed):
    found = problems(lambda: changed("[JUNCTIONS]|A 1|B x", base=LOOP.replace("600", "far")))
    assert places(found) == [("base.inp", 9), ("c1.inp", 3)]
    assert changed("[PIPES]|P2 J-1 J-2 600 200 110", base=LOOP.replace("600", "far")).lengths[1] == 600


@pytest.mark.parametrize(
    ("change", "line", "code"),
    [
        ("; later", None, "no_effect"),
        ("[PIPES]|P2 J-1 J-2 600.0 200 110", None, "no_effect"),
        ("[STATUS]|V3 9|P2 Open", 3, "no_effect"),
        ("[PATTERNS]|Home 1 2", 2, "no_effect"),
        ("[DEMANDS]|Lake 5", 2, "row_ignored"),
        ("[PIPES]|P2 J-1 J-2 600", 2, "default_used"),
        ("[JUNCTIONS]|J-1 22", 2, "default_used"),
        ("[JUNCTIONS]|J-2 15 9", 2, "default_used"),
        ("[DEMANDS]|J-2 9|J-2 1", 2, "default_used"),
        ("[OPTIONS]|Pattern Home", 2, "default_pattern_missing"),
        ("[PIPES]|p2 J-1 J-2 600 300 110", 2, "doubtful_change"),
        ("[REMOVE]|LINK P10 V5", 2, "doubtful_change"),
        ("[JUNCTIONS]|A 1|[PIPES]|B A J-1 9 99 99", 2, "no_coordinates"),
        ("[STATUS]|Lift Closed", 2, "rows_kept"),
        ("[JUNCTIONS]|J-3 11 3.25", 2, "rows_kept"),
        ("[JUNCTIONS]|J-3 10 8", 2, "rows_dropped"),
    ],
)
def test_what_may_be_a_slip_is_named(change, line, code, changed):
    for _ in ("parsed", "from the cache"):
        (note,) = changed(change).notes
        assert (*places([note]), note.code) == (("c1.inp", line), code)


@pytest.mark.parametrize(
    ("model", "change", "lost"),
    [
        (
            "[PIPES]|X J-1 J-3 9 99 99 2 CV",
            "[PIPES]|X J-1 J-3 9 150 99",
            "minor loss (2) and its status (CV)",
        ),
        ("[PIPES]|X J-1 J-3 9 99 99 Closed", "[PIPES]|X J-1 J-3 9 150 99 0", "status (Closed)"),
        ("[PIPES]|X J-1 J-3 9 99 99 0 Open", "[PIPES]|X J-1 J-3 9 150 99", None),
        ("[PIPES]|X J-1 J-3 9 99 99 2 CV", "[PIPES]|X J-1 J-3 9 150 99 0 Open", None),
        ("[PUMPS]|X R1 J-1 POWER 5 SPEED 0.9", "[PUMPS]|X R1 J-1 POWER 6", "speed (0.9)"),
        ("[PUMPS]|X R1 J-1 POWER 5 SPEED 1", "[PUMPS]|X R1 J-1 POWER 6", None),
        ("[TANKS]|X 9 1 0 5 9 0 * YES|[PIPES]|Y X J-1 9 99 99", "[TANKS]|X 9 1 0 5 12", "overflow (YES)"),
        ("[PATTERNS]|1 2|[JUNCTIONS]|X 9 1 1|[PIPES]|Y X J-1 9 99 99", "[JUNCTIONS]|X 9 2", None),
    ],
)
def test_what_a_short_row_loses_is_named(model, change, lost, changed):
    notes = changed(change, base=f"{model}|".replace("|", "\n") + LOOP).notes
    said = [note.cause.partition("loses its ")[2] for note in notes if note.code == "default_used"]
    assert said == [lost] * bool(lost)


def test_a_rule_that_can_undo_new_controls_is_named(changed):
    control, rule = "[CONTROLS]\nLINK P2 CLOSED AT TIME {}\n", "[RULES]\nRULE r\nIF SYSTEM TIME > 5\n"
    base = control.format(1) + LOOP
    assert not changed(control.format(2), base=base).notes
    (note,) = changed(control.format(2), base=f"{rule}THEN PIPE P2 STATUS IS OPEN\n{base}").notes
    assert (*places([note]), note.code) == (("c1.inp", 2), "rows_kept")


def test_a_control_that_overrules_a_valves_new_setting_is_named(changed):
    valve = "[VALVES]\nV J-1 J-2 200 TCV {}\n"
    assert not changed(valve.format(9), base=valve.format(5) + LOOP).notes
    base = f"{valve.format(5)}[CONTROLS]\nLINK V 7 AT TIME 0\n{LOOP}"
    (note,) = changed(valve.format(9), base=base).notes
    assert (*places([note]), note.code) == (("c1.inp", 2), "rows_kept")


def test_the_cache_follows_every_file(changed, save):
    for diameter in (300, 250, 300):
        assert changed(f"[PIPES]|P1 R1 J-1 800 {diameter} 99", base=LOOP).diameters[0] == diameter
    assert changed("[PIPES]|P1 R1 J-1 800 300 99", base=LOOP.replace("600", "700")).lengths[1] == 700
    base = save(LOOP)
    assert nshyd.read(base).diameters[0] == 250
    for name in ("a.inp", "b.inp"):
        network = nshyd.read(base, changes=save(";", name))
        assert places(network.notes) == [(name, None)] and network.sha256 == nshyd.read(base).sha256


@pytest.mark.parametrize("ends", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_encodings_and_line_ends(encoding, ends, save):
    base = "; Müller’s model\n" + LOOP.replace("J-3", "Süd")
    change = "[JUNCTIONS]\nSüd\t12\t30 ;für 2040 – neu\n"
    edited = base.replace("Süd 10 15", "Süd 12 30 ;für 2040 – neu")

    def encoded(text, encoding=encoding):
        return text.replace("\n", ends).encode(encoding)

    assert nshyd.read(save(base), changes=save(encoded(change))).base_demands.tolist() == [10, 20, 30]
    assert saved(base, encoded(change)) == edited.encode()
    assert saved(encoded(base), change) == encoded(edited, encoding.replace("16", "8"))


def test_a_saved_row_takes_the_columns_and_comment_of_the_old():
    base = loop("[TANKS]|;ID   Bottom| T1   70      1\t0\t5\t9 ;built 1970||;the end")
    lines = saved(base, "[TANKS]|T1 72.5 1 0 6 9|Tower2 8 1 0 5 9").decode().splitlines()
    assert lines[-5:] == [
        ";ID   Bottom",
        " T1   72.5    1\t0\t6\t9 ;built 1970",
        " Tower2 8       1\t0\t5\t9",
        "",
        ";the end",
    ]


def test_the_demand_factor_is_a_scenarios(save):
    path = save(loop("[DEMANDS]|J-2 -4|[OPTIONS]|Demand Multiplier 1.1"))
    network = nshyd.read(path, demand_factor=1.5)
    scenario = nshyd.Scenarios(demand_factors=np.full((1, 3), 1.5))
    expected = nshyd.Simulator(nshyd.read(path)).run(scenario=scenario)
    np.testing.assert_array_equal(simulate(network).heads, expected.heads)
    np.testing.assert_allclose(simulate(network).demands[0, :3], [16.5, -6.6, 24.75])
    assert [note.code for note in network.notes] == ["inflows_multiplied"]


@pytest.mark.parametrize(
    "keywords",
    [{"demand_factor": each} for each in (-1, np.nan, np.inf, "2", None, True, [1, 2])] + [{"changes": [3]}],
    ids=str,
)
def test_bad_keywords(keywords, save):
    with pytest.raises(nshyd.InputError, match=next(iter(keywords))):
        nshyd.read(save(LOOP), **keywords)
