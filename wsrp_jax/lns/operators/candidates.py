"""Where a node could go, and an estimate for each place, from a few lookups and no trial."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions
from wsrp_jax.lns.core import reductions as lanes
from wsrp_jax.lns.core import worker_terms as people
from wsrp_jax.lns.core.objective import hours_short
from wsrp_jax.lns.core.problem import NO_ROUTE, Legs, Problem
from wsrp_jax.lns.core.propagation import widest
from wsrp_jax.lns.core.reductions import lookup, take
from wsrp_jax.lns.core.solution import Routes, end_visits
from wsrp_jax.lns.core.ticks import ABSENT, FOREVER
from wsrp_jax.lns.core.travel import as_travelled, is_paid
from wsrp_jax.lns.operators.candidate_types import Mood, Picker, Spots
from wsrp_jax.lns.operators.route_deltas import with_route_effects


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
    if not problem.features.waiting or problem.features.long_gaps:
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


def _appraiser(
    key: Array, problem: Problem, routes: Routes, node: Array, mood: Mood
) -> Callable[[Array, Array, Picker], Spots]:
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

    def appraise(after: Array, option: Array, pick: Picker) -> Spots:
        onward, route = pick(layout.next), jnp.maximum(pick(layout.route), 0)
        origin, destination = pick(layout.place), take(layout.place, onward)
        inward = take(legs.ticks_in, origin), take(legs.cost_in, origin)
        outward = take(legs.ticks_out, destination), take(legs.cost_out, destination)
        ticks_in, cost_in, paid_in = as_travelled(problem, route, origin, own_place, *inward)
        ticks_out, cost_out, paid_out = as_travelled(
            problem, route, own_place, destination, *outward
        )
        leg, work = pick(routes.stride - nodes.duration), get(nodes.work, node)
        if features.paid_travel:
            detour = paid_in + paid_out - leg * is_paid(problem, origin, destination)
            work = jnp.where(is_break, 0, work + detour)
        is_closed = pick(layout.is_glued | nodes.is_sealed | (layout.route == NO_ROUTE))
        floor, closes, ceiling, price = _window(problem, node, route, option)
        ready, place, is_far = pick(routes.earliest + nodes.duration), own_place, jnp.bool(False)

        if problem.has_breaks:
            leg_cost = pick(routes.leg_cost)
            # One who would have to wait for their break does better to travel first, as a rule.
            is_far = ((ready < floor) ^ (uniform(key, 0) < 0.25)) & (ready + leg <= ceiling)
            is_far &= is_break
            if problem.soonest.size:
                floor = jnp.where(is_far, jnp.maximum(floor, problem.now + leg), floor)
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

        if features.paid_travel and routes.worked is not None:
            is_closed |= work > take(problem.contracts.most - routes.worked, route)
        unsaid = jnp.int32(0)
        spots = Spots(
            after, route, place, is_far, floor, closes, ceiling,
            stride_in, stride_out, cost_in, cost_out, work,
            jnp.where(is_closed, jnp.inf, price), soonest, due, deadline, unsaid, unsaid,
        )  # fmt: skip
        return with_route_effects(key, problem, routes, node, spots, pick, mood)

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
    if problem.soonest.size:
        soonest = lookup(problem.soonest, jnp.minimum(node, problem.slots.stop - 1), route)
        floor = jnp.where(problem.is_slot(node), jnp.maximum(floor, soonest), floor)
    if problem.features.rests:
        rested_by, ends_by = (
            take(t, route) for t in (problem.people.rested_by, problem.people.must_end_by)
        )
        floor = jnp.where(problem.is_slot(node), jnp.maximum(floor, rested_by), floor)
        last_start = jnp.minimum(ceiling, ends_by - get(nodes.duration, node))
        ceiling = jnp.where(problem.is_slot(node), last_start, ceiling)
    if not spans:
        return floor, closes, ceiling, jnp.float32(0)
    is_inside, span = (span < spans) & problem.is_slot(node), jnp.minimum(span, spans - 1)
    opens = lookup(contracts.free_from, route, span)
    shuts = lookup(contracts.free_to, route, span) - get(nodes.duration, node)
    return (
        jnp.where(is_inside, jnp.maximum(floor, opens), floor),
        closes,
        jnp.where(is_inside, jnp.minimum(ceiling, shuts), ceiling),
        jnp.where(~is_inside & problem.is_slot(node), problem.prices.unavailable, 0),
    )


def _route_prices(problem: Problem, routes: Routes, node: Array) -> Array:
    """[R] the price of the node's joining each route, wherever it goes in it."""
    contracts, ties = problem.contracts, problem.ties
    is_worked = problem.is_slot(end_visits(problem, routes.layout)[0])
    route = positions(is_worked)
    price = get(problem.assign, node) + contracts.day_cost * ~is_worked
    if routes.worked is not None:
        work, short = get(problem.nodes.work, node), contracts.least - routes.worked
        # In proportion, or two short visits would each seem to do nothing for a minimum.
        share = jnp.minimum(work, short) / jnp.maximum(short, 1)
        price -= problem.prices.hour * hours_short(problem, routes.worked) * share
        if problem.features.balance:
            price += problem.prices.imbalance * people.added_imbalance(problem, routes.worked, work)
        price = jnp.where(routes.worked + work > contracts.most, jnp.inf, price)
    if problem.customers.slots.size:
        kin = get(problem.customers.slots, node)
        theirs = jnp.where(kin >= 0, take(routes.layout.route, jnp.maximum(kin, 0)), NO_ROUTE)
        is_seen = widest(problem.people.person[:, None] == people.person_on(problem, theirs))
        is_known = get(problem.customers.known, node) if problem.customers.known.size else False
        faces = jnp.sum(
            is_seen & ~jnp.bool(is_known) & people.is_first_route(problem), dtype=jnp.int32
        )
        has_enough = faces >= get(problem.customers.faces, node)
        price += problem.prices.new_face * (has_enough & ~(is_seen | is_known))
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
