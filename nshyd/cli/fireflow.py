"""`nshyd fireflow`: test each hydrant in turn."""

from typing import Any

import click

from nshyd.cli import options, stored


@click.command(short_help="Find the fire flow that each hydrant can give.")
@options.network_file
@options.ids("--hydrants", "Test only these junctions.  [default: every junction]")
@click.option(
    "--flow",
    type=options.Number(1e-6, 1e9),
    help="The fire flow required, in the file's unit.  [default: 1,000 gpm, or 60 L/s]",
)
@stored.min_pressure
@click.option(
    "--time",
    "time_s",
    type=options.Duration(),
    help="Time of the fire since the start, such as 18:00.  [default: that of peak demand]",
)
@options.demands
@options.out("Folder for the results.  [default: NET-fireflow]")
@stored.running
def fireflow(
    inp: str,
    hydrants: tuple[str, ...],
    flow: float | None,
    min_pressure: float | None,
    time_s: int | None,
    **shared: Any,
) -> None:
    """For each hydrant of NET.inp, find the pressure left at --flow, and the flow available.

    That is the most it can draw while it and every junction with a demand keep --min-pressure.
    """
    from nshyd.solvers.method import Method
    from nshyd.studies.common.screen import listed
    from nshyd.studies.common.tables import named
    from nshyd.studies.fireflow.screen import show_fireflow
    from nshyd.studies.fireflow.study import FireFlow
    from nshyd.studies.fireflow.tables import fireflow_table

    choices = {"hydrants": hydrants, "flow": flow, "min_pressure": min_pressure, "time": time_s}
    command = stored.JobCommand("fireflow", [inp], choices, **shared)

    def study() -> FireFlow:
        network = command.network()
        chosen = options.chosen(hydrants, network.junction_ids, "junction")
        made = FireFlow(network, chosen, flow, min_pressure, time_s, Method(**command.solving))
        if shared["pressure_limits"] is not None:
            cause = "--pressure-limits shapes only the run up to the fire, during which all demands are met"
            click.echo(f"Note: {cause}", err=True)
        if below := named(made.is_already_below.nonzero()[0], network.node_ids):
            cause = "these demand junctions are below the minimum pressure with no fire"
            click.echo(f"Warning: {cause}, and limit no other hydrant: {listed(below)}", err=True)
        return made

    stored.run_ranked(command, study, fireflow_table, show_fireflow)
