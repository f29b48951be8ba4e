"""Give a network a demand profile in place of its own demand patterns."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network import limits
from nshyd.network.codes import NONE
from nshyd.network.columns import starts
from nshyd.network.demands import has_demand
from nshyd.network.model import Demands, Floats, Ints, Network, Patterns, Times
from nshyd.profiles.table import Profile, read_profile
from nshyd.text.durations import DAY_S
from nshyd.text.wording import clock

DIURNAL = "diurnal"
_DIURNAL_STEP_S = 900
# A residential day is a night flow and three humps, each with its hour, its width in hours, and its height.
_NIGHT_FLOW = 0.3
_HUMPS = ((7.5, 1.5, 1.05), (13.0, 3.2, 0.7), (19.5, 2.0, 0.95))


def with_profile(network: Network, profile: str | Path) -> Network:
    """Return the network with demands that follow "diurnal", the built-in day, or a CSV file.

    Every row of the profile becomes a report time. A steady-state network gets the profile's duration.
    """
    if isinstance(profile, str) and profile.lower() == DIURNAL:
        return _noted(network, _diurnal(network.times.start_clock_s))
    if not os.path.exists(profile) and not Path(profile).suffix:
        raise InputError(Problem("no such profile", os.fspath(profile), fix=f"use {DIURNAL} or a CSV file"))
    return _noted(network, read_profile(profile, network))


def _noted(network: Network, profile: Profile) -> Network:
    changed = _apply(network, profile)
    notes = [*changed.notes, *profile.notes]
    if not profile.junctions and not has_demand(changed).any() and profile.values.any():
        cause = "no junction has a demand, so the multipliers change nothing"
        fix = "give demands in the network, or a column for each junction"
        notes.append(Problem(cause, profile.name, fix=fix, code="factor_without_demand"))
    if profile.name != DIURNAL:
        notes += _timing_notes(profile, changed.times)
    return replace(changed, notes=tuple(notes))


def _diurnal(start_clock_s: int) -> Profile:
    """96 multipliers with a mean of 1, beginning at the time of day at which the network starts."""
    hours = (start_clock_s + np.arange(0, DAY_S, _DIURNAL_STEP_S)) / 3600
    shape = np.full(len(hours), _NIGHT_FLOW)
    for peak, width, height in _HUMPS:
        from_peak = (hours - peak + 12) % 24 - 12
        shape += height * np.exp(-0.5 * (from_peak / width) ** 2)
    return Profile(DIURNAL, start_clock_s, _DIURNAL_STEP_S, (shape / shape.mean())[:, None], ())


def _cycle(profile: Profile) -> Floats:
    """The rows that repeat. A last row at 24:00 that only restates 0:00 belongs to the next cycle."""
    values = profile.values
    closes_a_day = (len(values) - 1) * profile.step_s % DAY_S == 0 and np.array_equal(values[0], values[-1])
    return values[:-1] if closes_a_day else values


def _apply(network: Network, profile: Profile) -> Network:
    old, sources, pumps = network.patterns, network.sources, network.pumps
    demands, columns = _demands(network, profile)
    # The profile's columns are numbered after the file's patterns, and then unused patterns are dropped.
    uses = (demands.pattern, sources.head_pattern, pumps.speed_pattern, pumps.price_pattern)
    used = np.setdiff1d(np.concatenate(uses), [NONE])
    kept = [old.factor[old.start[i] : old.start[i + 1]] for i in used if i < len(old.ids)]
    wraps = old.wraps[used[: len(kept)]]

    times = network.times
    step_s = profile.step_s
    if kept:
        step_s = math.gcd(step_s, times.pattern_step_s, times.pattern_start_s)
    size = (sum(map(len, kept)) * times.pattern_step_s + columns.size * profile.step_s) // step_s
    if step_s < profile.step_s and size > limits.MAX_STEPS:
        cause = f"its step of {profile.step_s} s and the file's patterns only meet every {step_s} s"
        raise InputError(
            Problem(cause, profile.name, fix=f"use a step that divides {times.pattern_step_s} s")
        )
    series = [
        *(_resampled(factors, each, times, step_s) for factors, each in zip(kept, wraps, strict=True)),
        *(np.repeat(column, profile.step_s // step_s) for column in columns.T),
    ]
    labels = [f"profile {network.node_ids[j]}" for j in profile.junctions] or ["profile"]
    ids = (*(old.ids[i] for i in used if i < len(old.ids)), *labels)

    def renumbered(pattern: Ints) -> Ints:
        return np.where(pattern == NONE, NONE, np.searchsorted(used, pattern)).astype(np.int32)

    return replace(
        network,
        times=_times(times, profile, step_s),
        options=replace(network.options, demand_multiplier=1.0) if profile.junctions else network.options,
        patterns=Patterns(
            ids, starts(series), np.concatenate(series), np.append(wraps, [True] * len(labels))
        ),
        demands=replace(demands, pattern=renumbered(demands.pattern)),
        sources=replace(sources, head_pattern=renumbered(sources.head_pattern)),
        pumps=replace(
            pumps,
            speed_pattern=renumbered(pumps.speed_pattern),
            price_pattern=renumbered(pumps.price_pattern),
        ),
    )


def _resampled(factors: Floats, wraps: bool, times: Times, step_s: int) -> Floats:
    """A pattern at a finer step, beginning at time zero."""
    finer, skipped = np.repeat(factors, times.pattern_step_s // step_s), times.pattern_start_s // step_s
    return np.roll(finer, -skipped) if wraps else np.append(finer[skipped:], 0.0)


def _demands(network: Network, profile: Profile) -> tuple[Demands, Floats]:
    """Return the new demands, and the factors of their new patterns by row and column."""
    old, first, values = network.demands, len(network.patterns.ids), _cycle(profile)
    if not profile.junctions:
        return replace(old, pattern=np.full_like(old.pattern, first)), values

    # The table's demands are final, so the file's multiplier moves into the junctions that it does not name.
    others = ~np.isin(old.junction, profile.junctions)
    typical = np.abs(values).mean(axis=0)
    junction = np.concatenate([old.junction[others], profile.junctions]).astype(np.int32)
    base_m3s = np.concatenate(
        [old.base_m3s[others] * network.options.demand_multiplier, typical * network.units.flow_m3s]
    )
    pattern = np.concatenate([old.pattern[others], first + np.arange(len(typical))]).astype(np.int32)
    order = np.argsort(junction, kind="stable")
    return Demands(junction[order], base_m3s[order], pattern[order]), values / np.where(typical, typical, 1)


def _times(old: Times, profile: Profile, pattern_step_s: int) -> Times:
    keeps_reports = old.duration_s > 0 and profile.step_s % old.report_step_s == 0
    report_step_s = old.report_step_s if keeps_reports else profile.step_s
    hydraulic_step_s = min(old.hydraulic_step_s, pattern_step_s, report_step_s)
    return replace(
        old,
        duration_s=old.duration_s or (len(profile.values) - 1) * profile.step_s,
        hydraulic_step_s=hydraulic_step_s,
        pattern_step_s=pattern_step_s,
        pattern_start_s=0,
        report_step_s=report_step_s,
        report_start_s=0,
        rule_step_s=min(old.rule_step_s, hydraulic_step_s),
    )


def _timing_notes(profile: Profile, times: Times) -> list[Problem]:
    """Say where the table and the network's own times do not line up."""
    causes = []
    cycle_s = len(_cycle(profile)) * profile.step_s
    if profile.first_s % DAY_S != times.start_clock_s:
        first, start = clock(profile.first_s), clock(times.start_clock_s)
        causes.append(f"the profile's first row, for {first}, applies when the network starts, at {start}")
    if cycle_s - profile.step_s > times.duration_s:
        causes.append(
            f"the profile covers {cycle_s / 3600:g} h, and the file only {times.duration_s / 3600:g} h"
        )
    elif cycle_s < times.duration_s and cycle_s % DAY_S:
        causes.append(f"the profile covers {cycle_s / 3600:g} h, and then repeats")
    return [Problem(cause, profile.name, code="profile_timing") for cause in causes]
