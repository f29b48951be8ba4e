"""What a calibration is asked to do, and its defaults."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nshyd.errors import InputError
from nshyd.network.arguments import is_number
from nshyd.network.codes import Friction
from nshyd.network.model import Flags, Floats, Network
from nshyd.profiles.groups import Group
from nshyd.profiles.observations.reading import Observations, elapsed_time
from nshyd.text.names import split_names
from nshyd.text.spelling import did_you_mean
from nshyd.text.wording import clock

PARAMETERS = ("roughness", "demand")
_DEMAND_BOUNDS = 0.3, 3.0
_ROUGHNESS_BOUNDS = {
    Friction.HAZEN_WILLIAMS: (0.3, 2.0),
    Friction.CHEZY_MANNING: (0.5, 3.0),
    Friction.DARCY_WEISBACH: (0.02, 50.0),  # head loss grows only as about its fourth root
}
_WIDEST = 1e-3, 1e3


class Request(NamedTuple):
    """Values are in the file's units. None stands for the default."""

    fit: tuple[str, ...] = ()
    roughness_bounds: Any = None
    demand_bounds: Any = None
    hold_out: tuple[str, ...] = ()  # loggers
    hold_out_from: Any = None
    start: Any = None
    tolerance: float | None = None  # of pressure
    flow_tolerance: float | None = None  # percent
    suggest: int = 0

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those that have groups."""
        return self.fit or PARAMETERS * bool(self.suggest)

    def check(self, has_observations: bool, spelt: Callable[[str], str]) -> None:
        """Refuse what would have no effect. `spelt` gives a field's name as the user knows it."""
        if not has_observations and not self.suggest:
            raise InputError(
                f"give {spelt('observed')}, or {spelt('suggest')} to plan where loggers should go"
            )
        needs = {f"{name}_bounds": (name in self.fit, f"{spelt('fit')} with {name}") for name in PARAMETERS}
        needs |= dict.fromkeys(("hold_out", "hold_out_from"), (bool(self.fit), spelt("fit")))
        needs |= dict.fromkeys(
            ("fit", "start", "tolerance", "flow_tolerance"), (has_observations, spelt("observed"))
        )
        for name, (is_met, needed) in needs.items():
            value = getattr(self, name)
            if not is_met and value is not None and not (isinstance(value, tuple) and not value):
                raise InputError(f"{spelt(name)} needs {needed}")

    def bounds(self, network: Network, groups: Sequence[Group]) -> Floats:
        """[least and most, group]"""
        usual = {"roughness": _ROUGHNESS_BOUNDS[network.options.friction], "demand": _DEMAND_BOUNDS}
        given = {"roughness": self.roughness_bounds, "demand": self.demand_bounds}
        pairs = {name: usual[name] if pair is None else _checked(name, pair) for name, pair in given.items()}
        return np.array([pairs[group.parameter] for group in groups]).reshape(-1, 2).T

    def held_out(self, network: Network, observations: Observations) -> Flags:
        """[reading]. A logger may be named by its element's ID, where that leaves no doubt."""
        names = [logger.name for logger in observations.loggers]
        is_held = np.zeros(len(observations.value), bool)
        for name in split_names(self.hold_out, names):
            found = [name] * (name in names) or [each for each in names if each.partition(":")[2] == name]
            if len(found) != 1:
                fix = f"say {' or '.join(found)}" if found else did_you_mean(name, names)
                raise InputError(f"there is no logger {name} to hold out{fix and '; '}{fix}")
            is_held |= observations.logger == names.index(found[0])
        if self.hold_out_from is not None:
            from_s = elapsed_time(network, observations, self.hold_out_from, "the time to hold out from")
            if from_s > (last_s := observations.time_s.max()):
                raise InputError(
                    f"no reading can be held out from {clock(from_s)}: the last is at {clock(last_s)}"
                )
            is_held |= observations.time_s >= from_s
        if is_held.all():
            raise InputError("every reading is held out, which leaves nothing to fit")
        return is_held


def _checked(parameter: str, pair: Any) -> tuple[float, float]:
    is_pair = isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 and all(map(is_number, pair))
    least, most = map(float, pair) if is_pair else (math.nan, math.nan)
    if not (_WIDEST[0] <= least <= 1 <= most <= _WIDEST[1] and least < most):
        wanted = f"two different factors, from {_WIDEST[0]:g} to 1 and from 1 to {_WIDEST[1]:g}"
        raise InputError(f"the bounds of {parameter} must be {wanted}, not {pair!r}")
    return least, most
