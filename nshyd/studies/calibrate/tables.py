"""A calibration's tables and summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nshyd.network.model import Floats
from nshyd.studies.calibrate.agreement import agreement
from nshyd.studies.calibrate.comparison import Comparison
from nshyd.studies.calibrate.doubts import label
from nshyd.studies.calibrate.request import Request
from nshyd.studies.calibrate.study import Study
from nshyd.studies.common.tables import Columns, Findings

CALIBRATED = "calibrated.inp"
_OF_LOGGERS = ("no_value", "constant_offset", "flow_reversed", "poor_fit")
_OF_GROUPS = ("unseen", "trade_off", "uncertain", "on_bound")


def table_names(request: Request, has_observations: bool) -> list[str]:
    return [
        *["fit", "readings"] * has_observations,
        *["parameters"] * bool(request.fit),
        *["suggestions"] * bool(request.suggest),
    ]


def findings(study: Study) -> Findings:
    tables, comparison = dict[str, Columns](), study.comparison
    summary: dict[str, Any] = {"solver": study.model.solver, "converged": not study.failures}
    summary["counts"] = {"loggers": 0, "readings": 0, "groups": len(study.groups), "runs": study.model.runs}
    if comparison:
        tables = {"fit": _fit(study, comparison), "readings": _readings(comparison)}
        summary["counts"] |= {
            "loggers": len(tables["fit"]["logger"]),
            "readings": len(comparison.readings.value),
        }
        summary |= _agreement(study, comparison, tables["fit"])
        if study.request.fit:
            tables["parameters"] = _parameters(study, comparison)
    if study.request.suggest:
        tables["suggestions"] = _suggestions(study)
    summary["warnings"] = [doubt._asdict() | {"elements": list(doubt.elements)} for doubt in study.warnings]
    return Findings(tables, summary)


def _codes(study: Study, name: str, codes: tuple[str, ...]) -> str:
    return " ".join(each.code for each in study.warnings if name in each.elements and each.code in codes)


def _fit(study: Study, comparison: Comparison) -> Columns:
    readings, tolerance, labels = comparison.readings, comparison.tolerance, study.network.units.labels
    before, after = (
        agreement(readings, each.values, tolerance) for each in (comparison.before, comparison.after)
    )
    return {
        "logger": [logger.name for logger in readings.loggers],
        "count": after.compared,
        "bias_before": before.bias,
        "rmse_before": before.rmse,
        "bias": after.bias,
        "rmse": after.rmse,
        "share_within_before": before.share_within,
        "share_within": after.share_within,
        "rmse_held_out": comparison.rmse_held_out,
        "offset": comparison.offsets,
        "quantity": [logger.quantity for logger in readings.loggers],
        "element": [
            (study.network.link_ids if quantity == "flow" else study.network.node_ids)[element]
            for _, quantity, element in readings.loggers
        ],
        "unit": [labels.get(logger.quantity, labels["head"]) for logger in readings.loggers],
        "tolerance": tolerance.of_loggers(readings),
        "warnings": [_codes(study, logger.name, _OF_LOGGERS) for logger in readings.loggers],
    }


def _readings(comparison: Comparison) -> Columns:
    readings, order = comparison.readings, np.concatenate(comparison.readings.places)
    return {
        "logger": np.array([logger.name for logger in readings.loggers], object)[readings.logger[order]],
        "time_s": readings.time_s[order],
        "observed": readings.value[order],
        "simulated_before": comparison.before.values[order],
        "simulated": comparison.after.values[order],
        "held_out": ~readings.is_fitted[order],
    }


def _parameters(study: Study, comparison: Comparison) -> Columns:
    return {
        "parameter": [group.parameter for group in study.groups],
        "group": [group.name for group in study.groups],
        "factor": study.factors,
        "standard_error": study.factors * comparison.uncertainty.standard_error[: len(study.groups)],
        "elements": np.array([len(group.elements) for group in study.groups]),
        "lower_bound": study.bounds[0],
        "upper_bound": study.bounds[1],
        "warnings": [_codes(study, label(group), _OF_GROUPS) for group in study.groups],
    }


def _suggestions(study: Study) -> Columns:
    junction, bits, group, before, after = np.array(study.suggestions, float).reshape(-1, 5).T
    groups, factors = [study.groups[int(each)] for each in group], study.factors[group.astype(int)]
    return {
        "rank": np.arange(1, len(junction) + 1),
        "junction": [study.network.node_ids[int(each)] for each in junction],
        "information_bits": bits.copy(),
        "parameter": [each.parameter for each in groups],
        "group": [each.name for each in groups],
        "standard_error_before": factors * before,
        "standard_error": factors * after,
    }


def _agreement(study: Study, comparison: Comparison, fit: Mapping[str, Any]) -> dict[str, Any]:
    """The errors of each quantity, over all its readings."""
    readings, tolerance, of_quantity = comparison.readings, comparison.tolerance, {}
    is_chosen = not readings.is_fitted.all()
    held = (
        agreement(readings, comparison.after.values, tolerance, ~readings.is_fitted).compared
        if is_chosen
        else fit["count"]
    )
    for quantity in dict.fromkeys(fit["quantity"]):
        is_its = np.array(fit["quantity"]) == quantity
        count = fit["count"] * is_its
        of_quantity[quantity] = {
            "unit": fit["unit"][is_its.argmax()],
            "loggers": int(is_its.sum()),
            "count": int(count.sum()),
            **{
                name: _mean(fit[name], count)
                for name in ("bias_before", "bias", "share_within_before", "share_within")
            },
            **{name: _mean(fit[name] ** 2, count) ** 0.5 for name in ("rmse_before", "rmse")},
            "rmse_held_out": _mean(fit["rmse_held_out"] ** 2, held * is_its) ** 0.5,
        }
    return {
        "start": comparison.start and comparison.start.isoformat(" "),
        "period_s": [int(readings.time_s[0]), int(readings.time_s[-1])],
        "tolerance": {
            "pressure": tolerance.metres / study.network.units.pressure_m,
            "head": tolerance.metres / study.network.units.length_m,
            "flow_percent": tolerance.flow_percent,
        },
        "held_out": ("chosen" if is_chosen else "each_logger") if study.request.fit else None,
        "agreement": of_quantity,
        "first_levels": None
        if comparison.first_levels_m is None
        else dict(
            zip(
                study.network.tank_ids,
                (comparison.first_levels_m / study.network.units.length_m).tolist(),
                strict=True,
            )
        ),
    }


def _mean(values: Floats, weights: np.ndarray) -> float:
    is_known = np.isfinite(values) & (weights > 0)
    return float(np.average(values[is_known], weights=weights[is_known])) if is_known.any() else np.nan
