"""Which device the user has asked JAX for, with `jax.default_device` or JAX_DEFAULT_DEVICE."""

import sys
from typing import Any


def asked_for() -> Any:
    """A device, a platform's name, or None. Each thread has its own. This does not load JAX."""
    # Another thread may be half way through loading it.
    config = getattr(sys.modules.get("jax"), "config", None)
    return getattr(config, "jax_default_device", None)


def default_device() -> Any:
    """Where JAX puts this thread's new arrays."""
    import jax

    asked = asked_for()
    return asked if isinstance(asked, jax.Device) else jax.local_devices(backend=asked)[0]


def cpu_if_any() -> Any:
    """None if JAX_PLATFORMS leaves the CPU out."""
    import jax

    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return None


def usable_cores() -> int:
    """Within this process's affinity and any container's quota."""
    import loky

    return loky.cpu_count()
