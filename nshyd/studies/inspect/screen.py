"""The tables that `nshyd inspect` prints."""

import math

from rich.console import Console

from nshyd.output.terminal.console import show, table
from nshyd.studies.inspect.study import Inspection
from nshyd.studies.inspect.tables import basis_row, sizes
from nshyd.text.wording import count, elapsed


def show_inspection(screen: Console, found: Inspection) -> None:
    size, graph = sizes(found), found.graph
    nodes, links, loops = size["nodes"], size["links"], size["loops"]
    fixed = count(nodes - size["junctions"], "fixed head")
    added = len(graph.start) - graph.link_end
    lines = {
        "Network": found.network.name,
        "Nodes": f"{nodes:,}: {count(size['junctions'], 'junction')} and {fixed}",
        "Links": f"{links:,}, for a mean degree of {2 * links / nodes:.2f}",
        "Loops": f"{loops:,}, or {100 * loops / max(links, 1):.1f} for each 100 links"
        + f"; outflows, PRVs and PSVs add {added:,} of them" * bool(added),
        "Links in loops": f"{size['links_in_loops']:,} ({size['links_in_loops_percent']:.1f}%)",
    }
    for label, text in lines.items():
        screen.print(f"{label:16}{text}")
    screen.print()
    made = table("Basis", "Time", "nnz(Z)", "nnz(ZᵀFZ)", "of Schur", "nnz(L)", "κ(ZᵀZ)")
    for system in (*found.bases, found.schur):
        row = basis_row(found, system)
        made.add_row(
            system.name,
            "" if system is found.schur else elapsed(system.build_s),
            f"{row['basis_nonzeros']:,}",
            f"{row['matrix_nonzeros']:,}",
            _number(row["percent_of_schur"], "{:.1f}%"),
            f"{row['factor_nonzeros']:,}",
            _number(system.condition, "{:.1f}" if system.condition < 1000 else "{:.2e}"),
        )
    show(screen, made)
    screen.print("\nThe row schur has A12 in place of Z. L is the matrix's factor, with its fill.")
    if found.too_dense:
        screen.print(f"Too dense to build for this network: {', '.join(found.too_dense)}.")


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else form.format(value)
