"""This package's version, and those that a result was computed with."""

import platform
from functools import cache
from importlib.metadata import version

__version__ = "0.1.0"

_version = cache(version)


def versions() -> dict[str, str]:
    libraries = {name: _version(name) for name in ("jax", "jaxlib", "numpy")}
    return {"wsrp-jax": __version__, "python": platform.python_version(), **libraries}
