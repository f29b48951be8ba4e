"""What a caller keeps of each scenario, and the arrays that hold it."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, Self

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.arguments import is_number, one_or_many
from nshyd.network.codes import NONE, Substance
from nshyd.network.model import Floats, Ints, Network, ids_of, tank_nodes
from nshyd.quality.analyses import Analysis, Request, analyses_of
from nshyd.results.quantities import KEEPABLE, OF_QUALITY
from nshyd.scenarios.checks import elements_of
from nshyd.scenarios.reducing import Places
from nshyd.simulation.many import Rows
from nshyd.simulation.schedule import report_times
from nshyd.text.spelling import one_of


@dataclass(frozen=True, eq=False)
class Keep:
    """Which quantities to keep of a run of this duration."""

    duration_s: int
    shapes: dict[str, tuple[int, ...]]  # of one scenario's arrays, by name
    places: Places
    analysis: Analysis | None = None  # of water quality
    quality_from_s: float = 0  # where its extremes begin

    @classmethod
    def of(
        cls,
        network: Network,
        names: Iterable[str],
        duration_s: int,
        chosen: Mapping[str, Ints],
        analysis: Analysis | None = None,
        quality_from_s: float = 0,
    ) -> Self:
        """`chosen` has by noun the elements whose series are kept, unless all are."""
        times, shapes = report_times(network.times, duration_s), dict[str, tuple[int, ...]]()
        starts, width = {}, 1  # after the warnings
        for name in dict.fromkeys(names):
            quantity = KEEPABLE[name]
            every = ids_of(network, quantity.noun)
            is_series = quantity.is_series
            shapes[name] = (len(times), len(chosen.get(quantity.noun, every))) if is_series else (len(every),)
            starts[name], width = width, width + prod(shapes[name])
        nodes, links = (
            np.asarray(chosen.get(noun, range(len(ids_of(network, noun)))), np.int32)
            for noun in ("node", "link")
        )
        places = Places(
            duration=duration_s,
            first_report=times.start,
            times=len(times),
            first_quality_row=_first_row(times, quality_from_s, analysis),
            width=width,
            nodes=nodes,
            links=links,
            tanks=tank_nodes(network).astype(np.int32),
            **dict.fromkeys(KEEPABLE, NONE) | starts,
        )
        return cls(duration_s, shapes, places, analysis, quality_from_s)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.shapes)

    @cached_property
    def has_chemical(self) -> bool:
        return self.analysis is not None and self.analysis.substance == Substance.CHEMICAL

    def ids(self, name: str, network: Network) -> tuple[str, ...]:
        """The IDs along the last axis of a kept array."""
        quantity = KEEPABLE[name]
        every = ids_of(network, quantity.noun)
        chosen = {"node": self.places.nodes, "link": self.places.links}.get(quantity.noun)
        return tuple(every[at] for at in chosen) if quantity.is_series and chosen is not None else every


class Kept:
    """The arrays of some scenarios, end to end in one block, as `Places` says."""

    __slots__ = ("block", "failures", "keep", "size")

    def __init__(self, keep: Keep, size: int) -> None:
        self.keep, self.size, self.block = keep, size, np.empty(size * keep.places.width)
        self.failures: dict[int, str] = {}  # why a scenario did not converge

    def array(self, name: str) -> Floats:
        shape, size = self.keep.shapes[name], self.size
        first = size * getattr(self.keep.places, name)
        return self.block[first : first + size * prod(shape)].reshape(size, *shape)

    @property
    def warnings(self) -> Floats:
        """[scenario]: a bit for each Condition, as a float like the rest of the block."""
        return self.block[: self.size]

    def fail(self, scenario: int, reason: str) -> None:
        """Numbers from a run that did not converge would pass for answers, so none are kept."""
        self.failures[scenario], self.warnings[scenario] = reason, 0
        for name in self.keep.shapes:
            self.array(name)[scenario] = np.nan

    def take(self, first: int, part: "Kept") -> None:
        """Copy in some scenarios that were run elsewhere."""
        self.warnings[first : first + part.size] = part.warnings
        self.failures |= {first + at: reason for at, reason in part.failures.items()}
        for name in self.keep.shapes:
            self.array(name)[first : first + part.size] = part.array(name)

    def rows(self) -> Rows:
        """With `failure`, which is the reason or empty, and `warnings`."""
        failure = np.full(self.size, "", object)
        failure[list(self.failures)] = list(self.failures.values())
        arrays = {name: self.array(name) for name in self.keep.shapes}
        return arrays | {"failure": failure, "warnings": self.warnings.astype(np.int64)}


def checked_keep(
    network: Network,
    names: str | Iterable[str],
    duration_s: int,
    nodes: Iterable[str] | None = None,
    links: Iterable[str] | None = None,
    quality: Request = None,
    quality_from: Any = 0,
) -> Keep:
    names = one_or_many(names)
    if unknown := [name for name in names if not (isinstance(name, str) and name in KEEPABLE)]:
        raise InputError(f"cannot keep {unknown[0]!r}; choose from {', '.join(KEEPABLE)}")
    chosen = {}
    for noun, ids in (("node", nodes), ("link", links)):
        if ids is None:
            continue
        series = [name for name, quantity in KEEPABLE.items() if quantity.is_series and quantity.noun == noun]
        if set(series).isdisjoint(names):
            raise InputError(
                f"{noun}s chooses whose series are kept, so keep must include {' or '.join(series)}"
            )
        ids = one_or_many(ids)
        if not all(isinstance(each, Hashable) for each in ids):
            raise InputError(f"{noun}s must be one list of IDs, for all scenarios")
        chosen[noun] = elements_of(network, noun).places(ids, f"{noun}s")
    return Keep.of(network, names, duration_s, chosen, kept_analysis(network, names, quality), quality_from)


def _first_row(times: range, from_s: Any, analysis: Analysis | None) -> int:
    last_s = times[-1] if times else 0
    if not (is_number(from_s) and 0 <= from_s <= last_s):
        raise InputError(f"the extremes of quality must begin from 0 to {last_s:,} s, not at {from_s!r}")
    if from_s and not analysis:
        raise InputError("a time is given for the extremes of quality, but no water quality is kept")
    return bisect_left(times, from_s)


def kept_analysis(network: Network, names: Iterable[str], request: Request) -> Analysis | None:
    """To keep water quality is to ask for it: the file's analysis, unless another is named."""
    kept = [name for name in names if name in OF_QUALITY]
    analyses = analyses_of(network, bool(kept) if request is None else request)
    if kept and not analyses:
        fix = "ask for the quality age, chemical or trace:NODE"
        raise InputError(Problem("there is no water-quality analysis to keep", network.name, fix=fix))
    if analyses and not kept:
        raise InputError(f"nothing of the water quality would be kept; keep {one_of(OF_QUALITY)}")
    if len(analyses) > 1:
        named = ", ".join(analysis.name for analysis in analyses)
        raise InputError(f"a batch follows one water-quality analysis at a time, not all of {named}")
    return analyses[0] if analyses else None
