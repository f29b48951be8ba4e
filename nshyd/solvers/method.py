"""A caller's choice of how to solve."""

import math
import numbers
from dataclasses import replace
from typing import Any

from nshyd.errors import InputError
from nshyd.linalg.analysis import LINEAR_SOLVERS
from nshyd.network.frozen import Value, frozen
from nshyd.network.model import Network
from nshyd.topology.bases import BASES

SOLVERS = ("auto", "schur", "nsm1", "nsm2", "nsm3")
TANK_METHODS = ("epanet", "implicit")
_LEAST_ITERATIONS = 100


@frozen
class Method(Value):
    """The keywords of `Simulator`, which explains them."""

    solver: str = "auto"
    basis: str = "short"
    linear_solver: str = "builtin"
    tol: float = 1e-6
    epsilon: float = 1e-3
    max_iterations: Any = None
    as_published: bool = False
    tank_method: str = "epanet"

    def settled(self, network: Network) -> "Method":
        """Check the choices, and fill in those that follow from the network or from `as_published`."""
        method = self
        if method.max_iterations is None:
            method = replace(method, max_iterations=max(_LEAST_ITERATIONS, network.options.trials))
        _check(method)
        if method.as_published:
            linear_solver = "cholmod" if method.linear_solver == "builtin" else method.linear_solver
            method = replace(method, basis="splu", linear_solver=linear_solver, as_published=True)
        return method


def _check(method: Method) -> None:
    named = {"solver": SOLVERS, "basis": BASES, "linear_solver": LINEAR_SOLVERS, "tank_method": TANK_METHODS}
    for name, choices in named.items():
        if getattr(method, name) not in choices:
            raise InputError(f"no {name} {getattr(method, name)!r}; choose from {', '.join(choices)}")
    if not isinstance(method.tol, numbers.Real) or not 0 < method.tol < math.inf:
        raise InputError(f"tol must be a positive number of metres, not {method.tol!r}")
    if not isinstance(method.epsilon, numbers.Real) or not 0 <= method.epsilon < 1:
        raise InputError(f"epsilon must be at least 0 and below 1, not {method.epsilon!r}")
    if not isinstance(method.max_iterations, numbers.Integral) or not 1 <= method.max_iterations < 2**62:
        raise InputError(f"max_iterations must be a whole number, 1 or more, not {method.max_iterations!r}")
