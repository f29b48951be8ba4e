"""Find the node or link that a cell names, though a spreadsheet may have respelt its ID."""

from collections import Counter
from functools import cached_property

from nshyd.network.model import Network
from nshyd.text.cells import Stored
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row
from nshyd.text.spelling import one_of


def by_lower_case(ids: tuple[str, ...]) -> dict[str, str]:
    """IDs by their lower case, except those that differ from another only in case."""
    counts = Counter(name.casefold() for name in ids)
    return {name.casefold(): name for name in ids if counts[name.casefold()] == 1}


class Names:
    def __init__(self, noun: str, ids: tuple[str, ...]) -> None:
        self.noun, self.ids = noun, ids
        self.index = {name: at for at, name in enumerate(ids)}

    def meant_by(self, cell: str) -> list[str]:
        """Return the IDs that a cell may stand for: 10.0 for 10, 7 for 007 and j1 for J1."""
        if cell in self.index and not isinstance(cell, Stored):
            return [cell]
        if (number := as_number(cell)) is None:
            return [self._by_case[cell.casefold()]] if cell.casefold() in self._by_case else []
        alike = self._by_value.get(number, []) if abs(number) < 1e15 else []  # beyond, digits are lost
        is_padded = cell.isdigit() and cell.startswith("0")  # by its format, so it has lost nothing
        return [cell] if cell in self.index and (is_padded or not alike) else alike

    def find(self, cell: str, row: Row, report: Report) -> int | None:
        """Return the element's index, or None after an error."""
        meant = self.meant_by(cell)
        if len(meant) == 1:
            return self.index[meant[0]]
        if not cell:
            report.error(row, f"the {self.noun} is missing")
        elif meant:
            report.error(row, f"the number {cell} may be {self.noun} {one_of(meant)}", "give the ID as text")
        else:
            report.error(row, f"no {self.noun} {cell}", report.guess(cell, self.ids))
        return None

    @cached_property
    def _by_case(self) -> dict[str, str]:
        return by_lower_case(self.ids)

    @cached_property
    def _by_value(self) -> dict[float, list[str]]:
        found: dict[float, list[str]] = {}
        for name in self.ids:
            if (number := as_number(name)) is not None:
                found.setdefault(number, []).append(name)
        return found


class Junctions(Names):
    """`unfit` says why a tank or reservoir will not do."""

    def __init__(self, network: Network, unfit: str) -> None:
        super().__init__("junction", network.node_ids)
        self._count, self._unfit = network.junction_count, unfit

    def find(self, cell: str, row: Row, report: Report) -> int | None:
        node = super().find(cell, row, report)
        if node is None or node < self._count:
            return node
        report.error(row, f"{cell} is a tank or reservoir, and {self._unfit}", "remove its row")
        return None
