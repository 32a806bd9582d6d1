"""Running a vmapped function over only the individuals that need it, a wave at a time.

In lockstep every lane waits for the slowest, and a masked lane costs as much as a busy one. So
the individuals of all runs are pooled and queued, and like ones share a wave of fixed width.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import repeat_while, set_at, take
from wsrp_jax.kernels.sharding import varying_together
from wsrp_jax.kernels.tracing import usual_promotion

T = TypeVar("T")

WAVES = 8  # to cover a whole pool
FEWEST_GENES = 2**20  # in a wave: with fewer, a GPU spends longer starting kernels than in them


class Queue(NamedTuple):
    """The individuals order[start:stop]."""

    order: Array  # [N]
    start: Array
    stop: Array


def wave_width(count: int, genes_each: int, waves: int = WAVES) -> int:
    return min(count, max(-(-count // waves), FEWEST_GENES // genes_each))


def on_rows_with(function: Callable[..., T], work: Array, width: int, given: Any, results: T) -> T:
    """`in_waves` for the rows that have `work` [N]. A pool that fits one wave needs no queue."""
    if width < len(work):
        return in_waves(function, queue_by(work), width, given, results)
    return jax.tree.map(partial(jax.vmap(jnp.where), work > 0), function(*given, results), results)


def in_waves(function: Callable[..., T], queue: Queue, width: int, given: Any, results: T) -> T:
    """For the queued rows: results = function(*given, results), on `width` rows at a time."""

    def wave(state: tuple[Array, T]) -> tuple[Array, T]:
        start, results = state
        places = start + jnp.arange(width, dtype=jnp.int32)
        # The last wave's spare lanes repeat its last individual, and their results are dropped.
        lanes = take(queue.order, jnp.minimum(places, queue.stop - 1))
        taken = jax.tree.map(lambda rows: take(rows, lanes), (*given, results))
        # Without the barrier, XLA would do the function's work in the scatter's few threads.
        made = lax.optimization_barrier(function(*taken))
        lanes = jnp.where(places < queue.stop, lanes, len(queue.order) + places)
        results = jax.tree.map(lambda rows, new: set_at(rows, lanes, new), results, made)
        return start + width, results

    start = varying_together((queue.start, results), queue, given)
    return repeat_while(lambda state: state[0] < queue.stop, wave, start)[1]


def queue_by(work: Array) -> Queue:
    """work: [N] -> those who have any, the ones with most first.

    The work is bool or unsigned. A GPU's sort makes a pass for each of its bytes.
    """
    order = jnp.argsort(~work.astype(jnp.result_type(work, jnp.uint8))).astype(jnp.int32)
    return Queue(order, jnp.int32(0), jnp.sum(work > 0, dtype=jnp.int32))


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
