"""Where nshyd keeps what it can rebuild."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """Return the user's cache folder for nshyd. It may not exist, and may not be writable."""
    if chosen := os.environ.get("NSHYD_CACHE_DIR"):
        return Path(chosen)
    import platformdirs

    try:
        return platformdirs.user_cache_path("nshyd", appauthor=False, opinion=False)
    except RuntimeError:
        # A container's user may have no home. A shared folder would let others plant machine code.
        return Path(os.devnull, "nshyd")
