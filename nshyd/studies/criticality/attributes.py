"""What the outage of each link or segment loses, from a results folder."""

import numpy as np

from nshyd.output.fields import Attributes, Field, Fields, taken
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import OUTCOME, SERVICE, Glossary, read_fields
from nshyd.studies.criticality.ranking import Ranking

_COLUMNS: Glossary = {
    "segment": ("Segment", "", "text"),
    "valves": ("Valves to shut", "", "text"),
    "volume_lost": ("Volume lost", "{volume}", "number"),
    "volume_lost_percent": ("Share of the volume", "%", "number"),
    "demand_lost": ("Demand lost", "{flow}", "number"),
    "demand_lost_percent": ("Share of the demand", "%", "number"),
    "customers_affected": ("Customers hit", "", "count"),
    "customers_cut_off": ("Customers cut off", "", "count"),
    "customers_cut_off_beyond": ("Cut off beyond it", "", "count"),
    "junctions_below": ("Junctions too low", "", "count"),
    "junctions_cut_off": ("Junctions cut off", "", "count"),
    "first_failure_s": ("First failure", "", "time"),
    "recovered_s": ("Recovered", "", "time"),
    **OUTCOME,
}


def attributes(saved: SavedResults) -> Attributes:
    """Each node and link of a segment gets that segment's row."""
    ranking = Ranking(saved)
    fields = by_row(saved, ranking)
    return Attributes(
        taken(fields, ranking.of_node) if ranking.is_of_segments else {}, taken(fields, ranking.of_link)
    )


def by_row(saved: SavedResults, ranking: Ranking) -> Fields:
    kinds = {"not_converged": ~ranking.is_solved, "serious": ranking.is_serious, "minor": ranking.is_felt}
    verdicts = np.select(list(kinds.values()), list(kinds), "ok").astype(object)
    fields = read_fields(saved, "segments" if ranking.is_of_segments else "criticality", _COLUMNS)
    return {"verdict": Field(*SERVICE["verdict"], verdicts)} | fields
