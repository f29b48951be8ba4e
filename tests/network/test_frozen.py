"""A Network and its members behave as frozen dataclasses."""

import copy
import pickle
from dataclasses import FrozenInstanceError, asdict, fields, make_dataclass, replace

import pytest
from specimens import EVERYTHING, content

import nshyd
from nshyd.network.model import Options, Patterns, Times
from nshyd.network.units import Units


@pytest.mark.parametrize("ours", [Options(trials=7), Times(60, 30), Units("GPM", specific_gravity=2.0)])
def test_values_are_as_the_standard_librarys(ours):
    standard = make_dataclass(type(ours).__name__, [each.name for each in fields(ours)], frozen=True)
    theirs = standard(**asdict(ours))
    assert (repr(ours), hash(ours)) == (repr(theirs), hash(theirs))
    assert ours == replace(ours) == pickle.loads(pickle.dumps(ours))
    assert ours != type(ours)() and ours != theirs


def test_network_copies_and_stays_frozen():
    network = nshyd.read(EVERYTHING)
    for other in (replace(network), copy.deepcopy(network), pickle.loads(pickle.dumps(network))):
        assert content(other) == content(network) and other != network
        assert other.junction_count == network.junction_count and not other.links.kind.flags.writeable
        with pytest.raises(FrozenInstanceError):
            other.title = ""
        with pytest.raises(FrozenInstanceError):
            del other.options.trials


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Units("LPS", "METERS", 1.0, 2.0), "takes 3 values"),
        (lambda: Units("LPS", flow="GPM"), "repeated value: flow"),
        (lambda: replace(Units(), flux="GPM"), "value: flux"),
        (lambda: Patterns(()), "no value is given for start"),
    ],
)
def test_wrong_arguments(make, words):
    with pytest.raises(TypeError, match=words):
        make()
