"""Taking part of a plan apart, by cutting strings or by trading the ends of two routes.

The strings are those of Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems", Transportation Science, 2020.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.draws import below, subkey, uniform
from wsrp_jax.kernels.indexing import get, positions, put, repeat
from wsrp_jax.lns.core.problem import NODE_BITS, UNASSIGNED, Problem
from wsrp_jax.lns.core.propagation import end_visits
from wsrp_jax.lns.core.reductions import Listed, any_of, apart, lookup, take, widest
from wsrp_jax.lns.core.solution import Routes, is_kept_idle, joined, unlinked
from wsrp_jax.lns.core.ticks import FOREVER

_NODE = 2**NODE_BITS - 1
_SHARE_OF_TRADES = 0.15
_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_MOST_RETRIED = 4  # unplaced slots near the seed
_SHARE_SEEDED_BY_THE_UNPLACED = 0.3
_TRADING_NEIGHBOURS = 30
_SHARE_OF_WHOLE_TRADES = 0.3


class Wanted(NamedTuple):
    """Each request is here by its first node."""

    queue: Listed  # a request's rank is in the bits above its node
    is_in: Array  # [N]

    @classmethod
    def none(cls, problem: Problem) -> Self:
        nodes = len(problem.nodes.duration)
        return cls(Listed.of_room(nodes), jnp.zeros(nodes, bool))

    def plus(self, problem: Problem, node: Array, when: Array | bool = True) -> Self:
        """With the node's request, in the last rank. The past stays where it is."""
        first = get(problem.requests.first, node)
        was_in = apart(get(self.is_in, first))
        is_new = when & ~was_in & (get(problem.requests.size, first) > 0)
        is_new &= ~get(problem.nodes.is_past, node)
        is_in = put(self.is_in, first, value=was_in | is_new)
        return self._replace(queue=self.queue.plus(first, is_new), is_in=is_in)

    def plus_break(self, problem: Problem, route: Array, when: Array | bool = True) -> Self:
        if not problem.has_breaks:
            return self
        return self.plus(problem, problem.breaks.start + route, when & (route != UNASSIGNED))

    def ranked(self, share_of: Callable[[Array], Array]) -> Self:
        """share_of(first node) is from 0 to 1. The greatest will come first."""

        def rank(turn: Array, items: Array) -> Array:
            node = get(items, turn) & _NODE
            return put(items, turn, value=jnp.int32(share_of(node) * _NODE) << NODE_BITS | node)

        items = repeat(self.queue.size, rank, self.queue.items)
        return self._replace(queue=self.queue._replace(items=items))

    def popped(self) -> tuple[Self, Array]:
        """Without the request that comes first, and its node. There must be one."""
        items, count = self.queue

        def compare(turn: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
            item = get(items, turn)
            return jnp.maximum(item, best[0]), jnp.where(item > best[0], turn, best[1])

        item, turn = repeat(count, compare, (jnp.int32(-1), jnp.int32(0)))
        return self.less(turn), item & _NODE

    def less(self, turn: Array) -> Self:
        """Without the request at that place in the queue."""
        items, count = self.queue
        node, last = apart((get(items, turn) & _NODE, get(items, count - 1)))
        queue = Listed(put(items, turn, value=last), count - 1)
        return self._replace(queue=queue, is_in=put(self.is_in, node, value=False))


def taken_out(
    problem: Problem, routes: Routes, wanted: Wanted, since: Array | int = 0
) -> tuple[Routes, Wanted]:
    """Unlink the queue's requests from that place on.

    A route that loses a visit loses its break too, which may no longer be owed.
    """

    def take_out(carry: tuple[Routes, Wanted, Array, Array]) -> tuple[Routes, Wanted, Array, Array]:
        routes, wanted, turn, member = carry
        first = apart(get(wanted.queue.items, turn) & _NODE)
        route = apart(get(routes.linked.route, first + member))
        is_placed = jnp.int32(route != UNASSIGNED)
        routes = repeat(
            is_placed, lambda _, routes: unlinked(problem, routes, first + member), routes
        )
        is_last = member + 1 == get(problem.requests.size, first)
        onward = turn + is_last, jnp.where(is_last, 0, member + 1)
        return routes, wanted.plus_break(problem, route), *onward

    begun = routes, wanted, jnp.int32(since), jnp.int32(0)
    return lax.while_loop(lambda carry: carry[2] < carry[1].queue.size, take_out, begun)[:2]


def ruin(key: Array, problem: Problem, routes: Routes) -> tuple[Routes, Wanted]:
    """The routes without some requests, and those. Times and sums are still as they were."""
    choice_key, key = apart(tuple(subkey(key, jnp.arange(2))))
    is_trade = uniform(choice_key, 0) < _SHARE_OF_TRADES
    traded, wanted = _trade_tails(key, problem, routes, is_trade)
    return taken_out(problem, traded, _cut_strings(key, problem, routes, wanted, ~is_trade))


class _Walk(NamedTuple):
    neighbour: Array  # how many have been looked at
    strings: Array  # still to cut
    retries: Array  # still to add
    is_cut: Array  # [R]
    wanted: Wanted


def _cut_strings(
    key: Array, problem: Problem, routes: Routes, wanted: Wanted, when: Array
) -> Wanted:
    """A run of stops from each of a few routes that pass near one slot."""
    linked, keys = routes.linked, subkey(key, jnp.arange(4))
    worked = jnp.sum(problem.is_slot(end_visits(problem, linked)[0]), dtype=jnp.int32)
    longest = jnp.clip(
        jnp.float32(problem.movable) / jnp.maximum(worked, 1),
        1,
        _LONGEST_STRING,
    )
    strings = 1 + jnp.int32(uniform(keys[0], 0) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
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
        wanted, _ = repeat(
            length,
            lambda _, c: (c[0].plus(problem, c[1]), step_along(linked.next, c[1])),
            (walk.wanted, start),
        )
        is_cut = put(walk.is_cut, route, value=is_new | get(walk.is_cut, route))
        left = walk.strings - is_new, walk.retries - is_retried
        return _Walk(walk.neighbour + 1, *left, is_cut, wanted)

    nothing = jnp.zeros(problem.assign.shape[1], bool), wanted
    wanted = lax.while_loop(
        lambda walk: (walk.strings > 0) & (walk.neighbour < len(near)),
        visit,
        _Walk(jnp.int32(0), strings * when, jnp.int32(_MOST_RETRIED), *nothing),
    ).wanted
    if problem.has_breaks_at_visits:  # One such route is opened to visits.
        wanted = wanted.plus_break(problem, any_of(keys[0], is_kept_idle(problem, linked)), when)
    return wanted


def _trade_tails(
    key: Array, problem: Problem, routes: Routes, when: Array
) -> tuple[Routes, Wanted]:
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

    def take_over(side: Array, carry: tuple[Routes, Wanted]) -> tuple[Routes, Wanted]:
        route, cut = get(pair, side), get(cuts, 1 - side)

        def move(walk: tuple[Routes, Wanted, Array, Array]) -> tuple[Routes, Wanted, Array, Array]:
            traded, wanted, last, node = walk
            is_tail = node >= problem.tails.start
            refitted, is_misfit = _refitted(problem, traded, node, route, ~is_tail)
            wanted = wanted.plus(problem, node, ~is_tail & (is_misfit | (node == cut)))
            onward = jnp.where(is_tail, problem.tails.start + route, node)
            traded = joined(problem, refitted, last, onward)
            return traded, wanted, onward, get(linked.next, node)

        begun = *carry, get(linked.previous, get(cuts, side)), cut
        traded, wanted, *_ = lax.while_loop(lambda walk: walk[2] < problem.tails.start, move, begun)
        return traded, wanted.plus_break(problem, route)

    return repeat(2 * jnp.int32(is_real), take_over, (routes, Wanted.none(problem)))


def _refitted(
    problem: Problem, routes: Routes, node: Array, route: Array, when: Array
) -> tuple[Routes, Array]:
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

    def written(field: Array, value: Array) -> Array:
        return put(field, node, value=jnp.where(when, value, get(field, node)))

    linked = linked._replace(
        route=written(linked.route, route),
        min_start=written(linked.min_start, min_start),
        max_start=written(linked.max_start, max_start),
    )
    return routes._replace(linked=linked), is_misfit


def _seed(key: Array, problem: Problem, routes: Routes) -> Array:
    route = routes.linked.route[problem.slots]
    is_unplaced = (route == UNASSIGNED) & (positions(route) < problem.movable)
    is_wanted = uniform(key, 0) < _SHARE_SEEDED_BY_THE_UNPLACED
    unplaced = lax.cond(is_wanted, lambda: any_of(key, is_unplaced), lambda: jnp.int32(-1))
    return jnp.where(unplaced >= 0, unplaced, below(key, 1, problem.movable))
