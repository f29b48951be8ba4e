"""What got worse and what got better, in sentences. Trivial changes are left out."""

from collections.abc import Iterator, Sequence

import numpy as np

from nshyd.network.model import Flags, Floats
from nshyd.studies.diff.judging import Judged
from nshyd.studies.diff.study import Diff
from nshyd.studies.diff.totals import Total
from nshyd.text.wording import count, listed

Finding = tuple[str, str]  # "worse", "better", "marginal" or "other", and the sentence
_LESS_IS_BETTER = ("kwh", "cost", "demand_charge", "unmet", "leaked", "spilled", "mean_age")
_TRIVIAL_OF_DELIVERED = 1e-3


def findings(diff: Diff, totals: Sequence[Total]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {"worse": [], "better": [], "marginal": [], "other": []}
    for way, sentence in (*_crossings(diff), *_shifts(diff), *_sums(diff, totals)):
        found[way].append(sentence)
    return found


def _crossings(diff: Diff) -> Iterator[Finding]:
    for judged in diff.judged.values():
        for name, (_, now, no_longer, is_marginal, badness) in judged.crossings.items():
            noun, phrase = diff.failings[name]
            for way, adverb, which, size in (
                ("worse", "now", now, badness[1]),
                ("better", "no longer", no_longer, badness[0]),
            ):
                for kind, some in ((way, which & ~is_marginal), ("marginal", which & is_marginal)):
                    if ids := judged.pairs.named(some, size):
                        verb = "is" if len(ids) == 1 else "are"
                        yield kind, f"{count(len(ids), noun)} {verb} {adverb} {phrase}: {listed(ids)}"


def _shifts(diff: Diff) -> Iterator[Finding]:
    junctions, pipes, tanks = (diff.judged[name] for name in ("junctions", "pipes", "tanks"))
    labels, trivial = diff.units.labels, diff.trivial
    # One that is cut off in only one run has pressures at different times in each.
    is_alike = junctions.pairs.change("is_cut_off") == 0
    is_high, is_fast = (
        each.crossings[name].fails.all(axis=0) for each, name in ((junctions, "high"), (pipes, "fast"))
    )
    pressure, velocity, level = (
        (trivial.pressure, labels["pressure"]),
        (trivial.velocity, labels["velocity"]),
        (trivial.level, labels["head"]),
    )
    for judged, which, column, size, subject, among in (
        (junctions, is_alike, "min_pressure", pressure, "lowest pressure", "customer"),
        (junctions, is_high, "max_pressure", pressure, "highest pressure", "customer"),
        (pipes, is_fast, "max_velocity", velocity, "highest velocity", "pipe"),
        (tanks, True, "min_level", level, "lowest level", "tank"),
        (tanks, True, "level_change", level, "gain in level over the run", "tank"),
    ):
        is_excess = column.startswith("max")
        change = np.where(judged.counts[1] & which, judged.pairs.change(column), np.nan)
        for verb, sign in (("falls", -1), ("rises", 1)):
            if (moved := sign * change >= size[0]).any():
                where = _share(judged, moved, among, is_excess)
                way = "worse" if (sign > 0) == is_excess else "better"
                # That of a tank which fills and drains depends on where in its cycle the run ends.
                way = "other" if column == "level_change" else way
                yield way, f"the {subject} {verb} {where}, {_most(judged, sign * change, moved, size[1])}"


def _share(judged: Judged, moved: Flags, noun: str, is_excess: bool) -> str:
    place, number = "at" if noun == "customer" else "in", int(moved.sum())
    if is_excess:
        return f"{place} {count(number, noun)} above the limit in both runs"
    return f"{place} {number:,} of {count(int(judged.counts[1].sum()), noun)}"


def _most(judged: Judged, sizes: Floats, moved: Flags, unit: str) -> str:
    place = int(np.nanargmax(sizes))
    return f"by {'up to ' * bool(moved.sum() > 1)}{sizes[place]:,.2f} {unit} ({judged.pairs.ids[place]})"


def _sums(diff: Diff, totals: Sequence[Total]) -> Iterator[Finding]:
    delivered = max((total.before for total in totals if total.measure == "delivered"), default=0)
    for total in totals:
        change = total.after - total.before
        is_a_drop = total.unit == "m³" and abs(change) < _TRIVIAL_OF_DELIVERED * delivered
        matters = diff.trivial.is_exceeded(total.before, total.after) and not is_a_drop
        if matters and total.measure in _LESS_IS_BETTER:
            size = f"{abs(change):,.1f} {total.unit}" if total.unit else f"{abs(change):,.2f}"
            share = (
                f", or {abs(change / total.before):,.1%}" if abs(total.before) > 0.01 * abs(change) else ""
            )
            verb, way = ("rises", "worse") if change > 0 else ("falls", "better")
            # A night and a whole day differ with no change to the network.
            way = way if diff.sides[0].duration_s == diff.sides[1].duration_s else "other"
            yield way, f"{total.title.lower()} {verb} by {size}{share}"
