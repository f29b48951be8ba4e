"""`nshyd fireflow`: test each hydrant in turn."""

from typing import TYPE_CHECKING, Any

import click

from nshyd.cli import options, ranked, stored
from nshyd.cli.param_types import Number, Time, any_file
from nshyd.cli.starting import lasting_imports

if TYPE_CHECKING:
    from nshyd.text.moments import Moment


@click.command(short_help="Find the fire flow that each hydrant can give.")
@options.network_file
@click.option(
    "--hydrants",
    metavar="FILE|ID,ID…",
    multiple=True,
    shell_complete=any_file,
    help="Test only these junctions. A table has the columns junction and flow.  [default: every junction]",
)
@click.option(
    "--flow",
    type=Number(1e-6, 1e9),
    help="The fire flow required, in the file's unit.  [default: 1,000 gpm, or 60 L/s]",
)
@stored.min_pressure
@click.option(
    "--max-velocity",
    type=Number(1e-6, 1e6),
    help="The most that any pipe may reach, in m/s or ft/s.  [default: no limit]",
)
@click.option(
    "--time",
    type=Time(),
    help="Of the fire: since the start, as 18:00, or by the clock, as 6pm.  [default: that of peak demand]",
)
@click.option("--curves", is_flag=True, help="Also write each hydrant's pressure against its flow.")
@options.demands
@options.out("Folder for the results.  [default: NET-fireflow]")
@stored.running
def fireflow(
    inp: str,
    hydrants: tuple[str, ...],
    flow: float | None,
    min_pressure: float | None,
    max_velocity: float | None,
    time: "Moment | None",
    curves: bool,
    **shared: Any,
) -> None:
    """For each hydrant of NET.inp, find the pressure left at the flow required, and the flow available.

    That is the most it can draw while it and every junction with a demand keep --min-pressure, and no
    pipe passes --max-velocity.
    """
    with lasting_imports():
        import numpy as np

        from nshyd.execution.recipe import content_hash
        from nshyd.solvers.method import Method
        from nshyd.studies.fireflow.screen import show_fireflow
        from nshyd.studies.fireflow.study import FireFlow, Request
        from nshyd.studies.fireflow.tables import fireflow_findings

    table = next(filter(ranked.is_table, hydrants), None)
    if table and len(hydrants) > 1:
        raise click.UsageError("--hydrants takes one table, or IDs, but not both.")
    choices = {
        "hydrants": () if table else hydrants,
        "hydrant_table": table and content_hash(table, "unread"),
        "flow": flow,
        "min_pressure": min_pressure,
        "max_velocity": max_velocity,
        "time": time and time.stored,
        "curves": curves,
    }
    command = stored.JobCommand("fireflow", [inp], choices, **shared)

    def study() -> FireFlow:
        network, junctions, flows = command.network(), None, None
        if table:
            from nshyd.profiles.hydrants import read_hydrants

            junctions, flows, notes = read_hydrants(network, table)
            command.check_unchanged(table, command.job.recipe["hydrant_table"])
            network = ranked.with_notes(network, notes)
        elif hydrants:
            junctions = np.array(options.chosen(hydrants, network.junction_ids, "junction"), np.int32)
        if shared["pressure_limits"] is not None:
            cause = "--pressure-limits shapes only the run up to the fire, during which all demands are met"
            click.echo(f"Note: {cause}", err=True)
        time_s = None if time is None else time.elapsed_s(network.times.start_clock_s)
        request = Request(junctions, flows, flow, min_pressure, max_velocity, time_s, curves)
        return FireFlow(network, request, Method(**command.solving))

    ranked.run_ranked(
        command, ["fireflow", *["hydrant_curves"] * curves], study, fireflow_findings, show_fireflow
    )
