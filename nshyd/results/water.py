"""A run's water balance, from its ledger."""

import numpy as np

from nshyd.network.model import Floats
from nshyd.simulation.water import ALLOWED, FIRST_LOST, has_lost_water, unaccounted_m3

_VOLUMES = ("requested", "delivered", "leaked", "supplied", "stored", "spilled")


def water_balance(totals: Floats) -> dict[str, float]:
    return dict(zip(_VOLUMES, totals.tolist(), strict=False)) | {"unaccounted": unaccounted_m3(totals)}


def leaky_sources(totals: Floats) -> list[int]:
    """The tanks to blame, worst first, if too much water is unaccounted for."""
    if not has_lost_water(totals):
        return []
    lost = np.abs(totals[FIRST_LOST:])
    order = np.argsort(-lost, kind="stable")
    return order[lost[order] > ALLOWED * lost.sum()].tolist()
