"""The exact solutions of the reactions, against a numerical one of the law written out again."""

import math
from itertools import product

import pytest
from scipy.integrate import solve_ivp

from nshyd.laws.reactions import RUNAWAY, rate_of, reacted

WALLS = {"none": (0.0, math.inf), "first": (-0.7, math.inf), "zero": (-2.0, 0.9), "growing": (0.5, 0.6)}


def law(c, k, n, limit, slope, most):
    c = max(c, 0.0)
    if n == 0:
        bulk = k
    elif n < 0:
        below = limit + c if k > 0 else limit - c
        bulk = k * c / below if below > 0 else 0.0
    elif c == 0:
        bulk = k * limit * (n == 1 and k > 0)
    elif limit == 0:
        bulk = k * c**n
    else:
        bulk = k * max(limit - c if k > 0 else c - limit, 0.0) * c ** (n - 1)
    return bulk + math.copysign(min(abs(slope) * c, most), slope)


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("order", [-1.0, 0.0, 0.5, 1.0, 1.5, 2.0])
def test_against_integration(order, wall):
    limits = (3.0,) if order < 0 else (0.0, 0.6, 3.0)
    for k, limit, start in product((-0.9, 0.0, 0.2), limits, (0.2, 1.3)):
        reaction = (k, order, limit, *WALLS[wall])
        assert rate_of(start, reaction) == pytest.approx(law(start, *reaction))
        path = solve_ivp(
            lambda _, c, *given: [law(c[0], *given)], (0, 1), [start], args=reaction, rtol=1e-9, atol=1e-11
        )
        assert reacted(start, reaction, 1.0) == pytest.approx(max(path.y[0, -1], 0), rel=1e-5, abs=1e-6), (
            reaction
        )


@pytest.mark.parametrize("order", [0.0, 0.5])
def test_what_is_used_up_stays_at_zero(order):
    assert reacted(1.0, (-1.0, order, 0.0, 0.0, math.inf), 5.0) == 0


def test_growth_without_a_limit_stays_a_number():
    assert reacted(1.0, (1.0, 2.0, 0.0, 0.0, math.inf), 5.0) == RUNAWAY
