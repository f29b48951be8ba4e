"""read_hydrants"""

import math

import numpy as np
import pandas as pd
import pytest

import nshyd
from nshyd.profiles.hydrants import read_hydrants

NETWORK = """[RESERVOIRS]|R 30|[JUNCTIONS]|A 0|B 0|10 0|007 0|#5 0
[PIPES]|1 R A 1 90 130|2 A B 1 90 130|3 B 10 1 90 130|4 10 007 1 90 130|5 007 #5 1 90 130"""
GALLON_L = 3.785411784


@pytest.fixture
def read(inp, save):
    def read(source, *pieces):
        network = nshyd.read(inp(NETWORK, *pieces))
        found = read_hydrants(network, save(source, "h.csv") if isinstance(source, str) else source)
        assert (found.junction.dtype, found.flow.dtype) == (np.int32, np.float64)
        flows = [None if math.isnan(flow) else flow for flow in found.flow]
        names = [network.node_ids[junction] for junction in found.junction]
        return dict(zip(names, flows, strict=True)), {note.code: str(note) for note in found.notes}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "junction,flow\nB,30\n10,12.5\n",
        "Hydrants\nSurveyed in May\n\nNeeded Fire Flow (L/s);Node ID;Notes\n30;b;school\n12,5;10.0;\n",
        "Hydrant,Required flow\nB,30\n10,12.5\nTotal,42.5\n",
        "Hydrant ID,Model node,FireFlow,Diameter\nA,B,30,150\nH-2,10,12.5,100\n",
        "id,junction,flow,required_flow_lps\n1,B,7,30\n2,10,7,12.5\n",
        "| Junction | Q |\n|---|---|\n| | l/s |\n| B | 30 |\n| 10 | 12.5 |\n",
        ",junction,flow\n0,B,30 L/s\n1,10,1.25e1\n",
    ],
)
def test_forms_of_one_table(read, text):
    assert read(text)[0] == {"B": 30, "10": 12.5}


@pytest.mark.parametrize(
    "text",
    ["B\n10\n#5\n", "Hydrants\nB\n# east\n10\n#5", "# hydrants\nB;\n10;\n#5;", "X,Node\n3,B\n4,10\n5,#5\n"],
)
def test_a_list_without_flows(read, text):
    assert read(text)[0] == {"B": None, "10": None, "#5": None}


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("junction,Flow (gpm)\nA,1500", 1500 * GALLON_L / 60),
        ("junction,flow_m3_h\nA,36", 10),
        ("junction,Required [m³/h]\nA,36", 10),
        ("junction,flow in l/min\nA,600", 10),
        ("junction,flow\n,ML/d\nA,8.64", 100),
        ("junction,flow (L/s)\nA,60 gpm", GALLON_L),
    ],
)
def test_a_stated_unit_is_converted(read, text, flow):
    flows, notes = read(text)
    assert flows["A"] == pytest.approx(flow, rel=1e-12)
    assert "converted to the network's LPS" in notes["unit_converted"]


def test_flows_are_in_the_files_unit(read):
    assert read("node,flow\nA,1000", "[OPTIONS]|UNITS GPM") == ({"A": 1000}, {})
    assert read("node,flow (L/s)\nA,1", "[OPTIONS]|UNITS GPM")[0]["A"] == pytest.approx(60 / GALLON_L)


def test_repeated_junctions_and_empty_cells(read):
    flows, notes = read("junction,flow\nA,10\nB,-\nA,\n7,5\nA,30\nA,20\n")
    assert flows == {"A": 30, "B": None, "007": 5}
    assert "h.csv:7: junction A is already on line 2" in notes["hydrant_repeated"]
    assert "h.csv:3: the table gives no flow for 1 hydrant" in notes["hydrant_without_flow"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("junction,flow\nA,1\nBB,1", ":3: no junction BB"),
        ("Z9\nA\nB", ":1: no junction Z9"),
        ("A\n#N/A\nB", ":2: no junction #N/A"),
        ("junction,flow\nR,1", ":2: R is a tank or reservoir"),
        ("junction,flow\n,1", ":2: the junction is missing"),
        ("junction,flow\nA,high", ":2: junction A: flow must be a finite number"),
        ("junction,flow\nA,0", ":2: junction A: the flow must be above zero"),
        ("junction,flow\nA,50%", ":2: junction A: a flow cannot be a percentage"),
        ("junction,flow\nA,20 psi", ":2: junction A: flow must be a finite number"),
        ('junction,flow\nA,"1,500"', ":2: junction A: flow 1,500 is ambiguous"),
        ("junction,flow,notes\nA,12,5", ":2: 12,5 may be one number"),
        ("junction,flow (igpm)\nA,1", ":1: igpm is no unit of flow"),
        ("junction,flow (gpm)\n,L/s\nA,1", ":2: the unit L/s contradicts"),
        ("junction,demand\nA,1", ":1: column demand may or may not be the required flow"),
        ("junction,Bedarf (m3/h)\nA,1", ":1: column Bedarf (m3/h) may or may not"),
        ("junction,flwo\nA,1", ":1: column flwo may or may not"),
        ("junction,node,flow\nA,B,1", ":1: there is more than one column junction"),
        ("junction,flow\n", ":1: the table has no rows"),
        ("A,10\nB,20", ": the table has no row of headings"),
    ],
)
def test_what_is_wrong(read, text, message):
    with pytest.raises(nshyd.InputError) as error:
        read(text)
    assert f"h.csv{message}" in str(error.value)


@pytest.mark.parametrize(
    "source",
    [
        {"A": 1.125, 10: None},
        pd.Series({"A": 1.125, "10": np.nan}),
        pd.DataFrame({"node": ["A", 10.0], "Flow": pd.array([1.125, None], "Float64")}),
        pd.DataFrame({"junction": ["A", "10"], "flow": [1.125, None]}).set_index("junction"),
    ],
)
def test_flows_from_python(read, source):
    assert read(source)[0] == {"A": 1.125, "10": None}


@pytest.mark.parametrize("source", [["A", 10], np.array(["A", "10"]), pd.Series(["A", "10"], [4, 9])])
def test_ids_from_python(read, source):
    assert read(source) == ({"A": None, "10": None}, {})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (["A", "Z"], "hydrants:2: no junction Z"),
        ([], "no rows"),
        (3, "must be a path, a DataFrame"),
        (pd.Series({10: 7}), "index or its values"),
    ],
)
def test_what_is_wrong_in_python(read, source, message):
    with pytest.raises(nshyd.InputError, match=message):
        read(source)
