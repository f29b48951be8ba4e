"""Times, shares, limits and files as a report words them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from nshyd.studies.common.service_limits import Limits
from nshyd.text.durations import DAY_S
from nshyd.text.moments import time_of_day
from nshyd.text.wording import clock, count, file_title


def path_names(paths: Iterable[str]) -> dict[str, str]:
    """Each without its folders, which are no business of the reader's, but for those that tell two apart."""
    parts = {path: PureWindowsPath(path).parts for path in paths}  # it splits at either kind of slash
    distinct, found, depth = set(parts.values()), dict[str, str](), 0
    while len(found) < len(parts):
        depth += 1
        uses = Counter(own[-depth:] for own in distinct)
        for path, own in parts.items():
            if path not in found and uses[own[-depth:]] == 1:
                found[path] = "/".join(filter(None, map(file_title, own[-depth:]))) or path
    return {path: found[path] for path in parts}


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
    return f"{number:,} of {count(among, noun)} {verbs.split('|')[1 not in (number, among)]}"
