"""Drawn layouts, and the thinning of long lines."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import nshyd
from nshyd.output.report.content import Trace
from nshyd.output.report.encoding import _thinned
from nshyd.output.report.layout import placed
from nshyd.output.report.packing import decimals_for
from nshyd.output.store.outline import Outline

TOWN = Path(__file__).parents[2] / "data" / "town.inp"


@pytest.mark.parametrize("blank", [np.nan, 0.0])
def test_a_drawn_layout_resembles_the_map(blank):
    town = Outline.of(nshyd.read(TOWN))
    drawn, notes = placed(replace(town, node_xy=np.full_like(town.node_xy, blank)))
    assert "not a map" in notes[0] and not len(drawn.vertex_xy)
    assert np.corrcoef(pdist(drawn.node_xy), pdist(town.node_xy))[0, 1] > 0.6
    assert pdist(drawn.node_xy).min() > 0


def test_separate_parts_get_places_too(inp):
    model = "[RESERVOIRS]|R 9|S 9|[JUNCTIONS]|A 0|B 0|[PIPES]|1 R A 1 99 99|2 S B 1 99 99"
    for coordinates in ("", "[COORDINATES]|R 0 0|A 5 0"):
        drawn, _ = placed(Outline.of(nshyd.read(inp(model, coordinates))))
        assert pdist(drawn.node_xy).min() > 0.1


def test_nodes_without_coordinates_go_beside_their_neighbours():
    town = Outline.of(nshyd.read(TOWN))
    is_lost = np.arange(len(town.node_ids)) % 10 == 0
    filled, notes = placed(replace(town, node_xy=np.where(is_lost[:, None], np.nan, town.node_xy)))
    moves = np.hypot(*(filled.node_xy - town.node_xy).T)
    usual = np.median(np.hypot(*(town.node_xy[town.start] - town.node_xy[town.end]).T))
    assert "33 of 323 nodes" in notes[0] and not moves[~is_lost].any() and moves.max() < 4 * usual


def test_a_thinned_line_keeps_its_extremes_and_gaps():
    x, y = np.arange(20_000.0), np.random.default_rng(0).normal(size=20_000)
    y[7777] = np.nan
    kept = _thinned(Trace("line", "", "black", x, y))
    assert len(kept.x) < 1600 and np.array_equal(kept.y, y[kept.x.astype(int)], equal_nan=True)
    assert {0, 7777, 19_999, np.nanargmin(y), np.nanargmax(y)} <= set(kept.x)


@pytest.mark.parametrize(
    ("values", "decimals"),
    [
        ([20.123, 45.678], 2),
        ([0.0012345], 6),
        ([150.0, 300.0], 0),
        ([np.nan], 0),
        ([*[1e-9] * 99, 84.123456], 5),
    ],
)
def test_small_values_get_more_decimals(values, decimals):
    assert decimals_for(np.array(values)) == decimals
