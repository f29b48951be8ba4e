"""Each element's values before and after, from a diff's results folder."""

import numpy as np

from nshyd.output.fields import Attributes, Field, Fields, merged
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import SERVICE, Glossary, read_by_element
from nshyd.studies.diff.changes import Changes

_COLUMNS: Glossary = {
    "verdict": SERVICE["verdict"],
    "crossed": ("Crossed a limit", "", "word"),
    **{
        f"{name}_{side}": (f"{title}, {side}", unit, "number")
        for name, (title, unit, _) in SERVICE.items()
        for side in ("before", "after", "change")
    },
}
_SUMS = ("starts", "hours_running", "kwh", "cost")  # per day, if the runs differ in length


def attributes(saved: SavedResults) -> Attributes:
    outline, changes = saved.outline, Changes(saved)

    def of(plural: str, ids: tuple[str, ...], *nouns: str) -> Fields:
        ways = ("added", "removed", "altered")
        edits = np.select([changes.edited(plural, how) for how in ways], ways, "").astype(object)
        tables = (read_by_element(saved, f"{noun}s", noun, _COLUMNS, ids) for noun in nouns)
        return merged(*tables, {"edit": Field("In the model", "", "word", edits)})

    links = of("links", outline.link_ids, "pipe", "pump")
    if saved.summary["before"]["duration_s"] != saved.summary["after"]["duration_s"]:
        for name in (name for name in links if name.rpartition("_")[0] in _SUMS):
            links[name] = links[name]._replace(unit=f"{links[name].unit} a day".strip())
    return Attributes(of("nodes", outline.node_ids, "junction", "tank"), links)
