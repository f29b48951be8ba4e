"""The finished parts of an unfinished study, kept on disk so that it can be resumed or split into shards.

A part appears whole or not at all, and its name ties it to the inputs that it came from.
"""

import hashlib
import io
import json
import re
import uuid
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import InputError, Problem
from nshyd.output.store.folder import make_folder

FORMAT_VERSION = 1
FOLDER = "unfinished"
MANIFEST = "manifest.json"


class Parts:
    """`recipe` holds everything that the numbers depend on, as JSON."""

    def __init__(self, out: Path, recipe: Mapping[str, Any]) -> None:
        self.folder, self._recipe = out / FOLDER, recipe
        self._digest = hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:16]

    def stored_recipe(self) -> dict[str, Any] | None:
        """That of the study which was begun in this folder, if one was."""
        path = self.folder / MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
            version, recipe = manifest["format_version"], dict(manifest["recipe"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, LookupError, TypeError):
            fix = "move it, or choose another --out"
            raise InputError(Problem("is not as nshyd wrote it", str(path), fix=fix)) from None
        if version != FORMAT_VERSION:
            cause = f"has format version {version}, and this nshyd reads version {FORMAT_VERSION}"
            raise InputError(Problem(cause, str(path), fix="upgrade nshyd"))
        return recipe

    def begin(self) -> None:
        make_folder(self.folder)
        if not (self.folder / MANIFEST).exists():
            manifest = {"format_version": FORMAT_VERSION, "recipe": self._recipe}
            self._write(self.folder / MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")

    def has(self, file: int, span: range) -> bool:
        """A part that a power cut or a bad copy damaged fails its checksums, and counts as missing."""
        try:
            with zipfile.ZipFile(self._path(file, span)) as archive:
                return "failure.npy" in archive.namelist() and archive.testzip() is None
        except (FileNotFoundError, zipfile.BadZipFile, EOFError, NotImplementedError, ValueError):
            return False

    def save(self, file: int, span: range, rows: Mapping[str, NDArray[Any]]) -> None:
        arrays: dict[str, Any] = {**rows, "failure": rows["failure"].astype(str)}  # objects would be pickled
        content = io.BytesIO()
        np.savez(content, **arrays)
        self._write(self._path(file, span), content.getvalue())

    def load(self, file: int, span: range) -> dict[str, NDArray[Any]]:
        with np.load(self._path(file, span), allow_pickle=False) as arrays:
            return dict(arrays)

    def remove(self) -> None:
        """Remove this study's own files, the manifest last."""
        ours = re.compile(rf"{self._digest}-(\d+-\d+-\d+\.npz|[0-9a-f]{{32}}\.tmp)")
        for path in self.folder.glob(f"{self._digest}-*"):
            if ours.fullmatch(path.name):
                path.unlink(missing_ok=True)
        (self.folder / MANIFEST).unlink(missing_ok=True)
        with suppress(OSError):  # it holds something else
            self.folder.rmdir()

    def is_empty(self) -> bool:
        return not any(self.folder.glob("*.npz"))

    def _path(self, file: int, span: range) -> Path:
        return self.folder / f"{self._digest}-{file}-{span.start}-{span.stop}.npz"

    def _write(self, path: Path, content: bytes) -> None:
        draft = self.folder / f"{self._digest}-{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(content)
            draft.replace(path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        finally:
            draft.unlink(missing_ok=True)
