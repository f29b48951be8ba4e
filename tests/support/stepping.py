"""Ways to move a Simulation on, and to compare what two of them give."""

import numpy as np
from numpy.testing import assert_array_equal

from nshyd.results.quantities import SERIES


def readings(live):
    return {name: values for name in SERIES if (values := getattr(live, name)) is not None}


def at(live, quantity, name):
    """One element's present value."""
    ids = getattr(live.network, f"{SERIES[quantity].noun}_ids")
    return getattr(live, quantity)[ids.index(name)]


def finish(live):
    live.advance(live.duration - live.time)
    return live.results()


def assert_same_instant(ours, theirs):
    assert ours.time == theirs.time
    np.testing.assert_equal(readings(ours), readings(theirs))


def assert_identical(ours, theirs):
    """Two Results agree to the last bit, in all but their timings."""
    for name in ("times", *SERIES):
        assert_array_equal(getattr(ours, name), getattr(theirs, name), err_msg=name)
    np.testing.assert_equal(ours.steps, theirs.steps)
    for name in ("converged", "events", "warnings", "energy", "demand_charge", "counts"):
        assert repr(getattr(ours, name)) == repr(getattr(theirs, name)), name  # NaN is equal in print
