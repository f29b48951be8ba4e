"""How the concentration c of a chemical changes in a parcel of water: dc/dt = r_bulk + r_wall.

k, n and c* are the bulk rate, order and limiting potential. The wall's rate is slope × c, up to the size
`most`, which is infinite for a wall reaction of first order.
"""

import math

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import Pack, where
from nshyd.laws.powers import exp2, log2

RUNAWAY = 1e30  # where unlimited growth is held, so that it stays a number
Reaction = tuple[float, float, float, float, float]  # k, n, c*, slope and most
_ERROR = 1e-7  # of c, in one Runge-Kutta step
_MOST_CHANGE = 0.25  # of c too. Beyond it, an error can pass for none
_MOST_STEPS = 4096


@inlined
def sherwood(reynolds: Pack, schmidt: float, diameter_per_length: Pack) -> Pack:
    """Sh = K·d/D, for stagnant, laminar and turbulent flow."""
    graetz = reynolds * schmidt * diameter_per_length
    laminar = 3.65 + 0.0668 * graetz / (1.0 + 0.04 * exp2(0.667 * log2(graetz)))
    turbulent = 0.0149 * exp2(0.88 * log2(reynolds)) * math.pow(schmidt, 0.333)
    return where(reynolds < 1.0, 2.0, where(reynolds < 2300.0, laminar, turbulent))


@kernel
def rate_of(c: float, reaction: Reaction) -> float:
    k, n, limit, slope, most = reaction
    c = max(c, 0.0)
    return _bulk_rate(c, k, n, limit) + math.copysign(min(abs(slope) * c, most), slope)


@kernel
def _bulk_rate(c: float, k: float, n: float, limit: float) -> float:
    if n == 0 or k == 0:
        return k
    if n < 0:  # Michaelis-Menten
        saturation = limit + math.copysign(c, k)
        return k * c / saturation if saturation > 0 else 0.0
    potential = c if limit == 0 else max(limit - c if k > 0 else c - limit, 0.0)
    if n == 1:
        return k * potential
    return k * potential * math.pow(c, n - 1) if c > 0 else 0.0


@kernel
def reacted(c: float, reaction: Reaction, seconds: float) -> float:
    """Return c so much later: exactly, unless no formula gives it."""
    k, n, limit, slope, most = reaction
    if k == 0 or n == 0 or n == 1:
        c = _piecewise_linear(c, reaction, seconds)
    elif n > 0 and limit == 0 and (slope == 0 or most == math.inf):
        c = _bernoulli(c, slope, k, n, seconds)
    elif slope == 0 and n == 2:  # the logistic law, for growth and decay alike
        c = _bernoulli(c, abs(k) * limit, -abs(k), n, seconds) if k * (limit - c) > 0 else c
    elif slope == 0 and n < 0:
        c = _michaelis_menten(c, k, limit, seconds)
    else:
        c = _runge_kutta(c, reaction, seconds)
    return c if c < RUNAWAY else RUNAWAY


@kernel
def _relaxed(x: float, rate: float, slope: float, seconds: float) -> float:
    """Solve dx/dt = rate + slope × (x − x₀)."""
    return x + rate * (math.expm1(slope * seconds) / slope if slope else seconds)


@kernel
def _piecewise_linear(c: float, reaction: Reaction, seconds: float) -> float:
    """With orders 0 and 1 the rate is linear in c, but for a kink at c* and one where the wall saturates."""
    k, n, limit, slope, most = reaction
    for _ in range(3):
        rate = rate_of(c, reaction)
        if rate == 0 or (rate < 0 and c <= 0):
            break
        ahead = RUNAWAY if rate > 0 else 0.0
        for kink in (limit, most / abs(slope) if slope else 0.0):
            ahead = kink if min(c, ahead) < kink < max(c, ahead) else ahead
        between = (c + ahead) / 2
        of_bulk = k if limit == 0 else -abs(k) * (k * (limit - between) > 0)
        steepness = of_bulk * (n == 1) + slope * (abs(slope) * between < most)
        later = _relaxed(c, rate, steepness, seconds)
        reach = (ahead - c) / rate
        if (later - ahead) * rate <= 0 or steepness * reach <= -1:
            return max(later, 0.0)
        seconds -= math.log1p(steepness * reach) / steepness if steepness else reach
        c = ahead
    return c


@kernel
def _bernoulli(c: float, a: float, k: float, n: float, seconds: float) -> float:
    """dc/dt = a·c + k·cⁿ is linear in u = c^(1 − n)."""
    if c <= 0:
        return 0.0
    u = 1 / c if n == 2 else math.pow(c, 1 - n)
    if u == math.inf:  # c is so small that only its first power counts
        return c * math.exp(a * seconds)
    u = _relaxed(u, (1 - n) * (a * u + k), (1 - n) * a, seconds)
    if u <= 0:
        return 0.0 if n < 1 else RUNAWAY
    return 1 / u if n == 2 else math.pow(u, 1 / (1 - n))


@kernel
def _michaelis_menten(c: float, k: float, limit: float, seconds: float) -> float:
    """c*·y ± c₀(eʸ − 1) = kt, with y = ln(c/c₀), by Newton's method."""
    if c <= 0 or (k < 0 and c > limit):
        return c
    signed, y = math.copysign(c, k), math.log1p(k * seconds / c) if k > 0 else 0.0
    for _ in range(200):
        rise = signed * math.expm1(y)
        step = (limit * y + rise - k * seconds) / max(limit + signed + rise, 1e-6 * limit)
        y -= step
        if abs(step) <= 1e-9 * abs(y):
            break
    return c * math.exp(y)


@kernel
def _runge_kutta(c: float, reaction: Reaction, seconds: float) -> float:
    """The classical method. A step is halved while its four rates are far from a straight line."""
    step, shortest = seconds, seconds / _MOST_STEPS
    while seconds > 0 and c < RUNAWAY:
        step = min(step, seconds)
        first = rate_of(c, reaction)
        second = rate_of(c + step / 2 * first, reaction)
        third = rate_of(c + step / 2 * second, reaction)
        fourth = rate_of(c + step * third, reaction)
        is_bent = step * abs(first - second - third + fourth) > _ERROR * c
        if step > shortest and (is_bent or step * abs(first) > _MOST_CHANGE * c):
            step /= 2
        else:
            c = max(c + step * (first + 2 * (second + third) + fourth) / 6, 0.0)
            seconds, step = seconds - step, 2 * step
    return c
