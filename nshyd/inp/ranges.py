"""Rows of status and of water quality may give two IDs, which stand for all those between them."""

import re
from bisect import bisect_left, bisect_right
from functools import cached_property


class Ranges:
    """A range is of numbers if both ends begin with a positive one, and otherwise of text."""

    def __init__(self, index: dict[str, int]) -> None:
        self._index = index

    @cached_property
    def _as_text(self) -> list[str]:
        return sorted(self._index)

    @cached_property
    def _as_numbers(self) -> list[str]:
        return sorted(self._index, key=_leading_number)

    def between(self, first: str, last: str) -> list[int]:
        low, high = _leading_number(first), _leading_number(last)
        if low > 0 and high > 0:
            names, key = self._as_numbers, _leading_number
            names = names[bisect_left(names, low, key=key) : bisect_right(names, high, key=key)]
        else:
            names = self._as_text[bisect_left(self._as_text, first) : bisect_right(self._as_text, last)]
        return [self._index[name] for name in names]


def _leading_number(name: str) -> int:
    digits = re.match(r"[-+]?[0-9]{1,18}", name)
    return int(digits[0]) if digits else 0
