"""Start times as longest paths along routes and time lags.

Latest starts are the earliest starts of the mirror image, in which every edge and the sign of
every time is reversed. So each function here serves for both.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, put, read_then_write
from wsrp_jax.lns.core.problem import Problem, TimeLags
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.ticks import ABSENT, FOREVER, up_to_a_step

Tally = TypeVar("Tally")

_STEADY, _MOVING, _OVER = 0, 1, 2
_STACK_A_LAG = 32


class Edges(NamedTuple):
    """What holds each node back, all in one direction."""

    neighbour: Array  # [N] on its route
    arc_time: Array  # [N] between the two starts
    lags: TimeLags
    lag: Array  # [N, D] `lag_from` or `lag_to`
    night: tuple[Array, Array] | None = None  # [N] the visit across a rest, and [N] that lag
    step: Array | None = None  # [N] each start is on a multiple of it


def longest_paths(
    sources: Edges, min_start: Array, max_start: Array, is_free: Array, most_sweeps: Array | int
) -> tuple[Array, Array]:
    """The least times [N] that the edges allow, and whether they were found under `max_start`.

    min_start: [N], -ABSENT for a node on no route. Only nodes that are free [N] move above it.
    """
    ties, in_use, count = sources.lags.other, sources.lags.in_use, sources.lags.degree.sum()

    def lift(times: Array, needed: Array) -> Array:
        return jnp.where(is_free, jnp.maximum(times, needed), times)

    def over_one_lag(turn: Array, times: Array) -> tuple[Array, Array]:
        node, column = jnp.divmod(jnp.uint32(get(in_use, turn)), jnp.uint32(ties.shape[1]))
        needed = get(times, get(ties, node, column)) + get(sources.lag, node, column)
        return node, jnp.maximum(get(times, node), jnp.where(get(is_free, node), needed, -ABSENT))

    def write(_: Array, times: Array, raised: tuple[Array, Array]) -> Array:
        return put(times, raised[0], value=raised[1])

    def sweep(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        times, _, sweeps = carry
        raised = lift(times, take(times, sources.neighbour) + sources.arc_time)
        if sources.night is not None:
            raised = lift(raised, take(raised, sources.night[0]) + sources.night[1])
        if in_use is not None:
            raised = read_then_write(jnp.int32(count), over_one_lag, write, raised)
        elif ties.size:
            raised = lift(raised, widest(take(raised, ties) + sources.lag))
        if sources.step is not None:
            raised = lift(raised, up_to_a_step(raised, sources.step))
        news = jnp.where(raised > max_start, _OVER, jnp.int32(raised > times))
        return raised, jnp.max(news), sweeps + 1

    times, news, _ = lax.while_loop(
        lambda carry: (carry[1] == _MOVING) & (carry[2] < most_sweeps),
        sweep,
        (min_start, jnp.int32(_MOVING), jnp.int32(0)),
    )
    return times, news == _STEADY


def steps_of(problem: Problem) -> Array | None:
    return problem.nodes.step if problem.features.has("start_step") else None


def on_its_step(problem: Problem, node: Array, time: Array) -> Array:
    """The node's first start from that time on."""
    return time if (steps := steps_of(problem)) is None else up_to_a_step(time, get(steps, node))


def widest(by_lag: Array) -> Array:
    """[..., D] -> [...] the greatest."""
    return by_lag[..., 0] if by_lag.shape[-1] == 1 else by_lag.max(axis=-1)


def lag_limits(problem: Problem, times: Array, lags: Array, node: Array) -> Array:
    """The least time that a node's placed partners leave it. times: [N], ABSENT off the routes."""
    if not lags.size:
        return jnp.int32(-FOREVER)
    theirs = take(times, get(problem.lags.other, node))
    lagged = jnp.where(theirs < ABSENT, theirs + get(lags, node), -FOREVER)
    return jnp.maximum(widest(lagged), -FOREVER)


class _Wave(NamedTuple):
    times: Array
    stack: Array  # [depth, 2] nodes, each with a time that it must not start before
    top: Array
    node: Array
    new: Array
    old: Array
    is_sound: Array


def propagate(
    problem: Problem,
    held_back: Callable[[Array], tuple[Array, Array, Array]],
    times: Array,
    source: Array,
    time: Array,
    watch: Callable[[Tally, Array, Array, Array], tuple[Tally, Array]],
    tally: Tally,
) -> tuple[Array, Tally, Array]:
    """Give a newly placed node its time, and push on whatever that holds back.

    held_back(node) gives the nodes [1 + D] that it holds back, their lags, and how many are real.
    watch(tally, node, old, new) sees each move, and says whether to go on. Returns the times [N],
    the tally, and whether all went well: a push that comes back to the source has met a circle.
    """
    width = len(held_back(source)[0])
    depth = 1 + _STACK_A_LAG * width * (width > 1) + width

    def push(carry: tuple[_Wave, Tally]) -> tuple[_Wave, Tally]:
        (times, stack, top, node, new, old, _), tally = carry
        new = on_its_step(problem, node, new)
        is_raised, new = new > old, jnp.maximum(new, old)
        tally, may_go_on = watch(tally, node, old, new)
        is_circle = (node == source) & (old > -ABSENT)
        # Writing before any reading lets XLA update both arrays in place.
        times, (nodes, lags, count) = put(times, node, value=new), held_back(node)
        stack = lax.dynamic_update_slice_in_dim(stack, jnp.stack([nodes, new + lags], 1), top, 0)
        top += jnp.where(is_raised, count, 0) - 1
        is_sound = (~is_raised | (may_go_on & ~is_circle)) & (top + width < depth)
        node, new = get(stack, top, 0), get(stack, top, 1)
        return _Wave(times, stack, top, node, new, get(times, node), is_sound), tally

    stack = jnp.zeros((depth, 2), jnp.int32)
    wave = _Wave(times, stack, jnp.int32(0), source, time, jnp.int32(-ABSENT), jnp.bool(True))
    wave, tally = lax.while_loop(lambda c: c[0].is_sound & (c[0].top >= 0), push, (wave, tally))
    return wave.times, tally, wave.is_sound
