"""Judge a column of a scenario table that is not understood: is it a remark, or might it be a change?

Refusing a remark costs the user a new heading. Passing over a change gives wrong numbers.
"""

import re
from collections.abc import Collection
from functools import cached_property

from nshyd.network.model import Network
from nshyd.text.remarks import is_amount, is_date, is_remark_heading, words_of
from nshyd.text.spelling import did_you_mean


def _words(text: str) -> set[str]:
    return set(text.split())


# Words of headings. A plural counts as its singular.
_CLOSING = _words(
    "shut shutdown shutoff close closed closing closure outage isolate isolated isolation offline off oos"
    " fail failed failure broken break burst block blocked disable disabled remove removed trip"
    " tripped stopped"
)
_CHANGING = _CLOSING | _words(
    "open opened opening enable enabled active skip include exclude action change modification override"
    " pipe main link valve pump node junction tank reservoir hydrant prv psv fcv tcv pattern curve profile"
    " control rule demand consumption load growth flow fire fireflow leak leakage emitter pressure head hgl"
    " level elevation diameter dia diam size length roughness friction material speed setting setpoint"
    " factor multiplier multiply scale scaling increase decrease duration"
)
_NUMBERING = _words("no nr num number row index idx unnamed date version revision rev ref reference ticket")
_RECORDING = _NUMBERING | _words(
    "author by owner engineer modeller modeler analyst contact reviewer created modified updated checked"
    " approved reviewed name title label case category group tag reason purpose why summary project"
)
# Words of cells.
NOTHING = _words("- – — n/a na none nil null nan no")
_STATES = _words("open opened close closed shut on off offline stop stopped isolated")
_ORDERS = _STATES | _CHANGING
_FILLERS = _words("and to at of pipe pipes link links pump valve node junction tank")
_TOKEN = re.compile(r"[^\s,;|/+&=:()\[\]{}'\"]+")
_DIGITS = re.compile(r"\d+")


class Judge:
    """A heading like one of `headings` is suspect. One like any of `guesses` is offered in its place."""

    def __init__(self, network: Network, headings: Collection[str], guesses: Collection[str]) -> None:
        self._network, self._headings, self._guesses = network, headings, guesses

    def doubt(self, heading: str, cells: dict[str, list[int]]) -> tuple[str, str] | None:
        """Say why a column might be a change, and what it might be called. `cells` gives each one's lines."""
        cells = {cell: lines for cell, lines in cells.items() if cell.casefold() not in NOTHING}
        if is_remark_heading(heading) or not cells:
            return None
        words = {word for each in words_of(_spaced(heading)) for word in (each, each.removesuffix("s"))}
        why = self._doubt_of_cells(heading, words, cells) or self._doubt_of_heading(heading, words, cells)
        if not why:
            return None
        title, _, target = heading.partition(":")
        guess = did_you_mean("_".join(words_of(title)), self._guesses)
        if not guess and not target and (words & _CLOSING or all(map(self._lists_links, cells))):
            guess = "to close links, call it closed and put their IDs in its cells"
        return why, guess

    def _doubt_of_heading(self, heading: str, words: set[str], cells: Collection[str]) -> str:
        if name := self._ids.get(heading.casefold()):
            return f"its heading names {name}"
        if words & _RECORDING or heading == "#":
            return ""
        for token in (*_TOKEN.findall(heading), *re.split(r"[\s_.]+", heading)):
            if not token.isdigit() and self._is_id(token):
                return f"its heading names {self._ids[token.casefold()]}"
        if heading.partition(":")[2].strip() or did_you_mean("_".join(words_of(heading)), self._headings):
            return "its heading is like that of a change"
        is_near = words & _CHANGING or any(_is_one_slip(word, known) for word in words for known in _CHANGING)
        return "its heading suggests one" if is_near and not all(map(self._is_prose, cells)) else ""

    def _doubt_of_cells(self, heading: str, words: set[str], cells: dict[str, list[int]]) -> str:
        is_record = (bool(words & _RECORDING) or heading == "#") and not words & _CHANGING
        may_count = is_record and (bool(words & _NUMBERING) or heading == "#")
        for cell, lines in cells.items():
            if is_date(cell) or (may_count and is_amount(cell)):
                continue
            # Under "author", Green is a person and trunk a word, whatever the network holds.
            if self._lists_links(cell) and (not is_record or not cell.isalpha() or self._is_id(cell)):
                return f"{cell} on line {lines[0]} names links"
            if is_amount(cell):
                return f"{cell} on line {lines[0]} is a number"
            if not is_record and (what := self._doubt_of_words(cell)):
                return f"{cell} on line {lines[0]} {what}"
        return ""

    def _doubt_of_words(self, cell: str) -> str:
        """Find a list or an order, such as "J1, J2" or "close P3", but not a sentence with an ID in it."""
        if self._is_id(cell):
            return f"names {self._ids[cell.casefold()]}"
        if cell.casefold() in _STATES:
            return "is a status"
        tokens = [token for token in _TOKEN.findall(cell) if token.casefold() not in _FILLERS]
        others = [token for token in tokens if not self._names_elements(token)]
        are_orders = all(word.casefold() in _ORDERS or is_amount(word) for word in others)
        if len(others) < len(tokens) and (are_orders or 2 * len(others) < len(tokens)):
            return "names elements"
        return "is like an order" if are_orders and any(map(is_amount, others)) else ""

    def _is_prose(self, cell: str) -> bool:
        tokens = _TOKEN.findall(cell)
        return len(tokens) > 3 and not any(self._names_elements(word) or is_amount(word) for word in tokens)

    def _lists_links(self, cell: str) -> bool:
        tokens = _TOKEN.findall(cell.casefold())
        return (bool(tokens) and self._links.issuperset(tokens)) or cell.casefold() in self._links

    def _names_elements(self, word: str) -> bool:
        """One, or a range such as P3-P5."""
        return self._is_id(word) or self._is_like_id(word) or all(map(self._is_like_id, word.split("-")))

    def _is_id(self, word: str) -> bool:
        """A plain word must match in case, or the colour green would name the junction Green."""
        name = self._ids.get(word.casefold())
        return name is not None and (not word.isalpha() or name.partition(" ")[2] == word)

    def _is_like_id(self, word: str) -> bool:
        """P77 in a network of P1 to P14 is a slip, or meant for another network."""
        return _DIGITS.sub("0", word.casefold()) in self._shapes

    @cached_property
    def _ids(self) -> dict[str, str]:
        network = self._network
        kinds = (("pattern", network.patterns.ids), ("node", network.node_ids), ("link", network.link_ids))
        return {name.casefold(): f"{noun} {name}" for noun, ids in kinds for name in ids}

    @cached_property
    def _links(self) -> set[str]:
        return {name.casefold() for name in self._network.link_ids}

    @cached_property
    def _shapes(self) -> set[str]:
        shapes = {_DIGITS.sub("0", name) for name in self._ids}
        return {shape for shape in shapes if "0" in shape and any(map(str.isalpha, shape))}


def _spaced(heading: str) -> str:
    """Part the words of "PipesShut"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)


def _is_one_slip(word: str, known: str) -> bool:
    """A letter missing, added or moved. Short words are too often one letter from another real word."""
    if len(known) < 6 or abs(len(word) - len(known)) > 1:
        return False
    return bool(({word} | _shortened(word)) & ({known} | _shortened(known)))


def _shortened(word: str) -> set[str]:
    return {word[:at] + word[at + 1 :] for at in range(1, len(word))}
