"""`nshyd generate`: write a synthetic network."""

from pathlib import Path

import click

from nshyd.cli import options
from nshyd.cli.param_types import Number, Place
from nshyd.output.store.destination import STANDARD_OUTPUT


@click.command(short_help="Write a synthetic network of a given size.")
@click.option("--pipes", type=click.IntRange(1, 1_000_000), default=1000, show_default=True, help="How many.")
@click.option(
    "--loop-density",
    type=Number(0, 0.6),
    default=0.15,
    show_default=True,
    help="Loops for each pipe: 0 is a tree, 0.15 a typical utility, 0.5 a full grid.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks the network.")
@click.option(
    "--out",
    metavar="FILE.inp",
    type=Place(),
    help="A new file, or - for standard output.  [default: synthetic-PIPES.inp]",
)
@options.quiet
def generate(pipes: int, loop_density: float, seed: int, out: Path | None, quiet: bool) -> None:
    """Write a gravity-fed network with coordinates, sized pipes and a day of demands.

    The same options give the same file.
    """
    from nshyd.output.store.folder import write_new_file
    from nshyd.studies.generate.synthetic import synthetic_network
    from nshyd.text.wording import count

    made = synthetic_network(pipes, loop_density, seed)
    if out == STANDARD_OUTPUT:
        click.echo(made.text, nl=False)
        return
    out = out or Path(f"synthetic-{pipes}.inp")
    write_new_file(out, made.text.encode())
    if not quiet:
        sizes = {"pipe": pipes, "junction": made.junctions, "reservoir": made.reservoirs, "loop": made.loops}
        click.echo(f"Wrote {out}: {', '.join(count(number, noun) for noun, number in sizes.items())}")
