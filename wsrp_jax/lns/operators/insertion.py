"""Putting one node, or two that are tied, in the cheapest place that a few exact trials find."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import worker_terms
from wsrp_jax.lns.core.moves import Moves, RepairParams
from wsrp_jax.lns.core.problem import LANES, Problem
from wsrp_jax.lns.core.propagation import push_from
from wsrp_jax.lns.core.reductions import apart, lookup, take, widest
from wsrp_jax.lns.core.solution import (
    Routes,
    mirrored_limits,
    recounted,
    unlinked,
    with_arc,
    with_the_weeks_work,
)
from wsrp_jax.lns.core.ticks import NO_LAG
from wsrp_jax.lns.operators.candidates import best_moves, time_price, waiting_price

_MOST_TRIALS = 10  # for each node


class _Guesses(NamedTuple):
    """For each of the node's candidates [LANES]."""

    price: Array  # an estimate, and infinite once it has been tried
    untimed: Array  # the part of it that a trial does not work out
    partner: Array  # the candidate of the next node that suits it best


class _Search(NamedTuple):
    routes: Routes  # with the last trial's nodes, if that is the best
    guesses: Array  # [LANES]
    lane: Array  # the next to try, or -1
    best: Array  # -1 until one is found
    price: Array
    trials: Array


def insert(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    count: Array,
    worth: Array,
    params: RepairParams,
) -> tuple[Routes, Array]:
    """Place `count` nodes from `node` on, if that costs less than `worth`. Returns the price too.

    The price is infinite, and the routes are unchanged, if they are not placed.
    """
    moves = _look(key, problem, routes, node, count, params)
    guesses = _guesses(problem, routes, node, count, moves)

    def trial(search: _Search) -> _Search:
        lane, is_repeat = search.lane, search.lane == search.best
        most = jnp.where(is_repeat, jnp.inf, search.price)

        def place(which: Array, carry: tuple[Routes, Array]) -> tuple[Routes, Array]:
            own_lane = jnp.where(which == 0, lane, get(guesses.partner, lane))
            move = jax.tree.map(lambda field: get(field, which, own_lane), moves)
            return _place(problem, *carry, node + which, move, most)

        placed, price = repeat(count, place, (search.routes, get(guesses.untimed, lane)))
        best, least = jnp.where(price < most, lane, search.best), jnp.minimum(price, search.price)
        untried = put(search.guesses, lane, value=jnp.inf)
        may_go_on = search.trials + 1 < _MOST_TRIALS * count * (1 + (best < 0))
        onward = _next_to_try(untried, jnp.where(may_go_on, least, -jnp.inf))
        is_kept = (onward < 0) & (best == lane)

        def undo(which: Array, placed: Routes) -> Routes:
            placed = placed._replace(earliest=routes.earliest, worst=routes.worst)
            return unlinked(problem, placed, node + which)

        placed = repeat(count * ~is_kept, undo, placed)
        onward = jnp.where((onward < 0) & ~is_kept, best, onward)
        return _Search(placed, untried, onward, best, least, search.trials + 1)

    first = _next_to_try(guesses.price, jnp.where(count > 0, worth, -jnp.inf))
    untried = _Search(routes, guesses.price, first, jnp.int32(-1), worth, jnp.int32(0))
    search = lax.while_loop(lambda search: search.lane >= 0, trial, untried)
    is_found = search.best >= 0
    kept = repeat(count * is_found, lambda i, rs: _commit(problem, rs, node + i), search.routes)
    return kept, jnp.where(is_found, search.price, jnp.inf)


def _next_to_try(guesses: Array, most: Array) -> Array:
    """The lane of the least guess [LANES], or -1 if that is not under `most`."""
    return jnp.where(guesses.min() < most, lax.argmin(guesses, 0, jnp.int32), -1)


def _look(
    key: Array, problem: Problem, routes: Routes, node: Array, count: Array, params: RepairParams
) -> Moves:
    """[2, LANES] the best candidates for the node, and for the next if there are two."""

    def look(which: Array, both: Moves) -> Moves:
        found = best_moves(subkey(key, which), problem, routes, node + which, params)
        return jax.tree.map(lambda rows, row: put(rows, which, value=row), both, found)

    shapes = jax.eval_shape(best_moves, key, problem, routes, node, params)
    return repeat(count, look, jax.tree.map(lambda s: jnp.zeros((2, LANES), s.dtype), shapes))


def _guesses(problem: Problem, routes: Routes, node: Array, count: Array, moves: Moves) -> _Guesses:
    """moves: [2, LANES]."""
    ours, theirs = (jax.tree.map(lambda rows, row=row: rows[row], moves) for row in (0, 1))

    def prices(price: Array, visits: list[tuple[Array, Moves, Array]]) -> tuple[Array, Array]:
        waiting = sum(waiting_price(problem, *visit) for visit in visits)
        return price + time_price(problem, routes, visits), price + waiting

    def alone() -> _Guesses:
        unpaired = jnp.zeros(LANES, jnp.int32)
        return _Guesses(*prices(ours.price, [(node, ours, ours.soonest)]), unpaired)

    def together() -> _Guesses:
        rows = jax.tree.map(lambda field: field[:, None], theirs)
        guess, untimed = prices(*_together(problem, routes, node, ours, rows))
        partner = lax.argmin(guess := apart(guess), 0, jnp.int32)
        best = partner, positions(partner)
        return _Guesses(lookup(guess, *best), lookup(untimed, *best), partner)

    return lax.cond(count == 2, together, alone) if problem.lags.other.size else alone()


def _together(
    problem: Problem, routes: Routes, node: Array, ours: Moves, theirs: Moves
) -> tuple[Array, list[tuple[Array, Moves, Array]]]:
    """For the node and the next, which is tied to it: their candidates' price, and their starts."""
    is_partner = lookup(problem.lags.other, node) == node + 1
    lag_to, lag_from = (
        widest(jnp.where(is_partner, lookup(lags, node), NO_LAG))
        for lags in (problem.lags.lag_to, problem.lags.lag_from)
    )
    is_simultaneous = (lag_to == 0) & (lag_from == 0)
    is_impossible = (ours.after == theirs.after) | (is_simultaneous & (ours.route == theirs.route))
    if routes.worked is not None:
        people = (worker_terms.person_on(problem, moves.route) for moves in (ours, theirs))
        room = take(problem.contracts.most - routes.worked, ours.route)
        is_impossible |= jnp.equal(*people) & (ours.work + theirs.work > room)
    return jnp.where(is_impossible, jnp.inf, ours.price + theirs.price), [
        (node, ours, jnp.maximum(ours.soonest, theirs.soonest + lag_from)),
        (node + 1, theirs, jnp.maximum(theirs.soonest, ours.soonest + lag_to)),
    ]


def _place(
    problem: Problem, routes: Routes, price: Array, node: Array, move: Moves, most: Array
) -> tuple[Routes, Array]:
    """Link the node in and push starts later, adding to the price. Past `most`, it is infinite."""
    nodes, worst_rate = problem.nodes, problem.weights["worst_lateness"]
    routes = _linked_in(problem, routes, node, move)
    linked = routes.linked

    def watch(
        tally: tuple[Array, Array], moved: Array, old: Array, new: Array
    ) -> tuple[tuple[Array, Array], Array]:
        def further(limit: Array) -> Array:
            return jnp.maximum(new, limit) - jnp.maximum(old, limit)

        (price, worst), tw_late = tally, get(linked.tw_late, moved)
        if problem.features.soft_limits:
            is_counted = problem.is_slot(moved) & (new > old)
            worse = jnp.where(is_counted, jnp.maximum(new - tw_late - worst, 0), 0)
            price += get(nodes.late_rate, moved) * further(tw_late) + worst_rate * worse
            worst += worse
        if problem.features.targets:
            price += get(nodes.target_rate, moved) * further(get(nodes.target, moved))
        return (price, worst), price < most

    graph, tally = routes.graph(problem), (price, routes.worst)
    earliest, (price, worst), is_sound = push_from(
        graph, routes.earliest, node, move.min_start, watch, tally
    )
    return routes._replace(earliest=earliest, worst=worst), jnp.where(is_sound, price, jnp.inf)


def _linked_in(problem: Problem, routes: Routes, node: Array, move: Moves) -> Routes:
    linked, onward = routes.linked, apart(get(routes.linked.next, move.after))
    if problem.has_breaks:
        linked = linked._replace(place=put(linked.place, node, value=move.place))
    linked = linked._replace(
        route=put(linked.route, node, value=move.route),
        min_start=put(linked.min_start, node, value=move.min_start),
        tw_late=put(linked.tw_late, node, value=move.tw_late),
        max_start=put(linked.max_start, node, value=move.max_start),
    )
    is_quicker = move.arc_in + move.arc_out < apart(get(routes.arc_time, move.after))
    routes = routes._replace(linked=linked, is_loose=routes.is_loose | is_quicker)
    is_near = problem.is_break(node) & ~move.is_far
    routes = with_arc(problem, routes, move.after, node, move.arc_in, move.cost_in, is_near)
    return with_arc(problem, routes, node, onward, move.arc_out, move.cost_out, move.is_far)


def _commit(problem: Problem, routes: Routes, node: Array) -> Routes:
    """Bring up to date what a trial has no use for: latest starts, and its route's sums."""
    limits = mirrored_limits(problem, routes.linked, node)
    mirrored, *_ = push_from(routes.graph(problem).mirror, routes.mirrored, node, limits)
    routes = with_the_weeks_work(problem, recounted(problem, routes, node))
    return routes._replace(mirrored=mirrored)
