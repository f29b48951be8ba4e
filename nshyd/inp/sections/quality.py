"""Water quality: its options, [QUALITY], [SOURCES] and [MIXING].

Quality never affects hydraulics. So a fault here is no error of the file: it is kept for a run that needs it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft
from nshyd.inp.fields import Column, Keywords, Sign, number
from nshyd.inp.rows import Sections, last_option
from nshyd.inp.sections import clock
from nshyd.inp.sections.reactions import read_reactions
from nshyd.inp.sections.times import time_in
from nshyd.network.codes import NONE, Dosing, Mixing, Substance
from nshyd.network.model import Floats, Quality
from nshyd.network.units import FOOT_M
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

_SUBSTANCES = Keywords("analysis", {"NONE": Substance.NONE, "AGE": Substance.AGE, "TRACE": Substance.TRACE})
_DOSINGS = Keywords("type of source", {dosing.name: dosing for dosing in Dosing})
_MIXINGS = Keywords(
    "mixing model",
    {"MIXED": Mixing.MIXED, "2COMP": Mixing.TWO_ZONES, "FIFO": Mixing.FIFO, "LIFO": Mixing.LIFO},
)
_CHLORINE_M2S = 1.3e-8 * FOOT_M**2  # its molecular diffusivity


def read_quality(sections: Sections, draft: Draft) -> Quality:
    report, of_option = Report(draft.report.file), Report(draft.report.file)
    columns = {
        **_analysis(last_option(sections["OPTIONS"], "QUAL"), draft, of_option),
        **_settings(sections, draft, report),
        "initial": _initial_values(sections["QUALITY"], draft, report),
        **_dosing(sections["SOURCES"], draft, report),
        **read_reactions(sections["REACTIONS"], draft, report),
        **_mixing(sections["MIXING"], draft, report),
    }
    for fault in (*of_option.errors, *report.errors):
        cause = f"{fault.cause}, so water quality cannot be simulated"
        draft.report.warnings.append(replace(fault, cause=cause, code="quality_fault"))
    draft.report.warnings += report.warnings
    return Quality(
        **columns,
        extra_volume_m3=np.array([source.extra_volume_m3 for source in draft.sources], np.float64),
        option_faults=tuple(of_option.errors),
        faults=tuple(sorted(report.errors, key=lambda fault: fault.line or 0)),
        notes=tuple(report.warnings),
    )


def _analysis(row: Row | None, draft: Draft, report: Report) -> dict[str, Any]:
    """Any word that is no keyword names a chemical."""
    analysis = {"substance": Substance.NONE, "traced": NONE, "chemical": "Chemical", "unit": "mg/L"}
    if row is None:
        return analysis
    substance = _SUBSTANCES.find(row.words[1])
    if substance is None:
        named = dict(zip(("chemical", "unit"), filter(None, row.words[1:]), strict=False))
        return analysis | named | {"substance": Substance.CHEMICAL}
    if substance == Substance.TRACE:
        analysis["traced"] = draft.node_names.find(row, 2, "node to trace", report)
    return analysis | {"substance": substance}


def _settings(sections: Sections, draft: Draft, report: Report) -> dict[str, Any]:
    def option(stem: str, name: str, default: float) -> float:
        row = last_option(sections["OPTIONS"], stem)
        return number(row, 1, Column(name, Sign.NOT_NEGATIVE), report) if row else default

    diffusivity, longest_s = option("DIFF", "diffusivity", 1.0), draft.times.hydraulic_step_s
    row = last_option(sections["TIMES"], "QUAL")
    step_s = clock.seconds(row, time_in(row), report) if row else 0
    return {
        "tolerance": option("TOLER", "quality tolerance", 0.01),
        "diffusivity_m2s": diffusivity * (_CHLORINE_M2S if diffusivity > 1e-4 else draft.units.length_m**2),
        "step_s": min(step_s or max(longest_s // 10, 1), longest_s),
    }


def _initial_values(rows: Sequence[Row], draft: Draft, report: Report) -> Floats:
    names, column = draft.node_names, Column("initial quality", Sign.NOT_NEGATIVE)
    initial = np.zeros(len(names.index))
    for row in rows:
        if len(row.words) == 1:
            report.warn(row, "row_ignored", "the node has no value, and is ignored")
        elif len(row.words) > 2:
            initial[names.find_range(row, 0, report)] = number(row, 2, column, report)
        elif (node := names.find(row, 0, report=report)) != NONE:
            initial[node] = number(row, 1, column, report)
    return initial


def _dosing(rows: Sequence[Row], draft: Draft, report: Report) -> dict[str, Any]:
    count = len(draft.node_names.index)
    dosing, pattern, strength = *np.full((2, count), NONE, np.int32), np.zeros(count)
    for row in rows:
        node, words = draft.node_names.find(row, 0, report=report), row.words
        is_typed = len(words) > 1 and as_number(words[1]) is None
        kind, at = (_DOSINGS.read(row, 1, report), 2) if is_typed else (Dosing.CONCEN, 1)
        if node == NONE or kind is None:
            continue
        if dosing[node] != NONE:
            report.warn(row, "row_replaces", f"this replaces the earlier source at {words[0]}")
        has_pattern = len(words) > at + 1 and words[at + 1] not in ("*", "")
        dosing[node], strength[node] = kind, number(row, at, Column("strength"), report)
        pattern[node] = draft.pattern_names.find(row, at + 1, report=report) if has_pattern else NONE
    return {"dosing": dosing, "strength": strength, "dosing_pattern": pattern}


def _mixing(rows: Sequence[Row], draft: Draft, report: Report) -> dict[str, Any]:
    mixing, inlet_share = np.zeros(len(draft.sources), np.int32), np.ones(len(draft.sources))
    for row in rows:
        if len(row.words) == 1:
            report.warn(row, "row_ignored", "the tank has no mixing model, and is ignored")
            continue
        node = draft.node_names.find(row, 0, "tank", report)
        source, model = node - len(draft.junctions), _MIXINGS.read(row, 1, report)
        if node == NONE or model is None:
            continue
        if source < 0 or not draft.sources[source].is_tank:
            report.warn(row, "row_ignored", f"{row.words[0]} is not a tank, so its mixing model is ignored")
            continue
        mixing[source] = model
        if model == Mixing.TWO_ZONES:
            share = number(row, 2, Column("fraction", Sign.NOT_NEGATIVE, 1.0), report) or 1.0
            if share > 1:
                report.warn(
                    row, "row_ignored", f"the fraction {row.words[2]} is over 1, so the whole tank mixes"
                )
            inlet_share[source] = min(share, 1.0)
    return {"mixing": mixing, "inlet_share": inlet_share}
