"""The results that `--resume` finds in its folder: whose they are, and whether they are as written."""

import filecmp
import json
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from nshyd.execution.recipe import Recipe
from nshyd.locks import patiently
from nshyd.output.store.ledger import LEDGER, is_as_listed, read_ledger
from nshyd.output.store.summary import SUMMARY

Summary = dict[str, Any]


class Finished:
    """`summary` is empty, and `recipe` None, unless there is one that may be believed."""

    def __init__(self, out: Path, command: str) -> None:
        self._out = out
        self._ledger = [entry for entry in read_ledger(out) if entry.owner == command]
        self._listed = {entry.name for entry in self._ledger}
        self._is_summary_damaged = SUMMARY in self._listed and not is_as_listed(out / SUMMARY, self._ledger)
        self.summary: Summary = {}
        self.recipe: Recipe | None = None
        self._format = None
        if not self._is_summary_damaged:
            with suppress(OSError, ValueError, LookupError, TypeError):
                summary = json.loads((out / SUMMARY).read_bytes())
                self.summary, self.recipe = summary, dict(summary["recipe"])
                self._format = summary["options"]["format"]

    def doubts(self, names: Sequence[str], table_format: str, is_this_job: bool) -> dict[str, str]:
        """The files that cannot be trusted, each with its own fault, if any. This job writes `names`."""
        if self._is_summary_damaged:  # so the others may be of any job
            return dict.fromkeys(sorted(self._listed), "") | self._faults(self._listed & {*names})
        if not is_this_job:
            return {}
        # In another format, a file with one of these names is none of nshyd's.
        is_same_format = self._format == table_format
        present = [name for name in names if is_same_format and os.path.lexists(self._out / name)]
        cause = f"cannot be checked, since {LEDGER} is missing or damaged"
        unlisted = {name: cause for name in present if name not in self._listed}
        return self._faults(self._listed & {*names}) | unlisted

    def has_all(self, names: Sequence[str]) -> bool:
        return self._listed.issuperset(names)

    def _faults(self, names: Iterable[str]) -> dict[str, str]:
        return {
            name: "is damaged or was changed" if os.path.lexists(self._out / name) else "is missing"
            for name in sorted(names)
            if not is_as_listed(self._out / name, self._ledger)
        }


def make_way(out: Path, fresh: Path, names: Iterable[str], warn: Callable[[str], None]) -> None:
    """Clear these names for the files in `fresh`. What looks like damage may be a user's edit, so keep it."""
    for name in names:
        old, new = out / name, fresh / name
        if old.is_file() and new.is_file() and filecmp.cmp(old, new, shallow=False):
            patiently(old.unlink)
        elif os.path.lexists(old):
            places = (out / f"{name}.old{number or ''}" for number in count())
            kept = patiently(old.rename, next(place for place in places if not os.path.lexists(place)))
            warn(f"the earlier {name} is kept as {kept}.")
