"""Turn a user's WNTR model into a Network, through the tidy pass that checks files."""

from dataclasses import replace
from typing import Any

from nshyd.inp import tidy
from nshyd.inp.freezing import freeze
from nshyd.inp.sections import whole
from nshyd.inp.sections.nodes import read_emitters, read_sources
from nshyd.inp.wntr import elements, options, outflows
from nshyd.inp.wntr.controls import ModelControls
from nshyd.inp.wntr.quality import add_quality
from nshyd.inp.wntr.rows import ModelRows, status_word
from nshyd.network.codes import NONE, Status, Trigger
from nshyd.network.model import Network


def to_network(model: Any, gravity: float, with_map: bool) -> Network:
    """`gravity` is the model's pressure for one metre of head. Raises InputError with every problem."""
    rows = ModelRows(model, gravity)
    sections, report = rows.sections, rows.report
    options.add_options(rows)
    elements.add_rows(rows)
    add_quality(rows)
    controls = ModelControls(rows)

    draft, default_pattern = tidy.begin(sections, report)
    elements.take_junctions(rows, default_pattern, draft)
    read_sources(sections["SOURCES OF WATER"], draft)
    read_emitters(sections["EMITTERS"], draft)
    elements.take_links(rows, draft)
    junctions = list(map(draft.node_names.row, range(len(draft.junctions))))
    links = list(map(draft.link_names.row, range(len(draft.links))))
    whole.check_counts(sections | {"JUNCTIONS": junctions, "LINKS": links}, report)
    tidied = tidy.finish(sections, draft)
    limits, orifices = outflows.pressure_limits(rows, draft), outflows.orifices(rows, draft)
    report.raise_errors()

    tidied = replace(tidied, rules=controls.completed(tidied.rules, draft))
    wraps = options.pattern_wraps(rows)
    if model.options.time.pattern_interpolation:
        options.interpolate_patterns(rows, draft, wraps)
    report.raise_errors()
    if with_map:
        elements.take_map(model, draft)
    rows.report_notes()
    # No `nshyd check` would show these.
    report.notes += [
        warning
        for warning in report.warnings
        if warning.code != "too_many_steps" and warning not in tidied.quality.notes
    ]
    network = freeze(tidied)
    return replace(
        network, patterns=replace(network.patterns, wraps=wraps), pressure_limits=limits, orifices=orifices
    )


def with_idle_speeds(network: Network, model: Any) -> Network:
    """Let a pump that starts closed keep its speed until a control acts, as in EpanetSimulator's EPANET 2.2.

    That shows in the table of settings, and a control that closes the pump again ends a step. A rule or a
    pressure control would take the speed for a sign that the pump runs, so their pumps stay at zero.
    """
    links, controls, pumps = network.links, network.controls, network.pumps
    on_pressure = (controls.trigger >= Trigger.BELOW) & (controls.node < network.junction_count)
    watched = {*controls.link[on_pressure].tolist(), *network.rules.actions.link.tolist()}
    setting = links.setting.copy()
    for link in pumps.link[(links.status[pumps.link] == Status.CLOSED) & (pumps.speed_pattern == NONE)]:
        pump = model.get_link(network.link_ids[link])
        if link not in watched and status_word(pump.initial_status) == "CLOSED" and pump.base_speed > 0:
            setting[link] = pump.base_speed
    return replace(network, links=replace(links, setting=setting))
