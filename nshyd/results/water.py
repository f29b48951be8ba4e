"""A run's water balance, from its ledger."""

import numpy as np

from nshyd.network.model import Floats
from nshyd.simulation.water import DELIVERED, FIRST_LOST, LEAKED, REQUESTED, SPILLED, STORED, SUPPLIED

_VOLUMES = ("requested", "delivered", "leaked", "supplied", "stored", "spilled")
_ALLOWED = 1e-3  # of the supply
_LEAST_M3 = 1e-4


def water_balance(totals: Floats) -> dict[str, float]:
    return dict(zip(_VOLUMES, totals.tolist(), strict=False)) | {"unaccounted": _unaccounted(totals)}


def _unaccounted(totals: Floats) -> float:
    return float(totals[SUPPLIED] - totals[DELIVERED] - totals[LEAKED] - totals[STORED] - totals[SPILLED])


def is_short(totals: Floats) -> bool:
    """Is a noticeable share of the demand not delivered?"""
    return bool(totals[REQUESTED] - totals[DELIVERED] > max(_ALLOWED * totals[REQUESTED], _LEAST_M3))


def supply_m3(totals: Floats) -> float:
    """What the reservoirs give, or the tanks if the reservoirs give nothing."""
    if totals[SUPPLIED] > _LEAST_M3:
        return float(totals[SUPPLIED])
    return float(max(-totals[STORED], totals[DELIVERED] + totals[LEAKED] + totals[SPILLED]))


def leaky_sources(totals: Floats) -> list[int]:
    """The tanks to blame, worst first, if too much water is unaccounted for.

    One tank may lose what another gains from nowhere, so each is held to the limit as well.
    """
    lost, allowed = np.abs(totals[FIRST_LOST:]), max(_ALLOWED * supply_m3(totals), _LEAST_M3)
    if max(abs(_unaccounted(totals)), lost.max(initial=0)) <= allowed:
        return []
    order = np.argsort(-lost, kind="stable")
    return order[lost[order] > _ALLOWED * lost.sum()].tolist()
