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

_NO_MEMORY = "Error: there is not enough memory for this work"
_MOST_CHARACTERS = 200


@contextmanager
def failures_reported() -> Iterator[None]:
    """Left to click or to Python, each of these would exit with 1, which means "did not converge"."""
    try:
        yield
    except (SystemExit, click.UsageError, click.exceptions.Exit):
        raise
    except InputError as error:
        _fail("\n".join(f"Error: {problem}" for problem in error.problems), BAD_INPUT)
    except BrokenPipeError:
        _fail("", PIPE_CLOSED)
    except ConnectionError as error:  # a cluster's scheduler or worker was lost
        _fail(f"Error: {error}", CRASHED)
    except OSError as error:
        if error.errno == errno.ENOMEM:
            _fail(_NO_MEMORY, CRASHED)
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"Error: {place}{error.strerror or error}", BAD_INPUT)
    except MemoryError:
        _fail(_NO_MEMORY, CRASHED)
    except KeyboardInterrupt:
        _fail("Interrupted.", INTERRUPTED)
    except BaseException as error:
        _fail(_crash_report(error), CRASHED)


def _crash_report(error: BaseException) -> str:
    import traceback

    if sys.flags.dev_mode:
        return "".join(traceback.format_exception(error)).rstrip()
    detail = str(error).strip().partition("\n")[0][:_MOST_CHARACTERS]
    last = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"Error: nshyd crashed with {type(error).__name__} in {Path(last.filename).name}:{last.lineno}"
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
