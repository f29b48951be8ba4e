"""Figures for each whole network, before and after."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nshyd.studies.diff.study import Diff


class Total(NamedTuple):
    measure: str  # a stable name
    title: str
    unit: str  # empty for a count or a cost
    before: float
    after: float


def totals(diff: Diff) -> list[Total]:
    """Only those that both folders can give."""
    found = [*_extremes(diff), *_failures(diff), *_sums(diff), *_quality(diff)]
    return [total for total in found if np.isfinite([total.before, total.after]).all()]


def _extremes(diff: Diff) -> Iterator[Total]:
    labels = diff.units.labels
    for measure, table, name, find in (
        ("lowest_customer_pressure", "junctions", "min_pressure", np.fmin),
        ("highest_customer_pressure", "junctions", "max_pressure", np.fmax),
        ("highest_velocity", "pipes", "max_velocity", np.fmax),
    ):
        judged = diff.judged[table]
        values = find.reduce(
            np.where(judged.counts, judged.pairs.values(name), np.nan), axis=1, initial=np.nan
        )
        yield Total(measure, measure.replace("_", " ").capitalize(), labels[name[4:]], *values.tolist())


def _failures(diff: Diff) -> Iterator[Total]:
    for judged in diff.judged.values():
        for name, crossing in judged.crossings.items() if judged.counts.any() else ():
            noun, phrase = diff.failings[name]
            if name != "cut_off" or crossing.fails.any():
                yield Total(
                    f"{noun}s_{name}", f"{noun.title()}s {phrase}", "", *crossing.fails.sum(axis=1).tolist()
                )


def _sums(diff: Diff) -> Iterator[Total]:
    if diff.period_s is None:
        return
    before, after = (_sums_of(side.summary, diff.period_s) for side in diff.sides)
    durations = {side.duration_s for side in diff.sides}
    per = " a day" if len(durations) > 1 else " an hour" * (0 in durations)
    for measure, (title, unit) in _SUMS.items():
        values = before.get(measure, np.nan), after.get(measure, np.nan)
        # The first releases have no water balance.
        if np.abs(values).max() >= 0.005:
            yield Total(measure, title + per * (measure != "demand_charge"), unit, *values)


_SUMS = {
    "kwh": ("Pump energy", "kWh"),
    "cost": ("Energy cost", ""),
    "demand_charge": ("Demand charge", ""),
    "delivered": ("Water delivered", "m³"),
    "unmet": ("Demand not met", "m³"),
    "leaked": ("Leakage", "m³"),
    "spilled": ("Overflow", "m³"),
    "stored": ("Gain in tanks", "m³"),
}


def _sums_of(summary: dict[str, Any], period_s: int) -> dict[str, float]:
    """A step that blew up leaves null in a summary."""
    energy, share = summary["energy"], period_s / (summary["duration_s"] or period_s)
    sums = {key: np.array([pump[key] for pump in energy["pumps"]], float).sum() for key in ("kwh", "cost")}
    if summary["duration_s"] and (balance := summary.get("water_balance")):
        sums |= dict(zip(balance, np.array(list(balance.values()), float), strict=True))
        sums["unmet"] = sums["requested"] - sums["delivered"]
    scaled = {measure: float(share * value) for measure, value in sums.items()}
    return scaled | {"demand_charge": float(np.array(energy["demand_charge"], float))}


def _quality(diff: Diff) -> Iterator[Total]:
    """Water ages as a run goes on, so runs of different lengths cannot be compared."""
    before, after = (side.summary.get("quality", {}) for side in diff.sides)
    for name, old in before.items() if diff.sides[0].duration_s == diff.sides[1].duration_s else ():
        if (new := after.get(name)) and new["unit"] == old["unit"]:
            means = np.array([old["mean"], new["mean"]], float).tolist()
            yield Total(f"mean_{name}", f"{old['title']} on the last day", old["unit"], *means)
