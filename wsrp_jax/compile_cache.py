"""Keeping compiled programs on disk, for the commands. The library leaves this to its caller."""

import os
from contextlib import suppress

from platformdirs import user_cache_path


def enable_compile_cache() -> None:
    """Use the user's cache folder, unless JAX's own variables are set. Call before JAX loads."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError):
            folder = user_cache_path("wsrp-jax") / "xla"
            # JAX runs what it finds there, so it is for this user alone.
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
