"""The kinds of value that the options of several commands take."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from nshyd.text.moments import Moment

any_file = click.Path().shell_complete  # for a path that click is not to check


class Duration(click.ParamType):
    """A span of time such as 48h or 6:30, in seconds."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from nshyd.text.durations import parse_duration

        try:
            return value if isinstance(value, int) else parse_duration(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class Time(click.ParamType):
    """A time since the start, such as 18:00, or a clock time, such as 6pm."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> "Moment":
        from nshyd.text.moments import Moment, parse_moment

        try:
            return value if isinstance(value, Moment) else parse_moment(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)


class Number(click.FloatRange):
    """A range that also refuses NaN and infinity, which click lets through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class Place(click.ParamType):
    """A path to write to. An empty one, as from an unset shell variable, would mean the working folder."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if value == "":
            self.fail("it is empty.", param, ctx)
        return Path(value)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return any_file(ctx, param, incomplete)


class Names(click.ParamType):
    """One or more of some names, with commas between them."""

    name = "names"

    def __init__(self, names: Sequence[str], may_be_empty: bool = False) -> None:
        self._one, self._may_be_empty = click.Choice(names, case_sensitive=False), may_be_empty

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, ...]:
        if value == "" and self._may_be_empty:
            return ()
        parts = value.split(",") if isinstance(value, str) else value
        return tuple(dict.fromkeys(self._one.convert(part.strip(), param, ctx) for part in parts))

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        before, comma, last = incomplete.rpartition(",")
        items = self._one.shell_complete(ctx, param, last)
        return [type(item)(before + comma + item.value) for item in items]
