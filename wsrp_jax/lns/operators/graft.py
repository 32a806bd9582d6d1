"""Copying routes from another plan, as far as that is legal."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import subkey
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core.problem import UNASSIGNED, LinkedRoutes, Problem
from wsrp_jax.lns.core.reductions import apart, listed, lookup, take
from wsrp_jax.lns.core.solution import Routes, joined, settled
from wsrp_jax.lns.core.starts import Timing, choose_starts, keeps_limits
from wsrp_jax.lns.operators.ruin import any_of, taken_out

Timed = tuple[Routes, Timing]


def crossed(
    key: Array, problem: Problem, host: Timed, donor: LinkedRoutes, count: Array
) -> tuple[Timed, Array]:
    """The host with up to `count` of the donor's routes, and [N] what that leaves unplaced.

    The first has a leg that the host lacks. Each other has a slot that those before it displace.
    """
    own, slots = host[0].linked, problem.slots

    def choose(turn: Array, is_chosen: Array) -> Array:
        is_displaced = take(is_chosen, own.route) & ~take(is_chosen, donor.route)
        is_of_use = jnp.where(turn == 0, own.next != donor.next, is_displaced)
        slot = any_of(subkey(key, turn), (is_of_use & (donor.route != UNASSIGNED))[slots])
        return put(is_chosen, jnp.where(slot < 0, slot, get(donor.route, slot)), value=slot >= 0)

    # The last entry stands for no route.
    is_chosen = repeat(count, choose, jnp.zeros(problem.assign.shape[1] + 1, bool))
    is_taken = take(is_chosen, donor.route)
    child = grafted(problem, host, is_taken | take(is_chosen, own.route), donor, is_taken)
    is_wanted = is_taken | (own.route != UNASSIGNED)
    return child, is_wanted & (child[0].linked.route == UNASSIGNED)


def grafted(
    problem: Problem, host: Timed, is_out: Array, donor: LinkedRoutes, is_taken: Array
) -> Timed:
    """The host without the nodes that are out [N], and with the donor's that are taken [N].

    Every stop of a route that gains one must be out. A request that would break a rule is left out.
    """
    requests, is_taken = problem.requests, is_taken & (donor.route != UNASSIGNED)
    is_taken &= problem.is_slot(positions(is_taken)) & ~problem.nodes.is_past
    nodes, count = listed(is_taken)

    def if_legal(routes: Routes, before: Timed, is_whole: Array) -> tuple[Timed, Array]:
        routes, is_legal = settled(problem, routes, before[0])
        timing, is_timed = choose_starts(problem, routes, before)
        is_legal &= is_whole & is_timed & keeps_limits(problem, routes, timing.starts)
        return jax.tree.map(partial(jnp.where, is_legal), (routes, timing), before), is_legal

    def copy(node: Array, carry: tuple[Routes, Array]) -> tuple[Routes, Array]:
        (routes, is_whole), leader = carry, get(requests.leader, node)
        fits = get(is_taken, node) & (
            lookup(problem.assign, node, get(donor.route, node)) < jnp.inf
        )
        fits &= (leader == node) | (get(routes.linked.route, leader) != UNASSIGNED)
        routes = repeat(jnp.int32(fits), lambda _, it: _copied(problem, it, donor, node), routes)
        return routes, is_whole & (fits | ~get(requests.is_vital, node))

    def turn(index: Array, carry: tuple[Timed, Array]) -> tuple[Timed, Array]:
        """The first empties the routes. Each other copies a request, at its first node."""
        (before, is_emptied), routes = carry, carry[0][0]
        routes = repeat(
            jnp.int32(index == 0), lambda _, it: taken_out(problem, it, is_out)[0], routes
        )
        first = get(requests.first, get(nodes, index - 1))
        is_new = (index == 1) | (get(requests.first, get(nodes, index - 2)) != first)
        size = get(requests.size, first) * (is_new & is_emptied)
        routes, is_whole = lax.fori_loop(first, first + size, copy, (routes, jnp.bool(True)))
        after, is_legal = if_legal(routes, before, is_whole)
        return after, is_emptied | (is_legal & (index == 0))

    return repeat(count + 1, turn, (host, jnp.bool(False)))[0]


def _copied(problem: Problem, routes: Routes, donor: LinkedRoutes, node: Array) -> Routes:
    """After the nearest stop that it follows in the donor, of those that are there already."""
    linked, route = routes.linked, get(donor.route, node)
    after = lax.while_loop(
        lambda stop: get(linked.route, stop) != route,
        partial(get, donor.previous),
        get(donor.previous, node),
    )
    onward = apart(get(linked.next, after))
    chosen = {
        name: put(getattr(linked, name), node, value=get(getattr(donor, name), node))
        for name in ("route", "min_start", "tw_late", "max_start")
    }
    routes = routes._replace(linked=linked._replace(**chosen))
    return joined(problem, joined(problem, routes, after, node), node, onward)
