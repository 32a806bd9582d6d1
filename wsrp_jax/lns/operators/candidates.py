"""Where a node could go, and an estimate for each place, from a few lookups and no trial."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import uniform
from wsrp_jax.kernels.indexing import get, positions, put
from wsrp_jax.lns.core import reductions, worker_terms
from wsrp_jax.lns.core.moves import Moves, Picker, RepairParams
from wsrp_jax.lns.core.objective import hours_short
from wsrp_jax.lns.core.problem import UNASSIGNED, Legs, Problem, as_travelled, is_paid
from wsrp_jax.lns.core.propagation import lag_limits, on_its_step, widest
from wsrp_jax.lns.core.reductions import least_in_each_column, lookup, take
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, end_visits, is_kept_idle
from wsrp_jax.lns.core.timetable import steady_starts
from wsrp_jax.lns.operators.route_deltas import with_route_effects

_MOST_APPRAISED = 2000  # places times options. Past this, only a shortlist is.

_LENGTH = 128
_NOISE = 0.25  # in first temperatures


def best_moves(
    key: Array, problem: Problem, routes: Routes, node: Array, params: RepairParams
) -> Moves:
    """[LANES] the best candidate of each lane of nodes, which is nearly the best LANES of all."""
    appraise = _appraiser(key, problem, routes, node, params)
    options = problem.nodes.tw_early.shape[1] * (problem.contracts.free_from.shape[1] + 1)
    option, after = jnp.arange(options, dtype=jnp.int32)[:, None], positions(routes.arc_time)
    if is_large := len(after) * options > _MOST_APPRAISED:
        after = shortlist(key, problem, routes, node, _route_prices(problem, routes, node))
    every = appraise(after, option, partial(take, indices=after) if is_large else lambda rows: rows)
    is_seen = uniform(key, 2 + option * len(routes.arc_time) + after) >= params.blink_rate
    guess = every.price + time_price(problem, routes, [(node, every, every.soonest)])
    least, index = reductions.least_in_each_lane(jnp.where(is_seen, guess, jnp.inf))
    at, option = (index % len(after), index // len(after)) if options > 1 else (index, 0 * index)
    after = take(after, at) if is_large else at
    best = appraise(after, option, partial(take, indices=after))
    best = Moves(*(jnp.broadcast_to(field, least.shape) for field in best))
    return best._replace(price=jnp.where(least < jnp.inf, best.price, jnp.inf))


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


def _appraiser(
    key: Array, problem: Problem, routes: Routes, node: Array, params: RepairParams
) -> Callable[[Array, Array, Picker], Moves]:
    nodes, linked, lags, features = problem.nodes, routes.linked, problem.lags, problem.features
    duration, is_break = get(nodes.duration, node), problem.is_break(node)
    here = jnp.minimum(get(linked.place, node), len(problem.legs.ticks_out) - 1)
    legs = Legs(*(get(table, here) for table in problem.legs))
    by_route = _route_prices(problem, routes, node)
    lag_min_start = lag_limits(problem, routes.earliest, lags.lag_from, node)
    hard = routes.hard_due
    lag_due, lag_deadline = (-lag_limits(problem, t, lags.lag_to, node) for t in (routes.due, hard))
    limits = limits_on(problem, routes)
    steady = steady_starts(problem, routes, -hard)

    def appraise(after: Array, option: Array, pick: Picker) -> Moves:
        onward, route = pick(linked.next), jnp.maximum(pick(linked.route), 0)
        origin, destination = pick(linked.place), take(linked.place, onward)
        inward = take(legs.ticks_in, origin), take(legs.cost_in, origin)
        outward = take(legs.ticks_out, destination), take(legs.cost_out, destination)
        ticks_in, cost_in, paid_in = as_travelled(problem, route, origin, here, *inward)
        ticks_out, cost_out, paid_out = as_travelled(problem, route, here, destination, *outward)
        leg, work = pick(routes.arc_time - nodes.duration), get(nodes.work, node)
        if features.paid_travel:
            detour = paid_in + paid_out - leg * is_paid(problem, origin, destination)
            work = jnp.where(is_break, 0, work + detour)
        is_closed = pick(linked.is_glued | nodes.is_sealed | (linked.route == UNASSIGNED))

        min_start, tw_late, max_start, price = _window(problem, node, route, option)
        ready, place, is_far = pick(routes.earliest + nodes.duration), here, jnp.bool(False)

        if problem.has_breaks:
            leg_cost = pick(routes.leg_cost)
            # One who would have to wait for their break does better to travel first, as a rule.
            is_far = ((ready < min_start) ^ (uniform(key, 0) < 0.25)) & (ready + leg <= max_start)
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
        soonest = jnp.maximum(jnp.maximum(min_start, lag_min_start), ready + ticks_in)
        soonest = on_its_step(problem, node, soonest)
        due = take(jnp.maximum(-routes.due, routes.earliest), onward) - arc_out
        due, deadline = jnp.minimum(due, lag_due), max_start
        if features.hard_limits:
            own_deadline = jnp.minimum(max_start, lag_deadline)
            deadline = jnp.minimum(own_deadline, -take(hard, onward) - arc_out)
        price += take(by_route, route) + cost_in + cost_out - pick(routes.leg_cost)
        if features.targets:
            latest = jnp.maximum(soonest, jnp.minimum(due, tw_late))
            price += get(nodes.target_rate, node) * jnp.maximum(get(nodes.target, node) - latest, 0)
        if steady is not None:  # Its own series and both its neighbours' must have room.
            opens, closes = (get(bound, node) for bound in steady)
            opens_here = jnp.maximum(soonest, pick(jnp.minimum(steady.opens, -hard)) + arc_in)
            onward_closes = take(jnp.maximum(steady.closes, routes.earliest), onward)
            closes_here = jnp.minimum(deadline, onward_closes - arc_out)
            apart = jnp.maximum(opens, opens_here) - jnp.minimum(closes, closes_here)
            added = apart - jnp.maximum(opens - closes, 0)
            price += problem.weights["drift"] * jnp.where(is_break, 0, jnp.maximum(added, 0))

        if features.paid_travel and routes.worked is not None:
            is_closed |= work > take(problem.contracts.most - routes.worked, route)
        unsaid = jnp.int32(0)
        moves = Moves(
            after, route, place, is_far, min_start, tw_late, max_start,
            arc_in, arc_out, cost_in, cost_out, work,
            jnp.where(is_closed, jnp.inf, price), soonest, due, deadline, unsaid, unsaid,
        )  # fmt: skip
        return with_route_effects(key, problem, routes, node, moves, pick, params, limits)

    return appraise


def _window(problem: Problem, node: Array, route: Array, option: Array) -> tuple[Array, ...]:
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
        last_start = jnp.minimum(max_start, ends_by - get(nodes.duration, node))
        max_start = jnp.where(problem.is_slot(node), last_start, max_start)
    if not spans:
        return min_start, tw_late, max_start, jnp.float32(0)
    is_inside, span = (span < spans) & problem.is_slot(node), jnp.minimum(span, spans - 1)
    opens = lookup(contracts.free_from, route, span)
    shuts = lookup(contracts.free_to, route, span) - get(nodes.duration, node)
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
    price = get(problem.assign, node) + contracts.day_cost * ~is_worked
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
        if routes.own_work is not None:
            price += worker_terms.added_guaranteed_pay(problem, routes.own_work, work)
        price = jnp.where(routes.worked + work > contracts.most, jnp.inf, price)
    if problem.customers.slots.size:
        same_customer = get(problem.customers.slots, node)
        theirs = jnp.where(
            same_customer >= 0, take(routes.linked.route, jnp.maximum(same_customer, 0)), UNASSIGNED
        )
        is_seen = widest(problem.people.person[:, None] == worker_terms.person_on(problem, theirs))
        is_known = get(problem.customers.known, node) if problem.customers.known.size else False
        workers_seen = jnp.sum(
            is_seen & ~jnp.bool(is_known) & worker_terms.is_first_route(problem), dtype=jnp.int32
        )
        has_enough = workers_seen >= get(problem.customers.allowed, node)
        price += problem.weights["continuity"] * (has_enough & ~(is_seen | is_known))
    if lags.other.size:
        theirs = take(routes.linked.route, get(lags.other, node))
        theirs = jnp.where(starts_together(problem, node), theirs, UNASSIGNED)
        price = jnp.where(widest(route[:, None] == theirs), jnp.inf, price)
    if problem.has_breaks_at_visits:
        price = jnp.where(is_kept_idle(problem, routes.linked), jnp.inf, price)
    if problem.has_breaks:
        is_own = (route == node - problem.breaks.start) & (is_worked | (contracts.break_after < 0))
        price = jnp.where(problem.is_break(node), jnp.where(is_own, 0, jnp.inf), price)
    return price


def starts_together(problem: Problem, node: Array) -> Array:
    """[D] which of the node's partners no one worker could make as well as it."""
    return (get(problem.lags.lag_to, node) == 0) & (get(problem.lags.lag_from, node) == 0)


def shortlist(key: Array, problem: Problem, routes: Routes, node: Array, by_route: Array) -> Array:
    """[_LENGTH] nodes that this one might follow. by_route: [R] the price of joining each route."""

    def for_a_visit() -> Array:
        price = _rough_prices(problem, routes, node, by_route)
        # Noise, so that no place is always hidden by the same one. The caller draws from 0 up.
        price += _NOISE * problem.initial_temperature * uniform(key, -1 - positions(price))
        price = jnp.pad(price, (0, -len(price) % _LENGTH), constant_values=jnp.inf)
        return least_in_each_column(price.reshape(-1, _LENGTH))[1]

    if not problem.has_breaks:
        return for_a_visit()
    return lax.cond(problem.is_slot(node), for_a_visit, lambda: _own_route(problem, routes, node))


def _rough_prices(problem: Problem, routes: Routes, slot: Array, by_route: Array) -> Array:
    """[N] of following each node, with its windows taken as one, and no effect on its route."""
    nodes, linked, contracts = problem.nodes, routes.linked, problem.contracts
    duration = get(nodes.duration, slot)
    hard = routes.hard_due
    opens = lag_limits(problem, routes.earliest, problem.lags.lag_from, slot)
    opens = jnp.maximum(opens, get(nodes.min_start, slot).min())
    closes = get(nodes.max_start, slot).max()
    if problem.features.hard_limits:
        closes = jnp.minimum(closes, -lag_limits(problem, hard, problem.lags.lag_to, slot))
    if contracts.free_from.size:
        last_start = jnp.minimum(closes, contracts.free_to - duration)
        fits = (jnp.maximum(opens, contracts.free_from) <= last_start).any(axis=1)
        by_route += jnp.where(fits, 0, problem.weights["availability"])

    here, legs = get(linked.place, slot), problem.legs
    ticks_in, cost_in = (take(get(t, here), linked.place) for t in (legs.ticks_in, legs.cost_in))
    onward = take(linked.place, linked.next)
    ticks_out, cost_out = (take(get(t, here), onward) for t in (legs.ticks_out, legs.cost_out))
    if problem.features.travel_factors:  # A fast worker must not be ruled out.
        ticks_in, ticks_out = 0 * ticks_in, 0 * ticks_out
    start = jnp.maximum(routes.earliest + nodes.duration + ticks_in, opens)
    arrival = start + duration + ticks_out
    price = take(by_route, jnp.maximum(linked.route, 0)) + cost_in + cost_out - routes.leg_cost
    if problem.features.soft_limits:
        late = jnp.maximum(start - get(nodes.tw_late, slot).max(), 0)
        pushed = jnp.maximum(arrival + take(routes.due, linked.next), 0)
        price += get(nodes.late_rate, slot) * late + problem.push_rate * pushed
    is_closed = linked.is_glued | nodes.is_sealed | (linked.route == UNASSIGNED) | (start > closes)
    if problem.features.hard_limits:
        is_closed |= arrival + take(hard, linked.next) > 0
    return jnp.where(is_closed, jnp.inf, price)


def _own_route(problem: Problem, routes: Routes, pause: Array) -> Array:
    """The last stops before a break's window shuts. The rest are a tail, which nothing follows."""
    closes, tail = get(problem.nodes.max_start, pause, 0), jnp.int32(problem.tails.start)

    def is_in_time(walk: tuple[Array, Array, Array]) -> Array:
        return (walk[1] < tail) & (get(routes.earliest, walk[1]) <= closes)

    def note(walk: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, stop, stops = walk
        return count + 1, get(routes.linked.next, stop), put(stops, count % _LENGTH, value=stop)

    first = get(problem.contracts.anchor, pause - problem.breaks.start)
    return lax.while_loop(is_in_time, note, (jnp.int32(0), first, jnp.full(_LENGTH, tail)))[2]
