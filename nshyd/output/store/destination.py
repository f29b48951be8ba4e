"""Send a command's files to a folder, or to standard output as one JSON object."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from nshyd.output.store.folder import staged_folder

STANDARD_OUTPUT = Path("-")


@contextmanager
def destination(out: Path, command: str, names: Sequence[str], cores: int = 1) -> Iterator[Path]:
    """Yield a folder to write in. Its files reach `out` only if all goes well.

    Standard output gets just the files in `names`, which must be JSON.
    """
    if out != STANDARD_OUTPUT:
        with staged_folder(out, command, names, cores=cores) as folder:
            yield folder
        return
    import shutil
    from tempfile import TemporaryDirectory

    # The tables grow side by side but are printed one after another, so they wait on disk.
    with TemporaryDirectory(prefix="nshyd-") as scratch:
        yield Path(scratch)
        stdout = sys.stdout.buffer
        for place, name in enumerate(names):
            stdout.write(f"{',' if place else '{'}{json.dumps(Path(name).stem)}:".encode())
            with Path(scratch, name).open("rb") as file:
                shutil.copyfileobj(file, stdout)
        stdout.write(b"}\n")
        stdout.flush()
