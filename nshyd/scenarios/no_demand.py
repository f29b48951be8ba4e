"""Warn of factors on junctions that have no demand to multiply."""

import inspect
import warnings
from collections.abc import Sequence

_NAMED = 5


def no_demand_cause(junctions: Sequence[str]) -> str:
    names = ", ".join(junctions[:_NAMED])
    if len(junctions) > _NAMED:
        names += f" and {len(junctions) - _NAMED:,} more"
    if len(junctions) == 1:
        return f"junction {names} has no demand, so its factor changes nothing"
    return f"junctions {names} have no demand, so their factors change nothing"


def warn_of_no_demand(argument: str, junctions: Sequence[str]) -> None:
    """Point at the caller's own line, which lies at another depth for each way in."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("nshyd."):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{argument}: {no_demand_cause(junctions)}", stacklevel=level)
