"""Each element's extremes and verdict, from a run's results folder."""

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.output.fields import Attributes, Field, Fields, merged, taken
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.extremes import Extremes
from nshyd.studies.common.fields import OUTCOME, SERVICE, as_fields, rows_of, unit_names
from nshyd.studies.common.saved_run import SavedRun, limits_of
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run.recount import recounted


def attributes(saved: SavedResults) -> Attributes:
    """A verdict holds only for the times that converged, so each row says whether all did."""
    found = judged(SavedRun(saved), limits_of(saved)[0])
    for fields in found:
        flags = np.full(len(fields["verdict"].values), float(saved.summary["converged"]))
        fields["converged"] = Field(*OUTCOME["converged"], flags)
    return found


def judged(run: SavedRun, limits: Limits) -> Attributes:
    outline = run.outline
    junctions, tanks = (_table(run, noun, outline.node_ids, limits) for noun in ("junction", "tank"))
    pipes, pumps = (_table(run, noun, outline.link_ids, limits) for noun in ("pipe", "pump"))
    velocities = pipes["max_velocity"].values
    verdicts = np.select([limits.is_fast(velocities), ~np.isnan(velocities)], ["fast", "ok"], "")
    pipes = merged({"verdict": Field(*SERVICE["verdict"], verdicts.astype(object))}, pipes)  # by these limits
    return Attributes(merged(junctions, tanks, _quality(run)), merged(pipes, pumps))


def _table(run: SavedRun, noun: str, ids: tuple[str, ...], limits: Limits) -> Fields:
    is_stale = noun == "junction" and run.limits is not None and run.limits[:2] != limits[:2]
    if is_stale and run.has_table(noun) and run.written("pressures", noun) != run.ids(noun):
        cause = "lacks the pressures over time that other limits need"
        raise InputError(Problem(cause, str(run.saved.folder), fix="give the limits to `nshyd run`"))
    is_kept = run.has_table(noun) and not is_stale
    columns = run.saved.columns(f"{noun}s.csv", [noun]) if is_kept else recounted(run, noun, limits)
    return taken(as_fields(columns, SERVICE, unit_names(run.summary["units"])), rows_of(ids, columns[noun]))


def _quality(run: SavedRun) -> Fields:
    """Over the last day, as in the summary, since the first values are only the initial ones."""
    found = {}
    for each in run.summary.get("quality", {}).values():
        if ids := run.saved.ids(each["table"]):
            times = run.solved_times[run.solved_times >= each["from_s"]]
            ends = Extremes(run.rows(each["table"], ids, times), len(ids))
            rows, when = rows_of(run.outline.node_ids, ids), " in the last day" * bool(each["from_s"])
            for end, word, values in (("min", "lowest", ends.low), ("max", "highest", ends.high)):
                field = Field(f"{each['title']}, {word}{when}", each["unit"], "number", values)
                found[f"{end}_{each['table']}"] = field.taken(rows)
    return found
