"""Read a network as the options `network_file`, `demands` and `no_cache` ask."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from nshyd.cli.notes import Say, show_notes, to_stderr
from nshyd.cli.what_if import UNCHANGED, WhatIf

if TYPE_CHECKING:
    from nshyd.network.model import Network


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
    """Also print its notes, and obey `--save-inp`. `what_if.recorded` belongs in the command's summary.

    `usual_law` sets the pressure limits of the junctions that the table leaves out.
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
