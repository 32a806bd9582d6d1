"""The requests that a round takes out, which wait here to go back in."""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, put, repeat
from wsrp_jax.lns.core.editing import unlinked
from wsrp_jax.lns.core.problem import NODE_BITS, UNASSIGNED, Problem
from wsrp_jax.lns.core.reductions import Listed, apart
from wsrp_jax.lns.core.solution import Routes

_NODE = 2**NODE_BITS - 1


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
