"""Options that several commands share, and what their values mean."""

from collections.abc import Callable, Container, Iterable, Sequence
from importlib.util import find_spec
from typing import Any, TypeVar

import click

from nshyd.cli.param_types import Duration, Names, Number, Place, any_file
from nshyd.cli.what_if import gather
from nshyd.errors import InputError, Problem
from nshyd.text.names import split_names

Command = TypeVar("Command", bound=Callable[..., Any])

SOLVERS = ("schur", "nsm1", "nsm2", "nsm3")
BASES = ("short", "tree", "splu", "rctm", "spqr")
LINEAR_SOLVERS = ("builtin", "cholmod")
LIMITS = ("min_pressure", "max_pressure", "max_velocity")
_MOST_HINTS = 5  # each is slow to find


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


def limits(unit: str, defaults: tuple[str, str, str]) -> Callable[[Command], Command]:
    """The limits of service."""
    meanings = (
        "The least pressure that a customer should have",
        "The greatest pressure that a customer should have",
        "The greatest velocity that a pipe should have",
    )
    return together(
        *(
            click.option(
                flag_of(name),
                type=Number(0, 1e6),
                help=f"{meaning}, in {unit}.  [default: {default}]",
            )
            for name, meaning, default in zip(LIMITS, meanings, defaults, strict=True)
        )
    )


network_file = click.argument("inp", metavar="NET.inp", shell_complete=any_file)
network_files = click.argument("files", metavar="NET.inp…", nargs=-1, required=True, shell_complete=any_file)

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
no_plot = click.option("--no-plot", is_flag=True, help="Draw no pictures, which is quicker.")
report = click.option(
    "--report", is_flag=True, expose_value=False, help="Also write report.html, a page that works offline."
)
# For commands that print a table, and write files only on request. See `outputs.study_plan`.
study_output = together(
    out("Also write tables and pictures to this folder, or - for JSON on standard output."),
    choice("--format", ("csv", "json"), "Format of the tables.", name="table_format"),
    image_format,
    report,
)
as_json = click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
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
            raise click.UsageError(
                f"--as-published uses {published}, so it cannot go with this {flag_of(name)}."
            )
    if not find_spec("sksparse"):
        raise InputError("--as-published needs scikit-sparse; install nshyd's extra `cholmod`")
    return settled


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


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
            Problem(f"there is no {what} {name}", fix=did_you_mean(name, known) if rank < _MOST_HINTS else "")
            for rank, name in enumerate(unknown)
        )
    return [place[name] for name in names]
