"""A block holds a tree of records: the plan is shared, the state is copied, and scratch is left behind."""

import copy
import ctypes
import pickle
import weakref
from dataclasses import dataclass

import numpy as np
import pytest

from nshyd.compiled.records import CACHE_LINE, Fixed, Floats, Ints, Record, Scratch, Values
from nshyd.compiled.workspace import Workspace, lay_out_block


class Vessel(Record):
    area: Fixed[Floats]
    level: Values
    work: Scratch[Floats]
    fills: int


class Site(Record):
    vessel: Vessel
    same_vessel: Vessel
    flags: Ints
    time: float


@pytest.fixture
def site():
    vessel = Vessel(area=[1.0, 2.0], level=[3.0, 4.0, 5.0], work=np.zeros(1000), fills=6)
    return Site(vessel=vessel, same_vessel=vessel, flags=[7], time=0.5)


@pytest.fixture
def workspace(site):
    return Workspace(*lay_out_block(site))


def state_of(site):
    return site.vessel.level.tolist(), site.vessel.fills, site.flags.tolist(), site.time


def change(site):
    site.vessel.level[1], site.vessel.fills, site.flags[0], site.time = -1, -2, -3, -4


def test_a_block_begins_as_its_records_were(site, workspace):
    assert state_of(workspace.root) == state_of(site) == ([3, 4, 5], 6, [7], 0.5)
    assert workspace.root.vessel.level.ctypes.data % CACHE_LINE == 0


def test_a_record_that_two_hold_stays_one(workspace):
    change(workspace.root)
    assert (workspace.root.same_vessel.level[1], workspace.root.same_vessel.fills) == (-1, -2)


def test_a_copy_shares_only_the_plan(site, workspace):
    twin = workspace.copy()
    change(workspace.root)
    assert state_of(twin.root) == state_of(site)
    assert np.shares_memory(twin.root.vessel.area, workspace.root.vessel.area)
    assert not twin.root.vessel.area.flags.writeable


def test_a_saved_state_holds_no_scratch_and_comes_back(site, workspace):
    saved = workspace.save()
    change(workspace.root)
    workspace.restore(saved)
    assert state_of(workspace.root) == state_of(site)
    assert saved.arrays.nbytes == 2 * CACHE_LINE


def test_a_pickled_blueprint_points_at_its_own_arrays(site, workspace):
    twin = Workspace(*pickle.loads(pickle.dumps((workspace.blueprint, workspace.save()))))
    assert state_of(twin.root) == state_of(site)
    vessel = twin.root.vessel
    assert vessel.memory.ints[Vessel.area.word] == vessel.area.ctypes.data != site.vessel.area.ctypes.data


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_bare_record_refuses_to_be_copied(site, duplicate):
    with pytest.raises(TypeError, match="holds addresses"):
        duplicate(site)


@dataclass(frozen=True)
class Survey:
    depth: Floats


class Report(Record):
    survey: Survey


def test_a_record_points_at_its_own_table_and_lets_it_go():
    for number in range(20):  # new tables take the ids of old ones
        depth = np.full(3, float(number))
        report = Report(survey=Survey(depth))
        address = ctypes.c_void_p.from_address(report.memory.ints[Report.survey.word]).value
        assert address == depth.ctypes.data
        watcher = weakref.ref(depth)
        del report, depth
        assert watcher() is None
