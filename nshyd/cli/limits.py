"""The options that set the limits of service."""

from collections.abc import Callable

import click

from nshyd.cli import options

LIMITS = ("min_pressure", "max_pressure", "max_velocity")


def limit_options(unit: str, defaults: tuple[str, str, str]) -> Callable[[options.Command], options.Command]:
    meanings = (
        "The least pressure that a customer should have",
        "The greatest pressure that a customer should have",
        "The greatest velocity that a pipe should have",
    )
    return options.together(
        *(
            click.option(
                f"--{name.replace('_', '-')}",
                type=options.Number(0, 1e6),
                help=f"{meaning}, in {unit}.  [default: {default}]",
            )
            for name, meaning, default in zip(LIMITS, meanings, defaults, strict=True)
        )
    )
