"""A model as its rows under their headings, in the order in which a file would have them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nshyd.inp.rows import GROUPS, Sections, split_sections
from nshyd.text.report import Report, Row

NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINKS = ("PIPES", "PUMPS", "VALVES")
# As EPANET writes them. It reads a file in one pass, so an element must come before the rows that name it.
ORDER = (
    *("TITLE", *NODES, *LINKS, "TAGS", "DEMANDS", "ROUGHNESS", "STATUS", "PATTERNS", "CURVES", "CONTROLS"),
    *("RULES", "ENERGY", "EMITTERS", "LEAKAGE", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES"),
    *("REPORT", "OPTIONS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP"),
)


@dataclass(slots=True)
class NewRow(Row):
    """A row that is not as the model's own file has it."""

    replaces: Row | None = None  # the row of that file in whose place it stands
    keeps_comment: bool = False  # that row's, unless it has one of its own


class Block(NamedTuple):
    heading: Row
    rows: list[Row]


class Document:
    """`file` is empty for the model's own file, and names a change file."""

    def __init__(self, text: str, report: Report, odd_spaces_separate: bool, file: str = "") -> None:
        headings: list[Row] = []
        sections = split_sections(
            text, report, odd_spaces_separate=odd_spaces_separate, file=file, headings=headings
        )
        self.report = report
        self.blocks: list[Block] = []
        found = [*headings, *(row for rows in sections.values() for row in rows)]
        self.own_lines = {row.line for row in found}  # the others are comments, or blank
        for row in sorted(found, key=lambda row: row.line or 0):
            if row.words:
                self.blocks[-1].rows.append(row)
            else:
                self.blocks.append(Block(row, []))

    def rows(self, *sections: str) -> list[Row]:
        return [row for block in self._blocks(sections) for row in block.rows]

    def sections(self) -> Sections:
        """What `split_sections` would make of the document if it were saved."""
        sections: defaultdict[str, list[Row]] = defaultdict(list)
        for heading, rows in self.blocks:
            sections[GROUPS.get(heading.section, heading.section)] += rows
        return sections

    def place(self, row: Row) -> str:
        return f"{row.file or self.report.file}:{row.line}"

    def exchange(self, sections: Sequence[str], successors: Mapping[int, Sequence[Row]]) -> None:
        """Put any number of rows in the place of each row whose `id` is listed."""
        for block in self._blocks(sections):
            block.rows[:] = [new for row in block.rows for new in successors.get(id(row), (row,))]

    def drop(self, rows: Sequence[Row]) -> None:
        self.exchange(list({row.section for row in rows}), {id(row): () for row in rows})

    def append(self, row: Row) -> None:
        self._home(row.section).rows.append(in_place_of(None, row))

    def _blocks(self, sections: Sequence[str]) -> list[Block]:
        return [block for block in self.blocks if block.heading.section in sections]

    def _home(self, section: str) -> Block:
        """The block that new rows of a section join."""
        if filled := [block for block in self._blocks([section]) if block.rows]:
            return filled[-1]
        names = [block.heading.section for block in self.blocks]

        def after(earlier: Sequence[str]) -> int:
            return max((at + 1 for at, name in enumerate(names) if name in earlier), default=0)

        earlier = ORDER[1 : ORDER.index(section)]
        first = after([name for name in earlier if name in NODES or name in LINKS])
        links = [at for at, name in enumerate(names) if name in LINKS and self.blocks[at].rows]
        if section in names[first : links[0] if links and section in NODES else None]:
            return self.blocks[names.index(section, first)]
        at = first if section in NODES or section in LINKS else after(earlier)
        at += section != "TITLE" and at == 0 and names[0] == "TITLE"
        self.blocks.insert(at, Block(NewRow(section, None, f"[{section}]", []), []))
        return self.blocks[at]


def in_place_of(old: Row | None, new: Row, keeps_comment: bool = False) -> NewRow:
    if isinstance(old, NewRow):
        return in_place_of(old.replaces, new, keeps_comment and old.keeps_comment)
    return NewRow(new.section, new.line, new.text, new.words, new.file, old, keeps_comment)
