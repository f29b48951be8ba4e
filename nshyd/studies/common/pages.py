"""What every study's report says: what was run, and the warnings."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output.fields import Attributes, Fields, merged, taken
from nshyd.output.report.content import Finding, Noun, Page, Picture, Place, Table
from nshyd.output.store.ledger import read_ledger
from nshyd.output.store.outline import OUTLINE
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.assets import assets
from nshyd.studies.common.service_limits import Limits
from nshyd.text.durations import DAY_S
from nshyd.text.moments import time_of_day
from nshyd.text.wording import clock, count, file_title

CUSTOMERS = "A customer is a junction that draws water, and may stand for many properties."
OLDER = "An earlier release wrote these results, so the page has only what they hold."
_LATER = "later time"
_MOST_WARNINGS = 200
_MOST_FILES = 20
_MOST_DESCRIBED = 4  # lines of a model's title
# Of the codes that a study counts by row.
_MEANINGS = {
    "negative_pressure": "a pressure is negative, so a demand could not really be met",
    "demand_not_met": "some demand is not met",
    "water_unaccounted": "a tank loses or makes water",
    "emitter_backflow": "an emitter draws water into the network",
    "tank_oscillates": "a tank's flow reverses from step to step",
    "tank_overdrawn": "a tank runs dry during a step, but supplies water to its end",
    "pump_cannot_lift": "a pump faces more head than it can give",
    "pump_off_curve": "a pump runs beyond the end of its curve",
    "pump_no_flow": "a constant-power pump can move no water",
    "valve_cannot_hold": "a valve is fully open and misses its setting",
    "pbv_adds_head": "flow is reversed in a pressure breaker valve",
}


def new_page(saved: SavedResults, kind: str, headline: Finding, findings: Iterable[Finding]) -> Page:
    """With what the summary says of the model and its warnings, and no map."""
    summary = saved.summary
    inputs = summary.get("inputs") or [summary["input"]]
    lines = inputs[0].get("title", "").splitlines() if len(inputs) == 1 else []
    files = ", ".join(file_title(each["file"]) for each in inputs[:_MOST_FILES])
    return Page(
        kind,
        files if len(inputs) == 1 else count(len(inputs), "network"),
        headline,
        list(findings),
        {"Model": files + " and more" * (len(inputs) > _MOST_FILES)},
        description="\n".join(lines[:_MOST_DESCRIBED]) + " …" * (len(lines) > _MOST_DESCRIBED),
        warnings=_capitalised(_warnings(summary, inputs), saved),
        start_clock_s=saved.start_clock_s,
    )


def add_map(page: Page, saved: SavedResults, results: Attributes) -> None:
    outline = page.outline = saved.outline
    page.attributes = Attributes(*map(merged, assets(saved), results))
    kinds = np.where(np.char.endswith(outline.link_kinds, "v"), "valve", outline.link_kinds)
    kinds = np.append(outline.node_kinds, np.where(kinds == "check_valve", "pipe", kinds))
    numbers = {
        kind: np.count_nonzero(kinds == kind)
        for kind in ("junction", "reservoir", "tank", "pipe", "pump", "valve")
    }
    page.facts["Network"] = ", ".join(count(int(number), kind) for kind, number in numbers.items() if number)
    if changed := changes_in(saved.summary | saved.summary["options"]):
        page.facts["Changes"] = changed
    if "starts_closed" not in outline.link_traits:
        page.notes.append(OLDER)


def changes_in(options: Mapping[str, Any]) -> str:
    said = [file_title(file) for file in options.get("changes") or ()]
    if options.get("demand_factor") not in (None, 1):
        said.append(f"all demands × {options['demand_factor']:g}")
    recipe = options.get("recipe") or {}  # which has a file's hash, and not its name
    for name, what in (("profile", "demand profile"), ("pressure_limits", "pressure-driven demand")):
        if options.get(name):
            said.append(f"{what}: {file_title(options[name])}")
        elif recipe.get(name):
            said.append(f"{what} from a table" if recipe[name] != "diurnal" else f"{what}: diurnal")
    return "; ".join(said)


def limits_in_words(limits: Limits, units: Mapping[str, str]) -> str:
    pressures = f"{limits.min_pressure:,.5g} to {limits.max_pressure:,.5g} {units['pressure']}"
    return f"{pressures} at customers, {limits.max_velocity:,.5g} {units['velocity']} in pipes"


def period(duration_s: int, start_clock_s: int | None) -> str:
    if not duration_s:
        return "one steady state"
    return hours(duration_s) + ("" if start_clock_s is None else f", from {time_of_day(start_clock_s)}")


def hours(seconds: float) -> str:
    """Such as "2 hours 30 minutes"."""
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("hour", "minute", "second"), strict=True)
    return " ".join(count(number, noun) for number, noun in parts if number) or "no time"


def dated(time_s: float, start_clock_s: int | None) -> str:
    """Such as "5 am on day 2 (29:00)"."""
    if start_clock_s is None:
        return clock(int(time_s))
    clock_s = start_clock_s % DAY_S + int(time_s)
    return f"{time_of_day(clock_s)} on day {clock_s // DAY_S + 1} ({clock(int(time_s))})"


def share(number: int, among: int, noun: str, verbs: str) -> str:
    """Such as "8 of 319 customers fall". `verbs` is the singular and the plural, as in "falls|fall"."""
    return f"{number:,} of {count(among, noun)} {verbs.split('|')[number != 1]}"


def ranked_rows(which: NDArray, *badness: NDArray) -> NDArray:
    """The chosen rows, the worst first by each measure in turn. NaN is least bad."""
    rows = np.flatnonzero(which)
    return rows[np.lexsort([-np.nan_to_num(each[rows].astype(float), nan=-np.inf) for each in badness[::-1]])]


def element_table(
    title: str,
    noun: Noun,
    fields: Fields,
    rows: NDArray,
    names: Sequence[str],
    failing: NDArray,
    layer: str = "",
    when: str = "",
) -> Table:
    """Some elements' `fields`, without empty columns. Each shows in `layer`, at its time in `when`."""
    shown = without_blanks(taken({name: fields[name] for name in ("id", *names) if name in fields}, rows))
    return Table(title, shown, places_of(noun, rows, layer, fields.get(when)), failing[rows])


def places_of(noun: Noun, rows: NDArray, layer: str = "", times: Any = None) -> list[Place]:
    seconds = np.full(len(rows), np.nan) if times is None else times.values[rows]
    return [
        Place(noun, at, layer, None if np.isnan(each) else int(each))
        for at, each in zip(rows.tolist(), seconds.tolist(), strict=True)
    ]


def without_blanks(fields: Fields) -> Fields:
    """The first column stays, since it names the rows."""
    first = next(iter(fields))
    return {name: field for name, field in fields.items() if name == first or not field.is_blank.all()}


def own_pictures(saved: SavedResults) -> list[Picture]:
    """Those that the command drew."""
    names = [entry.name for entry in read_ledger(saved.folder) if entry.owner == saved.command]
    paths = [saved.folder / name for name in dict.fromkeys(names) if Path(name).suffix in (".png", ".svg")]
    return [Picture(path.stem.replace("-", " ").capitalize(), path) for path in paths if path.is_file()]


def _warnings(summary: Mapping[str, Any], inputs: Sequence[Mapping[str, Any]]) -> list[str]:
    said = [_sentence(failure) for failure in summary.get("first_failures", ())]
    for warning in summary.get("warnings", ()):
        spans = [
            " to ".join(dict.fromkeys(dated(time_s, summary.get("start_clock_s")) for time_s in span))
            for span in (warning.get("times_s", ()) if summary.get("duration_s") else ())
        ]
        later = len(spans) - 1 + warning.get("times_left_out", 0)
        when = f" When: {spans[0]}{f', and {count(later, _LATER)}' * bool(later)}." if spans else ""
        said.append(_sentence(warning["message"]) + when)
    noun = {"batch": "scenario", "criticality": "outage"}.get(summary["command"], "case")
    for code, rows in summary.get("counts", {}).get("warnings", {}).items():
        said.append(f"In {count(rows, noun)}, {_MEANINGS.get(code, code.replace('_', ' '))}.")
    notes = [note for each in (*inputs, summary) for note in each.get("notes", ())]
    said = list(dict.fromkeys([*said, *(_sentence(note["message"]) for note in notes)]))
    more = len(said) - _MOST_WARNINGS
    return said[:_MOST_WARNINGS] + [f"summary.json has {more:,} more."] * (more > 0)


def _sentence(message: str) -> str:
    """Without the line of the file that may follow."""
    return message.split("\n")[0].rstrip(".") + "."


def _capitalised(sentences: list[str], saved: SavedResults) -> list[str]:
    """A first word that may be an ID or a file's name stays as it is."""
    has_outline = (saved.folder / OUTLINE).exists()
    ids = {*saved.outline.node_ids, *saved.outline.link_ids} if has_outline and sentences else set()
    firsts = (sentence.split(" ")[0] for sentence in sentences)
    return [
        sentence[0].upper() + sentence[1:]
        if first.isalpha() and first.islower() and first not in ids
        else sentence
        for sentence, first in zip(sentences, firsts, strict=True)
    ]
