"""[COORDINATES] and [VERTICES]. They only draw maps, so a bad row is passed over with a warning."""

from collections.abc import Iterator, Sequence

from nshyd.inp.draft import Draft, Point
from nshyd.inp.fields import Names
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row


def read_geometry(coordinates: Sequence[Row], vertices: Sequence[Row], draft: Draft) -> None:
    draft.coordinates = dict(_points(coordinates, draft.node_names, draft.report))
    for link, point in _points(vertices, draft.link_names, draft.report):
        draft.vertices.setdefault(link, []).append(point)


def _points(rows: Sequence[Row], names: Names, report: Report) -> Iterator[tuple[int, Point]]:
    skipped = []
    for row in rows:
        name, first, second = row.words if len(row.words) == 3 else [*row.words, "", ""][:3]
        x, y = as_number(first), as_number(second)
        if name in names.index and x is not None and y is not None:
            yield names.index[name], (x, y)
        else:
            skipped.append(row)
    if skipped:
        others = f", as are {len(skipped) - 1:,} more like it" if len(skipped) > 1 else ""
        cause = f"this row does not hold a known {names.noun} and two numbers, and is left off maps{others}"
        report.warn(skipped[0], "row_ignored", cause)
