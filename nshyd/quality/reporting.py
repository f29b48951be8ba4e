"""Turn the water as it stands into a row of results, and judge whether its age has settled."""

import math

from nshyd.compiled.kernels import inlined, kernel, part
from nshyd.compiled.packs import WIDTH, Pack, load, store, where
from nshyd.compiled.records import Floats
from nshyd.network.codes import Mixing, Substance
from nshyd.quality.segments import VALUE, back_of, place_of
from nshyd.quality.water import TRACED, Rows, Water, clock_of, queue_of_tank, sent_by_nodes
from nshyd.text.durations import DAY_S

# A mixed tank that began with new water is within 5% of its final age once it passes either test.
_SETTLED_SHARE, _SETTLED_RISE = 1 / 3, 0.05  # of the run's length; and in hours for each hour
_MANY = 0.05  # of the junctions that draw water


@kernel
def write_row(water: Water, rows: Rows, row: int) -> None:
    nodes, links, analyses = len(water.route.inlet), len(water.route.facing), len(water.substance)
    for analysis in range(analyses):
        at_nodes = part(rows.nodes, (row * analyses + analysis) * nodes, nodes + WIDTH)
        _write_nodes(water, analysis, at_nodes)
        if len(rows.links):
            in_links = part(rows.links, (row * analyses + analysis) * links, links + WIDTH)
            _write_links(water, analysis, at_nodes, in_links)
    reactions = water.reactions
    for link in range(links if len(rows.reaction_rates) else 0):
        change = reactions.change[link] / reactions.seconds if reactions.seconds else 0.0
        rows.reaction_rates[row * links + link] = change * water.per_volume[link] * DAY_S


@inlined
def _true(water: Water, analysis: int, value: Pack) -> Pack:
    """Add the clock, and trim round-off that would pass a bound."""
    most = TRACED if water.substance[analysis] >= Substance.TRACE else math.inf
    value = value + clock_of(water, analysis)
    return where(value > most, most, where(value <= 0.0, 0.0, value))


@kernel
def _write_nodes(water: Water, analysis: int, row: Floats) -> None:
    sent, junctions, sources = (
        sent_by_nodes(water, analysis),
        water.network.junction_count,
        len(water.tank_m3),
    )
    for j in range(0, junctions, WIDTH):
        store(row, j, _true(water, analysis, load(sent, j)))
    substance, is_still = water.substance[analysis], water.route.is_still
    changes_at_rest = substance == Substance.AGE or (
        substance == Substance.CHEMICAL and water.reactions.is_on
    )
    for junction in range(junctions if changes_at_rest else 0):
        if is_still[junction]:
            row[junction] = _true(water, analysis, _standing_at(water, analysis, junction))
    for source in range(sources):
        row[junctions + source] = _true(water, analysis, water.shown[analysis * sources + source])


@kernel
def _standing_at(water: Water, analysis: int, junction: int) -> float:
    """The mean of the nearest water in the pipes that flowed last. One that was stale by then has no say."""
    route, segments = water.route, water.segments
    latest, pipes, summed = 0, 0, 0.0
    for end in range(route.first_end[junction], route.first_end[junction + 1]):
        link = route.end_link[end]
        queue = analysis * water.queues_each + link
        if route.stopped[link] > latest:
            latest, pipes, summed = route.stopped[link], 0, 0.0
        if route.stopped[link] == latest and route.volume[link] > 0:
            is_behind = route.end_sign[end] == route.facing[link]
            place = back_of(segments, queue) if is_behind else place_of(segments, queue, 0)
            pipes, summed = pipes + 1, summed + segments.pool[place + VALUE]
    return summed / pipes if pipes else sent_by_nodes(water, analysis)[junction]


@kernel
def _write_links(water: Water, analysis: int, at_nodes: Floats, row: Floats) -> None:
    """The mean by volume; or in a pump or valve, that of its two ends."""
    first, links = analysis * water.queues_each, water.network.links
    for k in range(0, len(links.start), WIDTH):
        store(
            row, k, _true(water, analysis, load(water.segments.mass, first + k) * load(water.per_volume, k))
        )
    for i in range(len(water.without_volume)):
        link = water.without_volume[i]
        row[link] = (at_nodes[links.start[link]] + at_nodes[links.end[link]]) / 2


@kernel
def _age_at(water: Water, analysis: int, node: int) -> float:
    """In a tank, the mean; but the bottom of a stack may never leave, and so never settles."""
    source, kept = node - water.network.junction_count, sent_by_nodes(water, analysis)[node]
    if source >= 0 and water.tank_m3[source] > 0 and water.network.quality.mixing[source] != Mixing.LIFO:
        kept = water.segments.mass[queue_of_tank(water, analysis, source)] / water.tank_m3[source]
    return kept + clock_of(water, analysis)


@kernel
def note_earlier_age(water: Water) -> None:
    """Once, a day before the end, so that the hour makes no difference; in a short run, half way."""
    duration_s = water.feed.duration_s
    if water.earlier_s >= 0 or water.time_s < duration_s - min(DAY_S, duration_s / 2):
        return
    water.earlier_s = water.time_s
    for analysis in range(len(water.substance)):
        for node in range(len(water.earlier_age) if water.substance[analysis] == Substance.AGE else 0):
            water.earlier_age[node] = _age_at(water, analysis, node)


@kernel
def is_age_unsettled(water: Water, analysis: int) -> bool:
    """At the end, mark where water is still growing older. Is that so in a tank, or at many consumers?"""
    route, junctions, hours = water.route, water.network.junction_count, water.time_s / 3600
    if water.earlier_s < 0 or water.time_s < water.feed.duration_s - 0.5:
        return False
    drawing, unsettled, has_tank = 0, 0, False
    for node in range(len(water.earlier_age)):
        age = _age_at(water, analysis, node)
        counts = route.leaving[node] > 1e-9 if node < junctions else not route.is_reservoir[node]
        is_old = age - water.network.quality.initial[node] > _SETTLED_SHARE * hours
        is_rising = age - water.earlier_age[node] >= _SETTLED_RISE * (hours - water.earlier_s / 3600)
        water.is_unsettled[node] = counts and is_old and is_rising
        drawing, unsettled = drawing + counts, unsettled + water.is_unsettled[node]
        has_tank |= node >= junctions and water.is_unsettled[node]
    return has_tank or unsettled > _MANY * drawing
