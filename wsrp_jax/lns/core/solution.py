"""A layout with all that follows from it: legs, times and work."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core import worker_terms as people
from wsrp_jax.lns.core.problem import NO_ROUTE, Layout, Problem
from wsrp_jax.lns.core.propagation import Edges, settle
from wsrp_jax.lns.core.reductions import lookup, take
from wsrp_jax.lns.core.ticks import ABSENT, NO_LAG
from wsrp_jax.lns.core.travel import Leg, as_travelled


class Routes(NamedTuple):
    """Arrays are [N] unless they say. One that the day's features do not need is None."""

    layout: Layout
    stride: Array  # a node's duration and the leg after it
    leg_cost: Array
    earliest: Array  # ABSENT off the routes
    due: Array  # minus the latest start that costs nothing more, here or downstream
    deadline: Array | None  # minus the latest that breaks no rule, where the two differ
    busy: Array | None  # the strides before it on its route
    worked: Array | None  # [R] by its person, on all their routes
    worst: Array  # lateness at the earliest starts


def refresh(problem: Problem, layout: Layout, most_sweeps: Array | int) -> tuple[Routes, Array]:
    """Also whether the layout keeps every rule of time and hours."""
    nodes, features, is_placed = problem.nodes, problem.features, layout.route != NO_ROUTE
    node = positions(layout.next)
    has_leg = is_placed & (node < problem.tails.start)
    ticks, cost, paid = leg_between(problem, layout, take(layout.place, layout.next))
    is_travelled = has_leg & ~layout.is_glued
    stride = jnp.where(has_leg, nodes.duration + jnp.where(layout.is_glued, 0, ticks), NO_LAG)
    stride_in, is_free = take(stride, layout.previous), is_placed & ~nodes.is_past

    sources = Edges(layout.previous, stride_in, problem.ties.other, problem.ties.lag_from)
    if features.rests:
        first, last = end_visits(problem, layout)
        night, _ = people.nights(problem, first, last)
        length = take(nodes.duration, night.visit)
        sources = people.with_rests(problem, layout, sources, first, night, length)
    floor = jnp.where(is_placed, layout.floor, -ABSENT)
    earliest, is_legal = settle(sources, floor, layout.ceiling, is_free, most_sweeps)
    lateness = jnp.where(is_placed & problem.is_slot(node), earliest - layout.closes, 0)

    def latest(limit: Array) -> Array:
        return -latest_starts(problem, layout, stride, limit, jnp.where(is_legal, len(node), 0))

    busy = worked = deadline = None
    if features.waiting or features.idling or features.spans:
        busy = _sums_along(problem, layout, jnp.maximum(stride_in, 0))
    if features.hours:
        worked = _sums_along(problem, layout, nodes.work + paid * is_travelled)[problem.tails]
        worked = people.by_person(problem, worked)
        is_legal &= jnp.all(worked <= problem.contracts.most)
    if features.soft_limits and features.hard_limits:
        deadline = latest(layout.ceiling)
    return Routes(
        layout=layout,
        stride=stride,
        leg_cost=jnp.where(is_travelled, cost, 0),
        earliest=jnp.where(is_placed, earliest, ABSENT),
        due=latest(jnp.maximum(earliest, free_until(layout.closes, layout.ceiling, nodes.promise))),
        deadline=deadline,
        busy=busy,
        worked=worked,
        worst=jnp.maximum(jnp.max(lateness), 0),
    ), is_legal


def free_until(closes: Array, ceiling: Array, promise: Array) -> Array:
    """The latest start at which a node itself costs no more."""
    return jnp.minimum(jnp.minimum(closes, ceiling), promise)


def latest_starts(
    problem: Problem, layout: Layout, stride: Array, limit: Array, most_sweeps: Array | int
) -> Array:
    """[N] the latest at which every node starts by its limit [N]; -ABSENT off the routes."""
    is_placed = layout.route != NO_ROUTE
    sources = Edges(layout.next, stride, problem.ties.other, problem.ties.lag_to)
    if problem.features.rests:
        first, last = end_visits(problem, layout)
        _, night = people.nights(problem, first, last)
        length = take(problem.nodes.duration, last)
        sources = people.with_rests(problem, layout, sources, last, night, length)
    floor, is_free = jnp.where(is_placed, -limit, -ABSENT), is_placed & ~problem.nodes.is_past
    mirrored, _ = settle(sources, floor, jnp.int32(ABSENT), is_free, most_sweeps)
    return jnp.where(is_placed, -mirrored, -ABSENT)


def leg_between(problem: Problem, layout: Layout, destination: Array) -> Leg:
    """From each node to a place [N]. Nobody travels from base to base: that route is not worked."""
    legs, origin, visit_places = problem.legs, layout.place, len(problem.legs.ticks_out)
    is_outward = origin < visit_places
    row = jnp.minimum(jnp.where(is_outward, origin, destination), visit_places - 1)
    column = jnp.where(is_outward, destination, origin)

    def either(out: Array, back: Array) -> Array:
        inward = jnp.where(destination < visit_places, lookup(back, row, column), 0)
        return jnp.where(is_outward, lookup(out, row, column), inward)

    ticks, cost = either(legs.ticks_out, legs.ticks_in), either(legs.cost_out, legs.cost_in)
    return as_travelled(problem, layout.route, origin, destination, ticks, cost)


def end_visits(problem: Problem, layout: Layout) -> tuple[Array, Array]:
    """[R] each route's first slot and its last. On an idle route, neither is a slot."""

    def past_a_break(onward: Array, node: Array) -> Array:
        return jnp.where(problem.is_break(node), take(onward, node), node)

    first, last = layout.next[problem.heads], layout.previous[problem.tails]
    if not problem.has_breaks:
        return first, last
    return past_a_break(layout.next, first), past_a_break(layout.previous, last)


def without(problem: Problem, layout: Layout, is_out: Array) -> tuple[Layout, Array]:
    """Unlink the nodes that are out [N], and any break beside one. Also returns who is now out."""
    node, is_past = positions(is_out), problem.nodes.is_past
    if problem.has_breaks:
        is_beside = take(is_out, layout.next) | take(is_out, layout.previous)
        is_out = (is_out | (problem.is_break(node) & is_beside)) & ~is_past

    def skip(onward: Array) -> Array:
        onward = jnp.where(layout.route == NO_ROUTE, problem.heads.start, onward)
        onward, _ = lax.while_loop(
            lambda carry: jnp.any(carry[1]),
            lambda carry: _hop(*carry, is_out),
            (onward, take(is_out, onward)),
        )
        return jnp.where(is_out | (layout.route == NO_ROUTE), node, onward)

    stays_glued = layout.is_glued & ~is_out & ~take(is_out, layout.next)
    return layout._replace(
        next=skip(layout.next),
        previous=skip(layout.previous),
        route=jnp.where(is_out, NO_ROUTE, layout.route),
        is_glued=stays_glued,
    ), is_out


def _hop(onward: Array, is_stale: Array, is_out: Array) -> tuple[Array, Array]:
    onward = jnp.where(is_stale, take(onward, onward), onward)
    return onward, take(is_out, onward)


def _sums_along(problem: Problem, layout: Layout, amounts: Array) -> Array:
    """[N] the sum of the amounts [N] from the head to each node, by doubling. A head's is 0."""
    head = problem.heads.start
    is_head = (positions(amounts) >= head) & (positions(amounts) < problem.heads.stop)
    back = jnp.where(is_head | (layout.route == NO_ROUTE), head, layout.previous)

    def double(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, back = carry
        return sums + take(sums, back), take(back, back)

    return lax.while_loop(lambda c: jnp.any(c[1] != head), double, (amounts, back))[0]
