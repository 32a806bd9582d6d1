"""Start times as longest paths along routes and time lags.

Latest starts are the earliest starts of the mirror image, in which every edge and the sign of
every time is reversed. So each function here serves for both.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, put, repeat
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.ticks import ABSENT

Tally = TypeVar("Tally")

_STEADY, _MOVING, _OVER = 0, 1, 2
_STACK_A_LAG = 32
_FEW_LAGS = 2  # A wider table is mostly padding, which a sweep passes over.


class Edges(NamedTuple):
    """Each node's neighbour on its route, and its time lags, all in one direction."""

    neighbour: Array  # [N]
    arc_time: Array  # [N] between the two starts
    tie: Array  # [N, D]
    lag: Array  # [N, D]
    width: Array  # how many of the D any node uses


def longest_paths(
    sources: Edges, min_start: Array, max_start: Array, is_free: Array, most_sweeps: Array | int
) -> tuple[Array, Array]:
    """The least times [N] that the edges allow, and whether they were found under `max_start`.

    min_start: [N], -ABSENT for a node on no route. Only nodes that are free [N] move above it.
    """

    def lift(times: Array, needed: Array) -> Array:
        return jnp.where(is_free, jnp.maximum(times, needed), times)

    ties, lags = sources.tie.T, sources.lag.T

    def along_one_lag(column: Array, times: Array) -> Array:
        return lift(times, take(times, get(ties, column)) + get(lags, column))

    def sweep(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        times, _, sweeps = carry
        raised = lift(times, take(times, sources.neighbour) + sources.arc_time)
        if sources.tie.shape[1] > _FEW_LAGS:
            raised = repeat(sources.width, along_one_lag, raised)
        elif sources.tie.size:
            raised = lift(raised, widest(take(raised, sources.tie) + sources.lag))
        news = jnp.where(raised > max_start, _OVER, jnp.int32(raised > times))
        return raised, jnp.max(news), sweeps + 1

    times, news, _ = lax.while_loop(
        lambda carry: (carry[1] == _MOVING) & (carry[2] < most_sweeps),
        sweep,
        (min_start, jnp.int32(_MOVING), jnp.int32(0)),
    )
    return times, news == _STEADY


def widest(by_lag: Array) -> Array:
    """[..., D] -> [...] the greatest."""
    return by_lag[..., 0] if by_lag.shape[-1] == 1 else by_lag.max(axis=-1)


class _Wave(NamedTuple):
    times: Array
    stack: Array  # [depth, 2] nodes, each with a time that it must not start before
    top: Array
    node: Array
    new: Array
    old: Array
    is_sound: Array


def propagate(
    targets: Callable[[Array], tuple[Array, Array, Array]],
    times: Array,
    source: Array,
    time: Array,
    watch: Callable[[Tally, Array, Array, Array], tuple[Tally, Array]],
    tally: Tally,
) -> tuple[Array, Tally, Array]:
    """Give a newly placed node its time, and push on whatever that holds back.

    targets(node) gives the nodes [1 + D] that it holds back, their lags, and how many are real.
    watch(tally, node, old, new) sees each move, and says whether to go on. Returns the times [N],
    the tally, and whether all went well: a push that comes back to the source has met a circle.
    """
    width = len(targets(source)[0])
    depth = 1 + _STACK_A_LAG * width * (width > 1) + width

    def push(carry: tuple[_Wave, Tally]) -> tuple[_Wave, Tally]:
        (times, stack, top, node, new, old, _), tally = carry
        is_raised, new = new > old, jnp.maximum(new, old)
        tally, may_go_on = watch(tally, node, old, new)
        is_circle = (node == source) & (old > -ABSENT)
        # Writing before any reading lets XLA update both arrays in place.
        times, (nodes, lags, count) = put(times, node, value=new), targets(node)
        stack = lax.dynamic_update_slice_in_dim(stack, jnp.stack([nodes, new + lags], 1), top, 0)
        top += jnp.where(is_raised, count, 0) - 1
        is_sound = (~is_raised | (may_go_on & ~is_circle)) & (top + width < depth)
        node, new = get(stack, top, 0), get(stack, top, 1)
        return _Wave(times, stack, top, node, new, get(times, node), is_sound), tally

    stack = jnp.zeros((depth, 2), jnp.int32)
    wave = _Wave(times, stack, jnp.int32(0), source, time, jnp.int32(-ABSENT), jnp.bool(True))
    wave, tally = lax.while_loop(lambda c: c[0].is_sound & (c[0].top >= 0), push, (wave, tally))
    return wave.times, tally, wave.is_sound
