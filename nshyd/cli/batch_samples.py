"""`nshyd batch --samples`: the options of Monte Carlo scenarios and of their leaks."""

import re
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from nshyd.cli import options
from nshyd.cli.param_types import Duration, Number
from nshyd.text.numbers import as_number

if TYPE_CHECKING:
    from nshyd.studies.batch.random_leaks import LeakOptions

_OF_SAMPLES = ("seed", "demand_cv", "roughness_cv", "demand_noise", "leaks")
_OF_LEAKS = ("leak_share", "leak_nodes", "leak_size", "leak_start", "leak_length")


class Span(click.ParamType):
    """One value, or the least and the most with a dash between them."""

    name = "span"

    def __init__(self, each: click.ParamType, unit: str = "") -> None:
        self._each, self._unit = each, unit

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, Any]:
        texts = re.split(r"(?<=[^eE])[-–]", value.strip(), maxsplit=1)
        ends = [self._each.convert(text.strip().removesuffix(self._unit), param, ctx) for text in texts]
        if ends[0] > ends[-1]:
            self.fail(f"{value} must go from the least to the most.", param, ctx)
        is_bare = [as_number(text) is not None for text in texts]
        if isinstance(self._each, Duration) and ends[0] and is_bare == [True, False]:
            self.fail(f"{value} needs a unit at both ends, or {texts[0]} would be seconds.", param, ctx)
        return ends[0], ends[-1]


def _variation(flag: str, default: float, of: str) -> Callable[[options.Command], options.Command]:
    text = f"With --samples: the coefficient of variation of each {of}."
    return click.option(flag, type=Number(0, 10), default=default, show_default=True, help=text)


sample_options = options.together(
    click.option(
        "--samples", type=click.IntRange(1, 10**9), metavar="N", help="So many Monte Carlo scenarios."
    ),
    click.option(
        "--seed",
        type=click.IntRange(0, 2**64 - 1),
        metavar="N",
        default=0,
        help="Of --samples.  [default: 0]",
    ),
    _variation("--demand-cv", 0.2, "junction's demand"),
    _variation("--roughness-cv", 0.0, "pipe's roughness"),
    _variation("--demand-noise", 0.0, "junction's demand from one pattern step to the next"),
    click.option(
        "--leaks",
        type=Span(click.IntRange(0, 1000)),
        metavar="N[-N]",
        help="With --samples: so many leaks in each scenario, such as 1 or 0-3. Writes the table leaks.",
    ),
    click.option(
        "--leak-share",
        type=Number(0, 1, min_open=True),
        default=1.0,
        show_default=True,
        help="The chance that a scenario gets those leaks.",
    ),
    options.ids("--leak-nodes", "The junctions that may leak.  [default: all that have pressure]"),
    click.option(
        "--leak-size",
        type=Span(Number(0, 1000, min_open=True), "%"),
        metavar="PERCENT[-PERCENT]",
        default="1-10",
        show_default=True,
        help="A leak's flow, in percent of the whole network's mean demand.",
    ),
    click.option(
        "--leak-start",
        type=Span(Duration()),
        metavar="TIME[-TIME]",
        help="Such as 6h-18h.  [default: the middle half of the run]",
    ),
    click.option(
        "--leak-length",
        type=Span(Duration()),
        metavar="TIME[-TIME]",
        help="Such as 2h-1d.  [default: to the end of the run]",
    ),
)


class Sampling(NamedTuple):
    """The values of those options."""

    samples: int | None
    seed: int
    demand_cv: float
    roughness_cv: float
    demand_noise: float
    leaks: tuple[int, int] | None
    leak_share: float
    leak_nodes: tuple[str, ...]
    leak_size: tuple[float, float]
    leak_start: tuple[int, int] | None
    leak_length: tuple[int, int] | None

    def check(self) -> None:
        if not self.samples:
            _refuse(_OF_SAMPLES, "--samples")
        if self.leaks is None:
            _refuse(_OF_LEAKS, "--leaks")
        elif not self.leaks[1]:
            raise click.UsageError("--leaks 0 gives no leaks, so leave it out.")
        if self.leak_length and not self.leak_length[0]:
            raise click.UsageError("--leak-length must be more than 0.")
        if self.leak_nodes and not "".join(self.leak_nodes).strip(", "):
            raise click.UsageError("--leak-nodes names no junction.")

    @property
    def leak_options(self) -> "LeakOptions | None":
        from nshyd.studies.batch.random_leaks import LeakOptions

        if self.leaks is None:
            return None
        return LeakOptions(self.leaks, self.leak_share, self.leak_size, self.leak_start, self.leak_length)

    @property
    def recorded(self) -> dict[str, Any]:
        """For the job's recipe."""
        leaks = self.leak_options
        return {
            "samples": self.samples,
            "seed": self.seed,
            "demand_cv": self.demand_cv,
            "roughness_cv": self.roughness_cv,
            "demand_noise": self.demand_noise,
            "leaks": leaks and asdict(leaks) | {"nodes": self.leak_nodes},
        }


def _refuse(names: tuple[str, ...], needed: str) -> None:
    for name in filter(options.was_given, names):
        raise click.UsageError(f"{options.flag_of(name)} needs {needed}.")
