"""The `nshyd` command: finds a subcommand, and prepares the streams and signals for it."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

import nshyd
from nshyd.cli.failures import failures_reported
from nshyd.cli.signals import unwind_on_signals
from nshyd.cli.starting import prepare_process
from nshyd.errors import naming

# Command NAME is the click command NAME in nshyd/cli/NAME.py. `--help` imports them all, so they
# import numerical libraries inside their functions.
COMMANDS = (
    "run",
    "check",
    "info",
    "plot",
    "report",
    "export",
    "diff",
    "batch",
    "criticality",
    "fireflow",
    "calibrate",
    "compare",
    "inspect",
    "sweep",
    "generate",
)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"nshyd.cli.{cmd_name}"), cmd_name)

    # Click catches some failures between these three, so each is guarded.
    def main(self, *args: Any, **keywords: Any) -> Any:
        with failures_reported():
            return super().main(*args, **keywords)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with failures_reported():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with failures_reported():
            return super().invoke(ctx)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(nshyd.__version__, prog_name="nshyd", message="%(prog)s %(version)s")
def cli() -> None:
    """A fast hydraulic simulator for water distribution networks in EPANET's .inp format.

    Exit status: 0 solved, 1 a step did not converge, 2 bad usage, input or file, 3 a crash.
    """


def _name_errors_of(stream: Any, name: str) -> None:
    """It may lead to a full disk. Every library that prints ends in this one method."""
    with suppress(AttributeError):
        raw = getattr(stream.buffer, "raw", stream.buffer)
        raw.write = naming(name)(raw.write)


def main() -> None:
    prepare_process()
    unwind_on_signals()
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # a launcher closed it
            setattr(sys, name, open(os.devnull, "w", errors="replace"))  # noqa: SIM115
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # an ID may not fit the terminal's encoding
        if sys.platform == "win32":
            from nshyd.cli.windows_streams import make_portable

            make_portable(stream)
    _name_errors_of(sys.stdout, "standard output")
    cli(prog_name="nshyd")
