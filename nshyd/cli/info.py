"""`nshyd info`: what a model holds."""

import json

import click

from nshyd.cli import options
from nshyd.cli.loading import load_network
from nshyd.cli.what_if import WhatIf


@click.command(short_help="Show a model's pipes, demand, storage, pumps, valves and pressure zones.")
@options.network_file
@options.demands
@options.choice("--format", ("text", "json"), "How it is printed.", name="style")
@options.as_json
@click.option("--all", "shows_all", is_flag=True, help="Do not cut long lists. JSON never does.")
@options.no_cache
def info(
    inp: str,
    what_if: WhatIf,
    profile: str | None,
    pressure_limits: str | None,
    style: str,
    as_json: bool,
    shows_all: bool,
    no_cache: bool,
) -> None:
    """Show what NET.inp holds, without simulating.

    That is its pipe length by diameter, demand by pattern with its peak, storage, pumps and valves, and
    pressure zones with what feeds each.
    """
    network = load_network(inp, profile, pressure_limits, no_cache, what_if=what_if)

    from nshyd.studies.info.screen import show_info
    from nshyd.studies.info.summary import describe

    summary = describe(network, {"profile": profile, "pressure_limits": pressure_limits, **what_if.recorded})
    if as_json or style == "json":
        click.echo(json.dumps(summary, indent=2))
    else:
        show_info(summary, shows_all)
