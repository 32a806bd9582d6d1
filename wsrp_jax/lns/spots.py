"""Where a node could go, and an estimate for each place, from a few lookups and no trial."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns import lanes
from wsrp_jax.lns.costs import hours_short, idle_time
from wsrp_jax.lns.lanes import lookup, take
from wsrp_jax.lns.problem import NO_ROUTE, Legs, Problem
from wsrp_jax.lns.routes import Routes, end_visits
from wsrp_jax.lns.ticks import ABSENT, FOREVER
from wsrp_jax.lns.timing import widest


class Mood(NamedTuple):
    """How one round judges spots. Varying it keeps a greedy choice from being the only one."""

    blinks: Array  # the share of spots that it overlooks
    boldness: Array  # multiplies what it will pay to place a node
    pairs_up: Array  # whether tied slots are placed together
    idle_rate: Array  # what it gives for each tick of a route's idle time that is above...
    idle_level: Array  # ...this


class Spots(NamedTuple):
    """Places for one node, each after some other node and in one window. All of one shape."""

    after: Array
    route: Array
    place: Array
    is_far: Array  # for a break: at the far end of the leg
    floor: Array
    closes: Array
    ceiling: Array
    stride_in: Array
    stride_out: Array
    cost_in: Array
    cost_out: Array
    price: Array  # all that does not depend on its start; infinite if it cannot go here
    soonest: Array
    due: Array  # the latest start that costs the others nothing
    deadline: Array  # the latest start that breaks no rule
    # With its route's busy time taken out, as starts of this node:
    opens_by: Array  # the latest at which the stops before it can be done with
    ends_from: Array  # the earliest at which the stops after it would not be waited for


def best_spots(key: Array, problem: Problem, routes: Routes, node: Array, mood: Mood) -> Spots:
    """[LANES] the best spot of each lane of nodes, which is nearly the best LANES of all."""
    appraise = _appraiser(key, problem, routes, node, mood)
    size = len(routes.stride)
    options = problem.nodes.opens.shape[1] * (problem.contracts.free_from.shape[1] + 1)
    option, after = jnp.arange(options, dtype=jnp.int32)[:, None], positions(routes.stride)
    every = appraise(after, option, lambda by_node: by_node)
    is_seen = uniform(key, 2 + option * size + after) >= mood.blinks
    guess = every.price + time_price(problem, routes, [(node, every, every.soonest)])
    least, index = lanes.least_in_each_lane(jnp.where(is_seen, guess, jnp.inf))
    after, option = (index % size, index // size) if options > 1 else (index, 0 * index)
    best = appraise(after, option, lambda by_node: take(by_node, after))
    best = Spots(*(jnp.broadcast_to(field, least.shape) for field in best))
    return best._replace(price=jnp.where(least < jnp.inf, best.price, jnp.inf))


def time_price(problem: Problem, routes: Routes, visits: list[tuple[Array, Spots, Array]]) -> Array:
    """An estimate for starting each (node, spots, start) then. The arrays broadcast."""
    nodes, features = problem.nodes, problem.features
    price, pushed, late = jnp.float32(0), jnp.int32(0), jnp.int32(0)
    for node, spots, start in visits:
        price += waiting_price(problem, node, spots, start)
        price += jnp.where(start > spots.deadline, jnp.inf, 0)
        if features.soft_limits:
            own = jnp.maximum(start - spots.closes, 0)
            price += get(nodes.late_rate, node) * own
            pushed, late = jnp.maximum(pushed, start - spots.due), jnp.maximum(late, own)
        if features.promises:
            price += get(nodes.move_rate, node) * jnp.maximum(start - get(nodes.promise, node), 0)
    worse = jnp.maximum(jnp.maximum(late, pushed) - routes.worst, 0)
    return price + problem.prices.push * pushed + problem.prices.worst_lateness * worse


def waiting_price(problem: Problem, node: Array, spots: Spots, start: Array) -> Array:
    """Of all the waiting on the route, if its first visit is put off as far as is free."""
    if not problem.features.waiting:
        return jnp.float32(0)
    latest = jnp.maximum(start, jnp.minimum(jnp.minimum(spots.closes, spots.ceiling), spots.due))
    waiting = jnp.maximum(start, spots.ends_from) - jnp.minimum(latest, spots.opens_by)
    return problem.prices.waiting * jnp.maximum(waiting, 0)


def tied_limits(problem: Problem, times: Array, lags: Array, node: Array) -> Array:
    """The least time that the node's placed ties leave it. times: [N], ABSENT off the routes."""
    if not lags.size:
        return jnp.int32(-FOREVER)
    theirs = take(times, get(problem.ties.other, node))
    return jnp.maximum(
        widest(jnp.where(theirs < ABSENT, theirs + get(lags, node), -FOREVER)), -FOREVER
    )


_Picker = Callable[[Array], Array]  # from [N] to the nodes under appraisal


def _appraiser(
    key: Array, problem: Problem, routes: Routes, node: Array, mood: Mood
) -> Callable[[Array, Array, _Picker], Spots]:
    nodes, layout, ties, features = problem.nodes, routes.layout, problem.ties, problem.features
    duration, is_break = get(nodes.duration, node), problem.is_break(node)
    own_place = jnp.minimum(get(layout.place, node), len(problem.legs.ticks_out) - 1)
    legs = Legs(*(get(table, own_place) for table in problem.legs))
    by_route = _route_prices(problem, routes, node)
    tied_floor = tied_limits(problem, routes.earliest, ties.lag_from, node)
    hard = routes.due if routes.deadline is None else routes.deadline
    tied_due, tied_deadline = (
        -tied_limits(problem, t, ties.lag_to, node) for t in (routes.due, hard)
    )

    def appraise(after: Array, option: Array, pick: _Picker) -> Spots:
        onward, route = pick(layout.next), jnp.maximum(pick(layout.route), 0)
        origin, destination = pick(layout.place), take(layout.place, onward)
        ticks_in, cost_in = take(legs.ticks_in, origin), take(legs.cost_in, origin)
        ticks_out, cost_out = take(legs.ticks_out, destination), take(legs.cost_out, destination)
        is_closed = pick(layout.is_glued | nodes.is_sealed | (layout.route == NO_ROUTE))
        floor, closes, ceiling, price = _window(problem, node, route, option)
        ready, place, is_far = pick(routes.earliest + nodes.duration), own_place, jnp.bool(False)

        if problem.has_breaks:
            leg, leg_cost = pick(routes.stride - nodes.duration), pick(routes.leg_cost)
            # One who would have to wait for their break does better to travel first, as a rule.
            is_far = ((ready < floor) ^ (uniform(key, 0) < 0.25)) & (ready + leg <= ceiling)
            is_far &= is_break
            place = jnp.where(is_break, jnp.where(is_far, destination, origin), place)
            ticks_in = jnp.where(is_break, leg * is_far, ticks_in)
            cost_in = jnp.where(is_break, leg_cost * is_far, cost_in)
            ticks_out = jnp.where(is_break, leg * ~is_far, ticks_out)
            cost_out = jnp.where(is_break, leg_cost * ~is_far, cost_out)
            is_between = problem.is_slot(after) & problem.is_slot(onward)
            needs_to_be = get(problem.contracts.breaks_between_visits, node - problem.breaks.start)
            is_closed |= is_break & needs_to_be & ~is_between

        stride_in, stride_out = pick(nodes.duration) + ticks_in, duration + ticks_out
        soonest = jnp.maximum(jnp.maximum(floor, tied_floor), ready + ticks_in)
        due = take(jnp.maximum(-routes.due, routes.earliest), onward) - stride_out
        due, deadline = jnp.minimum(due, tied_due), ceiling
        if features.hard_limits:
            deadline = jnp.minimum(
                jnp.minimum(ceiling, tied_deadline), -take(hard, onward) - stride_out
            )
        price += take(by_route, route) + cost_in + cost_out - pick(routes.leg_cost)
        if features.promises:
            early = get(nodes.promise, node) - jnp.maximum(soonest, jnp.minimum(due, closes))
            price += get(nodes.move_rate, node) * jnp.maximum(early, 0)

        longer = stride_in + stride_out - pick(routes.stride)
        opens_by = ends_from = jnp.int32(0)
        if features.idling:
            idle = idle_time(problem, routes, routes.earliest[problem.tails])
            price -= mood.idle_rate * jnp.minimum(
                take(jnp.maximum(idle - mood.idle_level, 0), route), longer
            )
        if features.waiting:
            assert routes.busy is not None
            busy, (first, _) = pick(routes.busy) + stride_in, end_visits(problem, layout)
            is_worked = problem.is_slot(first)
            opens = take(jnp.maximum(-routes.due, routes.earliest) - routes.busy, first)
            ends = take(routes.earliest - routes.busy, layout.previous[problem.tails])
            leads = ~problem.is_slot(after) & ~pick(
                problem.is_break(positions(layout.next)) & problem.is_slot(layout.previous)
            )
            opens_by = jnp.where(leads, FOREVER, take(opens, route) + busy)
            ends_from = jnp.where(
                onward >= problem.tails.start, -FOREVER, take(ends, route) - longer + busy
            )
            waited = take(jnp.where(is_worked, jnp.maximum(ends - opens, 0), 0), route)
            # A break before the first visit changes no waiting.
            ends_from = jnp.where(leads & is_break, -FOREVER, ends_from)
            price -= problem.prices.waiting * jnp.where(leads & is_break, 0, waited)
            # Where waiting costs more than lateness, a first visit does well to be late.
            is_dearer = problem.prices.waiting > get(nodes.late_rate, node)
            tight = jnp.minimum(jnp.minimum(ends_from, due), deadline)
            is_held = leads & is_dearer & (uniform(key, 1) < 0.5) & (tight > closes)
            floor = jnp.where(is_held, tight, floor)
            soonest = jnp.maximum(soonest, floor)

        return Spots(
            after, route, place, is_far, floor, closes, ceiling,
            stride_in, stride_out, cost_in, cost_out,
            jnp.where(is_closed, jnp.inf, price), soonest, due, deadline, opens_by, ends_from,
        )  # fmt: skip

    return appraise


def _window(
    problem: Problem, node: Array, route: Array, option: Array
) -> tuple[Array, Array, Array, Array]:
    """An option is a window with a span of the worker's availability, or with none at a price."""
    nodes, contracts = problem.nodes, problem.contracts
    spans = contracts.free_from.shape[1]
    window, span = option // (spans + 1), option % (spans + 1)
    floor, closes, ceiling = (
        lookup(t, node, window) for t in (nodes.floor, nodes.closes, nodes.ceiling)
    )
    if not spans:
        return floor, closes, ceiling, jnp.float32(0)
    is_inside, span = (span < spans) & problem.is_slot(node), jnp.minimum(span, spans - 1)
    opens = lookup(contracts.free_from, route, span)
    shuts = lookup(contracts.free_to, route, span) - get(nodes.duration, node)
    return (
        jnp.where(is_inside, jnp.maximum(floor, opens), floor),
        closes,
        jnp.where(is_inside, jnp.minimum(ceiling, shuts), ceiling),
        problem.prices.unavailable * (~is_inside & problem.is_slot(node)),
    )


def _route_prices(problem: Problem, routes: Routes, node: Array) -> Array:
    """[R] the price of the node's joining each route, wherever it goes in it."""
    contracts, ties = problem.contracts, problem.ties
    is_worked = problem.is_slot(end_visits(problem, routes.layout)[0])
    route = positions(is_worked)
    price = get(problem.assign, node) + contracts.day_cost * ~is_worked
    if routes.worked is not None:
        minutes, short = get(problem.nodes.minutes, node), contracts.least - routes.worked
        # In proportion, or two short visits would each seem to do nothing for a minimum.
        share = jnp.minimum(minutes, short) / jnp.maximum(short, 1)
        price -= problem.prices.hour * hours_short(problem, routes.worked) * share
        price = jnp.where(routes.worked + minutes > contracts.most, jnp.inf, price)
    if ties.other.size:
        theirs = take(routes.layout.route, get(ties.other, node))
        theirs = jnp.where(starts_together(problem, node), theirs, NO_ROUTE)
        price = jnp.where(widest(route[:, None] == theirs), jnp.inf, price)
    if problem.has_breaks:
        is_own = (route == node - problem.breaks.start) & (is_worked | (contracts.break_after < 0))
        price = jnp.where(problem.is_break(node), jnp.where(is_own, 0, jnp.inf), price)
    return price


def starts_together(problem: Problem, node: Array) -> Array:
    """[D] which of the node's ties no one worker could make as well as it."""
    return (get(problem.ties.lag_to, node) == 0) & (get(problem.ties.lag_from, node) == 0)
