"""What a run prints: one screen, or one line if it is among many."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from nshyd.output.terminal.lines import Screen
from nshyd.studies.common.service_limits import failings
from nshyd.studies.run.summary import headline_pressure
from nshyd.text.moments import moment, time_of_day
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
        _show_quality(screen, list(summary["quality"].values()), summary["start_clock_s"])
        screen.say()
    facts = {"Network": _network(summary), "Solved": _outcome(summary), "Solver": _solver(summary)}
    for end in ("lowest", "highest"):
        facts[f"{end.title()} pressure"] = _pressure(summary, end)
    verdicts = _verdicts(summary)
    facts |= {label: text for label, (text, _) in verdicts.items()}
    if summary["duration_s"]:
        facts["Water, m³"] = _water(summary["water_balance"])
    facts["CPU time"] = _timings(summary["timings"])
    facts |= {"Warnings": f"{len(summary['warnings']) or 'none'}", "Results": files}
    styles = {"Solved": _outcome_style(summary), "Warnings": {"fg": "yellow"} if summary["warnings"] else {}}
    styles |= {label: {"fg": "yellow"} for label, (_, failures) in verdicts.items() if failures}
    screen.facts(facts, styles)


def show_line(screen: Screen, summary: Mapping[str, Any], files: str, opening: str) -> None:
    """One of many runs."""
    said = [screen.styled(_outcome(summary), **_outcome_style(summary))]
    if headline_pressure(summary, "lowest"):
        said.append(f"lowest pressure {_pressure(summary, 'lowest')}")
    said += [
        screen.styled(f"{count(number, noun)} {how}", fg="yellow")
        for noun, number, how in _failures(summary)
        if number
    ]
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
        screen.say(label + file + warning["message"] + _by_the_clock(warning, summary))
    if hidden := len(warnings) - len(shown):
        screen.say(f"{file}The summary in the results lists {count(hidden, 'more warning')}.")


def _when(warning: Mapping[str, Any], spell: Callable[[int], str] = clock) -> list[str]:
    spans = warning["times_s"]
    later = len(spans) - 2 + warning.get("times_left_out", 0)
    said = [
        f"at {spell(first)}" if first == last else f"{spell(first)} to {spell(last)}"
        for first, last in spans[:2]
    ]
    return said + [f"and {count(later, 'later span')}"] * (later > 0)


def _by_the_clock(warning: Mapping[str, Any], summary: Mapping[str, Any]) -> str:
    """It adds nothing to a run that starts at midnight, or to a warning that holds throughout."""
    start_clock_s, times_s = summary.get("start_clock_s"), warning["times_s"]
    if not (start_clock_s and times_s) or tuple(times_s[0]) == (0, summary["reached_s"]):
        return ""
    spans = _when(warning, lambda time_s: time_of_day(start_clock_s + time_s))
    return f" (by the clock, {', '.join(spans[:2])})"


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


def _pressure(summary: Mapping[str, Any], end: str) -> str:
    customers = summary["service"]["customers"]["count"]
    if (extreme := headline_pressure(summary, end)) is None:
        return f"no {'customer' if customers else 'junction'} has a pressure to report"
    value, when = f"{extreme['value']:,.2f} {summary['units']['pressure']}", _time(summary, extreme)
    return f"{value} at {extreme['node']}, {when}"


def _time(summary: Mapping[str, Any], extreme: Mapping[str, Any]) -> str:
    return f"time {moment(extreme['time_s'], summary['start_clock_s'])}"


def _failures(summary: Mapping[str, Any]) -> list[tuple[str, int, str]]:
    """For each way to fail that was judged: the noun, how many of them do, and how."""
    service = summary["service"]
    return [
        (noun, service[f"{noun}s"][name], how)
        for name, (noun, how) in failings(service["limits"], summary["units"]).items()
        if service[f"{noun}s"]
    ]


def _verdicts(summary: Mapping[str, Any]) -> dict[str, tuple[str, bool]]:
    """By label, a line and whether it tells of a failure."""
    service, lines = summary["service"], {}
    if (left_out := service["times_left_out"]) == summary["counts"]["report_times"]:
        return {"Service": ("not judged, since no report time was solved", True)}
    if left_out:
        lines["Service"] = f"judged without {count(left_out, 'report time')} that failed", True
    if not service["customers"]["count"]:
        lines["Customers"] = "none, so those pressures are of all junctions", False
    for noun, remark in _remarks(summary).items():
        own = [(number, how) for whose, number, how in _failures(summary) if whose == noun]
        lines[f"{noun.title()}s"] = _shares(own, service[f"{noun}s"]["count"]) + remark, any(dict(own))
    return lines


def _shares(failures: Sequence[tuple[int, str]], among: int) -> str:
    """Such as "8 of 319 below 25 m, none above 70 m"."""
    shown = [
        (f"{number:,}" if number else "none", how) for number, how in failures if number or how != "cut off"
    ]
    return ", ".join(
        f"{number}{f' of {among:,}' * (not place)} {how}" for place, (number, how) in enumerate(shown)
    )


def _remarks(summary: Mapping[str, Any]) -> dict[str, str]:
    """For each kind of element that was judged, the worst of them."""
    customers, pipes, tanks = (summary["service"][name] for name in ("customers", "pipes", "tanks"))
    remarks = {"customer": ""} if customers["count"] else {}
    if fastest := pipes and pipes["fastest"]:
        speed = f"{fastest['value']:,.2f} {summary['units']['velocity']}"
        remarks["pipe"] = f"; at most {speed} in {fastest['pipe']}, {_time(summary, fastest)}"
    if emptiest := tanks and tanks["emptiest"]:
        remarks["tank"] = f"; {emptiest['tank']} gets lowest, {emptiest['value']:.0f}% full"
    return remarks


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


def _show_quality(screen: Screen, analyses: Sequence[Mapping[str, Any]], clock_s: int) -> None:
    def shown(extreme: Mapping[str, Any] | None) -> str:
        return f"{extreme['value']:,.4g} at {extreme['node']}" if extreme else ""

    since = (
        f"Junctions, from {moment(analyses[0]['from_s'], clock_s)}" if analyses[0]["from_s"] else "Junctions"
    )
    rows: list[Sequence[str]] = [(since, "Lowest", "Mean", "Highest", "Mass ratio")]
    for each in analyses[:MOST_ANALYSES]:
        mean, ratio = f"{each['mean']:,.4g}" * bool(each["lowest"]), f"{each['mass_balance']['ratio']:.5f}"
        rows.append(
            (f"{each['title']}, {each['unit']}", shown(each["lowest"]), mean, shown(each["highest"]), ratio)
        )
    if len(analyses) > MOST_ANALYSES:
        rows.append((f"and {len(analyses) - MOST_ANALYSES:,} more", "", "", "", ""))
    screen.table(rows, False)
