"""Put files in a folder whole or not at all, and never over a file that nshyd did not write.

New files gather in a hidden folder inside the destination, so that the last step is a few renames on one
file system. The ledger tells which files are nshyd's own.
"""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from nshyd.errors import InputError, Problem, naming
from nshyd.locks import locked, patiently
from nshyd.output.store.ledger import Entry, entries_for, is_untouched, read_ledger, write_ledger

STAGE_PREFIX = ".nshyd-unfinished-"
LOCK = ".nshyd-lock"
SEAL = "summary.json"  # the first to go and the last to come, so a folder that has it is complete
UNFINISHED = "unfinished"  # where a job keeps its parts until it is done
_STOPPING_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform == "win32":
    _STOPPING_SIGNALS.append(signal.SIGBREAK)


@contextmanager
def staged_folder(
    folder: Path, owner: str, names: Iterable[str] = (), add: bool = False, cores: int = 1
) -> Iterator[Path]:
    """Yield an empty folder whose contents move to `folder` if the block ends without an exception.

    They replace all that `owner`, a command's name, wrote there before; with `add`, only files of the same
    name. A clash with a foreign file raises InputError: at once for `names`, at the end for the rest.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        make_folder(folder)
        with ExitStack() as stack:
            with locked(folder / LOCK):
                _refuse_foreign(folder, names, read_ledger(folder))
                _remove_abandoned(folder)
                stage = _make_stage(folder)
                stack.callback(shutil.rmtree, stage, ignore_errors=True)
                stack.enter_context(locked(stage / LOCK))  # shows other jobs that it is in use
            stack.enter_context(_named_as_published(stage, folder))
            (stage / "new").mkdir()
            yield stage / "new"
            fresh = entries_for(stage / "new", owner, cores)
            with locked(folder / LOCK):
                _publish(folder, stage, fresh, add)
    except BaseException:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        raise


def write_new_file(path: Path, content: bytes) -> None:
    """Write a file on its own, unless a different one has that name."""
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    if os.path.lexists(path):
        raise InputError(Problem("already exists", file=str(path), fix="remove it, or choose another --out"))
    make_folder(path.parent)
    file = path.open("xb")
    try:
        with naming(path), file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise


def make_folder(folder: Path) -> None:
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileNotFoundError:  # a job that failed has just removed a parent that it had made
            folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, FileNotFoundError, NotADirectoryError):
        for path in (folder, *folder.parents):
            if os.path.lexists(path) and not path.is_dir():
                fix = "move it, or choose another --out"
                raise InputError(Problem("is a file, not a folder", str(path), fix=fix)) from None
        raise


def _make_stage(folder: Path) -> Path:
    """On Windows, files from `mkdtemp`'s private folder would stay private wherever they were moved."""
    stage = folder / f"{STAGE_PREFIX}{os.urandom(6).hex()}"
    with naming(folder, always=True):
        stage.mkdir()
    return stage


@contextmanager
def _named_as_published(stage: Path, folder: Path) -> Iterator[None]:
    """The stage is gone by the time an error is read, so name the place that the user knows."""
    try:
        yield
    except OSError as error:
        if isinstance(error.filename, str | Path):
            path = Path(os.path.abspath(error.filename))
            if path.is_relative_to(root := os.path.abspath(stage)):
                error.filename = str(folder.joinpath(*path.relative_to(root).parts[1:]))
        raise


def _publish(folder: Path, stage: Path, fresh: list[Entry], add: bool) -> None:
    ledger = read_ledger(folder)
    names = {entry.name for entry in fresh}
    _refuse_foreign(folder, names, ledger)
    # Another command's results go whole too if they would lose a file.
    owners = set() if add else {entry.owner for entry in fresh + ledger if entry.name in names}
    outgoing = [entry for entry in ledger if entry.name in names or entry.owner in owners]
    old_names = {entry.name for entry in outgoing if _is_ours(folder, entry.name, ledger)}
    (stage / "old").mkdir()
    moves = [(folder / name, stage / "old" / name) for name in sorted(old_names, key=lambda n: n != SEAL)]
    moves += [(stage / "new" / name, folder / name) for name in sorted(names, key=lambda n: n == SEAL)]
    with _signals_held():
        # Both sets are on record meanwhile, so that no file is disowned if the process is killed.
        write_ledger(folder, stage, ledger + fresh)
        _move_all(moves)
        write_ledger(folder, stage, [entry for entry in ledger if entry not in outgoing] + fresh)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    with ExitStack() as undo:
        for source, target in moves:
            patiently(source.rename, target)
            undo.callback(patiently, target.rename, source)
        undo.pop_all()


def _refuse_foreign(folder: Path, names: Iterable[str], ledger: list[Entry]) -> None:
    present = [name for name in sorted(names) if os.path.lexists(folder / name)]
    if foreign := [name for name in present if not _is_ours(folder, name, ledger)]:
        cause = "is in the way, and was written or changed by something other than nshyd"
        fix = "move it, or choose another --out"
        raise InputError(Problem(cause, file=str(folder / name), fix=fix) for name in foreign)


def _is_ours(folder: Path, name: str, ledger: list[Entry]) -> bool:
    return not (folder / name).is_symlink() and is_untouched(folder / name, ledger)


def _remove_abandoned(folder: Path) -> None:
    """Clear away what killed jobs left. A live job holds the lock in its stage."""
    for stage in [folder / name for name in os.listdir(folder) if name.startswith(STAGE_PREFIX)]:
        with locked(stage / LOCK, wait=False) as is_abandoned:
            pass  # Windows cannot remove the stage while its lock is held
        if is_abandoned:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C, Ctrl-Break and SIGTERM until the block ends."""
    numbers = _STOPPING_SIGNALS if threading.current_thread() is threading.main_thread() else []
    held: list[int] = []
    handlers = {number: signal.signal(number, lambda caught, _: held.append(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
