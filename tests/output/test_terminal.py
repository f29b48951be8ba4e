import io
import sys

import click
import pytest

from nshyd.output.terminal import console as terminal
from nshyd.output.terminal.lines import Screen
from nshyd.studies.run.screen import show_warnings


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_ids_are_not_read_as_markup(capsys):
    table = terminal.table("[bold]", "x")
    table.add_row("[red]", ":smile: [/]")
    terminal.console().print(table)
    assert {"[bold]", "[red]", ":smile:", "[/]"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("stream", "quiet", "shows"),
    [(Terminal, False, True), (Terminal, True, False), (io.StringIO, False, False)],
)
def test_the_bar_shows_only_on_a_terminal(monkeypatch, stream, quiet, shows):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "PATIENCE_S", -1)
    monkeypatch.setattr(sys, "stderr", stream())
    with terminal.progress("Working", 4, quiet) as advance_to:
        advance_to(1)
    assert ("25%" in sys.stderr.getvalue()) == shows


def test_a_flood_of_one_warning_hides_no_other(capsys):
    warnings = [{"code": "common", "message": f"number {n}", "times_s": [(0, 0)]} for n in range(20)]
    rare = {"code": "rare", "message": "look here", "times_s": [(0, 0), (60, 3600), (7200, 7200)]}
    show_warnings(Screen(), {"input": {"file": "a.inp", "notes": []}, "warnings": [*warnings, rare]})
    shown = capsys.readouterr().out
    assert "Warning (rare, at 0:00, 0:01 to 1:00, and 1 later span): look here" in shown
    assert "16 more warnings" in shown


ROWS = [("Pump", "kWh"), ("水泵", "1.0"), ("total", "1,000.0")]


def test_a_plain_table_lines_up_in_any_script(capsys):
    Screen().table(ROWS, has_total=True)
    assert (
        capsys.readouterr().out == " Pump        kWh\n" + "─" * 17 + "\n 水泵        1.0\n total   1,000.0\n"
    )


@pytest.mark.parametrize(("no_color", "is_styled"), [("", True), ("1", False)])
def test_a_terminal_gets_styles_and_folded_lines(monkeypatch, no_color, is_styled):
    for name, value in {"TERM": "xterm", "COLUMNS": "30", "NO_COLOR": no_color}.items():
        monkeypatch.setenv(name, value)
    said = []
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setattr(screen := Screen(), "say", said.append)
    screen.facts({"Label": "one two three four five six"}, {"Label": {"fg": "red"}})
    assert list(map(click.unstyle, said)) == ["Label  one two three four five", "       six"]
    assert ("\x1b[31m" in said[0]) == is_styled
