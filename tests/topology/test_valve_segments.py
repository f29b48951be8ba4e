"""Segments against WNTR's, and the rules that place valves."""

from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import wntr
from random_networks import random_network, reordered
from wntr_support import town_model

import nshyd
from nshyd.profiles.valves import read_valves
from nshyd.topology.segments import RULES, find_segments, valves_from

TOWN = Path(__file__).parents[2] / "data" / "town.inp"
# T is a tee, X a cross, B a bend and E a dead end.
STREETS = """[RESERVOIRS]|R 0|[TANKS]|K 30 1 0 2 5|[JUNCTIONS]|S 0|T 0|X 0|B 0|E 0|F 0
[PUMPS]|pump R S POWER 5|[PIPES]|st S T 9 300 99|tx T X 9 250 99|tb T B 9 100 99|bx B X 9 100 99
xe X E 9 150 99|xk X K 9 200 99|ef E F 9 100 99 0 CLOSED"""


def graph_of(network):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(network.node_ids)
    for link, start, end in zip(network.link_ids, network.links.start, network.links.end, strict=True):
        graph.add_edge(network.node_ids[start], network.node_ids[end], link)
    return graph


def check_against_wntr(network, graph, layer):
    valves = read_valves(network, layer)
    segments = find_segments(network, valves)
    of_node, of_link, sizes = wntr.metrics.valve_segments(graph, layer)
    theirs = [*of_link[list(network.link_ids)], *of_node[list(network.node_ids)]]
    assert [*segments.of_link, *segments.of_node] == pd.factorize(np.array(theirs))[0].tolist()
    assert segments.count == len(sizes)
    links = network.links
    for segment in range(segments.count):
        has_link, has_node = segments.of_link == segment, segments.of_node == segment
        assert segments.links(segment).tolist() == np.flatnonzero(has_link).tolist()
        assert segments.nodes(segment).tolist() == np.flatnonzero(has_node).tolist()
        to_shut = has_link[valves.link] != has_node[valves.node]
        assert segments.valves(segment).tolist() == np.flatnonzero(to_shut).tolist()
        touches = has_link | has_node[links.start] | has_node[links.end]
        assert segments.closed_links(segment).tolist() == np.flatnonzero(touches).tolist()


@pytest.mark.parametrize(
    ("placement", "n"), [("random", 5), ("random", 60), ("strategic", 0), ("strategic", 1), ("strategic", 2)]
)
def test_the_town_is_divided_as_wntr_divides_it(tmp_path, placement, n):
    model = town_model(tmp_path)
    layer = wntr.network.generate_valve_layer(model, placement, n, seed=n)
    check_against_wntr(nshyd.read(TOWN), model.to_graph(), layer)


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_are_divided_as_wntr_divides_them(save, seed):
    network = nshyd.read(save(random_network(seed)))
    graph = graph_of(network)
    ends = [(link, node) for *nodes, link in graph.edges(keys=True) for node in nodes]
    layer = pd.DataFrame(ends, columns=["link", "node"]).sample(frac=(seed + 2) / 14, random_state=seed)
    check_against_wntr(network, graph, layer)


@pytest.mark.parametrize(
    ("rule", "without"),
    [
        ("n", ""),
        ("N-1", "st@S st@T tx@X bx@B xe@E"),
        ("n-2", "st@S st@T tx@T tx@X xk@X bx@B tb@B xe@E"),
    ],
)
def test_the_widest_pipes_go_without(inp, rule, without):
    network = nshyd.read(inp(STREETS))
    ends = {f"{link}@{node}" for *nodes, link in graph_of(network).edges(keys=True) for node in nodes}
    assert sorted(valves_from(network, rule).names) == sorted(ends - set(without.split()))


def test_a_valve_inside_a_segment_need_not_be_shut(inp):
    network = nshyd.read(inp(STREETS))
    valves = read_valves(network, pd.DataFrame({"link": ["st", "tb", "xk"], "node": ["T", "T", "K"]}))
    segments = find_segments(network, valves)
    loop = segments.of_node[network.node_ids.index("X")]
    assert [valves.names[valve] for valve in segments.valves(loop)] == ["st@T", "xk@K"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_a_rule_does_not_depend_on_the_order_of_rows(save, rule, seed):
    text = random_network(seed)
    first, second = (valves_from(nshyd.read(save(each)), rule) for each in (text, reordered(text, seed)))
    assert Counter(first.names) == Counter(second.names)


def test_an_unknown_rule(inp):
    with pytest.raises(nshyd.InputError, match="the rules are n, n-1, n-2"):
        valves_from(nshyd.read(inp(STREETS)), "n-3")
