"""Name the rows that have no effect in nshyd, but change what EPANET reports."""

from nshyd.inp.rows import WATER_QUALITY, Sections
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

# EPANET's defaults are too small to show in results, and so is anything below them.
_TOLERANCES = {
    "HTOL": (0.0005, "lets heads pass a limit by this much before a status changes"),
    "QTOL": (0.0001, "lets this much flow run backwards before a status changes"),
    "RQTOL": (1e-7, "takes a head loss as linear where its slope is below this"),
}


def note_ignored(sections: Sections, report: Report) -> None:
    options = sections["OPTIONS"]
    row = _last(sections["TIMES"], "STAT")
    if row and not row.words[-1].upper().startswith("NO"):
        cause = f"Statistic {row.words[-1]} is ignored: nshyd gives every report time, and EPANET one summary"
        report.note(row, "statistic_ignored", "", cause)

    row = _last(options, "HYDR", least_words=3)
    if row and row.words[1].upper().startswith("USE"):
        cause = (
            f"Hydraulics Use is ignored: nshyd solves the network, and EPANET reads {row.words[2]} instead"
        )
        report.note(row, "hydraulics_file_ignored", "", cause)

    for name, (default, effect) in _TOLERANCES.items():
        row = _last(options, name)
        if row and (as_number(row.words[1]) or 0) > default:
            report.note(row, "tolerance_ignored", "", f"{name} is ignored; EPANET {effect}")

    _note_quality(sections, report)


def _note_quality(sections: Sections, report: Report) -> None:
    """Without an analysis EPANET ignores the data too, so then only `nshyd check` mentions them."""
    cause = "nshyd does not simulate water quality, and ignores "
    ignored = [name for name in WATER_QUALITY if _holds_quality(sections, name)]
    listed = ", ".join(f"[{name}]" for name in ignored)
    row = _last(sections["OPTIONS"], "QUAL")
    if row and not row.words[1].upper().startswith("NONE"):
        cause += f"Quality {row.words[1]}" + f" with {listed}" * bool(listed)
        report.note(row, "water_quality_ignored", "", cause)
    elif ignored:
        report.warn(sections[ignored[0]][0], "water_quality_ignored", cause + listed)


def _holds_quality(sections: Sections, name: str) -> bool:
    """EPANET saves reaction orders and zero rates in every file, which is worth no warning."""
    rows = sections[name]
    if name == "REACTIONS":
        return any(row.words[0].upper() != "ORDER" and row.words[-1].strip("-0.") for row in rows)
    return bool(rows)


def _last(rows: list[Row], stem: str, least_words: int = 2) -> Row | None:
    """Of the rows that give one option a value, EPANET follows the last."""
    given = [row for row in rows if len(row.words) >= least_words and row.words[0].upper().startswith(stem)]
    return given[-1] if given else None
