"""read_valves"""

from pathlib import Path

import pandas as pd
import pytest
import wntr
from wntr_support import town_model

import nshyd
from nshyd.profiles.valves import read_valves

TOWN = Path(__file__).parents[2] / "data" / "town.inp"
NETWORK = "[RESERVOIRS]|R 30|[JUNCTIONS]|A 0|7 0|[PIPES]|P R A 1 90 130|7 A 7 1 90 130"


def places(network, valves):
    return [[network.link_ids[a], network.node_ids[b]] for a, b in zip(valves.link, valves.node, strict=True)]


def test_wntrs_layer_in_every_form(tmp_path):
    network = nshyd.read(TOWN)
    layer = wntr.network.generate_valve_layer(town_model(tmp_path), "random", 40, seed=1)
    layer.to_csv(text := tmp_path / "valves.csv")
    layer.to_excel(book := tmp_path / "valves.xlsx", startrow=2, startcol=1)
    for source in (layer, text, book, pd.read_csv(text)):
        valves = read_valves(network, source)
        assert places(network, valves) == layer.to_numpy().tolist()
        assert valves.names == tuple(layer.link + "@" + layer.node)
        assert not valves.notes


@pytest.mark.parametrize(
    "header", ["valve,link,node", "ID;Pipe ID;Junction", "Valve name\tPipe\tNearest node"]
)
def test_names(inp, save, header):
    network, mark = nshyd.read(inp(NETWORK)), next(mark for mark in ",;\t" if mark in header)
    valves = read_valves(network, save(f"Valves\n{header}\nV-1,P,R\n,7,7\n".replace(",", mark)))
    assert places(network, valves) == [["P", "R"], ["7", "7"]]
    assert valves.names == ("V-1", "7@7")


def test_repeats_are_noted(inp, save):
    valves = read_valves(nshyd.read(inp(NETWORK)), save("name,link,node\nV1,P,A\nV2,P,A\nV1,7,A\n"))
    assert valves.names == ("V1", "V1")
    assert [(note.code, note.line) for note in valves.notes] == [("valve_repeated", 3), ("name_repeated", 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link,node\nP,7", ":2: node 7 is no end of link P; it joins R and A"),
        ("link,node\nQ,A", ":2: no link Q"),
        ("link,node\nP,B", ":2: no node B"),
        ("link,node\nP,", ":2: the node is missing"),
        ("valve,link\nV,P", ":1: there is no column node"),
        ("link,node", ":1: the table has no rows"),
    ],
)
def test_what_is_wrong(inp, save, text, message):
    with pytest.raises(nshyd.InputError) as error:
        read_valves(nshyd.read(inp(NETWORK)), save(text, "v.csv"))
    assert f"v.csv{message}" in str(error.value)
