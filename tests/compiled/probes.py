"""Small kernels that between them use everything that `lowering` translates."""

from nshyd.compiled.kernels import call_back, entry, kernel, wide_entry
from nshyd.compiled.packs import (
    WIDTH,
    across,
    any_of,
    gather,
    largest,
    largest_across,
    load,
    load_shared,
    maximum,
    nearest_power_of_two,
    scatter,
    split_float,
    store,
    stride,
    total,
    where,
)
from nshyd.compiled.records import Callback, Coefficients, Fixed, Flags, Floats, Ints, Longs, Record, Values
from nshyd.laws import pipes
from nshyd.laws.powers import exp2, log2


@entry
def elementwise(a: Floats, b: Floats, out: Floats) -> None:
    for k in range(0, len(a), WIDTH):
        x, y, n = load(a, k), load(b, k), len(a)
        mixed = x + 1
        mixed *= y
        mixed /= 3.0
        sums = (x + y, x - y, x * y, x / y, 2 - x, 1.5 / y, -x, abs(x), mixed)
        choices = (maximum(x, y), maximum(x, 0.0), where(x < y, x, 7), where(x <= y, 1.0, y))
        masks = (where((x > y) & (y >= 0), 1.0, 0.0), where((x > 1) | (y < -1), x, y))
        for row in range(len(sums)):
            store(out, row * n + k, sums[row])
        for row in range(len(choices)):
            store(out, (9 + row) * n + k, choices[row])
        for row in range(len(masks)):
            store(out, (13 + row) * n + k, masks[row])


@entry
def on_single_floats(a: Floats, b: Floats, out: Floats) -> None:
    for k in range(len(a)):
        out[k] = where(any_of(a[k] < b[k]), total(maximum(a[k], b[k])), largest(b[k]))


@entry
def reductions(a: Floats, out: Floats) -> None:
    n = len(a) // WIDTH
    for k in range(n):
        x = load(a, k * WIDTH)
        out[k], out[n + k], out[2 * n + k] = total(x), largest(x), 1.0 * any_of(x > 1.5)


@entry
def bits(positive: Floats, exponents: Floats, out: Floats) -> None:
    n = len(positive)
    for k in range(0, n, WIDTH):
        mantissa, exponent = split_float(load(positive, k))
        whole, power = nearest_power_of_two(load(exponents, k))
        rows = (mantissa, exponent, whole, power, log2(load(positive, k)), exp2(load(exponents, k)))
        for row in range(len(rows)):
            store(out, row * n + k, rows[row])


@entry
def pipe_laws(r: Floats, flow: Floats, out: Floats) -> None:
    n = len(flow)
    for k in range(0, n, WIDTH):
        resistance, q = load(r, k), load(flow, k)
        reynolds = 4e6 * abs(q)
        viscous = pipes.viscous_term(log2(maximum(reynolds, 4000.0)))
        f, growth = pipes.swamee_jain(1e-4, viscous, log2(1e-4 + viscous))
        laws = (
            pipes.hazen_williams(resistance, q, log2(abs(q))),
            pipes.chezy_manning(resistance, q),
            pipes.darcy_weisbach(resistance, q, reynolds, f, growth),
            pipes.minor_loss(resistance, q),
        )
        for law in range(len(laws)):
            store(out, 2 * law * n + k, laws[law][0])
            store(out, (2 * law + 1) * n + k, laws[law][1])


class Mixer(Record):
    order: Fixed[Ints]
    shared: Fixed[Floats]
    scale: Coefficients
    x: Values
    y: Values
    summary: Values  # [2]


@kernel
def mix(mixer: Mixer) -> None:
    """Written once, as the solvers' kernels are, for a single run and for lanes."""
    added = most = 0.0 * load(mixer.x, 0)
    for k in range(0, len(mixer.x), stride(mixer.x)):
        y = gather(mixer.x, mixer.order, k) * load(mixer.scale, k) - load_shared(mixer.x, mixer.shared, k)
        scatter(mixer.y, mixer.order, k, y)
        added, most = added + y, maximum(most, y)
    mixer.summary[0], mixer.summary[1] = across(mixer.x, added), largest_across(mixer.x, most)


@entry
def mix_one(mixer: Mixer) -> None:
    mix(mixer)


@wide_entry
def mix_lanes(mixer: Mixer) -> None:
    mix(mixer)


class Counter(Record):
    count: int
    level: float
    is_on: bool
    tell: Callback


class Panel(Record):
    counter: Counter
    step: Fixed[float]
    small: Ints
    large: Longs
    flags: Flags


@entry
def turn(panel: Panel, times: int, start: float) -> int:
    counter = panel.counter
    counter.level = start
    for i in range(times):
        counter.count -= panel.small[i]
        counter.level += panel.step
        counter.is_on = not counter.is_on
        panel.large[i] += panel.small[i] * 2**33
        panel.small[i], panel.flags[i] = -i, panel.flags[i] != counter.is_on
    return counter.count


@entry
def count_aloud(counter: Counter) -> None:
    for number in range(3):
        call_back(counter.tell, number)
        counter.count += 1
