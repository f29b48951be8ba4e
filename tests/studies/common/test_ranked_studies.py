"""What criticality and fire flow do alike."""

from pathlib import Path

import pytest
from batch_support import RESTLESS, VILLAGE, rows_in


@pytest.mark.parametrize(
    ("words", "ranked"),
    [(["criticality"], ["P", "Q", "X"]), (["fireflow", "--flow", 10], ["A", "B"])],
    ids=["criticality", "fireflow"],
)
def test_what_does_not_converge_comes_first(call, inp, words, ranked):
    path = inp(*RESTLESS, "[JUNCTIONS]|B 0 1|[PIPES]|Q R B 500 100 100|[COORDINATES]|R 0 0|A 1 0|B 0 1")
    screen = call(*words, path, "--out", "out", status=1).stdout
    rows = rows_in(f"out/{words[0]}.csv")
    assert [list(row.values())[1] for row in rows] == ranked
    assert [row["converged"] for row in rows] == ["false"] + ["true"] * (len(ranked) - 1)
    assert screen.splitlines()[2].split() == [ranked[0], "DID", "NOT", "CONVERGE"]
    assert "no values for 1 failed row" in call("plot", "out").output


@pytest.mark.parametrize("name", ["criticality", "fireflow"])
def test_a_network_that_does_not_converge_unchanged(call, inp, name):
    output = call(name, inp(*RESTLESS, "[OPTIONS]|DEMAND MULTIPLIER 10"), "--out", "out", status=1).output
    assert "the unchanged network did not converge" in output
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fireflow --time 7:10", "no hydraulic step falls at 7:10; the last before it is at 7:00"),
        ("fireflow --hydrants Spring", "there is no junction Spring"),
        ("criticality --min-pressure 0", "--required-pressure"),
    ],
)
def test_bad_options(call, words, message):
    assert message in call(*words.split(), VILLAGE, status=2).output
