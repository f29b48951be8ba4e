"""Begin a study's page, with what every report says."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nshyd.output.fields import Attributes
from nshyd.output.report.content import Finding, Page, Picture
from nshyd.output.store.ledger import read_ledger
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.assets import with_assets
from nshyd.studies.common.reporting.phrases import changes_in, path_names
from nshyd.studies.common.reporting.warnings import warnings_of
from nshyd.text.wording import count

CUSTOMERS = "A customer is a junction that draws water, and may stand for many properties."
OLDER = "An earlier release wrote these results, so the page has only what they hold."
_MOST_FILES = 20
_MOST_DESCRIBED = 4  # lines of a model's title


def new_page(saved: SavedResults, kind: str, headline: Finding, findings: Iterable[Finding]) -> Page:
    """With what the summary says of the model and its warnings, and no map."""
    summary = saved.summary
    inputs = summary.get("inputs") or [summary["input"]]
    lines = inputs[0].get("title", "").splitlines() if len(inputs) == 1 else []
    files = ", ".join(list(path_names(each["file"] for each in inputs).values())[:_MOST_FILES])
    return Page(
        kind,
        files if len(inputs) == 1 else count(len(inputs), "network"),
        headline,
        list(findings),
        {"Model": files + " and more" * (len(inputs) > _MOST_FILES)},
        description="\n".join(lines[:_MOST_DESCRIBED]) + " …" * (len(lines) > _MOST_DESCRIBED),
        warnings=warnings_of(saved),
        start_clock_s=saved.start_clock_s,
    )


def add_map(page: Page, saved: SavedResults, results: Attributes) -> None:
    outline = page.outline = saved.outline
    page.attributes = with_assets(saved, results)
    kinds = np.where(np.char.endswith(outline.link_kinds, "v"), "valve", outline.link_kinds)
    kinds = np.append(outline.node_kinds, np.where(kinds == "check_valve", "pipe", kinds))
    numbers = {
        kind: np.count_nonzero(kinds == kind)
        for kind in ("junction", "reservoir", "tank", "pipe", "pump", "valve")
    }
    page.facts["Network"] = ", ".join(count(int(number), kind) for kind, number in numbers.items() if number)
    add_changes(page, saved)
    if not outline.has_assets:
        page.notes.append(OLDER)


def add_changes(page: Page, saved: SavedResults) -> None:
    if changed := changes_in(saved.summary | saved.summary["options"]):
        page.facts["Changes"] = changed


def own_pictures(saved: SavedResults) -> list[Picture]:
    """Those that the command drew."""
    names = [entry.name for entry in read_ledger(saved.folder) if entry.owner == saved.command]
    paths = [saved.folder / name for name in dict.fromkeys(names) if Path(name).suffix in (".png", ".svg")]
    return [Picture(path.stem.replace("-", " ").capitalize(), path) for path in paths if path.is_file()]
