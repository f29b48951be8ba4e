"""The report of a sweep."""

from nshyd.output.fields import taken
from nshyd.output.report.content import Finding, Page, Section, Table
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import Glossary, read_fields
from nshyd.studies.common.reporting import pages
from nshyd.studies.common.reporting.tables import ranked_rows

_COLUMNS: Glossary = {
    "epsilon": ("ε", "", "figure"),
    "tol": ("δ", "m", "figure"),
    "iterations": ("Iterations", "", "count"),
    "head_loss_evaluations": ("Head losses", "", "count"),
    "residual_m": ("Worst true residual", "m", "figure"),
    "unconverged_steps": ("Steps out of iterations", "", "count"),
    "missed_steps": ("Steps that stop above δ", "", "count"),
}


def report(saved: SavedResults) -> Page:
    summary, fields = saved.summary, read_fields(saved, "sweep", _COLUMNS)
    headline = Finding("note", "No ε on the grid is known to do as well as ε = 0 at every δ.")
    if summary["safe_epsilon"] is not None:
        headline = Finding(
            "pass", f"Up to ε = {summary['safe_epsilon']:.3g}, partial updates do as well as ε = 0."
        )
    unconverged, missed = (fields[name].values for name in ("unconverged_steps", "missed_steps"))
    findings = [
        Finding("note", f"In {(steps > 0).sum():,} of {len(steps):,} runs, a step {what}.")
        for steps, what in (
            (unconverged, "ran out of iterations"),
            (missed, "stopped with a true residual above δ"),
        )
    ]
    page = pages.new_page(saved, "Sweep of tolerances", headline, findings)
    page.facts["Solver"] = (
        summary["options"]["solver"] + ", as published" * summary["options"]["as_published"]
    )
    pages.add_changes(page, saved)
    rows = ranked_rows(missed >= 0, unconverged, missed, fields["iterations"].values)
    table = Table("Runs, the worst first", taken(fields, rows), failing=(unconverged + missed)[rows] > 0)
    page.sections = [Section("Iterations and residuals", [*pages.own_pictures(saved), table])]
    return page
