"""What a run prints: one screen, or one line if it is among many."""

from collections.abc import Mapping, Sequence
from typing import Any

from nshyd.output.terminal.lines import Screen
from nshyd.text.wording import clock, count, elapsed

MOST_PUMPS = 5
MOST_WARNINGS = 5
MOST_ANALYSES = 8
STAGE_NAMES = {"setup": "set-up", "linear_solves": "linear solves", "head_loss": "head loss"}


def show_run(screen: Screen, summary: Mapping[str, Any], files: str) -> None:
    if pumps := summary["energy"]["pumps"]:
        _show_energy(screen, pumps, summary["energy"]["demand_charge"], not summary["duration_s"])
        screen.say()
    if summary["quality"]:
        _show_quality(screen, list(summary["quality"].values()))
        screen.say()
    facts = {"Network": _network(summary), "Solved": _outcome(summary), "Solver": _solver(summary)}
    for end in ("lowest", "highest"):
        facts[f"{end.title()} pressure"] = _pressure(summary[f"{end}_pressure"], summary["units"])
    if summary["duration_s"]:
        facts["Water, m³"] = _water(summary["water_balance"])
    facts["CPU time"] = _timings(summary["timings"])
    facts |= {"Warnings": f"{len(summary['warnings']) or 'none'}", "Results": files}
    styles = {"Solved": _outcome_style(summary), "Warnings": {"fg": "yellow"} if summary["warnings"] else {}}
    screen.facts([(label, text, styles.get(label, {})) for label, text in facts.items()])


def show_line(screen: Screen, summary: Mapping[str, Any], files: str, opening: str) -> None:
    """One of many runs."""
    said = [screen.styled(_outcome(summary), **_outcome_style(summary))]
    if lowest := summary["lowest_pressure"]:
        said.append(f"lowest pressure {_pressure(lowest, summary['units'])}")
    if summary["warnings"]:
        said.append(screen.styled(count(len(summary["warnings"]), "warning"), fg="yellow"))
    screen.say(f"{opening}{summary['input']['file']}: {'; '.join(said)}; in {files}")


def show_warnings(screen: Screen, summary: Mapping[str, Any], names_file: bool = False) -> None:
    """Show the first of each code before any second one, so that a flood of one kind hides no other."""
    noted = {note["code"] for note in summary["input"]["notes"]}  # those were shown on reading
    warnings = [warning for warning in summary["warnings"] if warning["code"] not in noted]
    first_of_code = {warning["code"]: warning for warning in reversed(warnings)}
    ordered = sorted(warnings, key=lambda warning: warning is not first_of_code[warning["code"]])
    shown = ordered[: max(MOST_WARNINGS, len(first_of_code))]
    file = f"{summary['input']['file']}: " * names_file
    for warning in shown:
        label = screen.styled(f"Warning ({', '.join([warning['code'], *_when(warning)])}): ", fg="yellow")
        screen.say(label + file + warning["message"])
    if hidden := len(warnings) - len(shown):
        screen.say(f"{file}The summary in the results lists {count(hidden, 'more warning')}.")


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


def _outcome(summary: Mapping[str, Any]) -> str:
    counts, duration, reached = summary["counts"], summary["duration_s"], summary["reached_s"]
    work = f"{clock(duration)} h in {count(counts['steps'], 'step')}" if duration else "one steady state"
    if summary["converged"]:
        return work
    if reached < duration:
        work = f"stopped at {clock(reached)} of {work}"
    return f"{work}; {count(counts['unconverged_steps'], 'step')} DID NOT CONVERGE"


def _outcome_style(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {} if summary["converged"] else {"fg": "red", "bold": True}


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
    rest = listed("reading", "setup", *["quality"] * ("quality" in timings), "writing")
    return f"solving {total}: {listed(*solving)}\n{rest}"


def _show_energy(
    screen: Screen, pumps: Sequence[Mapping[str, Any]], demand_charge: float, is_steady: bool
) -> None:
    """A steady state is metered for one hour, so its kWh are kW."""
    figures = {
        "utilisation_percent": ",.1f",
        "mean_efficiency_percent": ",.1f",
        "kwh": ",.1f",
        "cost": ",.2f",
    }
    rows: list[Sequence[str]] = [
        ("Pump", "In use, %", "Efficiency, %", *(("kW", "Cost per hour") if is_steady else ("kWh", "Cost")))
    ]
    for pump in sorted(pumps, key=lambda pump: -pump["kwh"])[:MOST_PUMPS]:
        rows.append(
            (pump["pump"], *(f"{pump[key]:{form}}".replace("nan", "") for key, form in figures.items()))
        )
    if demand_charge:
        rows.append(("demand charge", "", "", "", f"{demand_charge:,.2f}"))
    if has_total := len(pumps) > 1 or bool(demand_charge):
        kwh, cost = (sum(pump[key] for pump in pumps) for key in ("kwh", "cost"))
        rows.append(
            (f"total, {count(len(pumps), 'pump')}", "", "", f"{kwh:,.1f}", f"{cost + demand_charge:,.2f}")
        )
    screen.table(rows, has_total)


def _show_quality(screen: Screen, analyses: Sequence[Mapping[str, Any]]) -> None:
    def shown(extreme: Mapping[str, Any] | None) -> str:
        return f"{extreme['value']:,.4g} at {extreme['node']}" if extreme else ""

    since = f"Junctions, from {clock(analyses[0]['from_s'])}" if analyses[0]["from_s"] else "Junctions"
    rows: list[Sequence[str]] = [(since, "Lowest", "Mean", "Highest", "Mass ratio")]
    for each in analyses[:MOST_ANALYSES]:
        mean, ratio = f"{each['mean']:,.4g}" * bool(each["lowest"]), f"{each['mass_balance']['ratio']:.5f}"
        rows.append(
            (f"{each['title']}, {each['unit']}", shown(each["lowest"]), mean, shown(each["highest"]), ratio)
        )
    if len(analyses) > MOST_ANALYSES:
        rows.append((f"and {len(analyses) - MOST_ANALYSES:,} more", "", "", "", ""))
    screen.table(rows, False)
