"""[PATTERNS]."""

from collections.abc import Sequence

from nshyd.inp.draft import Draft
from nshyd.inp.fields import Column, number
from nshyd.text.report import Row

_MULTIPLIER = Column("multiplier")
_EPANET_ROW_LIMIT = 39


def read_patterns(rows: Sequence[Row], draft: Draft) -> None:
    names, report = draft.pattern_names, draft.report
    noted = set()
    for row in rows:
        name, count = row.words[0], len(row.words) - 1
        if name not in names.index:
            names.add(row)
            draft.patterns.append([])
        draft.patterns[names.index[name]] += (number(row, at + 1, _MULTIPLIER, report) for at in range(count))
        if count > _EPANET_ROW_LIMIT and row.line and name not in noted:
            noted.add(name)
            cause = (
                f"all {count} multipliers on this pattern line are used; EPANET drops those after the 39th"
            )
            report.note(row, "pattern_long_line", name, cause)
    for factors in draft.patterns:
        if not factors:
            factors.append(1.0)
