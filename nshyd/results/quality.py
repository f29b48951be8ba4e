"""What the water-quality analyses of a run have found."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nshyd.network.codes import Substance
from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Floats, Network
from nshyd.quality.notes import notes_on
from nshyd.quality.water import ADJUSTED, INITIAL, LEFT, REACTED, STORED, SUPPLIED, TRACED
from nshyd.results.notices import Notice
from nshyd.text.wording import clock, distinct_names, listed

if TYPE_CHECKING:
    from nshyd.quality.tracker import Findings

_BOOKS = {
    "initial": INITIAL,
    "supplied": SUPPLIED,
    "adjusted": ADJUSTED,
    "left": LEFT,
    "reacted": REACTED,
    "stored": STORED,
}
_LONGEST_NAME = 100
_ALLOWED = 1e-4  # of the mass
_NO_AGE = 1.0  # h × m³. Where pipes are hairlines, there is little but round-off
_ABSURD = 1e25  # as a mass, even one of bacteria


@frozen
class Analysed(Frozen):
    """One water-quality analysis. Get it from `Results.analyses` or `Simulation.analyses`.

    Attributes
    ----------
    title, unit : str
        Such as "Water age" and "h".
    quality, link_quality : ndarray
        As the attributes of those names, which give the first analysis.
    mass_balance : dict
        The mass that was initial, supplied, adjusted, left, reacted and stored, and the ratio of the last
        three to the first three.
    mass_unit : str
    """

    title: str
    unit: str
    quality: Floats
    link_quality: Floats
    mass_balance: dict[str, float]
    mass_unit: str


def analysed(findings: "Findings") -> dict[str, Analysed]:
    count, found = len(findings.analyses), {}
    nodes, links = (np.split(table, count, axis=-1) for table in (findings.nodes, findings.links))
    for at, each in enumerate(findings.analyses):
        factor, mass_unit = _mass_unit(each.substance, each.unit)
        balance = _balance(findings.books[at] * factor, _NO_AGE * (each.substance == Substance.AGE))
        found[each.name] = Analysed(each.title, each.unit, nodes[at], links[at], balance, mass_unit)
    return found


def table_endings(names: Sequence[str], are_named: bool) -> dict[str, str]:
    """For each analysis, what follows `quality` in the names of its tables. Any file system can hold them."""
    if len(names) == 1 and not are_named:
        return {names[0]: ""}
    stems = ["_" + re.sub(r"[^\w-]", "_", name, flags=re.ASCII)[:_LONGEST_NAME] for name in names]
    return dict(zip(names, distinct_names(stems), strict=True))


def _mass_unit(substance: Substance, unit: str) -> tuple[float, str]:
    """With the factor from value × m³."""
    if substance == Substance.CHEMICAL:
        return 1000.0, unit[:-2] if unit.upper().endswith("/L") else f"{unit} × L"
    return (1.0, "h × m³") if substance == Substance.AGE else (1 / TRACED, "m³")


def _balance(books: Floats, negligible: float) -> dict[str, float]:
    """Growth, and water that is added to follow the hydraulics, count as gains; their opposites as losses."""
    mass = {name: float(books[entry]) + 0.0 for name, entry in _BOOKS.items()}
    gains = mass["initial"] + mass["supplied"] + max(mass["adjusted"], 0) + max(-mass["reacted"], 0)
    losses = mass["left"] + mass["stored"] + max(-mass["adjusted"], 0) + max(mass["reacted"], 0)
    return mass | {"ratio": 1 + (losses - gains) / max(gains, negligible) if gains else 1.0}


def quality_notices(network: Network, findings: "Findings", duration_s: int) -> list[Notice]:
    found = [Notice(note.code, str(note), (), ()) for note in notes_on(network, findings.analyses)]
    if duration_s == 0:
        message = "The duration is 0, so water quality keeps its initial values"
        found.append(Notice("quality_without_duration", message, (), ()))
    if findings.is_unsettled is not None:
        ids = tuple(network.node_ids[node] for node in np.flatnonzero(findings.is_unsettled)[::-1])
        message = (
            f"Water age has not settled: after {clock(duration_s)} it is still rising at {listed(ids)}; "
            "run for longer, and read the last day"
        )
        found.append(Notice("age_not_settled", message, ids, ((duration_s, duration_s),)))
    for name, each in analysed(findings).items():
        if each.mass_balance["reacted"] < -_ABSURD:
            message = f"{each.title} grows without bound; check the rates' signs, or give a limit"
            found.append(Notice("quality_runs_away", message, (), ()))
        elif not abs(each.mass_balance["ratio"] - 1) <= _ALLOWED:
            message = f"Mass is not conserved in {name}: the ratio is {each.mass_balance['ratio']:.5g}"
            found.append(Notice("mass_unaccounted", message, (), ()))
    return found
