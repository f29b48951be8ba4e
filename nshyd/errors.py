"""What nshyd raises when its input is wrong, or a file cannot be written."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input, and where it is."""

    cause: str
    file: str = ""
    line: int | None = None
    text: str = ""
    element: str = ""
    fix: str = ""
    code: str = ""  # of a warning: a stable name for its kind

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        message = ": ".join(part for part in (place, self.element, self.cause) if part)
        if self.fix:
            message += f"; {self.fix}"
        return f"{message}\n    {self.text}" if self.text else message


class InputError(ValueError):
    """A file, option or array cannot be used.

    Attributes
    ----------
    problems : tuple
        Everything found. Each has a `cause`, and where known a `file`, `line`, `text`, `element` and `fix`.
    """

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


@contextmanager
def naming(file: str | os.PathLike[str], always: bool = False) -> Iterator[None]:
    """Give an OSError this file's name, since one from a write or a close has none.

    With `always` it replaces any other name, such as that of a draft which the user never sees.
    """
    try:
        yield
    except OSError as error:
        if error.filename and not always:
            raise
        cause = os.strerror(error.errno) if error.errno else str(error)  # PyArrow's own words are long
        raise OSError(error.errno, cause, os.fspath(file)) from error
