"""Write down for water quality what flows, and for how long."""

from nshyd.compiled.kernels import entry, kernel, part
from nshyd.compiled.packs import WIDTH, load, store
from nshyd.compiled.records import Floats
from nshyd.quality.feed import Feed
from nshyd.simulation.period import Period
from nshyd.simulation.reporting import write_flows
from nshyd.solvers.state import outflow_slot


@entry
def open_feed(period: Period) -> None:
    """At time zero, once any scenario has been applied."""
    feed, state = period.feed, period.state
    feed.duration_s = period.duration
    _copy(state.diameter_m, feed.diameter_m)
    _copy(state.roughness, feed.roughness)
    _copy(period.tanks.full, feed.full_m3)
    _copy(period.tanks.volume, _row(feed, feed.volumes, 0))


@kernel
def is_feed_full(feed: Feed) -> bool:
    return feed.used + feed.most_in_a_step > feed.room


@kernel
def begin_span(period: Period) -> None:
    """Note the present solution, before anything moves on it."""
    feed, state = period.feed, period.state
    if not feed.room:
        return
    span, outflows = feed.used, _row(feed, feed.outflows, feed.used)
    write_flows(state, state.layout.link_sign, _row(feed, feed.flows, span), 0, False)
    for j in range(0, len(outflows), WIDTH):
        store(outflows, j, load(state.demand, j))
    for o in range(state.outflows.count):
        if state.outflows.laws.junction[o] < len(outflows):
            outflows[state.outflows.laws.junction[o]] += state.flow[outflow_slot(state, o)]
    _copy(period.tanks.volume, _row(feed, feed.volumes, span))
    _copy(period.demands.factors, _row(feed, feed.factors, span))
    feed.seconds[span], feed.used = 0.0, span + 1


@kernel
def lengthen_span(feed: Feed, seconds: float) -> None:
    if feed.room:
        feed.seconds[feed.used - 1] += seconds


@kernel
def mark_report(feed: Feed) -> None:
    if feed.room:
        feed.reports[feed.used] += 1


@kernel
def _row(feed: Feed, table: Floats, span: int) -> Floats:
    width = len(table) // feed.room
    return part(table, span * width, width)


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(min(len(source), len(target))):
        target[i] = source[i]
