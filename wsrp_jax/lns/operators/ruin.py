"""Two ways to take part of a plan apart. Each gives a layout, and the nodes [N] to take out.

The strings are those of Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems", Transportation Science, 2020.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import below, subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core import reductions
from wsrp_jax.lns.core.problem import UNASSIGNED, LinkedRoutes, Problem
from wsrp_jax.lns.core.propagation import widest
from wsrp_jax.lns.core.reductions import lookup, take
from wsrp_jax.lns.core.solution import Routes, end_visits, is_kept_idle
from wsrp_jax.lns.core.ticks import FOREVER

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_MOST_RETRIED = 4  # unplaced slots near the seed
_SHARE_SEEDED_BY_THE_UNPLACED = 0.3
_TRADING_NEIGHBOURS = 30
_SHARE_OF_WHOLE_TRADES = 0.3


class _Walk(NamedTuple):
    neighbour: Array  # how many have been looked at
    strings: Array  # still to cut
    retries: Array  # still to add
    is_cut: Array  # [R]
    is_out: Array  # [N]


def cut_strings(key: Array, problem: Problem, routes: Routes) -> tuple[LinkedRoutes, Array]:
    """A run of stops from each of a few routes that pass near one slot."""
    linked, keys = routes.linked, subkey(key, jnp.arange(4))
    worked = jnp.sum(problem.is_slot(end_visits(problem, linked)[0]), dtype=jnp.int32)
    longest = jnp.clip(jnp.float32(problem.movable) / jnp.maximum(worked, 1), 1, _LONGEST_STRING)
    strings = 1 + jnp.int32(uniform(keys[0], 0) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    near = get(problem.near, _seed(keys[1], problem, linked))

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
        is_cut = walk.is_cut | (positions(walk.is_cut) == route)
        left = walk.strings - is_new, walk.retries - is_retried
        return _Walk(walk.neighbour + 1, *left, is_cut, is_out)

    nothing = jnp.zeros(problem.assign.shape[1], bool), jnp.zeros(len(linked.next), bool)
    walk = lax.while_loop(
        lambda walk: (walk.strings > 0) & (walk.neighbour < len(near)),
        visit,
        _Walk(jnp.int32(0), strings, jnp.int32(_MOST_RETRIED), *nothing),
    )
    is_cut = walk.is_cut
    if problem.has_breaks_at_visits:  # About one such route is opened to visits.
        is_shut = is_kept_idle(problem, linked)
        is_cut |= is_shut & (
            uniform(keys[0], 1 + positions(is_shut)) * jnp.float32(is_shut.sum()) < 1
        )
    return linked, _with_breaks(problem, walk.is_out, is_cut)


def trade_tails(key: Array, problem: Problem, routes: Routes) -> tuple[LinkedRoutes, Array]:
    """Two workers trade the rest of their days. What may not fit the new route comes out."""
    linked, route_count = routes.linked, problem.assign.shape[1]
    ours = below(key, 0, problem.movable)
    reach = jnp.clip(problem.movable - 1, 0, min(_TRADING_NEIGHBOURS, problem.near.shape[1] - 1))
    cuts = jnp.stack([ours, get(problem.near, ours, 1 + below(key, 1, reach))])
    pair = take(linked.route, cuts)
    is_whole = uniform(key, 2) < _SHARE_OF_WHOLE_TRADES
    pair = jnp.where(is_whole, jnp.stack([pair[0], below(key, 3, route_count)]), pair)
    # With a slot that is on no route there is no trade, and a route trades with itself.
    is_real = (pair.min() != UNASSIGNED) & (pair[0] != pair[1])
    pair = jnp.where(is_real, pair, 0)
    anchors = take(problem.contracts.anchor, pair)
    cuts = jnp.where(is_whole | ~is_real, take(linked.next, anchors), cuts)

    node, times = positions(linked.next), take(routes.earliest, cuts)
    is_movable = is_real & (node < problem.movable)
    given, taken = (
        is_movable & (linked.route == pair[side]) & (routes.earliest >= times[side])
        for side in (0, 1)
    )
    linked = _cross(linked, take(linked.previous, cuts))
    linked = _cross(linked, take(linked.previous, problem.tails.start + pair))
    route = jnp.where(given, pair[1], jnp.where(taken, pair[0], linked.route))

    slot = jnp.minimum(node, problem.slots.stop - 1)
    is_misfit = jnp.isinf(lookup(problem.assign, slot, jnp.maximum(route, 0)))
    is_misfit |= (node == cuts[0]) | (node == cuts[1])
    if problem.lags.other.size:
        is_real_lag = problem.lags.other != node[:, None]
        is_misfit |= widest(is_real_lag & (take(route, problem.lags.other) == route[:, None]))
    linked = linked._replace(route=route)
    linked, is_out_of_hours = _refitted(problem, routes, linked, given | taken)
    is_misfit |= is_out_of_hours
    is_cut = is_real & (jnp.arange(route_count)[:, None] == pair).any(axis=1)
    return linked, _with_breaks(problem, (given | taken) & is_misfit, is_cut)


def _refitted(
    problem: Problem, routes: Routes, linked: LinkedRoutes, is_moved: Array
) -> tuple[LinkedRoutes, Array]:
    """Hold the slots that have moved [N] to their new workers' hours. Also: which lie outside."""
    min_start, max_start, is_outside = linked.min_start, linked.max_start, jnp.zeros_like(is_moved)
    route, start = jnp.maximum(linked.route, 0), routes.earliest
    if problem.soonest.size:
        slot = jnp.minimum(positions(route), problem.slots.stop - 1)
        min_start = jnp.maximum(min_start, lookup(problem.soonest, slot, route))
    if problem.features.firm:
        opens = take(problem.contracts.free_from, route)
        shuts = take(problem.contracts.free_to, route) - problem.nodes.duration[:, None]
        is_inside = (opens <= start[:, None]) & (start[:, None] <= shuts)
        min_start = jnp.maximum(min_start, widest(jnp.where(is_inside, opens, -FOREVER)))
        max_start = jnp.minimum(max_start, widest(jnp.where(is_inside, shuts, -FOREVER)))
    if problem.features.rests:
        min_start = jnp.maximum(min_start, take(problem.people.rested_by, route))
        ends_by = take(problem.people.must_end_by, route)
        max_start = jnp.minimum(max_start, ends_by - problem.nodes.duration)
    if problem.soonest.size or problem.features.firm or problem.features.rests:
        is_outside = min_start > max_start
    return linked._replace(
        min_start=jnp.where(is_moved, min_start, linked.min_start),
        max_start=jnp.where(is_moved, max_start, linked.max_start),
    ), is_outside


def _seed(key: Array, problem: Problem, linked: LinkedRoutes) -> Array:
    node = positions(linked.route)
    is_unplaced = (linked.route == UNASSIGNED) & (node < problem.movable)
    unplaced = reductions.first_of(reductions.ranked(uniform(key, node + 2), is_unplaced))
    is_chosen = (unplaced >= 0) & (uniform(key, 0) < _SHARE_SEEDED_BY_THE_UNPLACED)
    return jnp.where(is_chosen, unplaced, below(key, 1, problem.movable))


def _cross(linked: LinkedRoutes, pair: Array) -> LinkedRoutes:
    """The two nodes [2] exchange their successors."""
    onward, back, successors = linked.next, linked.previous, take(linked.next, pair)
    for side in (0, 1):
        onward = put(onward, pair[side], value=successors[1 - side])
        back = put(back, successors[1 - side], value=pair[side])
    return linked._replace(next=onward, previous=back)


def _with_breaks(problem: Problem, is_out: Array, is_cut: Array) -> Array:
    """is_cut: [R] the routes whose breaks come out too."""
    if not problem.has_breaks:
        return is_out
    return is_out | jnp.pad(is_cut, (problem.breaks.start, len(is_out) - problem.breaks.stop))
