"""What a diff prints."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from nshyd.output.terminal.lines import Screen
from nshyd.text.wording import count, listed

_VALVES = {kind: kind.upper() for kind in ("prv", "psv", "fcv", "tcv", "pbv", "gpv", "pcv")}
_ASIDES = {"marginal": "Only just", "other": "Also"}
_NOUNS = _VALVES | {"check_valve": "pipe"}


def show_diff(screen: Screen, summary: Mapping[str, Any], files: str) -> None:
    if summary["totals"]:
        screen.table([("", "Before", "After", "Change"), *map(total_cells, summary["totals"])], False)
        screen.say()
    facts = {side.title(): _run(summary[side]) for side in ("before", "after")}
    facts |= {how.title(): said for how, said in edits(summary).items()}
    found = summary["findings"]
    facts |= {way.title(): "\n".join(found[way]) or "nothing" for way in ("worse", "better")}
    facts |= {label: "\n".join(found[way]) for way, label in _ASIDES.items() if found[way]}
    facts |= {"Ignored": ignored(summary), "Results": files}
    styles = {way.title(): {"fg": hue} for way, hue in (("worse", "red"), ("better", "green")) if found[way]}
    screen.facts(facts, styles)


def edits(summary: Mapping[str, Any]) -> dict[str, str]:
    """What was added, removed and altered, with a line for each kind of element."""
    said = {how: _elements(summary[how], summary["units"]) for how in ("added", "removed", "altered")}
    return {how: lines for how, lines in said.items() if lines}


def total_cells(total: Mapping[str, Any]) -> Sequence[str]:
    before, after = total["before"], total["after"]
    digits = 0 if isinstance(before, int) else 1 if total["unit"] in ("kWh", "m³") else 2
    before, after, change = (round(value, digits) + 0 for value in (before, after, after - before))
    title = ", ".join(filter(None, (total["title"], total["unit"])))
    form = f",.{digits}f" if max(abs(before), abs(after)) < 1e12 else ".3g"
    return title, f"{before:{form}}", f"{after:{form}}", f"{change:+{form}}" * bool(change)


def _run(side: Mapping[str, Any]) -> str:
    options = side["options"]
    said = [side["input"]["file"], *(f"changed by {file}" for file in options.get("changes") or ())]
    if options.get("demand_factor") not in (None, 1):
        said.append(f"demand factor {options['demand_factor']:g}")
    said += [
        f"{name.replace('_', ' ')} {options[name]}"
        for name in ("profile", "pressure_limits")
        if options.get(name)
    ]
    return f"{side['folder']}: {', '.join(said)}"


def _elements(named: Mapping[str, Sequence[Mapping[str, Any]]], units: Mapping[str, str]) -> str:
    of_noun = defaultdict(list)
    for element in (*named["nodes"], *named["links"]):
        changes = ", ".join(_change(name, pair, units) for name, pair in element.get("changes", {}).items())
        said = element["id"] + f" ({changes})" * bool(changes)
        of_noun[_NOUNS.get(element["kind"], element["kind"])].append(said)
    return "\n".join(f"{count(len(ids), noun)}: {listed(ids)}" for noun, ids in of_noun.items())


def _change(name: str, values: Sequence[Any], units: Mapping[str, str]) -> str:
    before, after = values
    if name == "kind":
        return f"was a {_VALVES.get(before, before.replace('_', ' '))}"
    if name in ("ends", "roughness"):  # the folder does not say by which law, and so in which unit
        return f"other {name}"
    if name == "diameter":
        return f"{before:g} to {after:g} {units[name]}"
    return f"{name} {before:g} to {after:g} {units['head']}"


def ignored(summary: Mapping[str, Any]) -> str:
    trivial, units = summary["trivial"], summary["units"] | {"level": summary["units"]["head"]}
    sizes = [f"{trivial[name]:g} {units[name]} of {name}" for name in ("pressure", "velocity", "level")]
    return f"changes under {', '.join(sizes)}, or {trivial['share']:.0%} of a sum"
