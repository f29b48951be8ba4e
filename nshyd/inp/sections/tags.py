"""[TAGS]. They only label and group elements, so a row for an unknown one does no harm."""

from collections.abc import Sequence

from nshyd.inp.draft import Draft
from nshyd.text.report import Row


def read_tags(rows: Sequence[Row], draft: Draft) -> None:
    of_kind = {"NODE": draft.node_tags, "LINK": draft.link_tags}
    for row in rows:
        if len(row.words) > 2 and (tags := of_kind.get(row.words[0][:4].upper())) is not None:
            tags[row.words[1]] = " ".join(row.words[2:])
