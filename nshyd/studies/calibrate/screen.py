"""What a calibration prints."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nshyd.output.terminal.lines import Screen
from nshyd.studies.calibrate.tables import CALIBRATED
from nshyd.studies.common.tables import Columns
from nshyd.text.wording import clock, count

_MOST_ROWS = 20


def show_calibration(
    screen: Screen, summary: Mapping[str, Any], tables: Mapping[str, Columns], out: Path | None
) -> None:
    is_fitted, facts = "parameters" in tables, {}
    if "fit" in tables:
        _show(screen, *_loggers(tables["fit"], is_fitted), "loggers, which match better")
        first, last = map(clock, summary["period_s"])
        span = f"at {first}" if first == last else f"from {first} to {last}"
        facts["Readings"] = (
            f"{summary['counts']['readings']:,} of {count(summary['counts']['loggers'], 'logger')}, {span}"
        )
        facts["Readings"] += f"; 0:00 is {summary['start']}" if summary["start"] else ""
        for quantity, found in summary["agreement"].items():
            facts[quantity.title()] = _agreement(found, tolerance_of(summary, quantity), is_fitted)
    if is_fitted:
        _show(screen, *_groups(tables["parameters"]), "groups")
        held = [
            f"{_number(found['rmse_held_out'])} {found['unit']} of {name}"
            for name, found in summary["agreement"].items()
            if math.isfinite(found["rmse_held_out"])
        ]
        what = "each logger against the others' fit"
        if summary["held_out"] == "chosen":
            is_held, times = tables["readings"]["held_out"], tables["readings"]["time_s"]
            what = f"{is_held.sum():,} of the readings, the first at {clock(times[is_held].min())}"
        facts["Held out"] = (
            f"RMSE {', '.join(held)}, for {what}" if held else "nothing, so the fit is unchecked"
        )
    if "suggestions" in tables:
        _show(screen, *_suggestions(tables["suggestions"]), "places")
    facts["Results"] = str(out or "standard output")
    if is_fitted and out:
        facts["Model"] = str(out / CALIBRATED)
    screen.facts(facts)


def _show(screen: Screen, headings: Sequence[str], rows: Sequence[Sequence[str]], others: str) -> None:
    if rows:
        screen.table([headings, *rows[:_MOST_ROWS]], False)
        if len(rows) > _MOST_ROWS:
            screen.say(f" and {len(rows) - _MOST_ROWS:,} more {others}")
        screen.say()


def _loggers(fit: Columns, is_fitted: bool) -> tuple[list[str], list[list[str]]]:
    """The worst first."""
    rows = []
    for at in np.argsort(-np.nan_to_num(fit["rmse"] / fit["tolerance"], nan=np.inf), kind="stable"):
        errors = [
            fit["bias"][at],
            *[fit["rmse_before"][at]] * is_fitted,
            fit["rmse"][at],
            *[fit["rmse_held_out"][at]] * is_fitted,
        ]
        name = f"{fit['logger'][at]}, {fit['unit'][at]}"
        rows.append(
            [
                name,
                f"{fit['count'][at]:,}",
                *map(_number, errors),
                percent(fit["share_within"][at]),
                _words(fit["warnings"][at]),
            ]
        )
    errors = ["RMSE before", "RMSE", "Held out"] if is_fitted else ["RMSE"]
    return ["Logger", "Readings", "Bias", *errors, "Within", ""], rows


def _groups(parameters: Columns) -> tuple[list[str], list[list[str]]]:
    names = ("parameter", "group", "elements", "factor", "standard_error", "warnings")
    rows = [
        [f"{parameter} {group}", f"{elements:,}", f"{factor:.3f}", _error(error), _words(warnings)]
        for parameter, group, elements, factor, error, warnings in zip(
            *(parameters[name] for name in names), strict=True
        )
    ]
    return ["Group", "Elements", "Factor", "Standard error", ""], rows


def _suggestions(found: Columns) -> tuple[list[str], list[list[str]]]:
    rows = [
        [f"{rank}. {junction}", f"{bits:.2f}", f"{parameter} {group}", f"{_error(before)} to {_error(after)}"]
        for rank, junction, bits, parameter, group, before, after in zip(*found.values(), strict=True)
    ]
    return ["New logger at", "Tells, bits", "Most about", "Its standard error"], rows


def _agreement(found: Mapping[str, Any], tolerance: str, is_fitted: bool) -> str:
    if not found["count"]:
        return "nothing could be compared"
    rmse, share = (
        f"RMSE {_number(found['rmse'])} {found['unit']}",
        f"{percent(found['share_within'])} within {tolerance}",
    )
    if is_fitted:
        was = _number(found["rmse_before"]), percent(found["share_within_before"])
        return f"{rmse}, from {was[0]}; {share}, from {was[1]}"
    return f"{rmse}, bias {_number(found['bias'])}; {share}"


def tolerance_of(summary: Mapping[str, Any], quantity: str) -> str:
    if quantity == "flow":
        return f"{summary['tolerance']['flow_percent']:g}%"
    name = "pressure" if quantity == "pressure" else "head"
    return f"{summary['tolerance'][name]:.3g} {summary['units'][name]}"


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 3) + 0:,.3f}" if abs(value) < 1e6 else f"{value:.3g}"


def _error(value: float) -> str:
    return "unknown" if math.isinf(value) else f"{value:.3f}" if value >= 0.001 else "<0.001"


def percent(value: float) -> str:
    """100% means every one."""
    return "" if math.isnan(value) else f"{math.floor(100 * value + 1e-9)}%"


def _words(codes: str) -> str:
    return ", ".join(codes.split()).replace("_", " ")
