"""Putting bundles back one by one, in an order drawn for the round."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, put
from wsrp_jax.lns.core import reductions as lanes
from wsrp_jax.lns.core.objective import idle_time, owes_a_break
from wsrp_jax.lns.core.problem import NO_ROUTE, Problem
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import A_MINUTE
from wsrp_jax.lns.operators.candidate_types import Mood
from wsrp_jax.lns.operators.insertion import insert

_USUAL_BLINKS, _RECKLESS_BLINKS, _SHARE_RECKLESS = 0.01, 0.3, 0.05
_SHARE_UNPAIRED = 0.05
_SHARE_BOLD = _SHARE_SHY = 0.15
_DEEPEST_IDLE_LEVEL = 30 * A_MINUTE
_ANY_PRICE, _A_TRIFLE = 1e30, 1e-20


def draw_mood(key: Array, problem: Problem, routes: Routes) -> Mood:
    """routes: before they are ruined."""
    reckless, unpaired, nerve, shyness, keenness, depth = uniform(key, jnp.arange(6))
    boldness = jnp.where(
        nerve < _SHARE_BOLD, _ANY_PRICE, jnp.where(nerve > 1 - _SHARE_SHY, shyness, 1)
    )
    worst_idle = jnp.int32(0)
    if problem.features.idling:
        worst_idle = jnp.max(idle_time(problem, routes, routes.earliest[problem.tails]))
    return Mood(
        blinks=jnp.float32(jnp.where(reckless < _SHARE_RECKLESS, _RECKLESS_BLINKS, _USUAL_BLINKS)),
        boldness=boldness,
        pairs_up=unpaired >= _SHARE_UNPAIRED,
        idle_rate=problem.prices.worst_idle * keenness**3,
        idle_level=worst_idle - jnp.int32(depth * _DEEPEST_IDLE_LEVEL),
    )


def draw_order(key: Array, problem: Problem) -> Array:
    """[N] a share from 0 to 1 for each node. The greatest goes first."""
    node = positions(problem.nodes.duration)
    rule, noise = uniform(key, 0), uniform(key, node + 1)
    # Slots are numbered in time order, and breaks come after them.
    lateness = jnp.minimum(jnp.float32(node) / jnp.maximum(problem.movable, 1), 1)
    share = jnp.select(
        [rule < 0.11, rule < 0.22, rule < 0.47, rule < 0.65],
        [1 - lateness, lateness, (noise + (problem.bundles.size > 1)) / 2, problem.hardship],
        noise,
    )
    return jnp.where(problem.is_break(node), noise, share)


class _Bundle(NamedTuple):
    routes: Routes
    tickets: Array  # [N]
    turn: Array  # insertions tried in this round, to draw keys by
    node: Array  # the next to place
    may_pair: Array
    saved: Array  # what placing its nodes has saved so far, against leaving them all out
    is_short: Array  # of a vital node


def recreate(key: Array, problem: Problem, routes: Routes, tickets: Array, mood: Mood) -> Routes:
    """tickets: [N] from `lanes.ranked`, for the first node of each bundle that is to go in."""
    bundles = problem.bundles

    def place_next(bundle: _Bundle) -> _Bundle:
        routes, tickets, turn, node, may_pair, saved, is_short = bundle
        leader = get(bundles.leader, node)
        is_led = (leader != node) & (get(routes.layout.route, leader) != NO_ROUTE)
        is_pair = may_pair & get(bundles.is_paired, node)
        count = 1 + jnp.int32(is_pair) if problem.ties.other.size else 1
        worth = _worth(problem, routes, node) + is_pair * get(bundles.worth, node + 1)
        worth = jnp.minimum((worth + _A_TRIFLE / 2) * mood.boldness, _ANY_PRICE)
        # The rest of a team goes in only after its leader.
        worth = jnp.where((leader == node) | is_led, worth, -jnp.inf)
        routes, price = insert(subkey(key, turn), problem, routes, node, count, worth, mood)

        is_placed = price < jnp.inf
        if problem.has_breaks:
            for placed in (node, node + count - 1):
                tickets = _with_break_due(problem, routes, tickets, placed, is_placed)
        absent = get(bundles.absent, node) + is_pair * get(bundles.absent, node + 1)
        left_empty = jnp.where(is_led & ~is_pair, get(bundles.empty, node), absent)
        return _Bundle(
            routes=routes,
            tickets=tickets,
            turn=turn + 1,
            node=node + jnp.where(is_placed, count, ~is_pair),
            may_pair=mood.pairs_up & (is_placed | ~is_pair),
            saved=saved + jnp.where(is_placed, absent - price, absent - left_empty),
            is_short=is_short | (~is_placed & ~is_pair & get(bundles.is_vital, node)),
        )

    def place_bundle(
        carry: tuple[Routes, Array, Array, Array],
    ) -> tuple[Routes, Array, Array, Array]:
        before, tickets, turn, first = carry
        stop = first + get(bundles.size, first)
        tickets = put(tickets, first, value=-1)
        bundle = lax.while_loop(
            lambda bundle: bundle.node < stop,
            place_next,
            _Bundle(before, tickets, turn, first, mood.pairs_up, jnp.float32(0), jnp.bool(False)),
        )
        routes = bundle.routes
        if problem.features.optional:
            is_a_loss = (bundle.saved < 0) & (mood.boldness <= 1) & (stop > first + 1)
            is_undone = is_a_loss | bundle.is_short
            routes = jax.tree.map(lambda old, new: jnp.where(is_undone, old, new), before, routes)
        return routes, bundle.tickets, bundle.turn, lanes.first_of(bundle.tickets)

    carry = routes, tickets, jnp.int32(0), lanes.first_of(tickets)
    return lax.while_loop(lambda carry: carry[3] >= 0, place_bundle, carry)[0]


def _worth(problem: Problem, routes: Routes, node: Array) -> Array:
    """A break that is not owed goes in only where it saves something."""
    worth = get(problem.bundles.worth, node)
    if not problem.has_breaks:
        return worth
    is_owed = get(owes_a_break(problem, routes, routes.earliest), node - problem.breaks.start)
    return jnp.where(problem.is_break(node) & ~is_owed, -_A_TRIFLE, worth)


def _with_break_due(
    problem: Problem, routes: Routes, tickets: Array, node: Array, is_placed: Array
) -> Array:
    """A route that gains a visit may now owe its break, or have a place for it."""
    route = get(routes.layout.route, node)
    pause = problem.breaks.start + jnp.maximum(route, 0)
    is_due = is_placed & problem.is_slot(node) & get(problem.contracts.has_break, route)
    is_due &= get(routes.layout.route, pause) == NO_ROUTE
    ticket = get(tickets, pause)
    return put(
        tickets,
        pause,
        value=jnp.where(is_due, jnp.maximum(ticket, lanes.last_ticket(pause)), ticket),
    )
