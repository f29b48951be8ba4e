"""Models and readers for the tests of reports and GIS layers."""

import html
import re
from pathlib import Path

import pandas as pd

# Each would do harm if it were taken for markup, mathematics, a number or a key of JavaScript's.
AWKWARD_IDS = ("</script>", "<b>x</b>", "007", "1e5", "$$a$$", "__proto__", "<!--", "水塔&amp", "[1]")


def awkward_model(path, coordinates=True):
    """A row of junctions, each fed by a pipe of the same name. All are too low."""
    ends = list(zip(("R", *AWKWARD_IDS), AWKWARD_IDS, strict=False))
    lines = ["[TITLE]", "<img src=x onerror=alert(1)> & </title>", "[OPTIONS]", "UNITS LPS"]
    lines += ["[TIMES]", "DURATION 2", "[RESERVOIRS]", "R 20", "[JUNCTIONS]"]
    lines += [f"{name} {at} 1" for at, name in enumerate(AWKWARD_IDS[:-1])]
    lines += ["[PIPES]", *(f"{end} {start} {end} 100 200 100" for start, end in ends[:-1])]
    lines += ["[TAGS]", f"NODE 007 {AWKWARD_IDS[-1]}"]
    if coordinates:
        lines += ["[COORDINATES]", "R 0 0"]
        lines += [f"{name} {100 * at} 0" for at, name in enumerate(AWKWARD_IDS[:-1], 1)]
    Path(path).write_text("\n".join(lines), encoding="utf-8")
    return list(AWKWARD_IDS[:-1])


def words_of(path):
    """What a report says without its scripts."""
    text = re.sub(r"<(script|style)\b.*?</\1>", "", Path(path).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def table_of(path):
    """By its first column."""
    return pd.read_csv(path, index_col=0)
