"""Each worker type's cheapest route at given duals: a shortest path through the visits.

These run in float32 and take shortcuts, so they steer the duals but prove nothing; `bound.py`
does that. V visits, K types of interchangeable workers, B positions on the minute axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, positions, put, read_then_write


class WorkerType(NamedTuple):
    """One type's costs. With a leading axis, those of K types."""

    size: Array  # [] float32
    assign: Array  # [V]
    first: Array  # [V]
    last: Array  # [V]
    closing: Array  # [B]
    idle: Array  # []


class Legs(NamedTuple):
    leaving: Array  # [V, V] from the row's visit to the column's
    arriving: Array  # [V, V] the transpose
    steps: Array  # [V] each visit's length on the minute axis


def cheapest_route(legs: Legs, kind: WorkerType, duals: Array) -> tuple[Array, Array]:
    """Where minutes do not matter: the route's cost less its duals, and its visits [V]."""
    net = kind.assign - duals
    stops, count = _compact(jnp.isfinite(net))

    def cost_through(stop: Array, arrival: Array) -> Array:
        return get(arrival, get(stops, stop)) + get(net, get(stops, stop))

    def go_on(stop: Array, arrival: Array, so_far: Array) -> Array:
        return _lesser(arrival, so_far + get(legs.leaving, get(stops, stop)))

    through = read_then_write(count, cost_through, go_on, kind.first) + net
    end = jnp.argmin(through + kind.last).astype(jnp.int32)
    cost = get(through, end) + get(kind.last, end)

    def step_back(walk: tuple[Array, Array]) -> tuple[Array, Array]:
        visit, made = walk
        ways_in = through + get(legs.arriving, visit)
        before = jnp.argmin(ways_in).astype(jnp.int32)
        follows = get(ways_in, before) < get(kind.first, visit)
        return jnp.where(follows, before, -1), put(made, visit, value=True)

    start = jnp.where(cost < kind.idle, end, -1), jnp.zeros(len(net), bool)
    _, made = lax.while_loop(lambda walk: walk[0] >= 0, step_back, start)
    return jnp.minimum(cost, kind.idle), made


def cheapest_limited_route(
    legs: Legs, kind: WorkerType, duals: Array, table: Array
) -> tuple[Array, Array, Array]:
    """As `cheapest_route`, within the worker type's limits on minutes.

    table: [V, 2B] scratch, returned for reuse, whose left half stays infinite. Row i of its right
    half is the cost of reaching the i-th stop at each position, so a shift is one slice.
    """
    size = len(kind.closing)
    net = kind.assign - duals
    # A visit that does not pay for itself is of use only to a worker who is short of hours.
    stops, count = _compact(net < jnp.where(kind.idle > 0, jnp.inf, 0))

    def reaching(table: Array, stop: Array, steps_back: Array | int) -> Array:
        return lax.dynamic_slice(table, (stop, jnp.int32(size - steps_back)), (1, size))[0]

    def add_stop(stop: Array, search: tuple[Array, Array]) -> tuple[Array, Array]:
        table, ends = search
        visit = get(stops, stop)
        steps = jnp.minimum(get(legs.steps, visit), size)

        def come_from(earlier: Array, best: Array) -> Array:
            leg = get(legs.arriving, visit, get(stops, earlier))
            return _lesser(best, reaching(table, earlier, steps) + leg)

        opening = jnp.where(positions(kind.closing) == steps, get(kind.first, visit), jnp.inf)
        row = lax.fori_loop(0, stop, come_from, opening) + get(net, visit)
        closed = jnp.min(row + kind.closing) + get(kind.last, visit)
        table = lax.dynamic_update_slice(table, row[None], (stop, jnp.int32(size)))
        return table, put(ends, stop, value=closed)

    table, ends = lax.fori_loop(0, count, add_stop, (table, jnp.full(len(net), jnp.inf, net.dtype)))
    end, cost = _least(count, lambda stop: get(ends, stop), kind.idle)

    def step_back(walk: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        stop, position, made = walk
        visit = get(stops, stop)
        position -= get(legs.steps, visit)

        def way_in(earlier: Array) -> Array:
            arriving = get(legs.arriving, visit, get(stops, earlier))
            return get(table, earlier, size + position) + arriving

        from_base = jnp.where(position == 0, get(kind.first, visit), jnp.inf)
        before, _ = _least(stop, way_in, from_base)
        return before, position, put(made, visit, value=True)

    position = jnp.argmin(reaching(table, end, 0) + kind.closing).astype(jnp.int32)
    start = end, position, jnp.zeros(len(net), bool)
    _, _, made = lax.while_loop(lambda walk: walk[0] >= 0, step_back, start)
    return cost, made, table


def _compact(is_wanted: Array) -> tuple[Array, Array]:
    """is_wanted: [V] -> the wanted indices first [V], and how many there are."""

    def keep(index: Array, kept: tuple[Array, Array]) -> tuple[Array, Array]:
        return put(kept[0], kept[1], value=index), kept[1] + get(is_wanted, index)

    return lax.fori_loop(0, len(is_wanted), keep, (positions(is_wanted), jnp.int32(0)))


def _least(count: Array, value_of: Callable[[Array], Array], to_beat: Array) -> tuple[Array, Array]:
    """The index under `count` of least value, and that value; (-1, to_beat) if none beats it."""

    def consider(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        value = value_of(index)
        return jnp.where(value < best[1], index, best[0]), _lesser(best[1], value)

    return lax.fori_loop(0, count, consider, (jnp.int32(-1), to_beat))


def _lesser(a: Array, b: Array) -> Array:
    # One instruction on a CPU, where jnp.minimum takes several to pass NaN on.
    return jnp.where(b < a, b, a)
