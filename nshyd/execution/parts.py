"""The finished parts of an unfinished study, kept on disk so that it can be resumed or split into shards.

A part appears whole or not at all, and its name ties it to the inputs that it came from.
"""

import json
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

from nshyd.errors import InputError, Problem, naming
from nshyd.execution.packing import Damaged, Shapes, pack, unpack
from nshyd.execution.recipe import Recipe, differences, digest
from nshyd.locks import patiently
from nshyd.output.store.folder import UNFINISHED, make_folder
from nshyd.output.store.single import write_whole
from nshyd.simulation.many import Rows
from nshyd.text.wording import count

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_PART = re.compile(r"[0-9a-f]{16}-\d+-\d+-\d+\.npz")


class Parts:
    """`shapes`, wherever it is asked for, gives those of one case's arrays."""

    def __init__(self, out: Path, recipe: Recipe, warn: Callable[[str], None]) -> None:
        self.folder, self._recipe, self._digest, self._warn = out / UNFINISHED, recipe, digest(recipe), warn
        self._is_manifest_damaged = False
        self._held: dict[Path, Rows] = {}
        self._held_until = 0.0

    def stored_recipe(self) -> Recipe | None:
        """That of the study which was begun in this folder, if one was."""
        path, recipe = self.folder / MANIFEST, None
        try:
            with naming(path):
                manifest = json.loads(patiently(path.read_bytes))
            if (version := manifest["format_version"]) > FORMAT_VERSION:
                cause = f"has format version {version}, and this nshyd reads version {FORMAT_VERSION}"
                raise InputError(Problem(cause, str(path), fix="upgrade nshyd"))
            recipe = dict(manifest["recipe"])
        except (FileNotFoundError, NotADirectoryError):
            return None if self.is_empty() else self._recipe
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            pass
        # The parts' names are the manifest's checksum.
        if recipe and (not differences(recipe, self._recipe) or self.is_empty() or self._of(digest(recipe))):
            return recipe
        if self.is_empty():
            cause = "is not as nshyd wrote it, and no part beside it is of this job"
            fix = "repeat the command that began the work, move it, or choose another --out"
            raise InputError(Problem(cause, str(path), fix=fix))
        self._warn(f"{path} is damaged, but the parts beside it are of this job.")
        self._is_manifest_damaged = True
        return self._recipe

    def begin(self) -> None:
        make_folder(self.folder)
        if self._is_manifest_damaged or not (self.folder / MANIFEST).exists():
            manifest = {"format_version": FORMAT_VERSION, "recipe": self._recipe}
            self._write(self.folder / MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")
            self._is_manifest_damaged = False

    def has(self, file: int, span: range, shapes: Shapes) -> bool:
        """A part that a power cut or a bad copy damaged is named, and counts as missing."""
        path = self._path(file, span)
        if not path.exists():
            return False
        try:
            _read(path, span, shapes)
        except Damaged as damage:
            self._warn(f"{path} is damaged ({damage}), so it is computed again.")
            return False
        return True

    def save(self, file: int, span: range, shapes: Shapes, rows: Rows) -> None:
        if {name: array.shape for name, array in rows.items()} != _of_span(shapes, span):
            raise TypeError("a study's `shapes` must describe the arrays that its work returns")
        self._held[self._path(file, span)] = rows
        if monotonic() >= self._held_until:
            self._write_held()

    @contextmanager
    def held_back(self, seconds: float) -> Iterator[None]:
        """Keep the parts of the first seconds in memory, or a short job would mostly store and read them."""
        self._held_until = monotonic() + seconds
        try:
            yield
        except BaseException:
            with suppress(OSError):  # which would hide the first error
                self._write_held()
            raise
        finally:
            self._held.clear()

    def _write_held(self) -> None:
        for path in list(self._held):
            self._write(path, pack(path.name, self._held.pop(path)))

    def load(self, file: int, span: range, shapes: Shapes) -> Rows:
        path = self._path(file, span)
        try:
            return self._held.get(path) or _read(path, span, shapes)
        except Damaged as damage:
            cause = f"was damaged while the job ran ({damage})"
            raise InputError(Problem(cause, str(path), fix="--resume computes it again")) from None

    def remove(self) -> None:
        """Remove this study's own files, the manifest last."""
        if not self.folder.is_dir():
            return
        drafts = self.folder.glob(f"{self._digest}-{'[0-9a-f]' * 32}.tmp")
        for path in (*self._of(self._digest), *drafts, self.folder / MANIFEST):
            with suppress(FileNotFoundError):
                patiently(path.unlink)
        with suppress(OSError):  # it holds something else
            self.folder.rmdir()

    def is_empty(self) -> bool:
        return not (self._held or self._of(self._digest))

    def strangers(self) -> str:
        """Name the parts of other jobs that lie in the folder, if any do."""
        names = sorted(path.name for path in self._of("*") if not path.name.startswith(self._digest))
        if not names:
            return ""
        return f"{count(len(names), 'part')} of another job ({names[0]}{', …' * (len(names) > 1)})"

    def _of(self, job: str) -> list[Path]:
        return [path for path in self.folder.glob(f"{job}-*.npz") if _PART.fullmatch(path.name)]

    def _path(self, file: int, span: range) -> Path:
        return self.folder / f"{self._digest}-{file}-{span.start}-{span.stop}.npz"

    def _write(self, path: Path, content: bytes) -> None:
        write_whole(path, content, self.folder / f"{self._digest}-{uuid.uuid4().hex}.tmp")


def _read(path: Path, span: range, shapes: Shapes) -> Rows:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise Damaged(f"it cannot be read: {error.strerror}") from error
    return unpack(path.name, content, _of_span(shapes, span))


def _of_span(shapes: Shapes, span: range) -> Shapes:
    return {name: (len(span), *shape) for name, shape in shapes.items()}
