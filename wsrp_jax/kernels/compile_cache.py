"""Keeping compiled programs on disk, for commands and workers. A script's settings are its own."""

import os
from contextlib import suppress

from platformdirs import user_cache_path


def enable_compile_cache() -> None:
    """Call before JAX loads."""
    os.environ.update(compile_cache_variables())


def compile_cache_variables() -> dict[str, str]:
    """The environment variables that turn JAX's cache on, less any that the user has set."""
    variables = {
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0.2",
        # With a size limit JAX also locks the cache, which a study's workers share.
        "JAX_COMPILATION_CACHE_MAX_SIZE": str(2**30),
    }
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError):
            folder = user_cache_path("wsrp-jax") / "xla"
            # JAX runs what it finds there, so it is for this user alone.
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                variables["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    return {name: value for name, value in variables.items() if name not in os.environ}
