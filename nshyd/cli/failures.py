"""Exit statuses, and the message and status that each kind of failure gets."""

import errno
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

import click

from nshyd.errors import InputError

NOT_CONVERGED = 1
BAD_INPUT = 2
CRASHED = 3
INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 141  # what a shell reports for SIGPIPE, as in `nshyd run net.inp --out - | head`

_MOST_CHARACTERS = 200


@contextmanager
def failures_reported() -> Iterator[None]:
    """Left to click or to Python, each of these would exit with 1, which means "did not converge"."""
    try:
        yield
    except (SystemExit, click.UsageError, click.exceptions.Exit):
        raise
    except BrokenPipeError:
        _fail("", PIPE_CLOSED)
    except KeyboardInterrupt:
        _fail("Interrupted.", INTERRUPTED)
    except BaseException as error:
        causes, status = explained(error)
        _fail("\n".join(f"Error: {cause}" for cause in causes), status)


def explained(error: BaseException) -> tuple[list[str], int]:
    """Return what to tell the user, and the exit status."""
    if isinstance(error, InputError):
        return list(map(str, error.problems)), BAD_INPUT
    if isinstance(error, ConnectionError):  # a cluster's scheduler or worker was lost
        return [str(error)], CRASHED
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return ["there is not enough memory for this work"], CRASHED
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return [f"{place}{error.strerror or error}"], BAD_INPUT
    return [_crash_report(error)], CRASHED


def _crash_report(error: BaseException) -> str:
    import traceback

    if sys.flags.dev_mode:
        return "".join(traceback.format_exception(error)).rstrip()
    detail = str(error).strip().partition("\n")[0][:_MOST_CHARACTERS]
    last = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"nshyd crashed with {type(error).__name__} in {Path(last.filename).name}:{last.lineno}"
        f"{': ' if detail else ''}{detail}\nSet PYTHONDEVMODE=1 for a traceback to report."
    )


def _fail(message: str, status: int) -> NoReturn:
    if message:
        with suppress(OSError):  # the status must get through, even if the message cannot
            click.echo(message, err=True)
    for name in ("stdout", "stderr"):
        try:
            getattr(sys, name).flush()
        except (OSError, AttributeError):
            setattr(sys, name, None)  # or Python flushes it again on the way out, and exits with 120
    sys.exit(status)
