"""The start times of some routes, and what they cost by the checker's rules."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax, nn

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.reductions import lookup, take
from wsrp_jax.lns.core.solution import Routes, end_visits, free_until, latest_starts, leg_between
from wsrp_jax.lns.core.ticks import A_MINUTE, FOREVER, SLACK

_AN_HOUR = 60 * A_MINUTE
_IDLE_SMOOTHING = 10 * A_MINUTE


class Cost(NamedTuple):
    """f(S) in parts. Two costs are subtracted part by part, which float32 does well at any size."""

    by_node: Array  # [N] a route's own terms are on its head
    worst: Array  # the two terms that are maxima
    smoothed: Array  # the same with a soft maximum of idle time, which every route can lower

    @property
    def total(self) -> Array:
        return jnp.sum(self.by_node) + self.worst

    def over(self, other: "Cost") -> Array:
        return jnp.sum(self.by_node - other.by_node) + (self.worst - other.worst)

    def smoothly_over(self, other: "Cost") -> Array:
        return jnp.sum(self.by_node - other.by_node) + (self.smoothed - other.smoothed)


def choose_starts(problem: Problem, routes: Routes, is_legal: Array) -> Array:
    """[N] the earliest starts, put off where that saves waiting or a move, for free."""
    if not problem.features.delays:
        return routes.earliest
    linked, previous_start = routes.linked, problem.nodes.previous_start
    is_last_stop = (linked.next >= problem.tails.start) & (previous_start == FOREVER)
    wished = jnp.where(
        is_last_stop, -FOREVER, free_until(linked.tw_late, linked.max_start, previous_start)
    )
    if problem.features.spans:  # A last visit is put off no further than its route's span allows.
        (first, last), route = end_visits(problem, linked), jnp.maximum(linked.route, 0)
        ends_by = take(take(routes.earliest, first) + problem.contracts.span, route)
        is_last = take(last, route) == positions(route)
        wished = jnp.where(is_last, jnp.minimum(wished, ends_by - problem.nodes.duration), wished)
    limit = jnp.maximum(routes.earliest, wished)
    return latest_starts(
        problem, linked, routes.arc_time, limit, jnp.where(is_legal, len(limit), 0)
    )


def evaluate(problem: Problem, routes: Routes, starts: Array) -> Cost:
    """starts: [N]."""
    nodes, requests, prices, slots = problem.nodes, problem.requests, problem.prices, problem.slots
    route, start = routes.linked.route[slots], starts[slots]
    is_placed = route != UNASSIGNED
    route = jnp.maximum(route, 0)

    tw_late = nodes.tw_late[slots, 0]
    for window in range(1, nodes.tw_early.shape[1]):
        has_opened = nodes.tw_early[slots, window] <= start + SLACK
        tw_late = jnp.where(has_opened, nodes.tw_late[slots, window], tw_late)
    lateness = jnp.where(is_placed, jnp.maximum(start - tw_late, 0), 0)
    made = lookup(problem.assign, positions(route), route) + nodes.late_rate[slots] * lateness
    if problem.features.replanning:
        made += nodes.move_rate[slots] * jnp.abs(start - nodes.previous_start[slots])
    if problem.contracts.free_from.size:
        opens = take(problem.contracts.free_from, route)
        shuts = take(problem.contracts.free_to, route)
        is_inside = (opens <= start[:, None]) & ((start + nodes.duration[slots])[:, None] <= shuts)
        is_excused = is_inside.any(axis=1) | (problem.features.firm & nodes.is_past[slots])
        made += jnp.where(is_excused, 0, prices.unavailable)
    has_a_leader = take(is_placed, requests.leader[slots])
    unmade = jnp.where(has_a_leader, requests.empty[slots], requests.absent[slots])

    def at(where: slice, values: Array) -> Array:
        return jnp.pad(values, (where.start, len(starts) - where.stop))

    by_route, idle = _route_costs(problem, routes, starts)
    if problem.features.long_gaps:
        made -= prices.waiting * _waiting_not_counted(problem, routes, starts)[slots]
    by_slot = jnp.where(is_placed, made, unmade)
    if problem.customers.slots.size:
        by_slot += prices.continuity * _extra_workers(problem, routes.linked.route[slots])
    by_node = at(slots, by_slot) + at(problem.heads, by_route)
    worst = smoothed = prices.worst_lateness * jnp.max(at(slots, lateness))
    if problem.features.idling:
        worst += prices.worst_idle * jnp.max(idle)
        scaled = jnp.where(problem.contracts.has_shift, idle / _IDLE_SMOOTHING, -jnp.inf)
        smoothed += prices.worst_idle * _IDLE_SMOOTHING * nn.logsumexp(scaled)
    return Cost(by_node + routes.leg_cost, worst, smoothed)


def owes_a_break(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[R] whether or not it is planned. starts: [N]."""
    span = jnp.maximum(spans(problem, routes, starts) - SLACK, 0)
    return problem.contracts.has_break & (span > problem.contracts.break_after)


def spans(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[R] from the first start to the last end. starts: [N]."""
    first, last = end_visits(problem, routes.linked)
    span = take(starts + problem.nodes.duration, last) - take(starts, first)
    return jnp.where(problem.is_slot(first), span, 0)


def idle_time(problem: Problem, routes: Routes, returns: Array) -> Array:
    """[R], and 0 without a shift. returns: [R] when each is back."""
    assert routes.busy is not None
    ends = jnp.maximum(returns, routes.linked.tw_late[problem.tails])
    idle = ends - problem.nodes.tw_early[problem.heads, 0] - routes.busy[problem.tails]
    return jnp.where(problem.contracts.has_shift, jnp.maximum(idle, 0), 0)


def hours_short(problem: Problem, worked: Array) -> Array:
    """[R] started hours under the minimum. worked: [R]."""
    return (jnp.maximum(problem.contracts.least - worked, 0) + _AN_HOUR - 1) // _AN_HOUR


def non_adjacent_conflict(
    problem: Problem, routes: Routes, starts: Array, is_wanted: Array
) -> Array:
    """Whether some slot is out of direct reach from an earlier one than its neighbour."""
    linked, ends = routes.linked, starts + problem.nodes.duration
    longest = jnp.pad(problem.longest_leg, (0, len(starts) - problem.slots.stop))

    def look_further(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        later, is_looking, _ = carry
        later = take(linked.next, later)
        spare = take(starts, later) - ends
        ticks = leg_between(problem, linked, take(linked.place, later)).ticks
        is_looking &= (later < problem.heads.start) & (spare < longest)
        is_open = problem.is_slot(later) & ~take(problem.nodes.is_past, later)
        return later, is_looking, jnp.any(is_looking & is_open & (spare < ticks))

    is_looking = is_wanted & problem.is_slot(positions(starts)) & (linked.route != UNASSIGNED)
    return lax.while_loop(
        lambda carry: jnp.any(carry[1]) & ~carry[2],
        look_further,
        (linked.next, is_looking & (linked.next < problem.heads.start), jnp.bool(False)),
    )[2]


def _route_costs(problem: Problem, routes: Routes, starts: Array) -> tuple[Array, Array]:
    """[R] the price of each route's own terms, and [R] its idle time."""
    linked, prices, tails = routes.linked, problem.prices, problem.tails
    first, final = end_visits(problem, linked)[0], linked.previous[tails]
    is_worked, travel = problem.is_slot(first), _travel_before_a_last_break(problem, routes, starts)
    returns = take(starts + routes.arc_time, final) - travel

    costs = problem.contracts.day_cost * is_worked
    costs += problem.nodes.late_rate[tails] * jnp.maximum(returns - linked.tw_late[tails], 0)
    if routes.worked is not None:
        costs += (
            prices.hour * hours_short(problem, routes.worked) * worker_terms.is_first_route(problem)
        )
        if problem.features.balance:
            costs += prices.imbalance * worker_terms.imbalance(problem, routes.worked)
    if problem.has_breaks:
        is_missing = linked.route[problem.breaks] == UNASSIGNED
        costs += prices.missed_break * (is_missing & owes_a_break(problem, routes, starts))
    if routes.busy is None:
        return costs, jnp.zeros_like(returns)
    slack = starts - routes.busy
    waiting = jnp.maximum(take(slack, final) - take(slack, first) - travel, 0)
    return costs + prices.waiting * (waiting * is_worked), idle_time(problem, routes, returns)


def _travel_before_a_last_break(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[R] The checker takes a closing break to be at home whenever there was time to get there."""
    final = routes.linked.previous[problem.tails]
    if not problem.has_breaks:
        return jnp.zeros_like(final)
    _, last = end_visits(problem, routes.linked)
    travel = take(routes.arc_time - problem.nodes.duration, final)
    pause = take(starts, final) - take(starts + routes.arc_time, last)
    return jnp.where(problem.is_break(final) & (pause + SLACK >= travel), travel, 0)


def _waiting_not_counted(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[N] of the gap after each slot, what is past the length of a long one."""
    assert routes.busy is not None
    linked, slack = routes.linked, starts - routes.busy
    onward, beyond = linked.next, take(linked.next, linked.next)
    onward = jnp.where(problem.is_break(onward) & problem.is_slot(beyond), beyond, onward)
    travel = take(
        _travel_before_a_last_break(problem, routes, starts), jnp.maximum(linked.route, 0)
    )
    gap = take(slack, onward) - slack - travel * problem.is_break(onward)
    return jnp.where(onward < problem.heads.start, jnp.maximum(gap - problem.long_gap, 0), 0)


def _extra_workers(problem: Problem, route: Array) -> Array:
    """[S] on each customer's first slot. route: [S]."""
    same_customer, slot = problem.customers.slots, positions(route)
    is_member, other = same_customer >= 0, jnp.maximum(same_customer, 0)
    who = worker_terms.person_on(problem, route)
    was_seen = is_member & (same_customer < slot[:, None]) & (take(who, other) == who[:, None])
    is_new = (route != UNASSIGNED) & ~was_seen.any(axis=1)
    if problem.customers.known.size:
        is_new &= ~lookup(problem.customers.known, slot, jnp.maximum(route, 0))
    workers_seen = jnp.sum(is_member & take(is_new, other), axis=1, dtype=jnp.int32)
    return jnp.where(
        same_customer[:, 0] == slot,
        jnp.maximum(workers_seen - problem.customers.workers_seen, 0),
        0,
    )
