"""Taking part of a plan apart, by cutting strings or by trading the ends of two routes.

The strings are those of Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems", Transportation Science, 2020.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import below, subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.propagation import end_visits
from wsrp_jax.lns.core.reductions import apart, first_of, listed, lookup, ranked, take, widest
from wsrp_jax.lns.core.solution import Routes, is_kept_idle, joined, unlinked
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.steering import Params

_MOST_RETRIED = 4  # unplaced slots near the seed
_SHARE_SEEDED_BY_THE_UNPLACED = 0.3
_TRADING_NEIGHBOURS = 30
_SHARE_OF_WHOLE_TRADES = 0.3


def ruin(key: Array, problem: Problem, routes: Routes, params: Params) -> tuple[Routes, Array]:
    """The routes after any trade, and [N] the nodes to take out of them."""
    choice_key, key = apart(tuple(subkey(key, jnp.arange(2))))
    is_trade = uniform(choice_key, 0) < params.trade_share
    traded, is_out = _trade_tails(key, problem, routes, is_trade)
    return traded, _cut_strings(key, problem, routes, is_out, ~is_trade, params)


_Taking = tuple[Routes, Array, Array]


def taken_out(problem: Problem, routes: Routes, is_out: Array) -> _Taking:
    """Without the requests of these nodes [N], and yet to be settled; [N] their first nodes; and
    how many slots lost their worker.

    A route that loses a visit loses its break too, which may no longer be owed. The past stays.
    """
    requests, is_past = problem.requests, problem.nodes.is_past

    def unlink(node: Array, carry: _Taking) -> _Taking:
        routes, is_out, count = carry
        route = apart(get(routes.linked.route, node))
        is_there = jnp.int32(route != UNASSIGNED)
        routes = repeat(is_there, lambda _, routes: unlinked(problem, routes, node), routes)
        return routes, _with_break(problem, is_out, route), count + is_there * problem.is_slot(node)

    def take_all(_: Array, carry: _Taking) -> _Taking:
        nodes, count = listed(carry[1] & ~is_past)

        def take_one(turn: Array, carry: _Taking) -> _Taking:
            first = get(requests.first, get(nodes, turn))
            marked = carry[0], put(carry[1], first, value=True), carry[2]
            return lax.fori_loop(first, first + get(requests.size, first), unlink, marked)

        return repeat(count, take_one, carry)

    routes, is_out, count = repeat(1 + problem.has_breaks, take_all, (routes, is_out, jnp.int32(0)))
    is_first = (requests.first == positions(is_out)) & (requests.size > 0)
    return routes, is_out & ~is_past & is_first, count


def _with_break(problem: Problem, is_out: Array, route: Array) -> Array:
    """route: or UNASSIGNED, which marks a tail to no effect."""
    if not problem.has_breaks:
        return is_out
    return put(is_out, jnp.where(route < 0, route, problem.breaks.start + route), value=True)


class _Walk(NamedTuple):
    neighbour: Array  # how many have been looked at
    strings: Array  # still to cut
    retries: Array  # still to add
    is_cut: Array  # [R]
    is_out: Array  # [N]


def _cut_strings(
    key: Array, problem: Problem, routes: Routes, is_out: Array, when: Array, params: Params
) -> Array:
    """A run of stops from each of a few routes that pass near one slot."""
    linked, keys = routes.linked, subkey(key, jnp.arange(4))
    worked = jnp.sum(problem.is_slot(end_visits(problem, linked)[0]), dtype=jnp.int32)
    longest = jnp.minimum(params.longest_string, 2 * params.removed - 1)
    longest = jnp.clip(jnp.float32(problem.movable) / jnp.maximum(worked, 1), 1, longest)
    strings = 1 + jnp.int32(uniform(keys[0], 0) * (4 * params.removed / (1 + longest) - 1))
    near = lookup(problem.near, _seed(keys[1], problem, routes))

    def is_stop(node: Array) -> Array:
        return (node < problem.heads.start) & ~get(problem.nodes.is_past, node)

    def step_along(onward: Array, node: Array) -> Array:
        return jnp.where(is_stop(get(onward, node)), get(onward, node), node)

    def visit(walk: _Walk) -> _Walk:
        slot = get(near, walk.neighbour)
        route = get(linked.route, slot)
        is_retried = (route == UNASSIGNED) & (walk.retries > 0)
        is_new = (route != UNASSIGNED) & ~get(walk.is_cut, route)
        length = 1 + jnp.int32(uniform(keys[2], walk.neighbour) * longest)
        length = jnp.where(is_new, length, jnp.int32(is_retried))
        back = below(keys[3], walk.neighbour, length)
        start = repeat(back, lambda _, node: step_along(linked.previous, node), slot)
        is_out, _ = repeat(
            length,
            lambda _, c: (put(c[0], c[1], value=True), step_along(linked.next, c[1])),
            (walk.is_out, start),
        )
        is_cut = put(walk.is_cut, route, value=is_new | get(walk.is_cut, route))
        left = walk.strings - is_new, walk.retries - is_retried
        return _Walk(walk.neighbour + 1, *left, is_cut, is_out)

    nothing = jnp.zeros(problem.assign.shape[1], bool), is_out
    is_out = lax.while_loop(
        lambda walk: (walk.strings > 0) & (walk.neighbour < len(near)),
        visit,
        _Walk(jnp.int32(0), strings * when, jnp.int32(_MOST_RETRIED), *nothing),
    ).is_out
    if problem.has_breaks_at_visits:  # One such route is opened to visits.
        return _with_break(problem, is_out, any_of(keys[0], is_kept_idle(problem, linked) & when))
    return is_out


def _trade_tails(key: Array, problem: Problem, routes: Routes, when: Array) -> tuple[Routes, Array]:
    """Two workers trade the rest of their days. What may not fit the new route comes out."""
    linked, route_count = routes.linked, problem.assign.shape[1]
    ours = below(key, 0, problem.movable)
    reach = jnp.clip(problem.movable - 1, 0, min(_TRADING_NEIGHBOURS, problem.near.shape[1] - 1))
    cuts = jnp.stack([ours, lookup(problem.near, ours, 1 + below(key, 1, reach))])
    pair = take(linked.route, cuts)
    is_whole = uniform(key, 2) < _SHARE_OF_WHOLE_TRADES
    pair = jnp.where(is_whole, jnp.stack([pair[0], below(key, 3, route_count)]), pair)
    cuts = jnp.where(is_whole, take(linked.next, take(problem.contracts.anchor, pair)), cuts)
    # With a slot that is on no route there is no trade.
    is_real = when & (pair.min() != UNASSIGNED) & (pair[0] != pair[1])

    def take_over(side: Array, carry: tuple[Routes, Array]) -> tuple[Routes, Array]:
        route, cut = get(pair, side), get(cuts, 1 - side)

        def move(walk: tuple[Routes, Array, Array, Array]) -> tuple[Routes, Array, Array, Array]:
            traded, is_out, last, node = walk
            traded, is_misfit = _refitted(problem, traded, node, route)
            is_out = put(is_out, node, value=is_misfit | (node == cut) | problem.is_break(node))
            return joined(problem, traded, last, node), is_out, node, get(linked.next, node)

        begun = *carry, get(linked.previous, get(cuts, side)), cut
        traded, is_out, last, _ = lax.while_loop(
            lambda at: at[3] < problem.tails.start, move, begun
        )
        tail = problem.tails.start + route
        return joined(problem, traded, last, tail), _with_break(problem, is_out, route)

    return repeat(2 * jnp.int32(is_real), take_over, (routes, jnp.zeros_like(linked.is_glued)))


def _refitted(problem: Problem, routes: Routes, node: Array, route: Array) -> tuple[Routes, Array]:
    """Give a node to a route, and hold it to that worker's hours. Also: whether it cannot stay."""
    linked, duration = routes.linked, get(problem.nodes.duration, node)
    min_start, max_start = get(linked.min_start, node), get(linked.max_start, node)
    if problem.soonest.size:
        min_start = jnp.maximum(min_start, lookup(problem.soonest, node, route))
    if problem.features.firm:
        opens, start = get(problem.contracts.free_from, route), get(routes.earliest, node)
        shuts = get(problem.contracts.free_to, route) - duration
        is_inside = (opens <= start) & (start <= shuts)
        min_start = jnp.maximum(min_start, widest(jnp.where(is_inside, opens, -FOREVER)))
        max_start = jnp.minimum(max_start, widest(jnp.where(is_inside, shuts, -FOREVER)))
    if problem.features.rests:
        min_start = jnp.maximum(min_start, get(problem.people.rested_by, route))
        max_start = jnp.minimum(max_start, get(problem.people.must_end_by, route) - duration)
    is_misfit = jnp.isinf(lookup(problem.assign, node, route)) | (min_start > max_start)
    if problem.lags.other.size:
        others = lookup(problem.lags.other, node)
        is_misfit |= widest((others != node) & (take(linked.route, others) == route))
    linked = linked._replace(
        route=put(linked.route, node, value=route),
        min_start=put(linked.min_start, node, value=min_start),
        max_start=put(linked.max_start, node, value=max_start),
    )
    return routes._replace(linked=linked), is_misfit


def _seed(key: Array, problem: Problem, routes: Routes) -> Array:
    route = routes.linked.route[problem.slots]
    is_unplaced = (route == UNASSIGNED) & (positions(route) < problem.movable)
    is_wanted = uniform(key, 0) < _SHARE_SEEDED_BY_THE_UNPLACED
    unplaced = lax.cond(is_wanted, lambda: any_of(key, is_unplaced), lambda: jnp.int32(-1))
    return jnp.where(unplaced >= 0, unplaced, below(key, 1, problem.movable))


def any_of(key: Array, is_in: Array) -> Array:
    """The index of one that is in, or -1. It draws from 2 up."""
    return first_of(ranked(uniform(key, positions(is_in) + 2), is_in))
