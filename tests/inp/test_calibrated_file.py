"""ModelFile: the user's file with other roughness and demands."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toolkit import assert_read_as_epanet
from wntr_support import town_model

import nshyd
from nshyd.inp.changes.calibrated import ModelFile
from nshyd.inp.changes.layout import with_words

ROOT = Path(__file__).parents[2]
# Each {a|b} is a in the model, and b once its roughness is times 1.1 and its demand times 1.5.
MODEL = """\
[TITLE]
Café 100 2
[JUNCTIONS]
;ID  Elevation  Demand
2    2          {2|3}    ;2 L/s
"B é"\t5\t{4|6}\tday
C    5          0.00
D    5
[RESERVOIRS]
R 100
[PIPES]
100  R  2  100  100  {100|110}  0  Open ;100, né 1900
[VALVES]
V 2 D 100 TCV 100
[pipes]
"Q 1" 2 "B é" 100 100 {1e2|110} CV
S 2 C 100 100 {130.00|143   }  0
[JUNCTIONS]
E 5 {-2|-3}
[PIPES]
T 2 E 100 100 {100|110};
[DEMANDS]
C {1.0|1.5} day ;homes
"B é" {2|3}
C 0
R 4
[DEMANDS]
C {6|9}
[PATTERNS]
day 1 2
[ROUGHNESS]
S 100
[OPTIONS]
Units LPS
[END]
[PIPES]
S 2 C 100 100 100
"""


def version(text, which):
    first, *others = text.split("{")
    return first + "".join(each.split("}")[0].split("|")[which] + each.split("}")[1] for each in others)


def scaled(model, roughness=1.1, demand=1.5):
    network = model.network()
    return model.scaled(
        network, np.full(len(network.link_ids), roughness), np.full(network.junction_count, demand)
    )


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n", "\r\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_only_the_numbers_change(save, encoding, end):
    before, after = (version(MODEL, which).replace("\n", end).encode(encoding) + b"\x1a" for which in (0, 1))
    model = ModelFile(save(before))
    assert scaled(model) == after
    assert scaled(model, 1, 1) == before
    assert not model.notes


def test_each_line_keeps_its_own_encoding(save):
    before, after = (
        version(MODEL, which).encode().replace("né".encode(), b"n\xe9\x81\x80") for which in (0, 1)
    )
    assert scaled(ModelFile(save(before))) == after


def test_utf_16_becomes_what_epanet_can_read(save):
    model = ModelFile(save(version(MODEL, 0).encode("utf-16")))
    assert scaled(model) == version(MODEL, 1).encode()
    assert "saved as UTF-8" in model.notes[0].cause


@pytest.mark.parametrize(
    "rows",
    [
        "[JUNCTIONS]\nA\xa05\xa0{2|3}\n[PIPES]\nP\xa0R A 100 100 {100|110}\xa0CV",
        "[JUNCTIONS]\nA\xa0B 5 {2|3}\n[PIPES]\nP R A\xa0B 100 100 {100|110}",  # here it is part of an ID
        '[JUNCTIONS]\nA 5 "{2|3}"\n[PIPES]\n\ufeffP R A 100 100 {100|110} ";comment"',
        "[JUNCTIONS]\nA 5\n[PIPES]\nP R A 100 100{| 143} ;short",
        '[JUNCTIONS]\nA 5\n[PIPES]\nP\tR\t"A"{|\t330\t10\t143}',
    ],
)
def test_unusual_rows(save, rows):
    text = f"[OPTIONS]\nUnits LPS\n[RESERVOIRS]\nR 50\n{rows}"
    assert scaled(ModelFile(save(version(text, 0)))).decode() == version(text, 1)


@pytest.mark.parametrize(
    ("line", "word", "expected"),
    [
        ("P  100       0", "93.25", "P  93.25     0"),
        ("P  100.000   0", "93", "P  93        0"),
        ("P  100   \t0", "93.254", "P  93.254\t0"),
        ("P\t100\t0", "93.25413", "P\t93.25413\t0"),
        ("P      100  0", "93.254", "P    93.254 0"),
        ("P 100 0", "93.254", "P 93.254 0"),
        ("P 100 0", "9", "P 9 0"),
        ("P    100\r\n", "93.254", "P    93.254\r\n"),
    ],
)
def test_columns_stay_where_there_is_room(line, word, expected):
    old = line.split()
    assert with_words(line, old, [old[0], word, *old[2:]]) == expected


@pytest.mark.parametrize("path", ["data/town.inp", "tests/support/everything.inp"])
def test_nshyd_and_epanet_read_the_scaled_values(save, path):
    network, random = nshyd.read(ROOT / path), np.random.default_rng(1)
    roughness, demand = (random.uniform(0.5, 2, len(ids)) for ids in (network.link_ids, network.junction_ids))
    written = save(ModelFile.of(network).scaled(network, roughness, demand))
    found, demands = nshyd.read(written), network.demands
    assert_allclose(found.roughness, network.roughness * roughness, rtol=5e-7)
    assert_allclose(found.demands.base_m3s, demands.base_m3s * demand[demands.junction], rtol=5e-7)
    assert_read_as_epanet(found, written)


SMALL = "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 2|[PIPES]|P R A 100 100 100"


def test_changes_and_a_demand_factor_are_kept(inp, save):
    path = inp(SMALL)
    change = save("[JUNCTIONS]\nB 0 4\n[PIPES]\nQ A B 9 90 120\n[TAGS]\nLINK Q new\n")
    network = nshyd.read(path, changes=change, demand_factor=2)
    for model in (ModelFile(path, [change], 2), ModelFile.of(pickle.loads(pickle.dumps(network)))):
        found = nshyd.read(save(model.scaled(network, np.array([1, 0.5]), np.array([1.5, 0.25]))))
        assert (found.roughness.tolist(), found.base_demands.tolist()) == ([100, 60], [3, 1])
        assert found.options.demand_multiplier == 2
        assert found.link_tags == ("", "new")


def test_a_change_that_leaves_the_network_alone_is_kept_too(inp, save):
    network = nshyd.read(inp(SMALL), changes=save("[TAGS]\nLINK P iron\n"))
    assert b"LINK P iron" in scaled(ModelFile.of(network))


def test_a_later_edit_does_not_matter(inp):
    model = ModelFile(path := inp(SMALL))
    path.unlink()
    assert scaled(model).endswith(b"A 0 3\n[PIPES]\nP R A 100 100 110\n")


def test_of_needs_the_files_as_they_were(inp, save, tmp_path):
    path, change = inp(SMALL), save("[PIPES]\nP R A 100 100 90\n")
    network = nshyd.read(path, changes=change)
    with pytest.raises(nshyd.InputError, match="the network has been altered"):
        ModelFile.of(replace(network))
    for file in (change, path):
        file.write_text(file.read_text() + ";\n")
        with pytest.raises(nshyd.InputError, match=f"{file.name}: the file has changed"):
            ModelFile.of(network)
    path.unlink()
    with pytest.raises(nshyd.InputError, match="which has gone"):
        ModelFile.of(network)
    with pytest.raises(nshyd.InputError, match="came from WNTR"):
        ModelFile.of(nshyd.from_wntr(town_model(tmp_path)))


def test_no_wrong_file_is_written(inp, save):
    model, one = ModelFile(path := inp(SMALL)), np.ones(1)
    with pytest.raises(nshyd.InputError, match="the file has changed"):
        model.scaled(nshyd.read(inp(SMALL, ";")), one, one)
    with pytest.raises(nshyd.InputError, match="the network is not the one"):
        model.scaled(nshyd.read(path, changes=save("[PIPES]\nP R A 100 100 90\n")), one, one)
    for roughness, demand, message in (
        (0, 1, "pipe P: a factor of 0"),
        (1, np.nan, "junction A: a factor of nan"),
    ):
        with pytest.raises(nshyd.InputError, match=message):
            scaled(model, roughness, demand)
    with pytest.raises(nshyd.InputError, match=":8: the fitted number cannot be put in this line"):
        scaled(ModelFile(save(path.read_text().replace("100\n", "1\ufeff00\n"))))
