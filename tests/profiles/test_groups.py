"""read_groups"""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nshyd
from nshyd.profiles.groups import read_groups

BOTH = ("roughness", "demand")
# 1 and 2 are each a pipe and a junction, 9 is a pump and a junction, and Dry has no demand.
NETWORK = """
[RESERVOIRS]|R 30
[JUNCTIONS]|A 0 1 day|B 0 2|1 0 3 day|2 0 4 night|9 0 -1 night|Dry 0 0
[DEMANDS]|A 1 day|A 5 night
[PIPES]|P R A 1 150 130|Q A B 1 76.2 100 0 CV|1 B 1 1 150 100|2 1 2 1 1000 130|007 2 Dry 1 150 90.5
[PUMPS]|9 2 9 POWER 1
[VALVES]|V A 2 150 TCV 1
[PATTERNS]|day 1|night 2
"""
PIPES, JUNCTIONS = "P Q 1 2 007", "A B 1 2 9"
TAGS = {"A": "north", "2": "north", "Dry": "south"}, {"Q": "iron", "2": "pvc", "1": "iron", "9": "duty"}


@pytest.fixture
def network(inp):
    return nshyd.read(inp(NETWORK))


@pytest.fixture
def read(network, save):
    """Return the IDs in the groups of roughness and of demand, and the notes. Bars end a table's rows."""

    def invoke(groups, parameters=BOTH, tags=TAGS):
        if isinstance(groups, str) and "|" in groups:
            groups = save(groups.replace("|", "\n"), "groups.csv")
        every = network.node_ids, network.link_ids
        of_nodes, of_links = (
            tuple(own.get(name, "") for name in ids) for own, ids in zip(tags, every, strict=True)
        )
        found = read_groups(replace(network, node_tags=of_nodes, link_tags=of_links), parameters, groups)
        named = {"roughness": {}, "demand": {}}
        for parameter, name, elements in found.groups:
            assert elements.dtype == np.int32 and type(name) is str
            ids = network.link_ids if parameter == "roughness" else network.node_ids
            named[parameter][name] = " ".join(ids[element] for element in elements)
        return named["roughness"], named["demand"], found.notes

    return invoke


BY_DIAMETER = {"76.2": "Q", "150": "P 1 007", "1000": "2"}
BY_PATTERN = {"night": "A 2 9", "no pattern": "B", "day": "1"}


@pytest.mark.parametrize(
    ("groups", "pipes", "junctions"),
    [
        ("all", {"all": PIPES}, {"all": JUNCTIONS}),
        ("Diameter", BY_DIAMETER, {"all": JUNCTIONS}),
        ("roughness", {"90.5": "007", "100": "Q 1", "130": "P 2"}, {"all": JUNCTIONS}),
        ("pattern", {"all": PIPES}, BY_PATTERN),
        ("tag", {"iron": "Q 1", "pvc": "2", "untagged": "P 007"}, {"north": "A 2", "untagged": "B 1 9"}),
        ("diameter, pattern", BY_DIAMETER, BY_PATTERN),
        (("diameter", "pattern"), BY_DIAMETER, BY_PATTERN),
    ],
)
def test_keywords(read, groups, pipes, junctions):
    found = read(groups)
    assert found == (pipes, junctions, ())
    assert [list(found[0]), list(found[1])] == [list(pipes), list(junctions)]


def test_roughness_comes_first(network):
    groups, _ = read_groups(network, ["demand", "roughness"], "all")
    assert [group.parameter for group in groups] == ["roughness", "demand"]


def test_names_are_in_the_files_units(inp):
    model = inp("UNITS GPM|HEADLOSS D-W|[RESERVOIRS]|R 9|[JUNCTIONS]|A 0 1|[PIPES]|P R A 1 12.00 0.26")
    for groups, name in (("diameter", "12"), ("roughness", "0.26")):
        assert read_groups(nshyd.read(model), ["roughness"], groups).groups[0].name == name


def test_a_keyword_without_effect_is_noted(read):
    pipes, junctions, (note,) = read("diameter", ["demand"])
    assert (pipes, junctions) == ({}, {"all": JUNCTIONS})
    assert note.cause == "roughness is not fitted, so grouping by diameter has no effect"
    assert not read("tag", ["demand"])[2]
    assert read("all", []) == ({}, {}, ())
    assert read("tag", [])[2][0].code == "groups_unused"


def test_tags_of_some_fitted_element_are_needed(read):
    tags = {"A": "north"}, {"9": "duty"}
    assert read("tag", tags=tags)[0] == {"untagged": PIPES}
    for groups, parameters in (("tag", ["roughness"]), ("tag,all", BOTH)):
        with pytest.raises(nshyd.InputError, match="no pipe has a tag to group by; add rows such as LINK"):
            read(groups, parameters, tags)


def test_a_network_without_demand(inp):
    network = nshyd.read(inp("[RESERVOIRS]|R 9|[JUNCTIONS]|A 0|[PIPES]|P R A 1 90 100"))
    (group,), (note,) = read_groups(network, BOTH, "all")
    assert (group.parameter, note.code) == ("roughness", "nothing_to_fit")
    with pytest.raises(nshyd.InputError, match="no junction has a demand, so demand cannot be fitted"):
        read_groups(network, ["demand"], "all")


def test_every_form_of_table(read, tmp_path):
    rows = {"P": "north", "A": "north", "q": 2, "B": 2, 7: 2}
    frame = pd.DataFrame({"Element ID": list(rows), "Group name": list(rows.values())})
    frame.to_csv(text := tmp_path / "a,b.csv", sep=";")
    frame.to_excel(book := tmp_path / "groups.xlsx", startrow=2, index=False)
    for source in (rows, pd.Series(rows), frame, text, str(text), book):
        pipes, junctions, notes = read(source)
        assert (pipes, junctions) == ({"north": "P", "2": "Q 007"}, {"north": "A", "2": "B"})
        assert [note.cause for note in notes] == [
            "the table leaves out 2 pipes, whose roughness is kept: 1, 2",
            "the table leaves out 3 junctions with a demand, whose demand is kept: 1, 2, 9",
        ]


@pytest.mark.parametrize(
    ("table", "pipes", "junctions"),
    [
        ("element,group|pipe:1,x|Junction: 1,y|node:2,x", {"x": "1"}, {"y": "1", "x": "2"}),
        ("element,group,type|1,x,Pipe|1,y,demand|A,y,", {"x": "1"}, {"y": "A 1"}),
        ("parameter,element,group|roughness,2,x|junction,2,x", {"x": "2"}, {"x": "2"}),
        ("Pipe ID,Zone|1,x|2,y", {"x": "1", "y": "2"}, {"all": JUNCTIONS}),
        ("element,group|1,x|2,y|P,x|A,y", {"x": "P 1"}, {"y": "A 2"}),  # by the rest of the group
        ("element,group|1,y|1,x|P,x", {"x": "P 1"}, {"y": "1"}),  # the other row is the pipe
        ("element,group|P,x|A,x|1,x|1,x", {"x": "P 1"}, {"x": "A 1"}),  # one row for each
        ("element,group|P,x|A,x|9,x", {"x": "P"}, {"x": "A 9"}),  # a pump has nothing to fit
        ("element,group|P,x|9,x|A,y", {"x": "P"}, {"y": "A"}),  # but it belongs among links
    ],
)
def test_shared_ids(read, table, pipes, junctions):
    assert read(table)[:2] == (pipes, junctions)


def test_the_one_fitted_parameter_decides(read):
    assert read("element,group|1,x|2,y", ["roughness"])[:2] == ({"x": "1", "y": "2"}, {})
    assert read("element,group|1,x|2,y", ["demand"])[:2] == ({}, {"x": "1", "y": "2"})
    assert read("element,group|P,x|1,x|A,y|1,y", ["demand"])[:2] == ({}, {"y": "A 1"})
    pipes, _, notes = read("element,group|P,x|A,y|1,y", ["roughness"])
    assert pipes == {"x": "P", "y": "1"}
    assert (notes[0].code, notes[0].line, notes[0].fix) == ("kind_assumed", 4, "if not, write junction:1")


def test_rows_without_effect_are_noted(read):
    table = "element,group|P,x|V,x|pump:9,x|P,x|R,y|Dry,y"
    pipes, junctions, notes = read(table)
    assert (pipes, junctions) == ({"x": "P"}, {"all": JUNCTIONS})
    assert [(note.line, note.cause) for note in notes] == [
        (5, "these are listed again in the same group, and count once: pipe P"),
        (3, "2 rows have no effect, since there is no roughness to fit: valve V, pump 9"),
        (None, "the table leaves out 4 pipes, whose roughness is kept: Q, 1, 2, 007"),
        (6, "2 rows have no effect, since there is no demand to fit: reservoir R, junction Dry"),
        (None, "the table has no junction with a demand, so one factor is fitted for all junctions"),
    ]
    note = read("element,group|P,x|A,y", ["roughness"])[2][-1]
    assert note.cause == "1 row has no effect, since demand is not fitted: junction A"


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("diamter", "'diamter' is neither a way to group nor a file; did you mean diameter?"),
        ("diameter,patern", "did you mean pattern?"),
        ("material", "use all, diameter, roughness, tag, pattern or the path of a table"),
        ("missing.csv", "missing.csv: no such file"),
        ("diameter,zones.csv", "the table zones.csv cannot be one of a pair"),
        ("pattern,diameter", "pipes cannot be grouped by pattern; give one for the pipes and then"),
        ("all,roughness", "junctions cannot be grouped by roughness"),
        ("all,all,all", "more than two keywords"),
        (["P", "Q", "1"], "must be a pair of keywords"),
        (3, "groups must be a keyword, a pair of keywords, a path, a DataFrame or a mapping"),
        ({"iron": ["P", "Q"]}, "groups must map each ID to the name of its group"),
        ({"P": None}, "groups:1: the group of P is missing"),
        ("element,group|", "the table has no rows"),
        ("element,size|P,3", "it needs the columns element and group"),
        ("element,group|P,x|Dryy,x", "groups.csv:3: no pipe or junction Dryy; did you mean Dry?"),
        ("element,group|P,", "groups.csv:2: the group of P is missing"),
        ("element,group|,x", "groups.csv:2: the pipe or junction is missing"),
        ("element,group|P,x|P,y", "groups.csv:3: pipe P is already in group x, on line 2"),
        ("element,group|P,x|Q,y|1,x|1,y", "groups.csv:5: pipe 1 is already in group x, on line 4"),
        ("element,group|P,x|A,x|1,x", "csv:4: 1 is both a pipe and a junction; write pipe:1 or junction:1"),
        ("element,group|1,x|1,y", "groups.csv:3: 1 is both a pipe and a junction"),
        ("element,group|pipe:A,x", "groups.csv:2: A is a junction, not a pipe"),
        ("element,group,type|P,x,PVC", "groups.csv:2: PVC is no kind of element"),
        ("element,group,type|pipe:1,x,node", "groups.csv:2: pipe:1 contradicts node"),
    ],
)
def test_errors(read, groups, message):
    with pytest.raises(nshyd.InputError) as raised:
        read(groups)
    assert message in str(raised.value)


def test_pandas_is_not_imported(inp, save):
    table = save("element,group\nP,x\n")
    code = (
        "import sys, nshyd; from nshyd.profiles.groups import read_groups;"
        "read_groups(nshyd.read(sys.argv[1]), ['roughness'], sys.argv[2]);"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, inp(NETWORK), table], check=True)
