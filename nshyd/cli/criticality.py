"""`nshyd criticality`: close each pipe in turn, and rank the outages."""

from typing import Any

import click

from nshyd.cli import options, stored


@click.command(short_help="Close each pipe in turn, and rank the outages.")
@options.network_file
@options.ids("--links", "Close only these links, which may be pumps and valves.  [default: every pipe]")
@stored.min_pressure
@click.option(
    "--required-pressure",
    type=options.Number(0, 1e6),
    help="The pressure that meets all demand.  [default: a pressure-driven file's own, or --min-pressure]",
)
@options.duration
@options.demands
@options.out("Folder for the results.  [default: NET-criticality]")
@stored.running
def criticality(
    inp: str,
    links: tuple[str, ...],
    min_pressure: float | None,
    required_pressure: float | None,
    duration: int | None,
    **shared: Any,
) -> None:
    """Close each pipe of NET.inp for the whole run, under pressure-driven demand.

    Pipes are ranked by the demand lost, and then by the junctions that newly fall below --min-pressure.
    """
    from nshyd.network.limits import checked_duration
    from nshyd.solvers.method import Method
    from nshyd.studies.criticality.screen import show_criticality
    from nshyd.studies.criticality.study import Criticality, pressure_driven
    from nshyd.studies.criticality.tables import criticality_table

    pressures = {"min_pressure": min_pressure, "required_pressure": required_pressure}
    command = stored.JobCommand(
        "criticality", [inp], {"links": links, **pressures, "duration": duration}, **shared
    )

    def study() -> Criticality:
        network = command.network(
            usual_law=lambda read: pressure_driven(read, min_pressure, required_pressure)
        )
        chosen = options.chosen(links, network.link_ids, "link")
        duration_s = checked_duration(network, duration)
        return Criticality(
            network, chosen, min_pressure, required_pressure, duration_s, Method(**command.solving)
        )

    stored.run_ranked(command, study, criticality_table, show_criticality)
