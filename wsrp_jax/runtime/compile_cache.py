"""Keeping compiled programs on disk, for commands and workers. A script's settings are its own."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from wsrp_jax.runtime.cache_repair import remove_broken_entries

_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_DEFAULTS = {
    "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": 0.2,
    # With a size limit JAX also locks the cache, which a study's workers share.
    "JAX_COMPILATION_CACHE_MAX_SIZE": 2**30,
}


def enable_compile_cache() -> None:
    """Call before JAX first compiles. What the user has set stays."""
    settings = {name: value for name, value in _DEFAULTS.items() if name not in os.environ}
    wanted: dict[str, object] = {**settings, **({} if _FOLDER in os.environ else _our_folder())}
    os.environ.update({name: str(value) for name, value in wanted.items()})
    if jax := sys.modules.get("jax"):  # It read the environment as it loaded.
        for name, value in wanted.items():
            jax.config.update(name.lower(), value)
    if folder := os.environ.get(_FOLDER):
        remove_broken_entries(Path(folder))


def cache_choices_of_this_script() -> dict[str, str]:
    """Environment variables that give a worker the cache that this script told JAX to use."""
    import jax

    names = (_FOLDER, "JAX_ENABLE_COMPILATION_CACHE")
    chosen = {name: getattr(jax.config, name.lower()) for name in names}
    return {name: str(value) for name, value in chosen.items() if value is not None}


def cache_for_another_home() -> dict[str, str]:
    """Environment variables for a worker that would not find the user's cache by itself."""
    return ({} if _FOLDER in os.environ else _our_folder()) | cache_choices_of_this_script()


def _our_folder() -> dict[str, str]:
    with suppress(OSError):
        folder = user_cache_path("wsrp-jax") / "xla"
        # JAX runs what it finds there, so it is for this user alone.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return {_FOLDER: str(folder)}
    return {}
