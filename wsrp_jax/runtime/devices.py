"""Which device the user has asked JAX for, with `jax.default_device` or JAX_DEFAULT_DEVICE."""

import os
import re
import sys
from typing import Any

from wsrp_jax.errors import InputError
from wsrp_jax.runtime.process import check_not_forked

# For a worker's environment. It would otherwise inherit a default device that it cannot open.
ONLY_THE_CPU = {"JAX_PLATFORMS": "cpu", "JAX_DEFAULT_DEVICE": "cpu"}


def asked_for() -> Any:
    """A device, a platform's name, or None. Each thread has its own. This does not load JAX."""
    # Another thread may be half way through loading it.
    config = getattr(sys.modules.get("jax"), "config", None)
    return getattr(config, "jax_default_device", None)


def local_devices() -> list[Any]:
    """The one asked for, or all of the kind that JAX prefers."""
    import jax

    asked = asked_for()
    try:
        return [asked] if isinstance(asked, jax.Device) else jax.local_devices(backend=asked)
    except RuntimeError as error:
        reason = re.split(r"\n| \(set JAX_PLATFORMS| \(you may", str(error))[0]
        raise InputError(
            f"JAX cannot open its device ({reason}); free it, or set JAX_PLATFORMS=cpu"
        ) from None


def default_device() -> Any:
    """Where JAX puts this thread's new arrays."""
    return local_devices()[0]


def check_device() -> None:
    """An InputError, where JAX would hang or end in a traceback."""
    check_not_forked()
    local_devices()


def keep_to_the_cpu() -> None:
    """For a command that needs no accelerator. JAX would open every one, and reserve its memory."""
    if "jax" not in sys.modules and not os.environ.get("JAX_DEFAULT_DEVICE"):
        os.environ["JAX_PLATFORMS"] = os.environ.get("JAX_PLATFORMS") or "cpu"


def cpu_if_any() -> Any:
    """None if JAX_PLATFORMS leaves the CPU out."""
    import jax

    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return None


def for_small_steps() -> Any:
    """A CPU, which suits a long chain of small steps, unless another device is asked for."""
    return asked_for() or cpu_if_any()


def usable_cores() -> int:
    """Within this process's affinity and any container's quota."""
    import loky

    return loky.cpu_count()
