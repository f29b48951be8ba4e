"""A folder's warnings and notes, as sentences for its report."""

from collections.abc import Iterator, Mapping
from typing import Any

from nshyd.output.store.outline import OUTLINE
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.reporting.phrases import dated, path_names
from nshyd.text.wording import count

_MOST = 200
_SIDES = ("before", "after")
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
    "age_not_settled": "water age is still rising at the end",
    "pbv_adds_head": "flow is reversed in a pressure breaker valve",
}


def warnings_of(saved: SavedResults) -> list[str]:
    summary = saved.summary
    said = [*map(_sentence, summary.get("first_failures", ())), *_timed(summary), *_counted(summary)]
    for side in filter(summary.get, _SIDES):  # of a diff
        said += [f"{side.title()}: {sentence}" for sentence in _timed(summary[side])]
    inputs = summary.get("inputs") or [summary["input"]]
    said += [_sentence(note["message"]) for each in (*inputs, summary) for note in each.get("notes", ())]
    said = list(dict.fromkeys(said))
    shown = [_capitalised(sentence, saved) for sentence in without_folders(said[:_MOST], summary)]
    return shown if len(said) <= _MOST else [*shown, f"summary.json has {len(said) - _MOST:,} more."]


def without_folders(texts: list[str], summary: Mapping[str, Any]) -> list[str]:
    paths = [each["file"] for each in summary.get("inputs") or [summary["input"]]]
    paths += [summary[side]["folder"] for side in filter(summary.get, _SIDES)]
    names = path_names([*paths, *(summary["options"].get("changes") or ())])
    for path in sorted(names, key=len, reverse=True):
        if path != names[path]:
            texts = [text.replace(path, names[path]) for text in texts]
    return texts


def _timed(summary: Mapping[str, Any]) -> Iterator[str]:
    for warning in summary.get("warnings", ()):
        text, spans = _sentence(warning["message"]), warning.get("times_s")
        if spans and summary.get("duration_s"):
            ends = dict.fromkeys(dated(time_s, summary.get("start_clock_s")) for time_s in spans[0])
            later = len(spans) - 1 + warning.get("times_left_out", 0)
            text += f" When: {' to '.join(ends)}" + (f", and {count(later, 'later time')}." if later else ".")
        yield text


def _counted(summary: Mapping[str, Any]) -> Iterator[str]:
    noun = {"batch": "scenario", "criticality": "outage"}.get(summary["command"], "case")
    for code, rows in summary.get("counts", {}).get("warnings", {}).items():
        yield f"In {count(rows, noun)}, {_MEANINGS.get(code, code.replace('_', ' '))}."


def _sentence(message: str) -> str:
    """Without the line of the file that may follow."""
    return message.split("\n")[0].rstrip(".") + "."


def _capitalised(sentence: str, saved: SavedResults) -> str:
    """A first word that may be an ID or a file's name stays as it is."""
    first = sentence.split(" ")[0]
    if not (first.isalpha() and first.islower()):
        return sentence
    if (saved.folder / OUTLINE).exists() and first in saved.outline.node_ids + saved.outline.link_ids:
        return sentence
    return sentence[0].upper() + sentence[1:]
