"""Work that an earlier release began is carried on. Commit 011c416 wrote first_release/ with these words."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import TOWN, column, rows_in, summary_in

import nshyd
from nshyd.execution import packing, recipe
from nshyd.execution.packing import Damaged, pack, unpack
from nshyd.execution.parts import Parts

RELEASE = Path(__file__).parent / "first_release"
JOBS = {
    "batch": "batch net.inp --samples 16 --nodes B --keep unmet_demand,demand_factors",  # --shard 1/2
    "criticality": "criticality net.inp",  # --shard 1/1
    "fireflow": "fireflow net.inp",  # --shard 1/1, and whole as `finished`
}
(PART,) = RELEASE.glob("fireflow/unfinished/*.npz")


@pytest.fixture
def later(call, monkeypatch):
    """Run a line as a later release would."""
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    monkeypatch.setattr(nshyd, "__version__", "7.0.0")
    return lambda line, status=0: call(*line.split(), status=status)


@pytest.fixture
def arrays():
    with np.load(PART) as stored:
        return dict(stored)


def shapes_of(arrays):
    return {name: array.shape for name, array in arrays.items()}


@pytest.mark.parametrize("name", JOBS)
def test_stored_parts_are_used(later, monkeypatch, name):
    later(f"{JOBS[name]} --out whole")
    assert "(changed: tol)" in later(f"{JOBS[name]} --out {name} --resume --tol 1e-5", status=2).stderr
    saved, save = [], Parts.save
    monkeypatch.setattr(Parts, "save", lambda *given: saved.append(given[2]) or save(*given))
    said = later(f"{JOBS[name]} --out {name} --resume").stderr
    assert "nshyd 0.1.0 began this work" in said and "damaged" not in said
    assert saved == [range(8, 16)] * (name == "batch")
    assert not Path(name, "unfinished").exists()
    assert summary_in(name)["recipe"]["nshyd_version"] == "7.0.0"
    for table in Path("whole").glob("*.csv"):
        ours, theirs = (pd.read_csv(path) for path in (table, Path(name, table.name)))
        later_columns = list(theirs.loc[:, "volume_lost":]) if name == "criticality" else []
        assert theirs[later_columns].isna().all(axis=None)
        ours, theirs = (
            each.drop(columns=["warnings", *later_columns], errors="ignore") for each in (ours, theirs)
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3)


def test_finished_results_are_checked(later):
    line, table = f"{JOBS['fireflow']} --out finished --resume", Path("finished/fireflow.csv")
    assert "complete already" in later(line).output
    flows = column(rows_in(table), "available_flow")
    table.write_bytes(table.read_bytes()[:-20])
    assert f"{table} is damaged" in later(line).stderr
    np.testing.assert_allclose(column(rows_in(table), "available_flow"), flows, rtol=1e-3)


def test_a_setting_added_later_counts_only_when_it_is_used(monkeypatch):
    monkeypatch.setitem(recipe.LATER_SETTINGS, "colour", "plain")
    first = json.loads((PART.parent / "manifest.json").read_text())["recipe"]
    same, other = (first | {"colour": colour, "nshyd_version": "7.0.0"} for colour in ("plain", "red"))
    assert recipe.digest(same) == recipe.digest(first) == PART.name[:16] != recipe.digest(other)
    assert recipe.differences(first, same) == []
    assert recipe.differences(first, other) == recipe.differences(other, first) == ["colour"]
    assert recipe.differences(first, first | {"unknown": None}) == ["unknown"]


@pytest.mark.parametrize(
    ("words", "first_part"),
    [
        ("", "0-0-176"),
        ("--nodes V56,H40", "0-0-160"),
        ("--duration 30d", "0-0-24"),
    ],
)
def test_parts_keep_their_sizes(call, words, first_part):
    """They are found by their spans, so with other sizes all stored work would be done again."""
    call("batch", TOWN, "--samples", 100_000, *words.split(), "--shard", "1/99999", "--out", "out")
    assert [path.stem[17:] for path in Path("out/unfinished").glob("*.npz")] == [first_part]


@pytest.mark.parametrize(
    ("fill", "expected"), [(7, [7, 7, 7]), (lambda rows: rows["failure"] == "", [True, True, True])]
)
def test_an_array_added_later_is_filled(monkeypatch, arrays, fill, expected):
    shapes = shapes_of(arrays) | {"extra": (3,)}
    with pytest.raises(Damaged, match="lacks the array extra"):
        unpack(PART.name, PART.read_bytes(), shapes)
    monkeypatch.setitem(packing.LATER_ARRAYS, "extra", fill)
    for content in (PART.read_bytes(), pack(PART.name, arrays)):
        assert unpack(PART.name, content, shapes)["extra"].tolist() == expected
    stored = pack(PART.name, arrays | {"extra": np.arange(3)})
    assert unpack(PART.name, stored, shapes)["extra"].tolist() == [0, 1, 2]


def test_a_cost_that_was_not_stored_is_unknown_unless_no_pump_ran():
    stored = pack("part", {"failure": np.array(["", ""]), "pump_energy": np.array([[0.0, 0], [0, 5]])})
    np.testing.assert_equal(unpack("part", stored, {"total_pump_cost": (2,)})["total_pump_cost"], [0, np.nan])


def test_a_part_of_another_shape_is_refused(arrays):
    with pytest.raises(Damaged, match="wrong shape"):
        unpack(PART.name, PART.read_bytes(), dict.fromkeys(arrays, (8,)))


@pytest.mark.parametrize("is_sealed", [False, True])
def test_no_flip_or_cut_gives_a_wrong_number(arrays, is_sealed):
    whole, passed = pack(PART.name, arrays) if is_sealed else PART.read_bytes(), 0
    for at in range(len(whole)):
        flips = [whole[:at] + bytes([whole[at] ^ bits]) + whole[at + 1 :] for bits in (1, 8, 255)]
        for content in (whole[:at], *flips):
            try:
                rows = unpack(PART.name, content, shapes_of(arrays))
            except Damaged:
                continue
            passed += 1  # only an unused field of the archive was hit
            assert all(rows[name].tobytes() == array.tobytes() for name, array in arrays.items())
    assert bool(passed) != is_sealed


def test_numpy_still_opens_a_part(tmp_path, arrays):
    (tmp_path / PART.name).write_bytes(pack(PART.name, arrays))
    with np.load(tmp_path / PART.name) as stored:
        np.testing.assert_equal(dict(stored), arrays)
