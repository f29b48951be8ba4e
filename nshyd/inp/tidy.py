"""The pass in front of WNTR's reader: check every row, fill defaults, and read it as EPANET does."""

from nshyd.inp.draft import Draft
from nshyd.inp.ignored import note_ignored
from nshyd.inp.rows import Sections, has_odd_spaces, last_option, split_sections
from nshyd.inp.sections import whole
from nshyd.inp.sections.controls import read_controls
from nshyd.inp.sections.curves import read_curves
from nshyd.inp.sections.energy import read_energy
from nshyd.inp.sections.geometry import read_geometry
from nshyd.inp.sections.links import read_leakage, read_links
from nshyd.inp.sections.nodes import read_demands, read_emitters, read_junctions, read_sources
from nshyd.inp.sections.options import read_options
from nshyd.inp.sections.patterns import read_patterns
from nshyd.inp.sections.quality import read_quality
from nshyd.inp.sections.rules import read_rules
from nshyd.inp.sections.status import read_status
from nshyd.inp.sections.tags import read_tags
from nshyd.inp.sections.times import read_times
from nshyd.network.codes import NONE
from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Controls, Quality, Rules
from nshyd.text.report import Report


@frozen
class Tidied(Frozen):
    """What the pass made of the input. It is a whole network only if `draft.report` has no errors."""

    draft: Draft
    controls: Controls
    rules: Rules
    quality: Quality


def tidy_text(text: str, name: str) -> Tidied:
    report = Report(name)
    tidied = tidy(split_sections(text, report), report)
    if report.errors and has_odd_spaces(text):
        # A no-break space usually stands for a space, but EPANET lets one be part of an ID.
        second = Report(name)
        other = tidy(split_sections(text, second, odd_spaces_separate=False), second)
        if second.error_count < report.error_count:
            return other
    return tidied


def tidy(sections: Sections, report: Report) -> Tidied:
    """Read the sections in the order in which they depend on each other, whatever their order in the file."""
    whole.check_counts(sections, report)
    draft, default_pattern = begin(sections, report)
    read_junctions(sections["JUNCTIONS"], default_pattern, draft)
    read_sources(sections["SOURCES OF WATER"], draft)
    read_demands(sections["DEMANDS"], default_pattern, draft)
    read_emitters(sections["EMITTERS"], draft)
    read_links(sections["LINKS"], draft)
    return finish(sections, draft)


def begin(sections: Sections, report: Report) -> tuple[Draft, int]:
    """Read what nodes and links depend on. Return the draft, and the default demand pattern."""
    units, options, default_pattern_id = read_options(sections["OPTIONS"], report)
    times = read_times(sections["TIMES"], report, has_rules=bool(sections["RULES"]))
    title = "\n".join(row.text for row in sections["TITLE"])
    draft = Draft(report, title, units, options, times)

    read_patterns(sections["PATTERNS"], draft)
    read_curves(sections["CURVES"], draft)
    default_pattern = draft.pattern_names.index.get(default_pattern_id, NONE)
    if default_pattern == NONE and default_pattern_id not in ("1", ""):
        cause = (
            f"the default pattern {default_pattern_id} is not defined, so demands without one are constant"
        )
        report.warn(last_option(sections["OPTIONS"], "PATT"), "default_pattern_missing", cause)
    return draft, default_pattern


def finish(sections: Sections, draft: Draft) -> Tidied:
    """Read what depends on the nodes and links."""
    whole.check_valves(draft)
    read_leakage(sections["LEAKAGE"], draft)
    read_status(sections["STATUS"], draft)
    read_energy(sections["ENERGY"], draft)
    read_geometry(sections["COORDINATES"], sections["VERTICES"], draft)
    read_tags(sections["TAGS"], draft)

    note_ignored(sections, draft.report)
    controls, rules = read_controls(sections["CONTROLS"], draft), read_rules(sections["RULES"], draft)
    return Tidied(draft, controls, rules, read_quality(sections, draft))
