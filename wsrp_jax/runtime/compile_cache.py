"""Keeping compiled programs on disk, for commands and workers. A script's settings are its own."""

import os
import sys
from contextlib import suppress

from platformdirs import user_cache_path

_FOLDER, _LIMIT = "JAX_COMPILATION_CACHE_DIR", "JAX_COMPILATION_CACHE_MAX_SIZE"
_SHORTEST_COMPILE = "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"
_BYTES_IN_OUR_FOLDER = 2**30  # A folder that the user chose gets no limit from us.


def enable_compile_cache() -> None:
    """Call before JAX first compiles. What the user has set stays."""
    defaults = {_SHORTEST_COMPILE: 0.2, **({} if _FOLDER in os.environ else _our_folder())}
    wanted = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update({name: str(value) for name, value in wanted.items()})
    if jax := sys.modules.get("jax"):  # It read the environment as it loaded.
        for name, value in wanted.items():
            jax.config.update(name.lower(), value)


def cache_choices_of_this_script() -> dict[str, str]:
    """Environment variables that give a worker the cache that this script told JAX to use."""
    import jax

    names = (_FOLDER, "JAX_ENABLE_COMPILATION_CACHE")
    chosen = {name: getattr(jax.config, name.lower()) for name in names}
    return {name: str(value) for name, value in chosen.items() if value is not None}


def cache_for_another_home() -> dict[str, str]:
    """Environment variables for a worker that would not find the user's cache by itself."""
    if _FOLDER in (chosen := cache_choices_of_this_script()) or _FOLDER in os.environ:
        return chosen
    return {name: os.environ.get(name, str(ours)) for name, ours in _our_folder().items()} | chosen


def _our_folder() -> dict[str, object]:
    with suppress(OSError):
        folder = user_cache_path("wsrp-jax") / "xla"
        # JAX runs what it finds there, so it is for this user alone.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # With a limit JAX writes as it reads, so a read-only folder would be of no use.
        limit = {_LIMIT: _BYTES_IN_OUR_FOLDER} if os.access(folder, os.W_OK) else {}
        return {_FOLDER: str(folder), **limit}
    return {}
