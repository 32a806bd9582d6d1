"""Putting one node, or two that are tied, in the cheapest place that a few exact trials find."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import reductions
from wsrp_jax.lns.core.moves import Moves, RepairParams
from wsrp_jax.lns.core.problem import LANES, LinkedRoutes, Problem
from wsrp_jax.lns.core.propagation import lag_limits, propagate, widest
from wsrp_jax.lns.core.solution import Routes, free_until
from wsrp_jax.lns.core.ticks import NO_LAG
from wsrp_jax.lns.operators.candidates import best_moves, time_price, waiting_price

_MOST_TRIALS = 10  # for each node


class _Search(NamedTuple):
    guesses: Array  # [choices] infinite once tried
    choice: Array  # the next to try
    guess: Array  # and its estimate
    best: Array  # -1 until one is found
    price: Array
    trials: Array


def insert(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    count: Array | int,
    worth: Array,
    params: RepairParams,
) -> tuple[Routes, Array]:
    """Place `count` nodes from `node` on, if that costs less than `worth`. Returns the price too.

    The price is infinite, and the routes are unchanged, if they are not placed.
    """
    moves = _look(key, problem, routes, node, count, params)

    def move_of(choice: Array, which: Array | int) -> Moves:
        lane = jnp.where(which == 0, choice % LANES, choice // LANES)
        return jax.tree.map(lambda field: get(field, which, lane), moves)

    def guess_alone() -> Array:
        ours = jax.tree.map(lambda rows: rows[0], moves)
        return ours.price + time_price(problem, routes, [(node, ours, ours.soonest)])

    def guess_together() -> Array:
        ours = jax.tree.map(lambda rows: rows[0][None, :], moves)
        theirs = jax.tree.map(lambda rows: rows[1][:, None], moves)
        price, visits = _together(problem, routes, node, ours, theirs)
        return (price + time_price(problem, routes, visits)).ravel()

    def untimed_price(choice: Array) -> Array:
        """The part of a choice's price that a trial does not work out."""
        ours = move_of(choice, 0)
        alone = ours.price + waiting_price(problem, node, ours, ours.soonest)
        if not problem.lags.other.size:
            return alone
        price, visits = _together(problem, routes, node, ours, move_of(choice, 1))
        return jnp.where(count == 1, alone, price + sum(waiting_price(problem, *v) for v in visits))

    if problem.lags.other.size:
        unpaired = (0, LANES * (LANES - 1))
        guesses = lax.cond(
            count == 1,
            lambda: jnp.pad(guess_alone(), unpaired, constant_values=jnp.inf),
            guess_together,
        )
    else:
        guesses = guess_alone()

    def trial(search: _Search) -> _Search:
        def place(which: Array, carry: tuple[Routes, Array]) -> tuple[Routes, Array]:
            move = move_of(search.choice, which)
            return _place(problem, *carry, node + which, move, search.price)

        _, price = repeat(count, place, (routes, untimed_price(search.choice)))
        best = jnp.where(price < search.price, search.choice, search.best)
        guesses = put(search.guesses, search.choice, value=jnp.inf)
        least = jnp.minimum(price, search.price)
        return _Search(guesses, *_least(guesses), best, least, search.trials + 1)

    def is_promising(search: _Search) -> Array:
        most_trials = _MOST_TRIALS * count * (1 + (search.best < 0))
        return (search.guess < search.price) & (search.trials < most_trials)

    untried = _Search(guesses, *_least(guesses), jnp.int32(-1), worth, jnp.int32(0))
    search = lax.while_loop(is_promising, trial, untried)

    def commit(which: Array, routes: Routes) -> Routes:
        own, move = node + which, move_of(search.best, which)
        placed, _ = _place(problem, routes, jnp.float32(0), own, move, jnp.float32(jnp.inf))
        return _push_backward(problem, _count_in(problem, placed, routes, own, move), own)

    is_found = search.best >= 0
    return repeat(count * is_found, commit, routes), jnp.where(is_found, search.price, jnp.inf)


def _look(
    key: Array,
    problem: Problem,
    routes: Routes,
    node: Array,
    count: Array | int,
    params: RepairParams,
) -> Moves:
    """[2, LANES] the best candidates for the node, and for the next if there are two."""

    def look(which: Array, both: Moves) -> Moves:
        found = best_moves(subkey(key, which), problem, routes, node + which, params)
        return jax.tree.map(lambda rows, row: put(rows, which, value=row), both, found)

    shapes = jax.eval_shape(best_moves, key, problem, routes, node, params)
    return repeat(count, look, jax.tree.map(lambda s: jnp.zeros((2, LANES), s.dtype), shapes))


def _together(
    problem: Problem, routes: Routes, node: Array, ours: Moves, theirs: Moves
) -> tuple[Array, list[tuple[Array, Moves, Array]]]:
    """For the node and the next, which is tied to it: their candidates' price, and their starts."""
    is_partner = get(problem.lags.other, node) == node + 1
    lag_to, lag_from = (
        widest(jnp.where(is_partner, get(lags, node), NO_LAG))
        for lags in (problem.lags.lag_to, problem.lags.lag_from)
    )
    is_simultaneous = (lag_to == 0) & (lag_from == 0)
    is_impossible = (ours.after == theirs.after) | (is_simultaneous & (ours.route == theirs.route))
    return jnp.where(is_impossible, jnp.inf, ours.price + theirs.price), [
        (node, ours, jnp.maximum(ours.soonest, theirs.soonest + lag_from)),
        (node + 1, theirs, jnp.maximum(theirs.soonest, ours.soonest + lag_to)),
    ]


def _least(guesses: Array) -> tuple[Array, Array]:
    choice = reductions.rough_argmin(guesses)
    return choice, get(guesses, choice)


def _place(
    problem: Problem, routes: Routes, price: Array, node: Array, move: Moves, most: Array
) -> tuple[Routes, Array]:
    """Link the node in and push starts later, adding to the price. Past `most`, it is infinite."""
    nodes, lags, worst_rate = problem.nodes, problem.lags, problem.weights["worst_lateness"]
    soonest = jnp.maximum(move.min_start, get(routes.earliest, move.after) + move.arc_in)
    soonest = jnp.maximum(soonest, lag_limits(problem, routes.earliest, lags.lag_from, node))
    linked = _linked(problem, routes.linked, node, move)
    arc_time = put(put(routes.arc_time, move.after, value=move.arc_in), node, value=move.arc_out)
    worked, is_allowed = routes.worked, price < most
    if worked is not None:
        route = get(linked.route, node)
        worked += move.work * (problem.people.person == get(problem.people.person, route))
        is_allowed &= get(worked, route) <= get(problem.contracts.most, route)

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
        return (price, worst), is_allowed & (new <= get(linked.max_start, moved)) & (price < most)

    def held_back(moved: Array) -> tuple[Array, Array, Array]:
        return _edges(problem, moved, get(linked.next, moved), get(arc_time, moved), lags.lag_to)

    earliest, (price, worst), is_sound = propagate(
        problem, held_back, routes.earliest, node, soonest, watch, (price, routes.worst)
    )
    placed = routes._replace(linked=linked, arc_time=arc_time, earliest=earliest)
    placed = placed._replace(worked=worked, worst=worst)
    return placed, jnp.where(is_sound, price, jnp.inf)


def _linked(problem: Problem, linked: LinkedRoutes, node: Array, move: Moves) -> LinkedRoutes:
    after, onward = move.after, get(linked.next, move.after)
    is_glued, place = linked.is_glued, linked.place
    if problem.has_breaks:
        is_glued = put(is_glued, after, value=problem.is_break(node) & ~move.is_far)
        is_glued = put(is_glued, node, value=move.is_far)
        place = put(place, node, value=move.place)
    return LinkedRoutes(
        next=put(put(linked.next, node, value=onward), after, value=node),
        previous=put(put(linked.previous, node, value=after), onward, value=node),
        route=put(linked.route, node, value=move.route),
        place=place,
        is_glued=is_glued,
        min_start=put(linked.min_start, node, value=move.min_start),
        tw_late=put(linked.tw_late, node, value=move.tw_late),
        max_start=put(linked.max_start, node, value=move.max_start),
    )


def _count_in(problem: Problem, routes: Routes, before: Routes, node: Array, move: Moves) -> Routes:
    """Bring up to date the sums that a trial has no use for."""
    leg_cost = put(put(routes.leg_cost, move.after, value=move.cost_in), node, value=move.cost_out)
    if (busy := routes.busy) is not None:
        linked, other = routes.linked, positions(busy)
        # Arc times of 0 make ties: at a head with the stop after it, and at a tail with its head.
        is_later = (linked.route == get(linked.route, node)) & (other != move.after)
        is_later &= (busy >= get(busy, get(linked.next, node))) & (
            (other < problem.heads.start) | (other >= problem.tails.start)
        )
        longer = move.arc_in + move.arc_out - get(before.arc_time, move.after)
        own = get(busy, move.after) + move.arc_in
        busy = jnp.where(other == node, own, busy + longer * is_later)
    if (own_work := routes.own_work) is not None:
        own_work = put(own_work, move.route, value=get(own_work, move.route) + move.work)
    return routes._replace(leg_cost=leg_cost, busy=busy, own_work=own_work)


def _push_backward(problem: Problem, routes: Routes, node: Array) -> Routes:
    """Give a newly placed node its latest starts, and bring forward those that lead to it."""
    linked, lags = routes.linked, problem.lags

    def held_back(moved: Array) -> tuple[Array, Array, Array]:
        back = get(linked.previous, moved)
        return _edges(problem, moved, back, get(routes.arc_time, back), lags.lag_from)

    def pulled(mirrored: Array, limit: Array) -> Array:
        onward = get(mirrored, get(linked.next, node))
        time = jnp.maximum(-limit, onward + get(routes.arc_time, node))
        time = jnp.maximum(time, lag_limits(problem, mirrored, lags.lag_to, node))
        unwatched = lambda *_: (None, jnp.bool(True)), None
        return propagate(problem, held_back, mirrored, node, time, *unwatched)[0]

    max_start = get(linked.max_start, node)
    free = free_until(get(linked.tw_late, node), max_start, get(problem.nodes.target, node))
    return routes._replace(
        due=pulled(routes.due, jnp.maximum(free, get(routes.earliest, node))),
        deadline=None if routes.deadline is None else pulled(routes.deadline, max_start),
    )


def _edges(
    problem: Problem, node: Array, neighbour: Array, arc_time: Array, lags: Array
) -> tuple[Array, Array, Array]:
    if not lags.size:
        return neighbour[None], arc_time[None], jnp.int32(1)
    return (
        jnp.append(neighbour, get(problem.lags.other, node)),
        jnp.append(arc_time, get(lags, node)),
        1 + get(problem.lags.degree, node),
    )
