"""`nshyd check`."""

import json

import pytest
from click.testing import CliRunner
from specimens import EVERYTHING, loop

from nshyd.cli.main import cli

SUSPECT = {
    loop("[JUNCTIONS]|X 0|Y 0|[PIPES]|P5 X Y 10 100 100"): ("no_path_to_source", "2 junctions (X, Y)"),
    loop("[JUNCTIONS]|X 0"): ("no_path_to_source", "no path to a reservoir"),
    loop("[STATUS]|P1 CLOSED"): ("closed_off", "3 junctions"),
    loop("[OPTIONS]|Headloss D-W"): ("implausible_roughness", "Darcy-Weisbach"),
    loop("[PIPES]|P5 J-1 J-2 10 100 0.1"): ("implausible_roughness", "Hazen-Williams"),
    loop("[OPTIONS]|Units GPM"): ("implausible_diameter", "inches"),
    loop("[PIPES]|P5 J-1 J-2 10 0.15 100"): ("implausible_diameter", "mm"),
    loop("[QUALITY]|J-9 0.5"): ("quality_fault", "J-9"),
    loop("[OPTIONS]|Pattern Day"): ("default_pattern_missing", "Day"),
    loop("[PIPES]|P5 J-1 J-2 10 100"): ("default_used", "roughness 130"),
    loop("[DEMANDS]|R1 5"): ("row_ignored", "R1 is not a junction"),
    loop("[COORDINATES]|J-1 1,5 2"): ("row_ignored", "left off maps"),
    loop("[TANKS]|T 60 3 0 8 0"): ("tank_without_diameter", "fixed head"),
    loop("[PUMPS]|U R1 J-1 POWER 5"): ("pump_power_si", "5 kW"),
}


def check(*arguments, status=0):
    result = CliRunner().invoke(cli, ["check", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def test_clean_file():
    assert check(EVERYTHING, "--strict") == f"{EVERYTHING}: no problems\n"


@pytest.mark.parametrize("text", SUSPECT, ids=[code for code, _ in SUSPECT.values()])
def test_warning(text, save):
    path = save(text)
    (warning,) = json.loads(check(path, "--json"))["files"][0]["warnings"]
    code, words = SUSPECT[text]
    assert warning["code"] == code and words in warning["cause"]
    assert "0 errors, 1 warning" in check(path, "--strict", status=2)


@pytest.mark.parametrize(
    "rows",
    ["[STATUS]|P1 CLOSED|[CONTROLS]|LINK P1 OPEN AT TIME 1", "[REACTIONS]|Order Bulk 1|Global Bulk 0.0"],
)
def test_no_false_alarm(rows, save):
    assert "no problems" in check(save(loop(rows)))


def test_many_files(save, tmp_path):
    wrong = save(loop("[PIPES]|P5 J-1 J2 10 100 100"))
    files = (wrong, tmp_path / "absent.inp", EVERYTHING)
    text = check(*files, status=2)
    assert f"Error: {wrong}:15: pipe P5: no node J2; did you mean J-2?\n    P5 J-1 J2 10 100 100\n" in text
    assert text.endswith("3 files checked, 2 with errors\n")

    document = json.loads(check(*files, "--format", "json", status=2))
    assert document["format_version"] == 1
    assert [entry["ok"] for entry in document["files"]] == [False, False, True]
    assert document["files"][0]["errors"] == [
        {
            "file": str(wrong),
            "line": 15,
            "text": "P5 J-1 J2 10 100 100",
            "element": "pipe P5",
            "cause": "no node J2",
            "fix": "did you mean J-2?",
            "code": "",
        }
    ]
