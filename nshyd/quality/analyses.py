"""Which analyses a caller asks for, and what each is called."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from nshyd.errors import InputError
from nshyd.network.codes import NONE, Substance
from nshyd.network.model import Network, pattern_factors
from nshyd.text.spelling import did_you_mean

Request = bool | str | Iterable[str] | None
_WORDS = ("file", "none", "age", "chemical", "trace", "inflow")
_CHOICES = "file, age, chemical, trace:NODE, trace:all, inflow:JUNCTION or none"


class Analysis(NamedTuple):
    """One thing to follow through the network."""

    substance: Substance
    node: int  # that is traced, or NONE
    name: str  # as a caller asks for it
    title: str
    unit: str


def analyses_of(network: Network, request: Request) -> tuple[Analysis, ...]:
    """Raises InputError if the request makes no sense, or the file's rows of quality have a fault."""
    if request is None or isinstance(request, bool | np.bool_):
        request = "file" if request else "none"
    words = _split(network, request) if isinstance(request, str) else _listed(request)
    found = tuple(dict.fromkeys(analysis for word in words for analysis in _named(network, word)))
    if found and network.quality.faults:
        raise InputError(network.quality.faults)
    return found


def _listed(request: Any) -> list[str]:
    words = list(request) if isinstance(request, Iterable) else [request]
    if not all(isinstance(word, str) for word in words):
        raise InputError(f"quality must be True, or name analyses: {_CHOICES}; not {request!r:.60}")
    return words


def _split(network: Network, text: str) -> list[str]:
    """An ID may have a comma in it."""
    words: list[str] = []
    for word in re.split(rf",\s*(?=(?:{'|'.join(_WORDS)})(?:[:,]|\s*$))", text, flags=re.IGNORECASE):
        words += [word] if "," not in word or word.partition(":")[2] in network.node_ids else word.split(",")
    return words


def _named(network: Network, word: str) -> list[Analysis]:
    kind, colon, name = word.strip().partition(":")
    kind, quality = kind.lower(), network.quality
    if kind not in _WORDS or bool(colon) != (kind in ("trace", "inflow")):
        meant = "chemical" if kind == quality.chemical.lower() else kind
        fix = did_you_mean(meant, _WORDS) if kind not in _WORDS else ""
        raise InputError(f"unknown water-quality analysis {word!r}; {fix or f'choose from {_CHOICES}'}")
    if kind == "file" and quality.option_faults:
        raise InputError(quality.option_faults + quality.faults)
    substance = Substance(quality.substance) if kind == "file" else Substance[kind.upper()]
    if substance == Substance.NONE:
        return []
    if not colon:
        return [_analysis(network, substance, quality.traced)]
    if substance == Substance.TRACE and name.lower() == "all" and name not in network.node_ids:
        return _every_source(network)
    ids, noun = (network.node_ids, "node") if kind == "trace" else (network.junction_ids, "junction")
    if name not in ids:
        fix = did_you_mean(name, ids)
        raise InputError(
            f"cannot follow {word!r}: {network.name} has no {noun} {name!r}" + f"; {fix}" * bool(fix)
        )
    return [_analysis(network, substance, ids.index(name))]


def _analysis(network: Network, substance: Substance, node: int) -> Analysis:
    if substance == Substance.AGE:
        return Analysis(substance, NONE, "age", "Water age", "h")
    if substance == Substance.CHEMICAL:
        return Analysis(substance, NONE, "chemical", network.quality.chemical, network.quality.unit)
    name = network.node_ids[node]
    return Analysis(substance, node, f"{substance.name.lower()}:{name}", f"Water from {name}", "%")


def _every_source(network: Network) -> list[Analysis]:
    """Wherever water enters, so that no drop counts twice. Tanks count only if nothing else does."""
    first, inflows, is_tank = network.junction_count, inflow_junctions(network), network.sources.is_tank
    traced = np.flatnonzero(is_tank if is_tank.all() and not inflows else ~is_tank).tolist()
    return [
        *(_analysis(network, Substance.TRACE, first + source) for source in traced),
        *(_analysis(network, Substance.INFLOW, junction) for junction in inflows),
    ]


def inflow_junctions(network: Network) -> list[int]:
    """Those with a demand that can be negative."""
    demands, factors = network.demands, pattern_factors(network)
    least, most = (np.array([*map(extreme, factors)])[demands.pattern] for extreme in (np.min, np.max))
    takes_in = np.minimum(demands.base_m3s * least, demands.base_m3s * most) < 0
    return sorted(set(demands.junction[takes_in].tolist()))
