"""Make standard output and standard error behave on Windows as they do elsewhere."""

import errno
import io
import os
from typing import Any


def make_portable(stream: Any) -> None:
    """A file or a pipe gets UTF-8 and line feeds. Python already writes Unicode to a console."""
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        return
    encoding = stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"
    stream.reconfigure(encoding=encoding, errors=stream.errors, newline="\n")
    raw: Any = getattr(stream.buffer, "raw", stream.buffer)
    write = raw.write

    def write_or_break(data: Any) -> Any:
        try:
            return write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:  # what Windows says of a pipe whose reader has gone
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise

    raw.write = write_or_break
