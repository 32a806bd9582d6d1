"""Skipping work that is seldom needed, under `vmap` too, where a `cond` would always do it."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.indexing import repeat_while, take
from wsrp_jax.kernels.promotion import usual_promotion
from wsrp_jax.kernels.waves import WAVES, in_waves, queue_by


def where_needed(
    is_needed: Array, function: Callable[..., Array], arguments: tuple[Any, ...], otherwise: Array
) -> Array:
    """function(*arguments) if it is needed. A batch pays only for the rows that need it."""

    def alone(is_needed: Array, arguments: tuple[Any, ...], otherwise: Array) -> Array:
        def once(_: tuple[Array, Array]) -> tuple[Array, Array]:
            return function(*arguments), jnp.bool(False)

        return repeat_while(lambda it: it[1], once, (otherwise, is_needed))[0]

    @usual_promotion  # It runs when the caller's vmap does, outside ours.
    def together(count: int, is_batched: list[Any], *given: Any) -> tuple[Array, bool]:
        def one(row: Array, _: Array) -> Array:
            def its_own(part: Array, batched: bool) -> Array:
                return take(part, row) if batched else part

            return function(*jax.tree.map(its_own, given[1], is_batched[1]))

        is_needed, otherwise = (
            given[i] if is_batched[i] else jnp.broadcast_to(given[i], (count, *given[i].shape))
            for i in (0, 2)
        )
        rows, width = jnp.arange(count, dtype=jnp.int32), -(-count // WAVES)
        return in_waves(jax.vmap(one), queue_by(is_needed), width, (rows,), otherwise), True

    skipping: Any = jax.custom_batching.custom_vmap(alone)
    skipping.def_vmap(together)
    with jax.named_scope(function.__name__.strip("_")):
        return skipping(is_needed, arguments, otherwise)
