"""The screen that ends a batch."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console

from nshyd.output.terminal.console import show, table
from nshyd.text.wording import count


def show_batch(screen: Console, summary: Mapping[str, Any]) -> None:
    if named := summary.get("named_scenarios"):
        _show_named(screen, named, summary["units"]["pressure"])
    counts, files = summary["counts"], summary.get("inputs", ())
    of = count(len(files), "file") if files else summary["input"]["file"]
    screen.print(
        f"{count(counts['rows'], 'scenario')} of {of}; {counts['rows'] - counts['failed']:,} converged"
    )
    if "leaks" in counts:
        screen.print(f"{count(counts['leaks'], 'leak')} in {count(counts['with_leaks'], 'scenario')}")
    if lowest := summary["lowest_customer_pressure"]:
        where = _where(lowest, bool(files))
        screen.print(f"Lowest pressure: {lowest['value']:,.2f} {lowest['unit']} {where}")
    for title, found in summary.get("quality", {}).items():
        for end in filter(found.get, ("lowest", "highest")):
            screen.print(f"{title}, {end}: {found[end]['value']:,.4g} {_where(found[end], bool(files))}")


def _show_named(screen: Console, named: Sequence[Mapping[str, Any]], unit: str) -> None:
    columns = {
        "lowest_customer_pressure": (f"Lowest at a customer, {unit}", ",.2f"),
        "lowest_customer": ("At", ""),
        "customers_cut_off": ("Cut off", ","),
        "pump_kwh": ("kWh", ",.1f"),
        "pump_cost": ("Cost", ",.2f"),
    }
    columns = {key: column for key, column in columns.items() if any(row[key] for row in named)}
    made = table("Scenario", *(heading for heading, _ in columns.values()))
    for row in named:
        if row["converged"]:
            cells = ("" if row[key] is None else f"{row[key]:{form}}" for key, (_, form) in columns.items())
            made.add_row(row["name"], *cells)
        else:
            made.add_row(row["name"], "DID NOT CONVERGE", style="bold red")
    show(screen, made)
    screen.print()


def _where(extreme: Mapping[str, Any], names_file: bool) -> str:
    return f"at {extreme['node']} in scenario {extreme['scenario']}" + f" of {extreme['file']}" * names_file
