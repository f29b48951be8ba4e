"""What must hold of the network as a whole: its size, its sources, and where its valves sit."""

from nshyd.inp.draft import Draft
from nshyd.inp.rows import ELEMENTS, Sections
from nshyd.network import limits
from nshyd.network.codes import NONE, Kind
from nshyd.text.report import Report

_START, _END = 0, 1
# Valve ends that may not meet at a node, because they would leave its head or its flows fixed twice.
_CLASHES = (
    ((Kind.PRV, _END), (Kind.PRV, _END)),
    ((Kind.PRV, _END), (Kind.PRV, _START)),
    ((Kind.PRV, _END), (Kind.PSV, _START)),
    ((Kind.PRV, _END), (Kind.FCV, _START)),
    ((Kind.PSV, _START), (Kind.PSV, _START)),
    ((Kind.PSV, _START), (Kind.PSV, _END)),
    ((Kind.PSV, _START), (Kind.FCV, _END)),
)
_BOTH_WAYS = {*_CLASHES, *((second, first) for first, second in _CLASHES)}
_REGULATING = {Kind.PRV, Kind.PSV, Kind.FCV}
_ADD_A_PIPE = "put a short pipe between them"


def check_is_model(sections: Sections, report: Report) -> None:
    if not any(name in sections for name in ELEMENTS):
        report.error(None, "this is not an EPANET input file: it has no [JUNCTIONS], [RESERVOIRS] or [PIPES]")
        report.raise_errors()


def check_counts(sections: Sections, report: Report) -> None:
    check_is_model(sections, report)
    for name, what in ELEMENTS.items():
        if len(sections[name]) > limits.MAX_ELEMENTS:
            cause = f"the network has more {what} than the limit of {limits.MAX_ELEMENTS:,}"
            report.error(sections[name][limits.MAX_ELEMENTS], cause)
            report.raise_errors()
    if not sections["SOURCES OF WATER"]:
        report.error(None, "the network has no source", "add a reservoir or a tank")
    if not sections["LINKS"]:
        report.error(None, "the network has no links")


def check_valves(draft: Draft) -> None:
    ends: dict[int, dict[tuple[Kind, int], str]] = {}
    for index, link in enumerate(draft.links):
        if link.kind not in _REGULATING or link.start == link.end:
            continue
        row = draft.link_names.row(index)
        for side, node in ((_START, link.start), (_END, link.end)):
            if node == NONE:
                continue
            name = draft.node_names.row(node).words[0]
            if not draft.is_junction(node):
                draft.report.error(
                    row, f"a {link.kind.name} cannot touch tank or reservoir {name}", _ADD_A_PIPE
                )
            here = ends.setdefault(node, {})
            for other, other_id in here.items():
                if ((link.kind, side), other) in _BOTH_WAYS:
                    cause = f"this {link.kind.name} and {other[0].name} {other_id} conflict at node {name}"
                    draft.report.error(row, cause, _ADD_A_PIPE)
            here[link.kind, side] = row.words[0]
