"""A layout with all that follows from it: legs, times and work."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.problem import UNASSIGNED, Leg, LinkedRoutes, Problem, as_travelled
from wsrp_jax.lns.core.propagation import Edges, longest_paths, steps_of
from wsrp_jax.lns.core.reductions import lookup, take
from wsrp_jax.lns.core.ticks import ABSENT, NO_LAG


class Routes(NamedTuple):
    """Arrays are [N] unless they say. One that the day's features do not need is None."""

    linked: LinkedRoutes
    arc_time: Array  # a node's duration and the leg after it
    leg_cost: Array
    earliest: Array  # ABSENT off the routes
    due: Array  # minus the latest start that costs nothing more, here or downstream
    deadline: Array | None  # minus the latest that breaks no rule, where the two differ
    busy: Array | None  # the arc times before it on its route
    worked: Array | None  # [R] by its person, on all their routes
    worst: Array  # lateness at the earliest starts
    own_work: Array | None = None  # [R] on that route alone

    @property
    def hard_due(self) -> Array:
        """`deadline`, or `due` where the two are the same."""
        return self.due if self.deadline is None else self.deadline


def refresh(problem: Problem, linked: LinkedRoutes, sweeps: Array | int) -> tuple[Routes, Array]:
    """Also whether the layout keeps every rule of time and hours."""
    nodes, features, is_placed = problem.nodes, problem.features, linked.route != UNASSIGNED
    node = positions(linked.next)
    has_leg = is_placed & (node < problem.tails.start)
    ticks, cost, paid = leg_between(problem, linked, take(linked.place, linked.next))
    is_travelled = has_leg & ~linked.is_glued
    arc_time = jnp.where(has_leg, nodes.duration + jnp.where(linked.is_glued, 0, ticks), NO_LAG)
    earliest, is_legal = earliest_starts(problem, linked, arc_time, linked.min_start, sweeps)
    lateness = jnp.where(is_placed & problem.is_slot(node), earliest - linked.tw_late, 0)

    def latest(limit: Array) -> Array:
        return -latest_starts(problem, linked, arc_time, limit, jnp.where(is_legal, len(node), 0))

    busy = worked = own_work = deadline = None
    if features.waiting or features.idling or features.spans:
        busy = _sums_along(problem, linked, jnp.maximum(take(arc_time, linked.previous), 0))
    if features.hours:
        own_work = _sums_along(problem, linked, nodes.work + paid * is_travelled)[problem.tails]
        worked = worker_terms.by_person(problem, own_work)
        is_legal &= jnp.all(worked <= problem.contracts.most)
    if features.soft_limits and features.hard_limits:
        deadline = latest(linked.max_start)
    return Routes(
        linked=linked,
        arc_time=arc_time,
        leg_cost=jnp.where(is_travelled, cost, 0),
        earliest=jnp.where(is_placed, earliest, ABSENT),
        due=latest(
            jnp.maximum(earliest, free_until(linked.tw_late, linked.max_start, nodes.target))
        ),
        deadline=deadline,
        busy=busy,
        worked=worked,
        worst=jnp.maximum(jnp.max(lateness), problem.worst_outside[0]),
        own_work=own_work if features.guaranteed_pay else None,
    ), is_legal


def free_until(tw_late: Array, max_start: Array, target: Array) -> Array:
    """The latest start at which a node itself costs no more."""
    return jnp.minimum(jnp.minimum(tw_late, max_start), target)


def earliest_starts(
    problem: Problem, linked: LinkedRoutes, arc_time: Array, limit: Array, most_sweeps: Array | int
) -> tuple[Array, Array]:
    """[N] the earliest at which no node starts before its limit [N], and whether that is legal."""
    nodes, is_placed, lags = problem.nodes, linked.route != UNASSIGNED, problem.lags
    arc_in = take(arc_time, linked.previous)
    sources = Edges(linked.previous, arc_in, lags, lags.lag_from, step=steps_of(problem))
    if problem.features.rests:
        first, last = end_visits(problem, linked)
        night, _ = worker_terms.nights(problem, first, last)
        length = take(nodes.duration, night.visit)
        sources = worker_terms.with_rests(problem, linked, sources, first, night, length)
    min_start, is_free = jnp.where(is_placed, limit, -ABSENT), is_placed & ~nodes.is_past
    return longest_paths(sources, min_start, linked.max_start, is_free, most_sweeps)


def latest_starts(
    problem: Problem, linked: LinkedRoutes, arc_time: Array, limit: Array, most_sweeps: Array | int
) -> Array:
    """[N] the latest at which every node starts by its limit [N]; -ABSENT off the routes."""
    is_placed, lags = linked.route != UNASSIGNED, problem.lags
    sources = Edges(linked.next, arc_time, lags, lags.lag_to, step=steps_of(problem))
    if problem.features.rests:
        first, last = end_visits(problem, linked)
        _, night = worker_terms.nights(problem, first, last)
        length = take(problem.nodes.duration, last)
        sources = worker_terms.with_rests(problem, linked, sources, last, night, length)
    min_start, is_free = jnp.where(is_placed, -limit, -ABSENT), is_placed & ~problem.nodes.is_past
    mirrored, _ = longest_paths(sources, min_start, jnp.int32(ABSENT), is_free, most_sweeps)
    return jnp.where(is_placed, -mirrored, -ABSENT)


def leg_between(problem: Problem, linked: LinkedRoutes, destination: Array) -> Leg:
    """From each node to a place [N]. Nobody travels from base to base: that route is not worked."""
    legs, origin, visit_places = problem.legs, linked.place, len(problem.legs.ticks_out)
    is_outward = origin < visit_places
    row = jnp.minimum(jnp.where(is_outward, origin, destination), visit_places - 1)
    column = jnp.where(is_outward, destination, origin)

    def either(out: Array, back: Array) -> Array:
        inward = jnp.where(destination < visit_places, lookup(back, row, column), 0)
        return jnp.where(is_outward, lookup(out, row, column), inward)

    ticks, cost = either(legs.ticks_out, legs.ticks_in), either(legs.cost_out, legs.cost_in)
    return as_travelled(problem, linked.route, origin, destination, ticks, cost)


def end_visits(problem: Problem, linked: LinkedRoutes) -> tuple[Array, Array]:
    """[R] each route's first slot and its last. On an idle route, neither is a slot."""

    def past_a_break(onward: Array, node: Array) -> Array:
        return jnp.where(problem.is_break(node), take(onward, node), node)

    first, last = linked.next[problem.heads], linked.previous[problem.tails]
    if not problem.has_breaks:
        return first, last
    return past_a_break(linked.next, first), past_a_break(linked.previous, last)


def is_kept_idle(problem: Problem, linked: LinkedRoutes) -> Array:
    """[R] whether a break at its base shuts out visits, since with any it must be at one."""
    has_a_break = linked.route[problem.breaks] != UNASSIGNED
    is_idle = ~problem.is_slot(end_visits(problem, linked)[0])
    return problem.contracts.breaks_at_a_visit & has_a_break & is_idle


def without(problem: Problem, linked: LinkedRoutes, is_out: Array) -> tuple[LinkedRoutes, Array]:
    """Unlink the nodes that are out [N], and any break beside one. Also returns who is now out."""
    node, is_past = positions(is_out), problem.nodes.is_past
    if problem.has_breaks:
        is_beside = take(is_out, linked.next) | take(is_out, linked.previous)
        is_out = (is_out | (problem.is_break(node) & is_beside)) & ~is_past

    def skip(onward: Array) -> Array:
        onward = jnp.where(linked.route == UNASSIGNED, problem.heads.start, onward)
        onward, _ = lax.while_loop(
            lambda carry: jnp.any(carry[1]),
            lambda carry: _hop(*carry, is_out),
            (onward, take(is_out, onward)),
        )
        return jnp.where(is_out | (linked.route == UNASSIGNED), node, onward)

    stays_glued = linked.is_glued & ~is_out & ~take(is_out, linked.next)
    return linked._replace(
        next=skip(linked.next),
        previous=skip(linked.previous),
        route=jnp.where(is_out, UNASSIGNED, linked.route),
        is_glued=stays_glued,
    ), is_out


def _hop(onward: Array, is_stale: Array, is_out: Array) -> tuple[Array, Array]:
    onward = jnp.where(is_stale, take(onward, onward), onward)
    return onward, take(is_out, onward)


def _sums_along(problem: Problem, linked: LinkedRoutes, amounts: Array) -> Array:
    """[N] the sum of the amounts [N] from the head to each node, by doubling. A head's is 0."""
    head = problem.heads.start
    is_head = (positions(amounts) >= head) & (positions(amounts) < problem.heads.stop)
    back = jnp.where(is_head | (linked.route == UNASSIGNED), head, linked.previous)

    def double(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, back = carry
        return sums + take(sums, back), take(back, back)

    return lax.while_loop(lambda c: jnp.any(c[1] != head), double, (amounts, back))[0]


def missing(problem: Problem, routes: Routes) -> Array:
    """[N] 1 for each slot that may not be skipped and is on no route."""
    is_required = (problem.requests.absent >= problem.requests.empty) & (problem.requests.empty > 0)
    return jnp.float32(is_required & (routes.linked.route == UNASSIGNED))
