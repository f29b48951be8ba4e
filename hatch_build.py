"""Put the kernels in the wheel as bitcode, so that users need neither Numba nor a long wait."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

WRITE = "import sys; from nshyd.compiled.bitcode import write_carried; write_carried(sys.argv[1])"


class Kernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory(prefix="nshyd-")
        if version == "editable":  # its kernels will change, so it translates them when they are needed
            build_data["dependencies"] += self.metadata.core.optional_dependencies["compile"]
            return
        files = Path(self._scratch.name, "files")
        # A build leaves the user's cache alone, unless NSHYD_CACHE_DIR offers one.
        cache = os.environ.get("NSHYD_CACHE_DIR") or os.path.join(self._scratch.name, "cache")
        environment = {**os.environ, "NSHYD_CACHE_DIR": cache, "NSHYD_BOUNDSCHECK": "0"}
        environment.pop("PYTHONSAFEPATH", None)  # it would hide the source, which is the working folder
        subprocess.run([sys.executable, "-B", "-c", WRITE, files], cwd=self.root, env=environment, check=True)
        build_data["force_include"][str(files / "nshyd")] = "nshyd"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
