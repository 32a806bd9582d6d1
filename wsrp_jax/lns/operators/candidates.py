"""Where a node could go, and an estimate for each place, from a few lookups and no trial."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.moves import Moves, RepairParams
from wsrp_jax.lns.core.objective import hours_short
from wsrp_jax.lns.core.problem import LANES, UNASSIGNED, Problem, is_paid
from wsrp_jax.lns.core.propagation import end_visits, lag_limit, on_its_step
from wsrp_jax.lns.core.reductions import apart, lookup, take, widest
from wsrp_jax.lns.core.solution import Routes, is_kept_idle, legs_by_way_of
from wsrp_jax.lns.core.timetable import steady_starts
from wsrp_jax.lns.operators.route_deltas import with_route_effects
from wsrp_jax.lns.operators.shortlist import shortlist

_SHARE_CONTRARY = 0.25  # of breaks that are tried at the less likely end of a leg


def best_moves(
    key: Array, problem: Problem, routes: Routes, node: Array, params: RepairParams
) -> Moves:
    """[LANES] a shortlist of places, each with the option that suits it best."""
    shortlist_key, key = apart(tuple(subkey(key, jnp.arange(2))))
    by_route = apart(_route_prices(problem, routes, node))
    after = apart(shortlist(shortlist_key, problem, routes, node, by_route))
    options = problem.nodes.tw_early.shape[1] * (problem.contracts.free_from.shape[1] + 1)
    option, lane = jnp.arange(options, dtype=jnp.int32)[:, None], positions(after)
    is_contrary = uniform(key, 0) < _SHARE_CONTRARY * (params.blink_rate > 0)
    every = apart(_appraise(is_contrary, problem, routes, node, after, option, by_route))
    every = with_route_effects(key, problem, routes, node, every, params)
    is_seen = uniform(key, 2 + option * LANES + lane) >= params.blink_rate
    every = apart(every._replace(price=jnp.where(is_seen, every.price, jnp.inf)))
    guess = every.price + time_price(problem, routes, [(node, every, every.soonest)])
    best = apart(lax.argmin(guess, 0, jnp.int32))

    def of_the_best(field: Array) -> Array:
        return lax.select_n(best, *jnp.broadcast_to(field, guess.shape))

    return jax.tree.map(of_the_best, every)


def time_price(problem: Problem, routes: Routes, visits: list[tuple[Array, Moves, Array]]) -> Array:
    """An estimate for starting each (node, candidates, start) then. The arrays broadcast."""
    nodes, features = problem.nodes, problem.features
    price, pushed, late = jnp.float32(0), jnp.int32(0), jnp.int32(0)
    for node, moves, start in visits:
        price += waiting_price(problem, node, moves, start)
        price += jnp.where(start > moves.deadline, jnp.inf, 0)
        if features.soft_limits:
            own = jnp.maximum(start - moves.tw_late, 0)
            price += get(nodes.late_rate, node) * own
            pushed, late = jnp.maximum(pushed, start - moves.due), jnp.maximum(late, own)
        if features.targets:
            price += get(nodes.target_rate, node) * jnp.maximum(start - get(nodes.target, node), 0)
    worse = jnp.maximum(jnp.maximum(late, pushed) - routes.worst, 0)
    return price + problem.push_rate * pushed + problem.weights["worst_lateness"] * worse


def waiting_price(problem: Problem, node: Array, moves: Moves, start: Array) -> Array:
    """Of all the waiting on the route, if its first visit is put off as far as is free."""
    if not problem.features.waiting or problem.features.long_gaps:
        return jnp.float32(0)
    latest = jnp.maximum(start, jnp.minimum(jnp.minimum(moves.tw_late, moves.max_start), moves.due))
    waiting = jnp.maximum(start, moves.ends_from) - jnp.minimum(latest, moves.opens_by)
    return problem.weights["waiting"] * jnp.maximum(waiting, 0)


def _appraise(
    is_contrary: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    after: Array,
    option: Array,
    by_route: Array,
) -> Moves:
    """after: [LANES]. option: [options, 1]. by_route: [R]."""
    nodes, linked, lags, features = problem.nodes, routes.linked, problem.lags, problem.features
    duration, is_break = get(nodes.duration, node), problem.is_break(node)
    here, pick = get(linked.place, node), partial(take, indices=after)
    onward, route = pick(linked.next), pick(linked.route)
    origin, destination = pick(linked.place), take(linked.place, onward)
    legs = legs_by_way_of(problem, route, origin, here, destination)
    (ticks_in, cost_in, paid_in), (ticks_out, cost_out, paid_out) = legs
    leg, work = pick(routes.arc_time) - pick(nodes.duration), get(nodes.work, node)
    if features.paid_travel:
        detour = paid_in + paid_out - leg * is_paid(problem, origin, destination)
        work = jnp.where(is_break, 0, work + detour)
    is_closed = pick(linked.is_glued) | pick(nodes.is_sealed)

    min_start, tw_late, max_start, price = window_of(problem, node, route, option)
    ready, place, is_far = pick(routes.earliest) + pick(nodes.duration), here, jnp.bool(False)

    if problem.has_breaks:
        leg_cost = pick(routes.leg_cost)
        # One who would have to wait for their break does better to travel first, as a rule.
        is_far = ((ready < min_start) ^ is_contrary) & (ready + leg <= max_start)
        if problem.has_breaks_at_visits:
            is_first, is_last = ~problem.is_slot(after), ~problem.is_slot(onward)
            must_be = get(problem.contracts.breaks_at_a_visit, node - problem.breaks.start)
            is_far = jnp.where(must_be & (is_first != is_last), is_first, is_far)
        is_far &= is_break
        if problem.soonest.size:
            min_start = jnp.where(is_far, jnp.maximum(min_start, problem.now + leg), min_start)
        place = jnp.where(is_break, jnp.where(is_far, destination, origin), place)
        ticks_in = jnp.where(is_break, leg * is_far, ticks_in)
        cost_in = jnp.where(is_break, leg_cost * is_far, cost_in)
        ticks_out = jnp.where(is_break, leg * ~is_far, ticks_out)
        cost_out = jnp.where(is_break, leg_cost * ~is_far, cost_out)
        is_between = problem.is_slot(after) & problem.is_slot(onward)
        needs_to_be = get(problem.contracts.breaks_between_visits, node - problem.breaks.start)
        is_closed |= is_break & needs_to_be & ~is_between

    arc_in, arc_out = pick(nodes.duration) + ticks_in, duration + ticks_out
    min_by_lags = lag_limit(problem, routes.earliest, lags.lag_from, node)
    soonest = jnp.maximum(jnp.maximum(min_start, min_by_lags), ready + ticks_in)
    soonest = on_its_step(problem, node, soonest)
    max_by_lags = -jnp.atleast_1d(lag_limit(problem, routes.mirrored, lags.lag_to, node))
    due, deadline = jnp.minimum(routes.due(onward) - arc_out, max_by_lags[0]), max_start
    if features.hard_limits:
        own_deadline = jnp.minimum(max_start, max_by_lags[-1])
        deadline = jnp.minimum(own_deadline, routes.deadline(onward) - arc_out)
    price += take(by_route, route) + cost_in + cost_out - pick(routes.leg_cost)
    if features.targets:
        latest = jnp.maximum(soonest, jnp.minimum(due, tw_late))
        price += get(nodes.target_rate, node) * jnp.maximum(get(nodes.target, node) - latest, 0)
    stops = jnp.concatenate([after, onward, node[None]])
    if steady := steady_starts(problem, routes, routes.deadline, stops):
        # Its own series and both its neighbours' must have room.
        opens, closes = steady.opens[-1], steady.closes[-1]
        opens_before = jnp.minimum(steady.opens[:LANES], routes.deadline(after))
        opens_here = jnp.maximum(soonest, opens_before + arc_in)
        onward_closes = jnp.maximum(steady.closes[LANES:-1], take(routes.earliest, onward))
        closes_here = jnp.minimum(deadline, onward_closes - arc_out)
        spread = jnp.maximum(opens, opens_here) - jnp.minimum(closes, closes_here)
        added = spread - jnp.maximum(opens - closes, 0)
        price += problem.weights["drift"] * jnp.where(is_break, 0, jnp.maximum(added, 0))

    if features.paid_travel and routes.worked is not None:
        is_closed |= work > take(problem.contracts.most - routes.worked, route)
    unsaid = jnp.int32(0)
    return Moves(
            after, route, place, is_far, min_start, tw_late, max_start,
            arc_in, arc_out, cost_in, cost_out, work,
            jnp.where(is_closed, jnp.inf, price), soonest, due, deadline, unsaid, unsaid,
        )  # fmt: skip


def window_of(problem: Problem, node: Array, route: Array, option: Array) -> tuple[Array, ...]:
    """An option is a window with a span of the worker's availability, or with none at a price."""
    nodes, contracts = problem.nodes, problem.contracts
    spans = contracts.free_from.shape[1]
    window, span = option // (spans + 1), option % (spans + 1)
    min_start, tw_late, max_start = (
        lookup(t, node, window) for t in (nodes.min_start, nodes.tw_late, nodes.max_start)
    )
    if problem.soonest.size:
        soonest = lookup(problem.soonest, jnp.minimum(node, problem.slots.stop - 1), route)
        min_start = jnp.where(problem.is_slot(node), jnp.maximum(min_start, soonest), min_start)
    if problem.features.rests:
        people = problem.people
        rested_by, ends_by = take(people.rested_by, route), take(people.must_end_by, route)
        min_start = jnp.where(problem.is_slot(node), jnp.maximum(min_start, rested_by), min_start)
        last_start = jnp.minimum(max_start, ends_by - take(nodes.duration, node))
        max_start = jnp.where(problem.is_slot(node), last_start, max_start)
    if not spans:
        return min_start, tw_late, max_start, jnp.float32(0)
    is_inside, span = (span < spans) & problem.is_slot(node), jnp.minimum(span, spans - 1)
    opens = lookup(contracts.free_from, route, span)
    shuts = lookup(contracts.free_to, route, span) - take(nodes.duration, node)
    return (
        jnp.where(is_inside, jnp.maximum(min_start, opens), min_start),
        tw_late,
        jnp.where(is_inside, jnp.minimum(max_start, shuts), max_start),
        jnp.where(~is_inside & problem.is_slot(node), problem.weights["availability"], 0),
    )


def _route_prices(problem: Problem, routes: Routes, node: Array) -> Array:
    """[R] the price of the node's joining each route, wherever it goes in it."""
    contracts, lags = problem.contracts, problem.lags
    is_worked = problem.is_slot(end_visits(problem, routes.linked)[0])
    route = positions(is_worked)
    price = lookup(problem.assign, node) + contracts.day_cost * ~is_worked
    if problem.features.has("max_days"):
        may_work = is_worked | (worker_terms.days_to_spare(problem, is_worked) > 0)
        price = jnp.where(may_work, price, jnp.inf)
    if routes.worked is not None:
        work, short = get(problem.nodes.work, node), contracts.least - routes.worked
        # In proportion, or two short visits would each seem to do nothing for a minimum.
        share = jnp.minimum(work, short) / jnp.maximum(short, 1)
        price -= problem.weights["hours"] * hours_short(problem, routes.worked) * share
        if problem.features.has("imbalance"):
            imbalance = worker_terms.added_imbalance(problem, routes.worked, work)
            price += problem.weights["imbalance"] * imbalance
        if problem.features.guaranteed_pay:
            price += worker_terms.added_guaranteed_pay(problem, routes.own_work, work)
        price = jnp.where(routes.worked + work > contracts.most, jnp.inf, price)
    if problem.customers.slots.size:
        price += problem.weights["continuity"] * _would_be_one_too_many(problem, routes, node)
    if lags.other.size:
        theirs = take(routes.linked.route, lookup(lags.other, node))
        theirs = jnp.where(_starts_together(problem, node), theirs, UNASSIGNED)
        price = jnp.where(widest(route[:, None] == theirs), jnp.inf, price)
    if problem.has_breaks_at_visits:
        price = jnp.where(is_kept_idle(problem, routes.linked), jnp.inf, price)
    if problem.has_breaks:
        is_own = (route == node - problem.breaks.start) & (is_worked | (contracts.break_after < 0))
        price = jnp.where(problem.is_break(node), jnp.where(is_own, 0, jnp.inf), price)
    return price


def _would_be_one_too_many(problem: Problem, routes: Routes, slot: Array) -> Array:
    """[R] whether each route's person would be new to a customer who has seen enough people."""
    customers, person = problem.customers, problem.people.person
    is_known = lookup(customers.known, slot) if customers.known.size else person < 0

    def see(turn: Array, is_seen: Array) -> Array:
        route = get(routes.linked.route, lookup(customers.slots, slot, turn))
        return put(is_seen, jnp.where(route == UNASSIGNED, -1, get(person, route)), value=True)

    is_seen = repeat(get(customers.count, slot), see, jnp.zeros(len(person) + 1, bool))[:-1]
    has_enough = jnp.sum(is_seen & ~is_known, dtype=jnp.int32) >= get(customers.allowed, slot)
    return has_enough & ~(take(is_seen, person) | is_known)


def _starts_together(problem: Problem, node: Array) -> Array:
    """[D] which of the node's partners no one worker could make as well as it."""
    return (lookup(problem.lags.lag_to, node) == 0) & (lookup(problem.lags.lag_from, node) == 0)
