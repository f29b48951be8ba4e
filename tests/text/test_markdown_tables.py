"""Tables copied from a chat or a README."""

import pytest
from batch_support import closed_in
from specimens import content, loop, problems

import nshyd
from nshyd.profiles.profile import with_profile
from nshyd.scenarios.table import read_rows

CSV = "scenario,demand_factor,closed\nusual,,\nhot,1.5,P3 P4\n"
BARS = "| scenario | demand_factor | closed |\n|:--|--:|:-:|\n| usual | | |\n| hot | 1.5 | P3 P4 |\n"
ALIKE = {
    "fence": f"```\n{CSV}```",
    "language": f"```csv\n{CSV}```\n",
    "tildes": f"~~~ csv title=cases\n{CSV}~~~",
    "long fence, indented": "  ````text\n  " + CSV.replace("\n", "\n  ") + "````",
    "never closed": f"```csv\n{CSV}",
    "never opened": f"{CSV}```",
    "semicolons": f"```\n{CSV.replace(',', ';').replace('.', ',')}```",
    "page": f"# Scenarios\n\nHere they are:\n\n```csv\n{CSV}```\n\nAsk if you need more.",
    "bars": BARS,
    "fenced bars": f"```markdown\n{BARS}```",
    "bars on a page": f"## Scenario\nSome words.\n{BARS}\nThat is all, I think.",
    "no outer bars": "scenario | demand_factor | closed\n--- | --- | ---\nusual | |\nhot | 1.5 | P3 P4",
    "no ruler": BARS.replace("|:--|--:|:-:|\n", ""),
    "emphasis": "| **scenario** | demand\\_factor | `closed` | Notes |\n|-|-|-|-|\n"
    '| *usual* | | | "a \\| b |\n| hot | **1.5** | `P3`<br>`P4` |',
    "units": BARS.replace("| usual", "| | - | IDs |\n| usual"),
}


@pytest.fixture
def network(save):
    return nshyd.read(save(loop()))


@pytest.mark.parametrize("form", ALIKE)
def test_scenarios(form, network, save):
    changes, names, notes, _ = read_rows(str(save(ALIKE[form], "cases.md")), network)
    assert names == ["usual", "hot"]
    assert changes.factors("demand_factors", 3).tolist() == [[1] * 3, [1.5] * 3]
    assert closed_in(changes) == [[], [2, 3]]
    assert ("text_ignored" in [note.code for note in notes]) == ("page" in form)


@pytest.mark.parametrize("text", ["```\nclosed\nP3\n```", "| closed |\n|---|\n| P3 |"])
def test_one_column(text, network, save):
    assert closed_in(read_rows(str(save(text, "cases.md")), network)[0]) == [[2]]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"```\n{CSV}```\ncold,0.8", 6),
        (f"```\n{CSV}```\nAnd:\n```\n{CSV}```", 8),
        (f"{BARS}\nAnd:\n\n{BARS}", 8),
        (f"Cases\n\n{BARS}| cold | low | |", 7),
    ],
)
def test_what_is_unclear_is_refused_at_its_line(text, line, network, save):
    assert [problem.line for problem in problems(read_rows, str(save(text, "cases.md")), network)] == [line]


@pytest.mark.parametrize(
    "text",
    [
        "```csv\ntime,multiplier\n0:00,0.5\n1:00,2\n```",
        "~~~\n| Time | Multiplier |\n| ---: | ---: |\n| 0:00 | 0,5 |\n| 1:00 | 2 |\n| **Total** | 2,5 |\n~~~",
    ],
)
def test_profile(text, network, save):
    plain = with_profile(network, save("time,multiplier\n0,0.5\n3600,2", "plain.csv"))
    assert content(with_profile(network, save(text, "profile.md"))) == content(plain)
