"""Putting requests back one by one, in an order drawn for the round."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, put
from wsrp_jax.lns.core.moves import RepairParams
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.reductions import apart, first_of, ranked
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, missing, settled
from wsrp_jax.lns.core.ticks import A_MINUTE
from wsrp_jax.lns.core.timetable import idle_time, owes_a_break
from wsrp_jax.lns.operators.insertion import insert

_SHARE_CARELESS, _CARELESS_BLINK_RATE = 0.05, 0.3  # of rounds, unless there are to be no blinks
_SHARE_UNPAIRED = 0.05
_SHARE_AT_ANY_PRICE = _SHARE_DISCOUNTED = 0.15
_DEEPEST_IDLE_LEVEL = 30 * A_MINUTE
_ANY_PRICE, _EPSILON = 1e30, 1e-20


def draw_params(key: Array, problem: Problem, routes: Routes, blink_rate: Array) -> RepairParams:
    """routes: before they are ruined."""
    u, worst_idle = uniform(key, jnp.arange(6)), jnp.int32(0)
    discount = jnp.where(u[2] > 1 - _SHARE_DISCOUNTED, u[3], 1)
    is_careless = (u[0] < _SHARE_CARELESS) & (blink_rate > 0)
    if problem.features.idling:
        worst_idle = jnp.max(idle_time(problem, routes, routes.earliest[problem.tails]))
    return RepairParams(
        blink_rate=jnp.maximum(blink_rate, jnp.float32(_CARELESS_BLINK_RATE * is_careless)),
        skip_cost_scale=jnp.where(u[2] < _SHARE_AT_ANY_PRICE, _ANY_PRICE, discount),
        pairs_up=u[1] >= _SHARE_UNPAIRED,
        splits_teams=(u[1] < _SHARE_UNPAIRED) & jnp.any(missing(problem, routes) > 0),
        idle_rate=problem.weights["worst_idle"] * u[4] ** 3,
        idle_level=worst_idle - jnp.int32(u[5] * _DEEPEST_IDLE_LEVEL),
    )


def draw_order(key: Array, problem: Problem) -> Array:
    """[N] a share from 0 to 1 for each node. The greatest goes first."""
    node = positions(problem.nodes.duration)
    rule, noise = uniform(key, 0), uniform(key, node + 1)
    # Slots are numbered in time order, and breaks come after them.
    lateness = jnp.minimum(jnp.float32(node) / jnp.maximum(problem.movable, 1), 1)
    share = jnp.where(rule < 0.65, problem.difficulty, noise)
    share = jnp.where(rule < 0.47, (noise + (problem.requests.size > 1)) / 2, share)
    share = jnp.where(rule < 0.22, jnp.where(rule < 0.11, 1 - lateness, lateness), share)
    return jnp.where(problem.is_break(node), noise, share)


_Turn = tuple[Routes, Array, Array, Array]


class _Request(NamedTuple):
    routes: Routes
    priorities: Array  # [N]
    turn: Array  # insertions tried in this round, to draw keys by
    node: Array  # the next to place
    may_pair: Array
    saved: Array  # what placing its nodes has saved so far, against leaving them all out
    is_short: Array  # of a vital node


def recreate(
    key: Array,
    problem: Problem,
    before: Routes,
    ruined: Routes,
    is_wanted: Array,
    order: Array,
    params: RepairParams,
) -> tuple[Routes, Array]:
    """is_wanted: [N] the first nodes of the requests to put back. Also: whether that is legal.

    order: [N] as from `draw_order`.
    """
    requests, (own_key, key) = problem.requests, apart(tuple(subkey(key, jnp.arange(2))))
    routes, is_legal = settled(problem, ruined, before)

    def place_next(request: _Request) -> _Request:
        routes, priorities, turn, node, may_pair, saved, is_short = request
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
            priorities = _with_break_due(problem, routes, priorities, slot, is_placed)
        absent = get(requests.absent, node) + is_pair * get(requests.absent, node + 1)
        left_empty = jnp.where(is_led & ~is_pair, get(requests.empty, node), absent)
        return _Request(
            routes=routes,
            priorities=priorities,
            turn=turn + 1,
            node=node + jnp.where(is_placed, count, ~is_pair),
            may_pair=params.pairs_up & (is_placed | ~is_pair),
            saved=saved + jnp.where(is_placed, absent - price, absent - left_empty),
            is_short=is_short | (~is_placed & ~is_pair & get(requests.is_vital, node)),
        )

    def place_request(carry: _Turn) -> _Turn:
        before, priorities, turn, first = carry
        stop, priorities = first + get(requests.size, first), put(priorities, first, value=-1)
        nothing = jnp.float32(0), jnp.bool(False)
        begun = _Request(before, priorities, turn, first, params.pairs_up, *nothing)
        request = lax.while_loop(lambda request: request.node < stop, place_next, begun)
        routes = request.routes
        if problem.features.optional:
            is_a_loss = (request.saved < 0) & (params.skip_cost_scale <= 1) & (stop > first + 1)
            routes = jax.tree.map(partial(jnp.where, is_a_loss | request.is_short), before, routes)
        return routes, request.priorities, request.turn, first_of(request.priorities)

    priorities = ranked(order, is_wanted & is_legal)
    carry = routes, priorities, jnp.int32(0), first_of(priorities)
    return lax.while_loop(lambda carry: carry[3] >= 0, place_request, carry)[0], is_legal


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


def _with_break_due(
    problem: Problem, routes: Routes, priorities: Array, node: Array, is_placed: Array
) -> Array:
    """A route that gains a visit may now owe its break, or have a place for it."""
    route = get(routes.linked.route, node)
    pause = problem.breaks.start + jnp.maximum(route, 0)
    is_due = is_placed & problem.is_slot(node) & get(problem.contracts.has_break, route)
    is_due &= get(routes.linked.route, pause) == UNASSIGNED
    return put(
        priorities, pause, value=jnp.maximum(get(priorities, pause), jnp.where(is_due, pause, -1))
    )
