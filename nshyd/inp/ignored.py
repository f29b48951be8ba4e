"""Name the rows that have no effect in nshyd, but change what EPANET reports."""

from nshyd.inp.rows import Sections, last_option
from nshyd.text.numbers import as_number
from nshyd.text.report import Report

# EPANET's defaults are too small to show in results, and so is anything below them.
_TOLERANCES = {
    "HTOL": (0.0005, "lets heads pass a limit by this much before a status changes"),
    "QTOL": (0.0001, "lets this much flow run backwards before a status changes"),
    "RQTOL": (1e-7, "takes a head loss as linear where its slope is below this"),
}


def note_ignored(sections: Sections, report: Report) -> None:
    options = sections["OPTIONS"]
    row = last_option(sections["TIMES"], "STAT")
    if row and not row.words[-1].upper().startswith("NO"):
        cause = f"Statistic {row.words[-1]} is ignored: nshyd gives every report time, and EPANET one summary"
        report.note(row, "statistic_ignored", "", cause)

    row = last_option(options, "HYDR", least_words=3)
    if row and row.words[1].upper().startswith("USE"):
        cause = (
            f"Hydraulics Use is ignored: nshyd solves the network, and EPANET reads {row.words[2]} instead"
        )
        report.note(row, "hydraulics_file_ignored", "", cause)

    for name, (default, effect) in _TOLERANCES.items():
        row = last_option(options, name)
        if row and (as_number(row.words[1]) or 0) > default:
            report.note(row, "tolerance_ignored", "", f"{name} is ignored; EPANET {effect}")
