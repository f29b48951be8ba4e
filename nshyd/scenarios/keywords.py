"""Give a function that takes parameters as keywords the signature and docstring that their table implies."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from nshyd.scenarios.parameters import Parameter
from nshyd.text.spelling import did_you_mean

_PLACE = "{parameters}"


def show_keywords(function: Any, table: Iterable[str]) -> None:
    """Have `help` list the table's names in place of a function's `**keywords`."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in table]
    function.__signature__ = signature.replace(parameters=own + added)


def describe_keywords(owner: Any, table: Mapping[str, Parameter], form: Callable[[Parameter], str]) -> None:
    """Fill the place for parameters in a docstring. `form` gives each one's type."""
    entries = (
        f"{name} : {form(parameter)}, optional\n"
        + textwrap.indent(textwrap.fill(f"{parameter.meaning} For {parameter.scope}.", 96), "    ")
        for name, parameter in table.items()
    )
    owner.__doc__ = inspect.cleandoc(owner.__doc__ or "").replace(_PLACE, "\n".join(entries))


def refuse_unknown(caller: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            fix = did_you_mean(name, known) or f"choose from {', '.join(known)}"
            raise TypeError(f"{caller} takes no {name!r}; {fix}")
