"""[TAGS]"""

import pytest

import nshyd

MODEL = '[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 2|"B 1" 0 1|[PIPES]|P R A 100 100 100|Q A "B 1" 100 100 100'


@pytest.mark.parametrize("is_cached", [False, True])
def test_the_last_row_for_an_element_gives_its_tag(inp, is_cached):
    tags = '[TAGS]|node A north|LINK A old|LINK P pvc|Links P cast iron ;relaid|NODE "B 1" "low zone"|NODE R'
    path = inp(MODEL, tags)
    nshyd.read(path)
    network = nshyd.read(path, cache=is_cached)
    assert (network.node_tags, network.link_tags) == (("north", "low zone", ""), ("cast iron", ""))


def test_rows_for_unknown_elements_give_no_tags(inp):
    network = nshyd.read(inp(MODEL, "[TAGS]|NODE gone north"))
    assert network.node_tags == network.link_tags == network.notes == ()


def test_a_wntr_model_keeps_its_tags(inp):
    import wntr

    model = wntr.network.WaterNetworkModel(
        str(inp(MODEL.replace('"B 1"', "B"), "[TAGS]|NODE B north|LINK P pvc"))
    )
    network = nshyd.from_wntr(model)
    assert (network.node_tags, network.link_tags) == (("", "north", ""), ("pvc", ""))
