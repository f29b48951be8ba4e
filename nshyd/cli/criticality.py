"""`nshyd criticality`: shut each pipe or segment in turn, and rank the outages."""

from typing import TYPE_CHECKING, Any

import click

from nshyd.cli import options, ranked, stored
from nshyd.cli.param_types import Duration, Number, Time, any_file
from nshyd.cli.starting import lasting_imports

if TYPE_CHECKING:
    from nshyd.text.moments import Moment


@click.command(short_help="Shut each pipe or segment in turn, and rank the outages.")
@options.network_file
@options.ids(
    "--links",
    "Shut only these links, which may be pumps and valves, or their segments.  [default: every pipe]",
)
@click.option(
    "--valves",
    metavar="FILE|n|n-1|n-2",
    shell_complete=any_file,
    help="Shut the segments between isolation valves: a table with the columns link and node, or a rule.",
)
@click.option(
    "--start",
    type=Time(),
    help="Of the outage: since the start, as 18:00, or by the clock, as 6pm.  [default: 0]",
)
@click.option(
    "--for", "length_s", type=Duration(), help="How long it lasts, such as 4h.  [default: to the end]"
)
@stored.min_pressure
@click.option(
    "--required-pressure",
    type=Number(0, 1e6),
    help="The pressure that meets all demand.  [default: a pressure-driven file's own, or --min-pressure]",
)
@options.duration
@options.demands
@options.out("Folder for the results.  [default: NET-criticality]")
@stored.running
def criticality(
    inp: str,
    links: tuple[str, ...],
    valves: str | None,
    start: "Moment | None",
    length_s: int | None,
    min_pressure: float | None,
    required_pressure: float | None,
    duration: int | None,
    **shared: Any,
) -> None:
    """Shut each pipe of NET.inp in turn, or each segment between --valves, under pressure-driven demand.

    Outages are ranked by the water lost, and then by the junctions that newly fall below --min-pressure.
    """
    with lasting_imports():
        from nshyd.execution.recipe import content_hash
        from nshyd.solvers.method import Method
        from nshyd.studies.criticality.screen import show_criticality
        from nshyd.studies.criticality.study import Criticality, Request, pressure_driven
        from nshyd.studies.criticality.tables import OF_LINKS, OF_SEGMENTS, criticality_findings
        from nshyd.topology.segments import as_rule, valves_from

    if valves == "":  # as from an unset shell variable; single links would silently be shut
        raise click.UsageError("--valves needs a table or a rule.")
    choices = {
        "links": links,
        "valves": valves and (as_rule(valves) or content_hash(valves, "unread")),
        "start": (start and start.stored) or None,
        "for": length_s,
        "min_pressure": min_pressure,
        "required_pressure": required_pressure,
        "duration": duration,
    }
    command = stored.JobCommand("criticality", [inp], choices, **shared)

    def study() -> Criticality:
        network = command.network(
            usual_law=lambda read: pressure_driven(read, min_pressure, required_pressure)
        )
        layer = None
        if valves:
            layer = valves_from(network, valves)
            if not layer.rule:
                command.check_unchanged(valves, command.job.recipe["valves"])
            network = ranked.with_notes(network, layer.notes)
        chosen = options.chosen(links, network.link_ids, "link")
        start_s = None if start is None else start.elapsed_s(network.times.start_clock_s)
        request = Request(chosen, layer, min_pressure, required_pressure, start_s, length_s, duration)
        return Criticality(network, request, Method(**command.solving))

    tables = OF_SEGMENTS if valves else OF_LINKS
    ranked.run_ranked(command, tables, study, criticality_findings, show_criticality)
