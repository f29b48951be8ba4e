"""Say of each element whether it got better or worse, and which limits it crossed."""

from typing import Any, NamedTuple, Self

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.network.units import Units
from nshyd.studies.common.service_limits import EMPTY_PERCENT, Limits
from nshyd.studies.diff.pairs import Pairs


class Trivial(NamedTuple):
    """Smaller changes do not count: a model is not that accurate."""

    pressure: float
    velocity: float
    level: float
    share: float = 0.01  # of energy, cost or a volume

    @classmethod
    def usual(cls, units: Units) -> Self:
        sizes = 0.5 / units.pressure_m, 0.05 / units.length_m, 0.05 / units.length_m
        return cls(*(float(f"{size:.1g}") for size in sizes))

    def is_exceeded(self, before: Any, after: Any) -> Any:
        """By the change in a sum."""
        return np.abs(after - before) > self.share * np.maximum(np.abs(before), np.abs(after))


class Crossing(NamedTuple):
    """How the elements stand to one limit."""

    fails: Flags  # [side, element]
    now: Flags  # it fails after, and did not before
    no_longer: Flags  # the reverse, for an element that is still there to be judged
    is_marginal: Flags  # by a trivial change
    badness: Floats  # [side, element]: to put the worst first


class Judged(NamedTuple):
    pairs: Pairs
    counts: Flags  # [side, element]: whether it counts in the headline
    crossings: dict[str, Crossing]
    is_worse: Flags
    is_better: Flags
    is_changed: Flags  # in some way that is neither

    @property
    def verdicts(self) -> list[str]:
        (before, after), is_compared = self.pairs.exists, self.pairs.is_compared
        cases = {
            "added": ~before,
            "removed": ~after,
            "not_compared": ~is_compared,
            "worse": self.is_worse,
            "better": self.is_better,
            "changed": self.is_changed,
        }
        return np.select(list(cases.values()), list(cases), "same").tolist()

    @property
    def crossed(self) -> list[str]:
        """Such as "now_low no_longer_high"."""
        words: list[list[str]] = [[] for _ in self.pairs.ids]
        for name, crossing in self.crossings.items():
            for way in ("now", "no_longer"):
                for place in np.flatnonzero(getattr(crossing, way)):
                    words[place].append(f"{way}_{name}")
        return list(map(" ".join, words))


def _crossing(counts: Flags, fails: Flags, badness: Floats, trivial: float) -> Crossing:
    before, after = fails = fails & counts
    now, no_longer = after & ~before, before & ~after & counts[1]
    is_small = (np.abs(badness[1] - badness[0]) < trivial) & counts.all(axis=0)
    return Crossing(fails, now, no_longer, (now | no_longer) & is_small, badness)


def judge_junctions(pairs: Pairs, is_customer: Flags, limits: Limits, trivial: Trivial) -> Judged:
    low, high, cut_off = map(pairs.values, ("min_pressure", "max_pressure", "is_cut_off"))
    counts, least = is_customer & pairs.is_compared, trivial.pressure
    crossings = {
        "cut_off": _crossing(counts, cut_off > 0, cut_off, 0),
        "low": _crossing(counts, limits.is_low(low), -low, least),
        "high": _crossing(counts, limits.is_high(high), high, least),
    }
    # To be cut off is no cure for a pressure.
    is_lost, is_restored = cut_off[1] > cut_off[0], cut_off[1] < cut_off[0]
    for name in ("low", "high"):
        crossing = crossings[name]
        crossings[name] = crossing._replace(
            no_longer=crossing.no_longer & ~is_lost, is_marginal=crossing.is_marginal & ~is_lost
        )
    rise, excess = low[1] - low[0], np.where(crossings["high"].fails.any(axis=0), high[1] - high[0], 0)
    is_new = counts[1] & ~counts[0] & np.any([each.now for each in crossings.values()], axis=0)
    is_worse = is_lost | is_new | (~is_restored & ((rise <= -least) | (excess >= least)))
    is_better = ~is_worse & (is_restored | (rise >= least) | (excess <= -least))
    return Judged(pairs, counts, crossings, is_worse, is_better, np.abs(high[1] - high[0]) >= least)


def judge_pipes(pairs: Pairs, limits: Limits, trivial: Trivial) -> Judged:
    """Below the limit, a faster flow is no worse."""
    velocities, counts = pairs.values("max_velocity"), pairs.exists & pairs.is_compared
    fast = _crossing(counts, limits.is_fast(velocities), velocities, trivial.velocity)
    rise = pairs.change("max_velocity")
    is_changed = np.abs(rise) >= trivial.velocity
    matters = is_changed & fast.fails.any(axis=0)
    return Judged(pairs, counts, {"fast": fast}, matters & (rise > 0), matters & (rise < 0), is_changed)


def judge_tanks(pairs: Pairs, trivial: Trivial) -> Judged:
    """Values over time do not tell a tank's minimum level, so only service tables say that it is empty."""
    percent, counts = pairs.values("min_percent_full"), pairs.exists & pairs.is_compared
    crossings = {}
    is_told = [np.isfinite(own).any() or not some.any() for own, some in zip(percent, counts, strict=True)]
    if counts.any() and all(is_told):
        crossings["empty"] = _crossing(
            counts, percent <= EMPTY_PERCENT, -pairs.values("min_level"), trivial.level
        )
    rise, least = pairs.change("min_level"), trivial.level
    is_changed = np.fmax(np.abs(pairs.change("max_level")), np.abs(pairs.change("level_change"))) >= least
    return Judged(pairs, counts, crossings, rise <= -least, rise >= least, is_changed)


def judge_pumps(pairs: Pairs, trivial: Trivial) -> Judged:
    """One pump may well take over from another, so only the total is better or worse."""
    is_changed = np.abs(pairs.change("starts")) >= 1
    for before, after in map(pairs.values, ("kwh", "cost", "hours_running")):
        is_changed |= trivial.is_exceeded(before, after)
    neither = np.zeros(len(pairs.ids), bool)
    return Judged(pairs, pairs.exists & pairs.is_compared, {}, neither, neither, is_changed)
