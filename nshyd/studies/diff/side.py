"""One of the two runs."""

from dataclasses import replace
from pathlib import Path

from nshyd.errors import InputError, Problem
from nshyd.network.units import Units
from nshyd.output.store.saved import SavedResults, damage_reported
from nshyd.output.store.summary import SUMMARY
from nshyd.studies.common.saved_run import SavedRun

_DESCRIBING = ("input", "options", "units", "duration_s", "converged", "warnings")


class Side(SavedRun):
    def __init__(self, folder: Path) -> None:
        self.name, saved = str(folder), SavedResults(folder)
        if saved.command != "run":
            cause = f"holds the results of `nshyd {saved.command}`"
            raise InputError(Problem(cause, self.name, fix="diff compares two folders of `nshyd run`"))
        super().__init__(saved)
        with damage_reported(folder / SUMMARY):
            self.described = {"folder": self.name} | {key: self.summary[key] for key in _DESCRIBING}

    def units(self, other: "Side") -> Units:
        """If the folder does not state the specific gravity, the other's stands in."""
        gravity = (self.service or other.service).get("specific_gravity", 1.0)
        return replace(self.saved.units, specific_gravity=gravity)
