"""The type of an option that names a moment of a run."""

from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from nshyd.text.moments import Moment


class Time(click.ParamType):
    """A time since the start, such as 18:00, or a clock time, such as 6pm."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> "Moment":
        from nshyd.text.moments import Moment, parse_moment

        try:
            return value if isinstance(value, Moment) else parse_moment(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
