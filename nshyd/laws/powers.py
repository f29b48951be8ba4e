"""Logarithms and powers of packs, good to about 1e-12, since the C library has only scalar ones."""

import math

from nshyd.compiled.kernels import inlined
from nshyd.compiled.packs import Pack, nearest_power_of_two, split_float

LN2 = math.log(2)


@inlined
def log2(x: Pack) -> Pack:
    mantissa, exponent = split_float(x)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    t = s * s
    # A Chebyshev fit to log₂((1 + s)/(1 − s))/s, in s² up to (3 − 2√2)².
    high = 0.5770835658261082 + t * (0.4116737764040895 + t * 0.3407118600411937)
    return exponent + s * (2.885390081789986 + t * (0.961796673452607 + t * high))


@inlined
def exp2(x: Pack) -> Pack:
    whole, power = nearest_power_of_two(x)
    f = x - whole
    # A Chebyshev fit to 2^f on [−½, ½].
    top = 1.5403457039410448e-4 + f * (1.531007807039615e-5 + f * 1.325497460306718e-6)
    high = 0.055504109412010456 + f * (0.009618129157656703 + f * (0.0013333450573018062 + f * top))
    return power * (1.0 + f * (0.6931471805459343 + f * (0.24022650695821055 + f * high)))
