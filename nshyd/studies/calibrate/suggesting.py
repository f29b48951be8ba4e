"""Where more pressure loggers would tell most about the groups' factors.

With C the covariance of θ and J a junction's slopes over σ, a logger there tells ½·log₂ det(I + J·C·Jᵀ) bits.
The best is taken, C is updated, and so on.
"""

from typing import NamedTuple

import numpy as np

from nshyd.network.codes import Kind
from nshyd.network.model import Flags, Floats, Network
from nshyd.profiles.observations.readings import Logger
from nshyd.studies.calibrate.model import Model, Simulated

_MOST_TIMES, _MOST_SLOPES = 24, 20_000_000
_LEAST_BITS = 0.01
_OPEN = 0.5  # of the standard error that its bounds alone give a group


class Survey(NamedTuple):
    """The loggers that there are, and what to expect of another."""

    known: Floats  # their information on θ
    junctions: list[int]  # that have one
    first_s: int
    last_s: int
    sigma: float  # in the unit of pressure
    independent: float  # readings


class Suggestion(NamedTuple):
    junction: int
    bits: float
    group: int  # the one that it helps most
    error_before: float  # of that group's θ
    error_after: float


class Suggested(NamedTuple):
    places: list[Suggestion]  # fewer than asked for, if no other junction would tell anything
    is_open: Flags  # [group]: even with those
    simulated: Simulated


def suggest(model: Model, factors: Floats, spread: Floats, survey: Survey, count: int) -> Suggested:
    network, (slopes, simulated) = model.network, _slopes(model, factors, survey)
    information = survey.known + np.diag(spread**-2)

    def errors() -> Floats:
        found = np.sqrt(np.linalg.inv(information).diagonal())
        return np.where(found < _OPEN * spread, found, np.inf)

    is_taken, found = np.isin(np.arange(network.junction_count), survey.junctions), list[Suggestion]()
    # Neighbours see the same, and share the model's local faults, so loggers keep some pipes apart.
    spacing = int(np.sqrt(network.junction_count / (is_taken.sum() + count)) / 2)
    while len(found) < count:
        root = np.linalg.inv(np.linalg.cholesky(information)).T  # C = root·rootᵀ
        scaled = slopes @ root
        square = scaled @ scaled.mT if slopes.shape[1] < len(factors) else scaled.mT @ scaled
        bits = np.linalg.slogdet(np.eye(square.shape[1]) + square)[1] / (2 * np.log(2))
        while not (spaced := bits * ~_near(network, is_taken, spacing) > _LEAST_BITS).any() and spacing:
            spacing -= 1
        if not spaced.any():
            break
        best = int((bits * spaced).argmax())
        before, variance = errors(), np.sum(root**2, axis=1)
        is_taken[best], information = True, information + slopes[best].T @ slopes[best]
        group = int((variance / np.linalg.inv(information).diagonal()).argmax())
        found.append(Suggestion(best, bits[best], group, before[group], errors()[group]))
    return Suggested(found, np.isinf(errors()), simulated)


def _slopes(model: Model, factors: Floats, survey: Survey) -> tuple[Floats, Simulated]:
    """[junction, time, group], at a spread of report times, and weighted as a logger's whole record."""
    network, step_s = model.network, model.network.times.report_step_s
    count = network.junction_count
    most = int(np.clip(_MOST_SLOPES // max(count * len(factors), 1), 2, _MOST_TIMES))
    # Not evenly, or over some days they might all fall at one hour.
    spread = survey.first_s + (survey.last_s - survey.first_s) * (
        np.arange(1, most + 1) * (5**0.5 - 1) / 2 % 1
    )
    times = np.unique(np.round(spread / step_s).astype(np.int64) * step_s)
    loggers = [Logger("", "pressure", junction) for junction in range(count)]
    probes = model.probes(loggers, np.tile(np.arange(count, dtype=np.int32), len(times)), times.repeat(count))
    simulated = model.run(probes, factors)
    slopes = simulated.slopes.reshape(len(times), count, len(factors)).swapaxes(0, 1)
    return slopes * (np.sqrt(survey.independent / len(times)) / survey.sigma), simulated


def _near(network: Network, is_taken: Flags, pipes: int) -> Flags:
    links, is_near = network.links, np.append(is_taken, np.zeros(len(network.sources.is_tank), bool))
    start, end = links.start[links.kind == Kind.PIPE], links.end[links.kind == Kind.PIPE]
    for _ in range(pipes):
        is_touched = is_near[start] | is_near[end]
        is_near[start[is_touched]] = is_near[end[is_touched]] = True
    return is_near[: network.junction_count]
