"""Putting one node, or two that are tied, in the cheapest place that a few exact trials find."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import reductions as lanes
from wsrp_jax.lns.core.problem import LANES, Layout, Problem
from wsrp_jax.lns.core.propagation import spread, widest
from wsrp_jax.lns.core.solution import Routes, free_until
from wsrp_jax.lns.core.ticks import NO_LAG
from wsrp_jax.lns.operators.candidate_types import Mood, Spots
from wsrp_jax.lns.operators.candidates import best_spots, tied_limits, time_price, waiting_price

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
    mood: Mood,
) -> tuple[Routes, Array]:
    """Place `count` nodes from `node` on, if that costs less than `worth`. Returns the price too.

    The price is infinite, and the routes are unchanged, if they are not placed.
    """
    spots = _look(key, problem, routes, node, count, mood)

    def spot_of(choice: Array, which: Array | int) -> Spots:
        lane = jnp.where(which == 0, choice % LANES, choice // LANES)
        return jax.tree.map(lambda field: get(field, which, lane), spots)

    def guess_alone() -> Array:
        ours = jax.tree.map(lambda rows: rows[0], spots)
        return ours.price + time_price(problem, routes, [(node, ours, ours.soonest)])

    def guess_together() -> Array:
        ours = jax.tree.map(lambda rows: rows[0][None, :], spots)
        theirs = jax.tree.map(lambda rows: rows[1][:, None], spots)
        price, visits = _together(problem, routes, node, ours, theirs)
        return (price + time_price(problem, routes, visits)).ravel()

    def untimed_price(choice: Array) -> Array:
        """The part of a choice's price that a trial does not work out."""
        ours = spot_of(choice, 0)
        alone = ours.price + waiting_price(problem, node, ours, ours.soonest)
        if not problem.ties.other.size:
            return alone
        price, visits = _together(problem, routes, node, ours, spot_of(choice, 1))
        return jnp.where(count == 1, alone, price + sum(waiting_price(problem, *v) for v in visits))

    if problem.ties.other.size:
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
            return _place(
                problem, *carry, node + which, spot_of(search.choice, which), search.price
            )

        _, price = repeat(count, place, (routes, untimed_price(search.choice)))
        best = jnp.where(price < search.price, search.choice, search.best)
        guesses = put(search.guesses, search.choice, value=jnp.inf)
        return _Search(
            guesses, *_least(guesses), best, jnp.minimum(price, search.price), search.trials + 1
        )

    search = lax.while_loop(
        lambda search: (
            (search.guess < search.price)
            & (search.trials < _MOST_TRIALS * count * (1 + (search.best < 0)))
        ),
        trial,
        _Search(guesses, *_least(guesses), jnp.int32(-1), worth, jnp.int32(0)),
    )

    def commit(which: Array, routes: Routes) -> Routes:
        spot = spot_of(search.best, which)
        placed, _ = _place(
            problem, routes, jnp.float32(0), node + which, spot, jnp.float32(jnp.inf)
        )
        return _pull(problem, _count_in(problem, placed, routes, node + which, spot), node + which)

    is_found = search.best >= 0
    return repeat(count * is_found, commit, routes), jnp.where(is_found, search.price, jnp.inf)


def _look(
    key: Array, problem: Problem, routes: Routes, node: Array, count: Array | int, mood: Mood
) -> Spots:
    """[2, LANES] the best spots for the node, and for the next if there are two."""

    def look(which: Array, both: Spots) -> Spots:
        found = best_spots(subkey(key, which), problem, routes, node + which, mood)
        return jax.tree.map(lambda rows, row: put(rows, which, value=row), both, found)

    shapes = jax.eval_shape(best_spots, key, problem, routes, node, mood)
    return repeat(count, look, jax.tree.map(lambda s: jnp.zeros((2, LANES), s.dtype), shapes))


def _together(
    problem: Problem, routes: Routes, node: Array, ours: Spots, theirs: Spots
) -> tuple[Array, list[tuple[Array, Spots, Array]]]:
    """For the node and the next, which is tied to it: their spots' price, and their starts."""
    is_partner = get(problem.ties.other, node) == node + 1
    lag_to, lag_from = (
        widest(jnp.where(is_partner, get(lags, node), NO_LAG))
        for lags in (problem.ties.lag_to, problem.ties.lag_from)
    )
    is_simultaneous = (lag_to == 0) & (lag_from == 0)
    is_impossible = (ours.after == theirs.after) | (is_simultaneous & (ours.route == theirs.route))
    return jnp.where(is_impossible, jnp.inf, ours.price + theirs.price), [
        (node, ours, jnp.maximum(ours.soonest, theirs.soonest + lag_from)),
        (node + 1, theirs, jnp.maximum(theirs.soonest, ours.soonest + lag_to)),
    ]


def _least(guesses: Array) -> tuple[Array, Array]:
    choice = lanes.rough_argmin(guesses)
    return choice, get(guesses, choice)


def _place(
    problem: Problem, routes: Routes, price: Array, node: Array, spot: Spots, most: Array
) -> tuple[Routes, Array]:
    """Link the node in and push starts later, adding to the price. Past `most`, it is infinite."""
    nodes, ties, prices = problem.nodes, problem.ties, problem.prices
    soonest = jnp.maximum(spot.floor, get(routes.earliest, spot.after) + spot.stride_in)
    soonest = jnp.maximum(soonest, tied_limits(problem, routes.earliest, ties.lag_from, node))
    layout = _linked(problem, routes.layout, node, spot)
    stride = put(put(routes.stride, spot.after, value=spot.stride_in), node, value=spot.stride_out)
    worked, is_allowed = routes.worked, price < most
    if worked is not None:
        route = get(layout.route, node)
        worked += spot.work * (problem.people.person == get(problem.people.person, route))
        is_allowed &= get(worked, route) <= get(problem.contracts.most, route)

    def watch(
        tally: tuple[Array, Array], moved: Array, old: Array, new: Array
    ) -> tuple[tuple[Array, Array], Array]:
        def further(limit: Array) -> Array:
            return jnp.maximum(new, limit) - jnp.maximum(old, limit)

        (price, worst), closes = tally, get(layout.closes, moved)
        if problem.features.soft_limits:
            is_counted = problem.is_slot(moved) & (new > old)
            worse = jnp.where(is_counted, jnp.maximum(new - closes - worst, 0), 0)
            price += get(nodes.late_rate, moved) * further(closes) + prices.worst_lateness * worse
            worst += worse
        if problem.features.promises:
            price += get(nodes.move_rate, moved) * further(get(nodes.promise, moved))
        return (price, worst), is_allowed & (new <= get(layout.ceiling, moved)) & (price < most)

    def targets(moved: Array) -> tuple[Array, Array, Array]:
        return _edges(problem, moved, get(layout.next, moved), get(stride, moved), ties.lag_to)

    earliest, (price, worst), is_sound = spread(
        targets, routes.earliest, node, soonest, watch, (price, routes.worst)
    )
    placed = routes._replace(
        layout=layout, stride=stride, earliest=earliest, worked=worked, worst=worst
    )
    return placed, jnp.where(is_sound, price, jnp.inf)


def _linked(problem: Problem, layout: Layout, node: Array, spot: Spots) -> Layout:
    after, onward = spot.after, get(layout.next, spot.after)
    is_glued, place = layout.is_glued, layout.place
    if problem.has_breaks:
        is_glued = put(is_glued, after, value=problem.is_break(node) & ~spot.is_far)
        is_glued, place = put(is_glued, node, value=spot.is_far), put(place, node, value=spot.place)
    return Layout(
        next=put(put(layout.next, node, value=onward), after, value=node),
        previous=put(put(layout.previous, node, value=after), onward, value=node),
        route=put(layout.route, node, value=spot.route),
        place=place,
        is_glued=is_glued,
        floor=put(layout.floor, node, value=spot.floor),
        closes=put(layout.closes, node, value=spot.closes),
        ceiling=put(layout.ceiling, node, value=spot.ceiling),
    )


def _count_in(problem: Problem, routes: Routes, before: Routes, node: Array, spot: Spots) -> Routes:
    """Bring up to date the sums that a trial has no use for."""
    leg_cost = put(put(routes.leg_cost, spot.after, value=spot.cost_in), node, value=spot.cost_out)
    if (busy := routes.busy) is not None:
        layout, other = routes.layout, positions(busy)
        # Strides of 0 make ties: at a head with the stop after it, and at a tail with its head.
        is_later = (layout.route == get(layout.route, node)) & (other != spot.after)
        is_later &= (busy >= get(busy, get(layout.next, node))) & (
            (other < problem.heads.start) | (other >= problem.tails.start)
        )
        longer = spot.stride_in + spot.stride_out - get(before.stride, spot.after)
        busy = jnp.where(
            other == node, get(busy, spot.after) + spot.stride_in, busy + longer * is_later
        )
    return routes._replace(leg_cost=leg_cost, busy=busy)


def _pull(problem: Problem, routes: Routes, node: Array) -> Routes:
    """Give a newly placed node its latest starts, and bring forward those that lead to it."""
    layout, ties = routes.layout, problem.ties

    def targets(moved: Array) -> tuple[Array, Array, Array]:
        back = get(layout.previous, moved)
        return _edges(problem, moved, back, get(routes.stride, back), ties.lag_from)

    def pulled(mirrored: Array, limit: Array) -> Array:
        time = jnp.maximum(-limit, get(mirrored, get(layout.next, node)) + get(routes.stride, node))
        time = jnp.maximum(time, tied_limits(problem, mirrored, ties.lag_to, node))
        return spread(targets, mirrored, node, time, lambda *_: (None, jnp.bool(True)), None)[0]

    ceiling = get(layout.ceiling, node)
    free = free_until(get(layout.closes, node), ceiling, get(problem.nodes.promise, node))
    return routes._replace(
        due=pulled(routes.due, jnp.maximum(free, get(routes.earliest, node))),
        deadline=None if routes.deadline is None else pulled(routes.deadline, ceiling),
    )


def _edges(
    problem: Problem, node: Array, neighbour: Array, stride: Array, lags: Array
) -> tuple[Array, Array, Array]:
    if not lags.size:
        return neighbour[None], stride[None], jnp.int32(1)
    return (
        jnp.append(neighbour, get(problem.ties.other, node)),
        jnp.append(stride, get(lags, node)),
        1 + get(problem.ties.degree, node),
    )
