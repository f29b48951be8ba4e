"""A network is the same however it is cut up for WNTR, and only one part's model is held at a time."""

import gc
import tracemalloc

import pytest
from specimens import CASES, EVERYTHING, loop

import nshyd
from nshyd.inp.packing import pack
from nshyd.inp.wntr import alone, imported, parts, reader
from nshyd.studies.generate.synthetic import synthetic_network


def outcome(path):
    try:
        return pack(nshyd.read(path, cache=False))
    except nshyd.InputError as error:
        return error.problems


@pytest.mark.parametrize("nodes", [1, 3])
def test_size_of_the_parts_changes_nothing(nodes, save, monkeypatch):
    late = loop("[JUNCTIONS]|Z|[DEMANDS]|Z 1 A|Z 2 B|[PATTERNS]|A 2 3|B 4|[VERTICES]|P4 1 2|P1 3 4|P4 5 6")
    paths = [EVERYTHING, save(late), *sorted(CASES.rglob("*.inp"))]
    whole = list(map(outcome, paths))
    assert isinstance(whole[1], bytes)
    monkeypatch.setattr(parts, "PART_NODES", nodes)
    monkeypatch.setattr(imported, "read_with_whole_wntr", None)
    assert list(map(outcome, paths)) == whole


def test_whole_of_wntr_reads_parts_too(monkeypatch):
    whole = outcome(EVERYTHING)
    monkeypatch.setattr(parts, "PART_NODES", 3)
    monkeypatch.setattr(reader, "_lone_reader", lambda: None)
    assert outcome(EVERYTHING) == whole


def test_every_part_takes_its_values_from_wntr(save, monkeypatch):
    def read(*given, usual=alone.LoneReader.read):
        model = usual(*given)
        for _, junction in model.junctions():
            junction.elevation = 7
        for _, pipe in model.pipes():
            pipe.length = 9
        return model

    monkeypatch.setattr(alone.LoneReader, "read", read)
    monkeypatch.setattr(parts, "PART_NODES", 10)
    network = nshyd.read(save(synthetic_network(100).text), cache=False)
    assert set(network.elevation_m[: network.junction_count]) == {7}
    assert set(network.links.length_m) == {9}


def test_memory_is_small_and_none_waits_for_the_collector(save, monkeypatch):
    monkeypatch.setattr(parts, "PART_NODES", 100)
    pipes = 3000
    path = save(synthetic_network(pipes).text)
    nshyd.read(path, cache=False)  # imports are not counted
    gc.disable()
    tracemalloc.start()
    try:
        nshyd.read(path, cache=False)
        left, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert peak < 2500 * pipes  # WNTR's model of the whole alone would take more
    assert left < 300 * pipes
