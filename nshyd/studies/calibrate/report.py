"""The report of a calibration."""

from collections.abc import Iterator

import numpy as np

from nshyd.output import classes
from nshyd.output.classes import LINE, Band
from nshyd.output.fields import taken
from nshyd.output.report.content import Chart, Finding, Layer, Page, Place, Section, Table, Trace
from nshyd.output.store.saved import SavedResults
from nshyd.studies.calibrate.attributes import FIT, attributes
from nshyd.studies.calibrate.loggers import Loggers
from nshyd.studies.calibrate.screen import percent, tolerance_of
from nshyd.studies.common.fields import OUTCOME, Glossary, plain_unit, read_fields, rows_of
from nshyd.studies.common.reporting import pages, phrases
from nshyd.studies.common.reporting.phrases import share
from nshyd.studies.common.reporting.tables import as_figures, places_of, without_blanks
from nshyd.text.wording import count, file_title

_MOST_OVERLAYS = 60
_FACTORS: Glossary = {
    "group": ("Group", "", "text"),
    "parameter": ("Of", "", "word"),
    "elements": ("Elements", "", "count"),
    "factor": ("Factor", "", "number"),
    "standard_error": ("Standard error", "", "number"),
    "warnings": OUTCOME["warnings"],
}
_SUGGESTED: Glossary = {
    "junction": ("Junction", "", "text"),
    "rank": OUTCOME["rank"],
    "information_bits": ("Tells", "bits", "number"),
    "parameter": ("Most about", "", "word"),
    "group": ("Of the group", "", "text"),
    "standard_error_before": ("Its standard error now", "", "number"),
    "standard_error": ("With this logger", "", "number"),
}


def report(saved: SavedResults) -> Page:
    summary, options = saved.summary, saved.summary["options"]
    loggers = Loggers(saved) if summary["counts"]["loggers"] else None
    if loggers:
        kind = "Calibration" if options["fit"] else "Model against loggers"
        page = pages.new_page(saved, kind, _headline(saved, loggers), _findings(saved, loggers))
    else:
        page = pages.new_page(saved, "Places for loggers", _headline(saved, None), ())
    pages.add_map(page, saved, attributes(saved))
    if loggers:
        _add_loggers(page, saved, loggers)
    if loggers and loggers.is_fitted:
        page.facts["Fitted"] = (
            f"{' and '.join(options['fit'])}, in {count(summary['counts']['groups'], 'group')}"
        )
        note = "Standard errors take the model as right but for these factors. A blank one is not known."
        factors = without_blanks(read_fields(saved, "parameters", _FACTORS))
        factors["factor"] = factors["factor"]._replace(decimals=4)
        page.sections.insert(
            1, Section("Factors", [Table("What each group's values are multiplied by", factors, note=note)])
        )
    if options["suggest"]:
        _add_suggestions(page, saved)
    return page


def _headline(saved: SavedResults, loggers: Loggers | None) -> Finding:
    if not saved.summary["converged"]:
        return Finding("fail", "Some steps did not converge, so these results are incomplete.")
    if not loggers:
        return Finding("note", "These are the places at which new loggers would tell most.")
    matched, model = int((loggers.badness <= 1).sum()), "fitted model" if loggers.is_fitted else "model"
    some = share(matched, len(loggers.names), "logger", "agrees|agree")
    text = f"{some} with the {model} to within the tolerance."
    return Finding("pass" if matched == len(loggers.names) else "fail", text)


def _findings(saved: SavedResults, loggers: Loggers) -> Iterator[Finding]:
    if len(unknown := np.flatnonzero(np.isnan(loggers.badness))):
        text = f"The model has no value to compare with {count(len(unknown), 'logger')}."
        yield Finding("fail", text, [_place(loggers, logger) for logger in unknown.tolist()])
    if len(missed := loggers.order[loggers.badness[loggers.order] > 1]):
        text = f"The model misses {count(len(missed), 'logger')} by more than the tolerance."
        if np.isfinite(error := loggers.rmse[worst := missed[0]]):
            text += (
                f" The worst is {loggers.names[worst]}, by {error:.3g} {plain_unit(loggers.units[worst])}."
            )
        yield Finding("fail", text, [_place(loggers, logger) for logger in missed])
    for quantity, found in saved.summary["agreement"].items():
        if not found["count"]:
            continue
        unit, tolerance = plain_unit(found["unit"]), tolerance_of(saved.summary, quantity)
        text = f"{quantity.title()}: the RMSE is {found['rmse']:.3g} {unit}, and "
        text += f"{percent(found['share_within'])} of the readings are within {tolerance}."
        if loggers.is_fitted and found["rmse_before"] is not None:
            before = f"{found['rmse_before']:.3g} {unit} and {percent(found['share_within_before'])}"
            text += f" Before the fit, those were {before}."
        yield Finding("note", text)


def _place(loggers: Loggers, logger: int) -> Place:
    return Place("link" if loggers.is_flow[logger] else "node", int(loggers.element[logger]))


def _add_loggers(page: Page, saved: SavedResults, loggers: Loggers) -> None:
    summary, order = saved.summary, loggers.order
    files = ", ".join(map(file_title, summary["options"]["observed"]))
    page.facts["Readings"] = (
        f"{summary['counts']['readings']:,} from {count(len(order), 'logger')}, in {files}"
    )
    page.facts["Period"] = " to ".join(
        dict.fromkeys(phrases.dated(each, saved.start_clock_s) for each in summary["period_s"])
    )
    page.facts |= {"Start": summary["start"]} if summary["start"] else {}
    page.notes.insert(
        0, "The RMSE is the typical error: the root of the mean of the squares. Bias is the mean error."
    )
    page.layers.append(Layer("Agreement with the loggers", *loggers.fit_classes()))
    fields = read_fields(saved, "fit", FIT)
    fields["unit"] = fields["unit"]._replace(values=np.array(list(map(plain_unit, loggers.units)), object))
    fields |= {name: as_figures(field) for name, field in fields.items() if field.form == "number"}
    if not loggers.is_fitted:
        del fields["rmse_before"]
    places, is_missed = [_place(loggers, logger) for logger in order], ~(loggers.badness[order] <= 1)
    table = Table("Loggers, the worst first", without_blanks(taken(fields, order)), places, is_missed)
    overlays = (
        [_overlay(loggers, logger) for logger in order[:_MOST_OVERLAYS]] if np.ptp(loggers.time_s) else []
    )
    note = f"These are the worst {_MOST_OVERLAYS} of {len(order):,}." * (len(order) > _MOST_OVERLAYS)
    page.sections += [
        Section("Loggers", [table]),
        Section("Loggers over the model", overlays, note, are_small=True),
    ]


def _overlay(loggers: Loggers, logger: int) -> Chart:
    own = np.flatnonzero(loggers.logger == logger)
    times, gaps = loggers.time_s[own], loggers.gaps(own)
    traces = []
    for is_held_out, label, colour in ((False, "logger", classes.BLACK), (True, "held out", classes.ORANGE)):
        if (is_its := loggers.is_held_out[own] == is_held_out).any():
            traces.append(Trace("dots", label, colour, times[is_its], loggers.observed[own[is_its]]))
    broken = np.insert(times, gaps, times[gaps])
    if loggers.is_fitted:
        traces.append(
            Trace("dashed", "model before", "#8A949E", broken, np.insert(loggers.before[own], gaps, np.nan))
        )
    traces.append(Trace("line", "model", LINE, broken, np.insert(loggers.after[own], gaps, np.nan)))
    quantity, flag = loggers.quantities[logger], "missed" if loggers.badness[logger] > 1 else ""
    unit, place = plain_unit(loggers.units[logger]), _place(loggers, logger)
    title = (
        loggers.names[logger] if quantity in loggers.names[logger] else f"{loggers.names[logger]}: {quantity}"
    )
    return Chart(title, unit, traces, place=place, quantity=quantity.title(), flag=flag)


def _add_suggestions(page: Page, saved: SavedResults) -> None:
    fields = read_fields(saved, "suggestions", _SUGGESTED)
    places = places_of(
        "node", rows_of(fields["junction"].values, saved.outline.node_ids), "Places for new loggers"
    )
    is_suggested = ~page.attributes.nodes["suggested_rank"].is_blank
    classed = classes.chosen("New loggers", [(is_suggested, Band("suggested", classes.PURPLE, "star", 4.0))])
    page.layers.append(Layer("Places for new loggers", classed))
    page.findings.append(
        Finding("note", "New pressure loggers would tell most at these junctions, in this order.", places)
    )
    page.sections.append(Section("New loggers", [Table("Where they would tell most", fields, places)]))
