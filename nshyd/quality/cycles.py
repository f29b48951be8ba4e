"""Water that goes round, as past a pump and back.

One link of each cycle lags: it is drawn from before it is filled. That is exact if it holds a step's flow. If
not, water gets round within the step, and the link must deliver some that has yet to enter it. The value x
of that water is found by Newton's method on x = F(x), where F rehearses the step and changes nothing.
"""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats
from nshyd.quality.segments import MOST_SEGMENTS, draw, peek, push
from nshyd.quality.stops import foresee
from nshyd.quality.water import MOST_TIGHT, Water, sent_by_nodes

_ROUNDS = 4  # F is linear, but for set points
_NUDGE, _CLOSE = 1e-6, 1e-12  # shares of a value
_SINGULAR = 1e-9  # as in a loop with no volume and no way in, where any value will do


@kernel
def _shortfall(water: Water, link: int, seconds: float) -> float:
    return max(water.route.flow[link] * seconds - water.route.volume[link], 0.0)


@kernel
def _deliver(water: Water, sent: Floats, link: int, mass: float, seconds: float) -> None:
    inlet = water.route.down[link]
    sent[inlet] += mass * water.route.per_inflow[inlet] / seconds


@kernel
def guess_borrowed(water: Water, analysis: int, aged: float) -> None:
    """As the step begins, x is what entered in the last."""
    route, sent = water.route, sent_by_nodes(water, analysis)
    for i in range(route.lagging_count):
        water.cycles.borrowed[i] = sent[route.up[route.lagging[i]]] - aged


@kernel
def draw_lagging(water: Water, analysis: int, seconds: float) -> None:
    """Call this once all that is upstream of the cycles has been done."""
    route, cycles, sent, count = water.route, water.cycles, sent_by_nodes(water, analysis), 0
    for i in range(route.lagging_count):
        link = route.lagging[i]
        held = min(route.flow[link] * seconds, route.volume[link])
        mass = draw(water.segments, analysis * water.queues_each + link, held)
        if _shortfall(water, link, seconds) > 0 and count < MOST_TIGHT:
            cycles.tight[count], count = i, count + 1
        else:
            mass += _shortfall(water, link, seconds) * cycles.borrowed[i]
        _deliver(water, sent, link, mass, seconds)
    cycles.tight_count = count
    for _ in range(_ROUNDS if count else 0):
        if not _improve(water, analysis, seconds):
            break
    _deliver_borrowed(water, sent, seconds)


@kernel
def fill_lagging(water: Water, analysis: int, seconds: float) -> None:
    """Any error that is left in x shows in the mass ratio."""
    route, sent, tolerance = water.route, sent_by_nodes(water, analysis), water.network.quality.tolerance
    for i in range(route.lagging_count):
        link = route.lagging[i]
        volume, value, queue = route.volume[link], sent[route.up[link]], analysis * water.queues_each + link
        if volume > 0:
            held = min(route.flow[link] * seconds, volume)
            push(water.segments, queue, held, value, tolerance, volume / MOST_SEGMENTS)


@kernel
def _deliver_borrowed(water: Water, sent: Floats, seconds: float) -> None:
    cycles = water.cycles
    for row in range(cycles.tight_count):
        link = water.route.lagging[cycles.tight[row]]
        _deliver(
            water, sent, link, _shortfall(water, link, seconds) * cycles.borrowed[cycles.tight[row]], seconds
        )


@kernel
def _rehearse(water: Water, analysis: int, seconds: float) -> None:
    route, sent, trial = water.route, sent_by_nodes(water, analysis), water.cycles.trial
    stop = route.first_lagging_stop
    for i in range(len(sent)):
        trial[i] = sent[i]
    _deliver_borrowed(water, trial, seconds)
    for place in range(route.first_lagging_place, route.order_count + 1):
        while stop < route.stop_count and route.stop_place[stop] == place:
            node = route.stops[stop]
            trial[node], stop = foresee(water, analysis, node, trial[route.inlet[node]], seconds), stop + 1
        if place < route.order_count:
            link = route.order[place]
            held = min(route.flow[link] * seconds, route.volume[link])
            mass = peek(water.segments, analysis * water.queues_each + link, held, False)
            _deliver(
                water, trial, link, mass + _shortfall(water, link, seconds) * trial[route.up[link]], seconds
            )


@kernel
def _rehearsed(water: Water, row: int) -> float:
    return water.cycles.trial[water.route.up[water.route.lagging[water.cycles.tight[row]]]]


@kernel
def _improve(water: Water, analysis: int, seconds: float) -> bool:
    """Solve (I − F′)·δx = F(x) − x, with F′ by differences. Return False if x was right already."""
    cycles, count, size, error = water.cycles, water.cycles.tight_count, 0.0, 0.0
    x, matrix, step = cycles.borrowed, cycles.matrix, cycles.step
    _rehearse(water, analysis, seconds)
    for row in range(count):
        step[row] = _rehearsed(water, row) - x[cycles.tight[row]]
        size, error = max(size, abs(x[cycles.tight[row]]) + abs(step[row])), max(error, abs(step[row]))
    if error <= _CLOSE * size:
        return False
    for column in range(count):
        kept = x[cycles.tight[column]]
        x[cycles.tight[column]] = kept + _NUDGE * size
        _rehearse(water, analysis, seconds)
        x[cycles.tight[column]] = kept
        for row in range(count):
            rise = _rehearsed(water, row) - (x[cycles.tight[row]] + step[row])
            matrix[count * row + column] = (row == column) - rise / (_NUDGE * size)
    _eliminate(matrix, step, count)
    for row in range(count):
        x[cycles.tight[row]] += step[row]
    return True


@kernel
def _eliminate(matrix: Floats, right: Floats, count: int) -> None:
    """Gauss-Jordan. No row of F′ sums to more than 1, so it needs no pivoting."""
    for i in range(count):
        pivot = matrix[count * i + i]
        scale = 1 / pivot if pivot > _SINGULAR else 0.0
        right[i] *= scale
        for j in range(count):
            matrix[count * i + j] *= scale
        for other in range(count):
            factor = matrix[count * other + i] * (other != i)
            right[other] -= factor * right[i]
            for j in range(count):
                matrix[count * other + j] -= factor * matrix[count * i + j]
