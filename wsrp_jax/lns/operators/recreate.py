"""Putting requests back one by one, in an order drawn for the round."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import get
from wsrp_jax.lns.core.moves import RepairParams
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.reductions import apart
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, missing, settled
from wsrp_jax.lns.core.ticks import A_MINUTE
from wsrp_jax.lns.core.timetable import idle_time, owes_a_break
from wsrp_jax.lns.operators.insertion import insert
from wsrp_jax.lns.operators.ruin import Wanted, taken_out

_USUAL_BLINK_RATE, _HIGH_BLINK_RATE, _SHARE_HIGH_BLINK_RATE = 0.01, 0.3, 0.05
_SHARE_UNPAIRED = 0.05
_SHARE_AT_ANY_PRICE = _SHARE_DISCOUNTED = 0.15
_DEEPEST_IDLE_LEVEL = 30 * A_MINUTE
_ANY_PRICE, _EPSILON = 1e30, 1e-20
_PAST_ANY_TURN = 2**30


def _draw_params(key: Array, problem: Problem, routes: Routes) -> RepairParams:
    """routes: before they are ruined."""
    u, worst_idle = uniform(key, jnp.arange(6)), jnp.int32(0)
    discount = jnp.where(u[2] > 1 - _SHARE_DISCOUNTED, u[3], 1)
    blink_rate = jnp.where(u[0] < _SHARE_HIGH_BLINK_RATE, _HIGH_BLINK_RATE, _USUAL_BLINK_RATE)
    if problem.features.idling:
        worst_idle = jnp.max(idle_time(problem, routes, routes.earliest[problem.tails]))
    return RepairParams(
        blink_rate=jnp.float32(blink_rate),
        skip_cost_scale=jnp.where(u[2] < _SHARE_AT_ANY_PRICE, _ANY_PRICE, discount),
        pairs_up=u[1] >= _SHARE_UNPAIRED,
        splits_teams=(u[1] < _SHARE_UNPAIRED) & jnp.any(missing(problem, routes) > 0),
        idle_rate=problem.weights["worst_idle"] * u[4] ** 3,
        idle_level=worst_idle - jnp.int32(u[5] * _DEEPEST_IDLE_LEVEL),
    )


def _draw_order(key: Array, problem: Problem, node: Array) -> Array:
    """A share from 0 to 1 for a node. The greatest goes first."""
    rule, noise = uniform(key, 0), uniform(key, node + 1)
    # Slots are numbered in time order, and breaks come after them.
    lateness = jnp.minimum(jnp.float32(node) / jnp.maximum(problem.movable, 1), 1)
    is_several, difficulty = get(problem.requests.size, node) > 1, get(problem.difficulty, node)
    share = jnp.where(rule < 0.65, difficulty, noise)
    share = jnp.where(rule < 0.47, (noise + is_several) / 2, share)
    share = jnp.where(rule < 0.22, jnp.where(rule < 0.11, 1 - lateness, lateness), share)
    return jnp.where(problem.is_break(node), noise, share)


class _Round(NamedTuple):
    routes: Routes
    wanted: Wanted
    turn: Array  # insertions tried, to draw keys by
    is_legal: Array
    regretted: Array  # the first node of a request that must come out again, or -1


class _Request(NamedTuple):
    routes: Routes
    wanted: Wanted
    turn: Array
    node: Array  # the next to place
    may_pair: Array
    saved: Array  # what placing its nodes has saved so far, against leaving them all out
    is_short: Array  # of a vital node


def recreate(
    key: Array, problem: Problem, before: Routes, ruined: Routes, wanted: Wanted
) -> tuple[Routes, Array]:
    """Put the wanted requests back. Also returns whether the routes are legal."""
    params_key, order_key, key = apart(tuple(subkey(key, jnp.arange(3))))
    params = _draw_params(params_key, problem, before)
    routes, is_legal = settled(problem, ruined, before)
    wanted = wanted.ranked(partial(_draw_order, order_key, problem))
    begun = _Round(routes, wanted, jnp.int32(0), is_legal, jnp.int32(-1))

    def place_another(at: _Round) -> _Round:
        at = _place_request(key, problem, at, params)
        if not problem.features.optional:
            return at
        return lax.while_loop(lambda at: at.regretted >= 0, partial(_withdraw, problem), at)

    done = lax.while_loop(lambda at: at.is_legal & (at.wanted.queue.size > 0), place_another, begun)
    return done.routes, done.is_legal


def _withdraw(problem: Problem, at: _Round) -> _Round:
    """Take the regretted request out, to stay out."""
    last, wanted = at.wanted.queue.size, at.wanted.plus(problem, at.regretted)
    routes, wanted = taken_out(problem, at.routes, wanted, since=last)
    routes, is_legal = settled(problem, routes, at.routes)
    return _Round(routes, wanted.less(last), at.turn, is_legal, jnp.int32(-1))


def _place_request(key: Array, problem: Problem, at: _Round, params: RepairParams) -> _Round:
    requests, own_key = problem.requests, subkey(key, _PAST_ANY_TURN)

    def place_next(request: _Request) -> _Request:
        routes, wanted, turn, node, may_pair, saved, is_short = request
        leader = get(requests.leader, node)
        is_led = (leader != node) & (get(routes.linked.route, leader) != UNASSIGNED)
        is_pair = may_pair & get(requests.is_paired, node)
        count = 1 + jnp.int32(is_pair)
        worth = _worth(problem, routes, node) + is_pair * get(requests.worth, node + 1)
        worth = jnp.minimum((worth + _EPSILON / 2) * params.skip_cost_scale, _ANY_PRICE)
        # The rest of a team goes in only after its leader.
        is_dropped = (
            params.splits_teams & ~get(requests.is_vital, node) & (uniform(own_key, node) < 0.5)
        )
        is_tried = ((leader == node) | (is_led & ~is_dropped)) & (worth > -jnp.inf)
        placed = node, count * is_tried, worth
        routes, price = insert(subkey(key, turn), problem, routes, *placed, params)

        is_placed = price < jnp.inf
        for slot in (node, node + count - 1) if problem.has_breaks else ():
            # A route that gains a visit may now owe its break, or have a place for it.
            route = get(routes.linked.route, slot)
            lacks_it = get(routes.linked.route, problem.breaks.start + route) == UNASSIGNED
            wanted = wanted.plus_break(problem, route, is_placed & problem.is_slot(slot) & lacks_it)
        absent = get(requests.absent, node) + is_pair * get(requests.absent, node + 1)
        left_empty = jnp.where(is_led & ~is_pair, get(requests.empty, node), absent)
        return _Request(
            routes=routes,
            wanted=wanted,
            turn=turn + 1,
            node=node + jnp.where(is_placed, count, ~is_pair),
            may_pair=params.pairs_up & (is_placed | ~is_pair),
            saved=saved + jnp.where(is_placed, absent - price, absent - left_empty),
            is_short=is_short | (~is_placed & ~is_pair & get(requests.is_vital, node)),
        )

    wanted, first = at.wanted.popped()
    stop, nothing = first + get(requests.size, first), (jnp.float32(0), jnp.bool(False))
    begun = _Request(at.routes, wanted, at.turn, first, params.pairs_up, *nothing)
    request = lax.while_loop(lambda request: request.node < stop, place_next, begun)
    is_a_loss = (request.saved < 0) & (params.skip_cost_scale <= 1) & (stop > first + 1)
    regretted = jnp.where(is_a_loss | request.is_short, first, -1)
    return _Round(request.routes, request.wanted, request.turn, at.is_legal, regretted)


def _worth(problem: Problem, routes: Routes, node: Array) -> Array:
    """A break that is not owed does not go in, even where it would save some waiting."""
    worth = get(problem.requests.worth, node)
    if not problem.has_breaks:
        return worth
    is_owed = owes_a_break(problem, routes, routes.earliest, node - problem.breaks.start)
    worth = jnp.where(problem.is_break(node) & ~is_owed, -jnp.inf, worth)
    for limit in limits_on(problem, routes):
        worth = jnp.where(limit.needs_the_break(node), _ANY_PRICE, worth)
    return worth
