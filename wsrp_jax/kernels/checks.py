"""Refusing a caller's keys and workers. A traced value has only its shape and type checked."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wsrp_jax.errors import InputError, InputTypeError
from wsrp_jax.kernels.tracing import concrete


def check_key(key: Any) -> None:
    is_typed = hasattr(key, "dtype") and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)
    if not hasattr(key, "ndim") or key.ndim != (0 if is_typed else 1):
        raise InputError(
            f"key has shape {np.shape(key)}; give one key, such as jax.random.key(0), "
            "and use jax.vmap for several"
        )


def checked_workers(
    given: Any, name: str, shape: tuple[int, ...], slot_count: Any, worker_count: Any
) -> Any:
    """A worker or -1 for each slot, in this shape [..., T]. The day's own are padded to T."""
    given = given if isinstance(given, jax.Array) else np.asarray(given)
    (*rows, length), slots = shape, concrete(slot_count)
    lengths = range(1, length + 1) if slots is None else (int(slots), length)
    if given.shape[:-1] != shape[:-1] or not given.ndim or given.shape[-1] not in lengths:
        raise InputError(f"{name} has shape {given.shape}; this problem takes {shape}")
    if not jnp.issubdtype(given.dtype, jnp.integer):
        raise InputTypeError(f"{name} has type {given.dtype}; give integers")
    values, workers = concrete(given), concrete(worker_count)
    if values is not None and workers is not None:
        is_wrong = ((values < -1) | (values >= workers))[..., :slots]
        for place in np.argwhere(is_wrong)[:1].tolist():
            raise InputError(
                f"{name}{place} is {values[*place]}; write a worker's index, from 0 to "
                f"{workers - 1}, or -1 for an empty slot"
            )
    if missing := length - given.shape[-1]:
        widths = [(0, 0)] * len(rows) + [(0, missing)]
        return jnp.pad(jnp.int32(given), widths, constant_values=-1)
    return given
