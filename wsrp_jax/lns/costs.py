"""The start times of some routes, and what they cost by the checker's rules."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax, nn

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.lanes import lookup, take
from wsrp_jax.lns.problem import NO_ROUTE, Problem
from wsrp_jax.lns.routes import Routes, end_visits, free_until, latest_starts, leg_between
from wsrp_jax.lns.ticks import A_MINUTE, FOREVER, SLACK

_IDLE_SMOOTHING = 10 * A_MINUTE


class Bill(NamedTuple):
    """f(S) in parts. Two bills are subtracted part by part, which float32 does well at any size."""

    by_node: Array  # [N] a route's own terms are on its head
    worst: Array  # the two terms that are maxima
    smoothed: Array  # the same with a soft maximum of idle time, which every route can lower

    @property
    def total(self) -> Array:
        return jnp.sum(self.by_node) + self.worst

    def over(self, other: "Bill") -> Array:
        return jnp.sum(self.by_node - other.by_node) + (self.worst - other.worst)

    def smoothly_over(self, other: "Bill") -> Array:
        return jnp.sum(self.by_node - other.by_node) + (self.smoothed - other.smoothed)


def choose_starts(problem: Problem, routes: Routes, is_legal: Array) -> Array:
    """[N] the earliest starts, put off where that saves waiting or keeps a promise for free."""
    if not problem.features.delays:
        return routes.earliest
    layout, promise = routes.layout, problem.nodes.promise
    is_last_stop = (layout.next >= problem.tails.start) & (promise == FOREVER)
    wished = jnp.where(is_last_stop, -FOREVER, free_until(layout.closes, layout.ceiling, promise))
    limit = jnp.maximum(routes.earliest, wished)
    return latest_starts(problem, layout, routes.stride, limit, jnp.where(is_legal, len(limit), 0))


def make_bill(problem: Problem, routes: Routes, starts: Array) -> Bill:
    """starts: [N]."""
    nodes, bundles, prices, slots = problem.nodes, problem.bundles, problem.prices, problem.slots
    route, start = routes.layout.route[slots], starts[slots]
    is_placed = route != NO_ROUTE
    route = jnp.maximum(route, 0)

    closes = nodes.closes[slots, 0]
    for window in range(1, nodes.opens.shape[1]):
        has_opened = nodes.opens[slots, window] <= start + SLACK
        closes = jnp.where(has_opened, nodes.closes[slots, window], closes)
    lateness = jnp.where(is_placed, jnp.maximum(start - closes, 0), 0)
    made = lookup(problem.assign, positions(route), route) + nodes.late_rate[slots] * lateness
    if problem.features.promises:
        made += nodes.move_rate[slots] * jnp.abs(start - nodes.promise[slots])
    if problem.contracts.free_from.size:
        opens = take(problem.contracts.free_from, route)
        shuts = take(problem.contracts.free_to, route)
        is_inside = (opens <= start[:, None]) & ((start + nodes.duration[slots])[:, None] <= shuts)
        made += prices.unavailable * ~is_inside.any(axis=1)
    has_a_leader = take(is_placed, bundles.leader[slots])
    unmade = jnp.where(has_a_leader, bundles.empty[slots], bundles.absent[slots])

    def at(where: slice, values: Array) -> Array:
        return jnp.pad(values, (where.start, len(starts) - where.stop))

    by_route, idle = _route_costs(problem, routes, starts)
    by_node = at(slots, jnp.where(is_placed, made, unmade)) + at(problem.heads, by_route)
    worst = smoothed = prices.worst_lateness * jnp.max(at(slots, lateness))
    if problem.features.idling:
        worst += prices.worst_idle * jnp.max(idle)
        spread = jnp.where(problem.contracts.has_shift, idle / _IDLE_SMOOTHING, -jnp.inf)
        smoothed += prices.worst_idle * _IDLE_SMOOTHING * nn.logsumexp(spread)
    return Bill(by_node + routes.leg_cost, worst, smoothed)


def owes_a_break(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[R] whether or not it is planned. starts: [N]."""
    first, last = end_visits(problem, routes.layout)
    span = take(starts + problem.nodes.duration, last) - take(starts, first)
    span = jnp.where(problem.is_slot(first), span - SLACK, 0)
    return problem.contracts.has_break & (span > problem.contracts.break_after)


def idle_time(problem: Problem, routes: Routes, returns: Array) -> Array:
    """[R], and 0 without a shift. returns: [R] when each is back."""
    assert routes.busy is not None
    ends = jnp.maximum(returns, routes.layout.closes[problem.tails])
    idle = ends - problem.nodes.opens[problem.heads, 0] - routes.busy[problem.tails]
    return jnp.where(problem.contracts.has_shift, jnp.maximum(idle, 0), 0)


def hours_short(problem: Problem, worked: Array) -> Array:
    """[R] started hours under the minimum. worked: [R] minutes."""
    return (jnp.maximum(problem.contracts.least - worked, 0) + 59) // 60


def clashes_afar(problem: Problem, routes: Routes, starts: Array, is_wanted: Array) -> Array:
    """Whether some slot is out of direct reach from an earlier one than its neighbour."""
    layout, ends = routes.layout, starts + problem.nodes.duration
    longest = jnp.pad(problem.longest_leg, (0, len(starts) - problem.slots.stop))

    def look_further(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        later, is_looking, _ = carry
        later = take(layout.next, later)
        spare = take(starts, later) - ends
        ticks, _ = leg_between(problem, layout.place, take(layout.place, later))
        is_looking &= (later < problem.heads.start) & (spare < longest)
        is_open = problem.is_slot(later) & ~take(problem.nodes.is_past, later)
        return later, is_looking, jnp.any(is_looking & is_open & (spare < ticks))

    is_looking = is_wanted & problem.is_slot(positions(starts)) & (layout.route != NO_ROUTE)
    return lax.while_loop(
        lambda carry: jnp.any(carry[1]) & ~carry[2],
        look_further,
        (layout.next, is_looking & (layout.next < problem.heads.start), jnp.bool(False)),
    )[2]


def _route_costs(problem: Problem, routes: Routes, starts: Array) -> tuple[Array, Array]:
    """[R] the price of each route's own terms, and [R] its idle time."""
    layout, prices, tails = routes.layout, problem.prices, problem.tails
    first, last = end_visits(problem, layout)
    final, is_worked = layout.previous[tails], problem.is_slot(first)
    home = take(routes.stride, final)
    if problem.has_breaks:
        # The checker takes a closing break to be at home whenever there was time to get there.
        travel = home - take(problem.nodes.duration, final)
        pause = take(starts, final) - take(starts + routes.stride, last)
        travel = jnp.where(problem.is_break(final) & (pause + SLACK >= travel), travel, 0)
    else:
        travel = jnp.zeros_like(home)
    returns = take(starts, final) + home - travel

    costs = problem.contracts.day_cost * is_worked
    costs += problem.nodes.late_rate[tails] * jnp.maximum(returns - layout.closes[tails], 0)
    if routes.worked is not None:
        costs += prices.hour * hours_short(problem, routes.worked)
    if problem.has_breaks:
        is_missing = layout.route[problem.breaks] == NO_ROUTE
        costs += prices.missed_break * (is_missing & owes_a_break(problem, routes, starts))
    if routes.busy is None:
        return costs, jnp.zeros_like(returns)
    slack = starts - routes.busy
    waiting = jnp.maximum(take(slack, final) - take(slack, first) - travel, 0)
    return costs + prices.waiting * (waiting * is_worked), idle_time(problem, routes, returns)
