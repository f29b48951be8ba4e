"""Print what was noted while the input was read."""

from collections.abc import Callable, Sequence

import click

from nshyd.errors import Problem

_MOST_NOTES = 5
_LIKELY_MISTAKES = (
    *("factor_without_demand", "totals_row", "no_effect", "doubtful_unit"),
    *("doubtful_change", "default_used", "row_ignored"),
)
Say = Callable[[str], None]


def to_stderr(line: str) -> None:
    click.echo(line, err=True)


def show_notes(
    notes: Sequence[Problem], say: Say = to_stderr, rest: str = "`nshyd check` lists the file's"
) -> None:
    """Show the first few, and one of each code, so that many of one kind cannot hide another."""
    codes: set[str] = set()
    shown = 0
    for note in notes:
        if shown < _MOST_NOTES or note.code not in codes:
            say(f"{'Warning' if note.code in _LIKELY_MISTAKES else 'Note'}: {note}")
            codes.add(note.code)
            shown += 1
    if shown < len(notes):
        say(f"There are {len(notes):,} notes in all; {rest}.")
