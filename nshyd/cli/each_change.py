"""`nshyd batch --each-change`: a scenario for each change file, with no table."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from nshyd.scenarios.table_files import Stretch

FLAG = "--each-change"


class GreedyCommand(click.Command):
    """The option takes every word up to the next option, since that is what a shell makes of a pattern."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words: list[str] = []
        last = None  # where the option was last put in
        for word in args:
            follows_a_value = words[-2:-1] == [FLAG] or "".join(words[-1:]).startswith(f"{FLAG}=")
            if follows_a_value and not word.startswith("-"):
                last = len(words)
                words.append(FLAG)
            words.append(word)
        if last is not None:
            with suppress(click.UsageError):  # the real parse reports it
                if not isinstance(
                    self.make_parser(ctx).parse_args(list(words))[0].get("files") or None, tuple
                ):
                    del words[last]  # the network comes after the changes
        return super().parse_args(ctx, words)


def stretches_of(changes: Sequence[str], networks: Sequence[str]) -> list["Stretch"]:
    """The unchanged network comes first."""
    from nshyd.scenarios.table_files import Stretch

    seen, files = {os.path.realpath(network): network for network in networks}, list[tuple[str, ...]]([()])
    for change in changes:
        if other := seen.get(path := os.path.realpath(change)):
            why = "is the network" if other in networks else "is named more than once"
            click.echo(f"Note: {change} {why}, and makes no further scenario.", err=True)
        else:
            seen[path] = change
            files.append((change,))
    return [Stretch(each, [number]) for number, each in enumerate(files)]
