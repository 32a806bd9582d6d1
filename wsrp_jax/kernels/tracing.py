"""Living with a caller's trace: telling traced values, keeping our promotion rules, printing."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap
from jax.experimental import xla_metadata

P = ParamSpec("P")
T = TypeVar("T")

_MOST_SHOWN = 16


def is_traced(tree: Any) -> bool:
    """Whether any leaf is."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def concrete(value: Any) -> Any:
    """As a NumPy array. None if it is traced, only a shape, or partly in another process."""
    if is_traced(value) or isinstance(value, jax.ShapeDtypeStruct):
        return None
    return np.asarray(value) if getattr(value, "is_fully_addressable", True) else None


def usual_promotion(function: Callable[P, T]) -> Callable[P, T]:
    """For each way into our array code, which broadcasts and counts with booleans as NumPy does."""

    @wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> T:
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return function(*arguments, **keywords)

    return wrapped


def as_one_kernel(function: Callable[..., T]) -> Callable[..., T]:
    """`jax.jit` for long scalar code. On a CPU it is one native function, and a `vmap` is a loop.

    XLA would dispatch so long a program operation by operation, and under `vmap` it would copy
    whole arrays in every trip of every loop.
    """
    marked = plain = jax.jit(usual_promotion(function))
    if jax.__version_info__ >= (0, 12):  # Before that, `compile_loops_whole` sees to it.
        mark = {"xla_cpu_small_call": "true", "inlineable": "false"}
        marked = xla_metadata.xla_metadata_call(plain, **mark)

    @jax.jit
    @wraps(function)
    def wrapped(*arguments: Any, **keywords: Any) -> T:
        given = signature(function).bind(*arguments, **keywords).args
        return lax.platform_dependent(*given, cpu=sequential_vmap(marked), default=plain)

    return wrapped


def brief(kind: str, tree: Any, **shown: Any) -> str:
    """As in: ga.State(generation=3, population=int32[100,40]; 7 arrays, 17.1 kB)."""
    arrays = [leaf for leaf in jax.tree.leaves(tree) if hasattr(leaf, "dtype")]
    kilobytes = sum(array.size * array.dtype.itemsize for array in arrays) / 1000
    fields = ", ".join(f"{name}={_value_or_type(value)}" for name, value in shown.items())
    return f"{kind}({fields}; {len(arrays)} arrays, {kilobytes:,.1f} kB)"


def _value_or_type(value: Any) -> str:
    if not hasattr(value, "dtype"):
        return repr(value)
    if value.ndim <= 1 and value.size < _MOST_SHOWN and (values := concrete(value)) is not None:
        items = ", ".join(f"{item:.7g}" for item in values.ravel().tolist())
        return f"[{items}]" if value.ndim else items
    return f"{value.dtype}[{','.join(map(str, value.shape))}]"
