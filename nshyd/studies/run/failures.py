"""Which elements of a run fail their limits, and which could not be judged."""

import numpy as np
from numpy.typing import NDArray

from nshyd.output.fields import Attributes
from nshyd.studies.common.saved_run import KINDS, SavedRun
from nshyd.studies.common.service_limits import Limits


class Failures:
    """Flags for each node or link."""

    def __init__(self, run: SavedRun, found: Attributes, limits: Limits) -> None:
        self.run, self.limits, (self.nodes, self.links) = run, limits, found
        self.is_customer, self.is_over_time = run.is_customer, bool(run.duration_s)
        self.has_customers = len(run.customers or ()) == self.is_customer.sum() > 0
        self.noun = "customer" if self.has_customers else "junction"
        self.lowest, self.highest = self.of_nodes("min_pressure"), self.of_nodes("max_pressure")
        verdicts = self.nodes["verdict"].values
        self.is_cut_off = (verdicts == "cut_off") | (self.of_nodes("hours_cut_off") > 0)
        self.is_judged = self.is_customer & (self.is_cut_off | ~np.isnan(self.lowest))
        self.is_low = self.is_customer & limits.is_low(self.lowest)
        self.is_high = self.is_customer & limits.is_high(self.highest)
        self.is_dry = self.is_customer & self.is_cut_off
        self.fastest = self.links["max_velocity"].values
        self.is_fast, self.is_empty = limits.is_fast(self.fastest), verdicts == "empties"
        is_tank, is_pipe = run.outline.node_kinds == "tank", np.isin(run.outline.link_kinds, KINDS["pipe"])
        # By noun, how many were judged and how many there are.
        self.coverage = {
            noun: (int(np.count_nonzero(every & is_judged)), int(np.count_nonzero(every)))
            for noun, every, is_judged in (
                (self.noun, self.is_customer, self.is_judged),
                ("pipe", is_pipe, ~np.isnan(self.fastest)),
                ("tank", is_tank, np.isin(verdicts, ["ok", "empties"])),
            )
        }

    def of_nodes(self, column: str) -> NDArray:
        """NaN if the folder cannot give the column."""
        return self.nodes[column].values if column in self.nodes else np.full(len(self.is_customer), np.nan)
