"""The report of an inspection."""

from nshyd.output.report.content import Finding, Page, Section, Table
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import Glossary, read_fields
from nshyd.studies.common.reporting import pages
from nshyd.text.wording import count

_COLUMNS: Glossary = {
    "basis": ("Basis", "", "text"),
    "unknowns": ("Unknowns", "", "count"),
    "build_s": ("Time to build", "s", "number"),
    "basis_nonzeros": ("Non-zeros in Z", "", "count"),
    "matrix_nonzeros": ("In ZᵀFZ", "", "count"),
    "percent_of_schur": ("Of Schur's", "%", "number"),
    "factor_nonzeros": ("In its factor", "", "count"),
    "condition": ("κ(ZᵀZ)", "", "figure"),
}


def report(saved: SavedResults) -> Page:
    summary = saved.summary
    loops, share = count(summary["loops"], "loop"), summary["links_in_loops_percent"]
    headline = f"The network has {loops}, with {share:.1f}% of its links."
    fields = read_fields(saved, "bases", _COLUMNS)
    sizes = fields["matrix_nonzeros"].values
    sparsest = f"{fields['basis'].values[sizes.argmin()]}, with {sizes.min():,.0f} non-zeros"
    findings = [Finding("note", f"The sparsest matrix is that of {sparsest}.")]
    if summary["too_dense"]:
        findings.append(Finding("note", f"Too dense to build: {', '.join(summary['too_dense'])}."))
    if not summary["converged"]:
        findings.append(Finding("fail", "Time 0 did not converge, so the flows are left out."))
    page = pages.new_page(saved, "Loops and sparsity", Finding("note", headline), findings)
    page.facts["Network"] = f"{count(summary['nodes'], 'node')}, {count(summary['links'], 'link')}"
    pages.add_changes(page, saved)
    table = Table("Each null basis Z", fields, note="The row schur has A12 in place of Z.")
    page.sections = [Section("Bases", [table]), Section("Pictures", pages.own_pictures(saved))]
    return page
