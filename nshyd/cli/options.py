"""Options that several commands share, and what turns their values into objects."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from nshyd.cli.notes import Say, show_notes, to_stderr
from nshyd.cli.what_if import UNCHANGED, WhatIf, gather
from nshyd.errors import InputError, Problem
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.store.folder import SEAL
from nshyd.output.terminal.console import console
from nshyd.text.names import split_names

if TYPE_CHECKING:
    from rich.console import Console

    from nshyd.network.model import Network
    from nshyd.studies.diff.study import Diff

Command = TypeVar("Command", bound=Callable[..., Any])

SOLVERS = ("schur", "nsm1", "nsm2", "nsm3")
BASES = ("short", "tree", "splu", "rctm", "spqr")
LINEAR_SOLVERS = ("builtin", "cholmod")


any_file = click.Path().shell_complete  # for a path that click is not to check


class Duration(click.ParamType):
    """A span of time such as 48h or 6:30, in seconds."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from nshyd.text.durations import parse_duration

        try:
            return value if isinstance(value, int) else parse_duration(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class Number(click.FloatRange):
    """A range that also refuses NaN and infinity, which click lets through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class Place(click.ParamType):
    """A path to write to. An empty one, as from an unset shell variable, would mean the working folder."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if value == "":
            self.fail("it is empty.", param, ctx)
        return Path(value)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return any_file(ctx, param, incomplete)


class Names(click.ParamType):
    """One or more of some names, with commas between them."""

    name = "names"

    def __init__(self, names: Sequence[str], may_be_empty: bool = False) -> None:
        self._one, self._may_be_empty = click.Choice(names, case_sensitive=False), may_be_empty

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, ...]:
        if value == "" and self._may_be_empty:
            return ()
        parts = value.split(",") if isinstance(value, str) else value
        return tuple(dict.fromkeys(self._one.convert(part.strip(), param, ctx) for part in parts))

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        before, comma, last = incomplete.rpartition(",")
        items = self._one.shell_complete(ctx, param, last)
        return [type(item)(before + comma + item.value) for item in items]


def choices(
    flag: str, names: Sequence[str], help: str, default: Sequence[str] = ()
) -> Callable[[Command], Command]:
    """An option that takes a list of `names`. Unless told otherwise, the first is the default."""
    listed = ",".join(default or names[:1])
    return click.option(
        flag,
        type=Names(names),
        metavar=f"[{'|'.join(names)}],…",
        default=listed,
        show_default=True,
        help=help,
    )


def choice(
    flag: str, names: Sequence[str], help: str, name: str | None = None
) -> Callable[[Command], Command]:
    """An option that takes one of `names`, in any letter case. The first is the default."""
    kind = click.Choice(names, case_sensitive=False)
    declarations = (flag, name) if name else (flag,)
    return click.option(*declarations, type=kind, default=names[0], show_default=True, help=help)


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several options as one decorator, listed by `--help` in the order given."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def ids(flag: str, help: str) -> Callable[[Command], Command]:
    """An option that names elements. Give its value to `chosen`."""
    return click.option(flag, metavar="ID,ID…", multiple=True, help=help)


def out(help: str) -> Callable[[Command], Command]:
    return click.option("--out", metavar="DIR", type=Place(), help=help)


def quality(help: str) -> Callable[[Command], Command]:
    """It may be repeated, which is the same as a list with commas."""
    return click.option(
        "--quality",
        metavar="ANALYSIS,…",
        multiple=True,
        callback=lambda ctx, param, values: ",".join(values) if values else None,
        help=f"Water quality: {help}",
    )


network_file = click.argument("inp", metavar="NET.inp", shell_complete=any_file)

solver = choice("--solver", ("auto", *SOLVERS), "auto picks the cheapest for this network.")
basis = choice("--basis", BASES, "Null basis of the loop equations.")
linear_solver = choice("--linear-solver", LINEAR_SOLVERS, "cholmod needs scikit-sparse.")
tol = click.option(
    "--tol",
    type=Number(min=0, min_open=True),
    default=1e-6,
    show_default=True,
    help="Largest energy residual of a converged step, in metres.",
)
epsilon = click.option(
    "--epsilon",
    type=Number(0, 1, max_open=True),
    default=1e-3,
    show_default=True,
    help="nsm2 and nsm3 skip links whose flow moves by less than epsilon × tol.",
)
max_iterations = click.option(
    "--max-iterations",
    type=click.IntRange(min=1),
    help="For each step.  [default: the larger of 100 and the file's TRIALS]",
)
as_published = click.option(
    "--as-published",
    is_flag=True,
    help="Run the algorithm of Abraham and Stoianov's paper, which sets the basis splu and CHOLMOD.",
)
tank_method = choice(
    "--tank-method",
    ("epanet", "implicit"),
    "implicit solves tank levels with the heads: it conserves water, and cannot oscillate.",
)
# Their names are Simulator's keywords, so a command can collect them in `**solving` and pass them on.
solving = together(solver, basis, linear_solver, tol, epsilon, max_iterations, as_published, tank_method)

duration = click.option("--duration", type=Duration(), help="Overrides the file: 48h, 7d, 90min, 6:30 or 0.")
profile = click.option(
    "--profile",
    metavar="diurnal|FILE",
    shell_complete=any_file,
    help="Demands in place of the file's patterns: the built-in 96-step day, or a table in CSV or .xlsx.",
)
pressure_limits = click.option(
    "--pressure-limits",
    metavar="FILE",
    shell_complete=any_file,
    help="Pressure-driven demand, from a CSV or .xlsx table with the columns junction, minimum and required.",
)
change = click.option(
    "--change",
    "changes",
    metavar="FILE",
    multiple=True,
    shell_complete=any_file,
    expose_value=False,
    callback=gather,
    help="Rows in .inp syntax that replace, add to or [REMOVE] the model's. Several apply in order.",
)
demand_factor = click.option(
    "--demand-factor",
    type=Number(0, 1e6),
    metavar="X",
    default=1.0,
    expose_value=False,
    callback=gather,
    help="Multiplies every demand, as in 1.3 for 30% more.",
)
# These give a command one parameter, `what_if`.
what_if = together(
    change,
    demand_factor,
    click.option(
        "--save-inp",
        type=Place(),
        metavar="FILE",
        expose_value=False,
        callback=gather,
        help="Also write the model with those changes, in the layout of its file.",
    ),
)
# This gives a command the parameters `profile`, `pressure_limits` and `what_if`, all for `load_network`.
demands = together(what_if, profile, pressure_limits)
no_cache = click.option("--no-cache", is_flag=True, help="Parse the file afresh, and keep no parsed copy.")

table_format = choice("--format", ("csv", "json", "parquet"), "Format of the tables.", name="table_format")
units = choice("--units", ("file", "si"), "The file's own units, or m and m³/s.")
image_format = choice("--image-format", ("png", "svg"), "Format of the pictures.")
report = click.option(
    "--report", is_flag=True, expose_value=False, help="Also write report.html, a page that works offline."
)
# For commands that print a table, and write files only on request. See `study_plan`.
study_output = together(
    out("Also write tables and pictures to this folder, or - for JSON on standard output."),
    choice("--format", ("csv", "json"), "Format of the tables.", name="table_format"),
    image_format,
    report,
)
quiet = click.option("--quiet", "-q", is_flag=True, help="No progress and no summary.")


def method(given: dict[str, Any]) -> dict[str, Any]:
    """Return the options with the basis and linear solver that will run, so that a summary is true.

    They are single names, or tuples of them for `compare`.
    """
    if not given["as_published"]:
        return given
    settled = dict(given)
    for name, published in (("basis", "splu"), ("linear_solver", "cholmod")):
        is_single = isinstance(given[name], str)
        if not was_given(name):
            settled[name] = published if is_single else (published,)
        elif not all(each.startswith(published) for each in ([given[name]] if is_single else given[name])):
            flag = name.replace("_", "-")
            raise click.UsageError(f"--as-published uses {published}, so it cannot go with this --{flag}.")
    if not find_spec("sksparse"):
        raise InputError("--as-published needs scikit-sparse; install nshyd's extra `cholmod`")
    return settled


def load_network(
    inp: str,
    profile: str | None = None,
    pressure_limits: str | None = None,
    no_cache: bool = False,
    usual_law: Callable[["Network"], "Network"] | None = None,
    say: Say = to_stderr,
    *,
    what_if: WhatIf = UNCHANGED,
) -> "Network":
    """Read a network as the options `network_file`, `demands` and `no_cache` ask, and print its notes.

    A command passes on all three parameters that `demands` gives it, as in
    `load_network(inp, profile, pressure_limits, no_cache, what_if=what_if)`. That also obeys `--save-inp`.
    `what_if.recorded` belongs in its summary. `usual_law` sets the pressure limits of the junctions that the
    table leaves out.
    """
    from nshyd.inp.reading import read

    network = read(inp, cache=not no_cache, changes=what_if.changes)
    if profile is not None:
        from nshyd.profiles.profile import with_profile

        network = with_profile(network, profile)
    if what_if.demand_factor != 1:  # after the profile, whose demands the file's multiplier does not reach
        from nshyd.inp.changes.factor import with_demand_factor

        network = with_demand_factor(network, what_if.demand_factor)
    return finish_loading(network, inp, profile, pressure_limits, what_if, usual_law, say)


def finish_loading(
    network: "Network",
    inp: str,
    profile: str | None,
    pressure_limits: str | None,
    what_if: WhatIf,
    usual_law: Callable[["Network"], "Network"] | None = None,
    say: Say = to_stderr,
) -> "Network":
    """The rest of `load_network`, for a network that has its changes and demands."""
    if pressure_limits is not None:
        from nshyd.profiles.pressure_limits import with_pressure_limits

        network = with_pressure_limits(usual_law(network) if usual_law else network, pressure_limits)
    show_notes(network.notes, say)
    if what_if.save_inp is not None:
        from nshyd.cli.save_inp import save_inp

        save_inp(inp, what_if, {"--profile": profile, "--pressure-limits": pressure_limits}, say)
    return network


def with_period(network: "Network", duration: int | None) -> "Network":
    """Give a steady-state network the built-in day, unless `--duration 0` asks for the steady state."""
    if network.times.duration_s or duration == 0:
        return network
    from nshyd.profiles.profile import DIURNAL, with_profile

    click.echo(f"{network.name} is a steady state, so its demands follow the built-in 96-step day.", err=True)
    return with_profile(network, DIURNAL)


def study_plan(out: Path | None, table_format: str, default: Path) -> tuple[Path | None, str]:
    """Settle where `study_output` writes, and in what format. A format or a report asks for files."""
    if out == STANDARD_OUTPUT:
        refuse_piped_report()
        if was_given("image_format") or (was_given("table_format") and table_format != "json"):
            raise click.UsageError("--out - writes JSON, so it cannot go with pictures or another --format.")
        return out, "json"
    if out is None and any(map(was_given, ("table_format", "image_format", "report"))):
        return default, table_format
    return out, table_format


def refuse_piped_report() -> None:
    if was_given("report"):
        raise click.UsageError("--out - writes JSON and no folder, so it cannot go with --report.")


def add_report(folder: Path | None, quiet: bool, diff: "Diff | None" = None) -> None:
    """Obey `--report`, once the results are in place and shown, so that a fault in it cannot cost them."""
    if folder is not None and was_given("report"):
        from nshyd.cli.reporting import add_to

        path = add_to(folder, diff)
        if not quiet:
            click.echo(f"Report: {path}")


def study_folder(
    out: Path | None, command: str, tables: Sequence[str], table_format: str
) -> AbstractContextManager[Path | None]:
    """Where to write the summary and `tables` that `study_plan` asks for; None if nowhere."""
    names = [SEAL, *(f"{table}.{table_format}" for table in tables)]
    return nullcontext() if out is None else destination(out, command, names)


def study_screen(out: Path | None, show: Callable[["Console"], None]) -> None:
    """Show a command's table, where it leaves room for JSON, and say where its files are."""
    screen = console(stderr=out == STANDARD_OUTPUT)
    show(screen)
    if out not in (None, STANDARD_OUTPUT):
        screen.print(f"Results: {out}")


def default_folder(inp: str, suffix: str = "results") -> Path:
    return Path(f"{Path(inp).stem}-{suffix}")


def was_given(name: str) -> bool:
    """Whether the user set the running command's parameter `name`."""
    return click.get_current_context().get_parameter_source(name) is not click.core.ParameterSource.DEFAULT


def _names_in(values: Iterable[str], known: Container[str]) -> list[str]:
    return list(dict.fromkeys(name for name in split_names(values, known) if name))


def present(values: Iterable[str], known: Sequence[str]) -> list[int] | None:
    """As `chosen`, for one of several networks: the IDs that it lacks are left out."""
    place = {name: index for index, name in enumerate(known)}
    names = _names_in(values, place)
    return [place[name] for name in names if name in place] if names else None


def chosen(values: Iterable[str], known: Sequence[str], what: str) -> list[int] | None:
    """Return the places in `known` of the IDs in an `ids` option, or None if it was not given."""
    values = list(values)
    if not values:
        return None
    place = {name: index for index, name in enumerate(known)}
    names = _names_in(values, place)
    if unknown := [name for name in names if name not in place]:
        from nshyd.text.spelling import did_you_mean

        raise InputError(
            Problem(
                f"there is no {what} {name}", fix=did_you_mean(name, known) if rank < 5 else ""
            )  # it is slow
            for rank, name in enumerate(unknown)
        )
    return [place[name] for name in names]
