"""The screen that ends a batch."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from nshyd.text.wording import count


def show_batch(screen: Console, summary: Mapping[str, Any]) -> None:
    counts, files = summary["counts"], summary.get("inputs", ())
    of = count(len(files), "file") if files else summary["input"]["file"]
    screen.print(
        f"{count(counts['rows'], 'scenario')} of {of}; {counts['rows'] - counts['failed']:,} converged"
    )
    if "leaks" in counts:
        screen.print(f"{count(counts['leaks'], 'leak')} in {count(counts['with_leaks'], 'scenario')}")
    if lowest := summary["lowest_pressure"]:
        where = _where(lowest, bool(files))
        screen.print(f"Lowest pressure: {lowest['value']:,.2f} {lowest['unit']} {where}")
    for title, found in summary.get("quality", {}).items():
        for end in filter(found.get, ("lowest", "highest")):
            screen.print(f"{title}, {end}: {found[end]['value']:,.4g} {_where(found[end], bool(files))}")


def _where(extreme: Mapping[str, Any], names_file: bool) -> str:
    return f"at {extreme['node']} in scenario {extreme['scenario']}" + f" of {extreme['file']}" * names_file
