"""Warn of changes that change nothing, such as a factor on a junction that has no demand."""

import inspect
import warnings
from collections.abc import Sequence

NO_CHEMICAL = "no chemical is simulated, so this changes nothing; ask for one with quality"
_NAMED = 5


def no_demand_cause(junctions: Sequence[str]) -> str:
    names = ", ".join(junctions[:_NAMED])
    if len(junctions) > _NAMED:
        names += f" and {len(junctions) - _NAMED:,} more"
    if len(junctions) == 1:
        return f"junction {names} has no demand, so its factor changes nothing"
    return f"junctions {names} have no demand, so their factors change nothing"


def warn_of_no_effect(argument: str, cause: str) -> None:
    """Point at the caller's own line, which lies at another depth for each way in."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("nshyd."):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{argument}: {cause}", stacklevel=level)
