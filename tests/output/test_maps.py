from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import nshyd
from nshyd.output.classes import Band, chosen
from nshyd.output.plots.maps import NO_COORDINATES, Map, map_notes
from nshyd.output.store.outline import Outline


@pytest.fixture(scope="module")
def village():
    return Outline.of(nshyd.read(Path(__file__).parents[2] / "data" / "village.inp", cache=False))


def without_coordinates(outline, *node_ids):
    xy = outline.node_xy.copy()
    xy[[outline.node_ids.index(node) for node in node_ids]] = np.nan
    return replace(outline, node_xy=xy)


def test_an_outline_survives_saving(village, tmp_path):
    outline = without_coordinates(village, "Farm")
    outline.save(tmp_path)
    loaded = Outline.load(tmp_path)
    for field in fields(Outline):
        assert_equal(getattr(loaded, field.name), getattr(outline, field.name))


def test_links_follow_their_vertices(village):
    drawing = Map(Figure().subplots(), village)
    drawing.links([village.link_ids.index("P1")])
    assert_array_equal(drawing.axes.collections[0].get_segments(), [[(0, 1000), (120, 820), (380, 700)]])


def test_colours_stay_with_their_links_when_some_are_left_out(village):
    drawing = Map(Figure().subplots(), without_coordinates(village, "Spring"))
    place = np.arange(14) / 14
    drawing.links(colour=np.column_stack([place, place, place, np.ones(14)]), width=1 + place)
    lines = drawing.axes.collections[0]
    drawn = np.rint(lines.get_colors()[:, 0] * 14).astype(int)
    assert_array_equal(drawn, np.arange(13, 0, -1))
    assert_array_equal([path[-1] for path in lines.get_segments()], village.node_xy[village.end[drawn]])


def test_missing_coordinates_are_reported(village):
    assert map_notes(village) == []
    assert "1 of 12 nodes" in map_notes(without_coordinates(village, "Farm"))[0]
    assert map_notes(without_coordinates(village, *village.node_ids)) == [NO_COORDINATES]


def test_each_half_of_a_pipe_has_the_class_of_its_end(village):
    drawing = Map(Figure().subplots(), village)
    is_spring = np.array(village.node_ids) == "Spring"
    classed = chosen("", [(is_spring, Band("", "#FF0000", weight=2)), (~is_spring, Band("", "#0000FF"))])
    drawing.halves(classed, np.array(village.link_ids) == "P1")
    blue, red = drawing.axes.collections
    assert [to_hex(lines.get_colors()[0]) for lines in (blue, red)] == ["#0000ff", "#ff0000"]
    (first,), (second,) = red.get_segments(), blue.get_segments()
    assert_array_equal([*first[:2], second[-1]], [(0, 1000), (120, 820), (380, 700)])
    half = (np.hypot(120, 180) + np.hypot(260, 120)) / 2
    assert_allclose([np.hypot(*np.diff(path, axis=0).T).sum() for path in (first, second)], half)


def test_failures_go_on_top_and_shrink_but_are_never_left_out(village):
    def marks(failing):
        drawing, fails = Map(Figure().subplots(), village), np.arange(9000) < failing
        classed = chosen("", [(fails, Band("", "red", "down", 2)), (~fails, Band("", "blue"))])
        drawing.classed_nodes(classed, np.random.default_rng(0).random((9000, 2)), has_halves=True)
        drawing.devices()
        drawn, reservoir = drawing.axes.collections
        assert len(drawn.get_offsets()) == failing and drawn.zorder > reservoir.zorder
        return drawn.get_sizes()[0]

    assert marks(5000) < marks(5) / 5
