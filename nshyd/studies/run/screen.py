"""The one screen that ends a run."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from nshyd.output.terminal.console import show, table
from nshyd.text.wording import clock, count, elapsed

MOST_PUMPS = 5
MOST_WARNINGS = 5
STAGE_NAMES = {"setup": "set-up", "linear_solves": "linear solves", "head_loss": "head loss"}


def show_run(screen: Console, summary: Mapping[str, Any], files: str) -> None:
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold", no_wrap=True)
    facts.add_column(overflow="fold")
    facts.add_row("Network", _network(summary))
    facts.add_row("Solved", _outcome(summary))
    facts.add_row("Solver", _solver(summary))
    for end in ("lowest", "highest"):
        facts.add_row(f"{end.title()} pressure", _pressure(summary[f"{end}_pressure"], summary["units"]))
    if summary["duration_s"]:
        facts.add_row("Water, m³", _water(summary["water_balance"]))
    facts.add_row("CPU time", _timings(summary["timings"]))
    facts.add_row(
        "Warnings", Text(f"{len(summary['warnings'])}", "yellow") if summary["warnings"] else "none"
    )
    facts.add_row("Results", files)
    if pumps := summary["energy"]["pumps"]:
        show(screen, _energy(pumps, summary["energy"]["demand_charge"], not summary["duration_s"]))
        screen.print()
    show(screen, facts)


def show_warnings(screen: Console, warnings: Sequence[Mapping[str, Any]]) -> None:
    """Show the first of each code before any second one, so that a flood of one kind hides no other."""
    first_of_code = {warning["code"]: warning for warning in reversed(warnings)}
    ordered = sorted(warnings, key=lambda warning: warning is not first_of_code[warning["code"]])
    shown = ordered[: max(MOST_WARNINGS, len(first_of_code))]
    for warning in shown:
        label = Text(f"Warning ({', '.join([warning['code'], *_when(warning)])}): ", "yellow")
        screen.print(label + Text(warning["message"], "default"), soft_wrap=True)
    if hidden := len(warnings) - len(shown):
        screen.print(f"The summary in the results lists {count(hidden, 'more warning')}.")


def _when(warning: Mapping[str, Any]) -> list[str]:
    spans = warning["times_s"]
    later = len(spans) - 2 + warning.get("times_left_out", 0)
    said = [
        f"at {clock(first)}" if first == last else f"{clock(first)} to {clock(last)}"
        for first, last in spans[:2]
    ]
    return said + [f"and {count(later, 'later span')}"] * (later > 0)


def _network(summary: Mapping[str, Any]) -> str:
    sizes = [
        count(number, plural.removesuffix("s")) for plural, number in summary["network"].items() if number
    ]
    return f"{summary['input']['file']}: {', '.join(sizes)}"


def _outcome(summary: Mapping[str, Any]) -> Text:
    counts, duration, reached = summary["counts"], summary["duration_s"], summary["reached_s"]
    work = f"{clock(duration)} h in {count(counts['steps'], 'step')}" if duration else "one steady state"
    if summary["converged"]:
        return Text(work)
    if reached < duration:
        work = f"stopped at {clock(reached)} of {work}"
    return Text(f"{work}; {count(counts['unconverged_steps'], 'step')} DID NOT CONVERGE", "bold red")


def _solver(summary: Mapping[str, Any]) -> str:
    options = summary["options"]
    remark = " (chosen by auto)" * (options["solver"] == "auto") + " as published" * options["as_published"]
    iterations = count(summary["counts"]["iterations"], "iteration")
    return f"{summary['solver']}{remark}, {iterations}, worst residual {summary['worst_residual_m']:.1e} m"


def _pressure(extreme: Mapping[str, Any] | None, units: Mapping[str, str]) -> str:
    if extreme is None:
        return "no junction has a pressure to report"
    return (
        f"{extreme['value']:,.2f} {units['pressure']} at {extreme['node']}, time {clock(extreme['time_s'])}"
    )


def _water(balance: Mapping[str, float]) -> str:
    shown = {name: round(volume, 1) + 0.0 for name, volume in balance.items()}
    if shown["requested"] == shown["delivered"]:
        del shown["requested"]
    always = ("supplied", "delivered")
    names = [*always, *(name for name in shown if shown[name] and name not in always)]
    return ", ".join(f"{name} {shown[name]:,.1f}" for name in names)


def _timings(timings: Mapping[str, float]) -> str:
    def listed(*stages: str) -> str:
        return ", ".join(f"{STAGE_NAMES.get(stage, stage)} {elapsed(timings[stage])}" for stage in stages)

    solving = ("linear_solves", "head_loss", "assembly", "other")
    total = elapsed(sum(timings[stage] for stage in solving))
    return f"solving {total}: {listed(*solving)}\n{listed('reading', 'setup', 'writing')}"


def _energy(pumps: Sequence[Mapping[str, Any]], demand_charge: float, is_steady: bool) -> Table:
    """A steady state is metered for one hour, so its kWh are kW."""
    figures = {
        "utilisation_percent": ",.1f",
        "mean_efficiency_percent": ",.1f",
        "kwh": ",.1f",
        "cost": ",.2f",
    }
    made = table(
        "Pump", "In use, %", "Efficiency, %", *(("kW", "Cost per hour") if is_steady else ("kWh", "Cost"))
    )
    largest = sorted(pumps, key=lambda pump: -pump["kwh"])[:MOST_PUMPS]
    for pump in largest:
        cells = (f"{pump[key]:{form}}".replace("nan", "") for key, form in figures.items())
        made.add_row(pump["pump"], *cells)
    if demand_charge:
        made.add_row("demand charge", "", "", "", f"{demand_charge:,.2f}")
    if len(pumps) > 1 or demand_charge:
        kwh, cost = (sum(pump[key] for pump in pumps) for key in ("kwh", "cost"))
        label = f"total, {count(len(pumps), 'pump')}"
        made.add_row(label, "", "", f"{kwh:,.1f}", f"{cost + demand_charge:,.2f}", style="bold")
    return made
