"""Start times as longest paths along routes, rests and time lags, from the nodes that have changed.

Latest starts are the earliest starts of the mirror image, in which every edge and the sign of
every time is reversed. So each function here serves for both. Times are [N], or [N, 2] for two
sets at once. A node that has no time, or none yet, is ABSENT.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, put, repeat
from wsrp_jax.lns.core.problem import UNASSIGNED, LinkedRoutes, Problem
from wsrp_jax.lns.core.reductions import apart, listed, lookup, take, widest
from wsrp_jax.lns.core.ticks import A_MINUTE, ABSENT, FOREVER, NO_LAG, up_to_a_step

_STACK_A_LAG, _MOST_STACKED = 32, 128
# Room for a push along thousands of linked visits. With more, XLA would split the loop's kernel.
_DEEPEST = 7000
_MOST_ROUNDING = 180 * A_MINUTE

_Stack = tuple[Array, Array]  # nodes, and the time that is offered to each
# From (tally, node, old time, new time) to the tally, and whether to go on.
Watch = Callable[[Any, Array, Array, Array], tuple[Any, Any]]


class Graph(NamedTuple):
    """A layout's edges, all in one direction. Each keeps two starts a lag apart."""

    problem: Problem
    linked: LinkedRoutes
    arc_time: Array  # [N]
    is_onward: bool = True

    @property
    def mirror(self) -> Self:
        return self._replace(is_onward=not self.is_onward)

    @property
    def lags(self) -> Array:
        """[N, D] along the edges to `problem.lags.other`."""
        return self.problem.lags.lag_to if self.is_onward else self.problem.lags.lag_from

    @property
    def width(self) -> int:
        """The most edges from one node."""
        return 1 + self.problem.features.rests + self.lags.shape[1]

    def differs_from(self, other: Self) -> Array:
        """[N] in each node's route, in the stop that leads to it, or in its arc's time."""
        ours, theirs = self.linked, other.linked
        is_same_arc = ours.next == theirs.next
        is_other = ours.previous != theirs.previous if self.is_onward else ~is_same_arc
        is_other |= is_same_arc & (self.arc_time != other.arc_time)
        return is_other | (ours.route != theirs.route)

    def own_edges(self, node: Array) -> list[tuple[Array, Array]]:
        """Those that its worker's days give each node, as (other node, lag)."""
        neighbour = take(self.linked.next if self.is_onward else self.linked.previous, node)
        edges = [(neighbour, take(self.arc_time, node if self.is_onward else neighbour))]
        return [*edges, self._over_the_night(node)] if self.problem.features.rests else edges

    def least_time(self, times: Array, node: Array) -> Array:
        """That the edges into one node leave it. times: [N, ...], ABSENT off the routes."""
        edges = self.mirror.own_edges(node)
        least = lag_limit(self.problem, times, self.mirror.lags, node)
        for other, lag in edges:
            least = jnp.maximum(least, _lagged(get(times, other), lag))
        return least

    def _over_the_night(self, node: Array) -> tuple[Array, Array]:
        problem, route = self.problem, take(self.linked.route, node)
        visit, is_worked = across_the_night(problem, self.linked, route, self.is_onward)
        own_end = end_visits(problem, self.linked, route)[self.is_onward]
        is_tied = (own_end == node) & problem.is_slot(node) & is_worked
        lag = take(problem.nodes.duration, node if self.is_onward else visit) + problem.people.rest
        return jnp.where(is_tied, visit, node), jnp.where(is_tied, lag, NO_LAG)


def lag_limit(problem: Problem, times: Array, lags: Array, node: Array) -> Array:
    """The least time that a node's placed partners leave it. times: [N, ...]. lags: [N, D]."""
    if not lags.size:
        return jnp.int32(-FOREVER)
    return widest(_lagged(take(times, lookup(problem.lags.other, node)).T, lookup(lags, node)))


def _lagged(time: Array, lag: Array) -> Array:
    return jnp.where(time < ABSENT, jnp.maximum(time + lag, -FOREVER), -FOREVER)


def on_its_step(problem: Problem, node: Array, time: Array) -> Array:
    """Each node's first start from that time on."""
    if not problem.features.has("start_step"):
        return time
    return up_to_a_step(time, take(problem.nodes.step, node))


def end_visits(
    problem: Problem, linked: LinkedRoutes, route: Array | None = None
) -> tuple[Array, Array]:
    """The first slot and the last of these routes, or of all [R]. An idle one's are no slots."""

    def end(onward: Array, ends: slice) -> Array:
        node = onward[ends] if route is None else take(onward, ends.start + route)
        if not problem.has_breaks:
            return node
        return jnp.where(problem.is_break(node), take(onward, node), node)

    return end(linked.next, problem.heads), end(linked.previous, problem.tails)


def across_the_night(
    problem: Problem, linked: LinkedRoutes, route: Array, is_onward: bool
) -> tuple[Array, Array]:
    """The next date's first visit, or the last of the date before; and whether there is one."""
    other = take(problem.people.next_day if is_onward else problem.people.previous_day, route)
    visit = end_visits(problem, linked, other)[not is_onward]
    return visit, (other != UNASSIGNED) & problem.is_slot(visit)


class Paths(NamedTuple):
    """The least times from some limits on."""

    limits: Array
    times: Array


def longest_paths(
    graph: Graph, limits: Array, before: tuple[Graph, Paths] | None = None
) -> tuple[Paths, Array]:
    """Also whether they break no rule. Given those of a layout like it, it redoes what differs."""
    times = (
        jnp.full_like(limits, ABSENT) if before is None else _still_right(graph, limits, *before)
    )
    is_untimed = _in_any(times == ABSENT) & (graph.linked.route != UNASSIGNED)
    nodes, count = listed(is_untimed)

    def time_one(carry: tuple[Array, _Stack, Array, Array]) -> tuple[Array, _Stack, Array, Array]:
        times, stack, _, turn = carry
        # Slots are numbered in time order, so this way few are pushed after they are timed.
        node = apart(get(nodes, turn if graph.is_onward else count - 1 - turn))
        (times, _), stack, is_legal = _push(graph, times, stack, node, get(limits, node))
        return times, stack, is_legal, turn + 1

    begun = times, _empty_stack(graph, times, is_deep=before is None), jnp.bool(True), jnp.int32(0)
    times, _, is_legal, _ = lax.while_loop(lambda at: at[2] & (at[3] < count), time_one, begun)
    if before is None:  # So that no later round builds on times that were left half done.
        times = jnp.where(is_legal, times, ABSENT)
    return Paths(limits, times), is_legal


def _still_right(graph: Graph, limits: Array, before: Graph, old: Paths) -> Array:
    """The old times, less those that anything which has changed may have held back.

    Asking each node anew for its time would not do, since two that start together hold each other.
    """
    is_changed = graph.differs_from(before) | _in_any(limits != old.limits)
    nodes, count = listed(is_changed & (before.linked.route != UNASSIGNED))

    def forget(times: Array, node: Array, offered: Array) -> tuple[Any, ...]:
        time = apart(get(times, node))
        is_held = jnp.any(offered >= time) & jnp.all(time < ABSENT)
        return put(times, node, value=jnp.where(is_held, ABSENT, time)), time, is_held, True

    def forget_from(turn: Array, carry: tuple[Array, _Stack]) -> tuple[Array, _Stack]:
        after_all = jnp.full_like(limits[0], 2 * FOREVER)
        return _spread(before, *carry, get(nodes, turn), after_all, forget)[:2]

    return repeat(count, forget_from, (old.times, _empty_stack(before, old.times)))[0]


def push_from(
    graph: Graph, times: Array, source: Array, limit: Array, *watching: Any
) -> tuple[Array, Any, Array]:
    """Give a node that has no time its least from `limit` on, and push whatever that holds back.

    watching: a `Watch` and its first tally. Returns the times, the tally, and whether all is well.
    """
    stack = _empty_stack(graph, times)
    (times, tally), _, is_sound = _push(graph, times, stack, source, limit, *watching)
    return times, tally, is_sound


def _push(
    graph: Graph,
    times: Array,
    stack: _Stack,
    source: Array,
    limit: Array,
    watch: Watch = lambda *_: (None, True),
    tally: Any = None,
) -> tuple[Any, _Stack, Array]:
    is_past, held = graph.problem.nodes.is_past, graph.least_time(times, source)
    first = apart(jnp.where(get(is_past, source), limit, jnp.maximum(limit, held)))
    # A push that comes back to its source has met a circle, unless rounding up to steps did that.
    most = first + _MOST_ROUNDING * graph.problem.features.has("start_step")

    def push(carry: tuple[Array, Any], node: Array, offered: Array) -> tuple[Any, ...]:
        times, tally = carry
        old, is_source = apart(get(times, node)), node == source
        new = jnp.where(is_source | ~get(is_past, node), jnp.maximum(offered, old), old)
        tally, is_sound = watch(tally, node, old, new)
        is_sound &= ~is_source | jnp.all(new <= most)
        if graph.is_onward:
            is_sound &= new <= get(graph.linked.max_start, node)
        is_raised = jnp.any(new > old)
        return (put(times, node, value=new), tally), new, is_raised, is_sound | ~is_raised

    times = put(times, source, value=jnp.full_like(first, -ABSENT))
    return _spread(graph, (times, tally), stack, source, first, push)


def _spread(
    graph: Graph,
    carry: Any,
    stack: _Stack,
    source: Array,
    time: Array,
    visit: Callable[[Any, Array, Array], tuple[Any, ...]],
) -> tuple[Any, _Stack, Array]:
    """Offer the source a time, and go on along the edges, depth first. Also: whether all is well.

    visit(carry, node, offered) gives the carry, the node's time, whether to offer that to the nodes
    that it holds back, and whether all is well.
    """
    ties = graph.problem.lags

    def trip(state: tuple[Any, _Stack, Array, Array]) -> tuple[Any, _Stack, Array, Array]:
        carry, (nodes, offers), _, count = state
        node, offered = apart((get(nodes, top := count - 1), get(offers, top)))
        offered = on_its_step(graph.problem, node, offered)
        carry, time, is_passed_on, is_sound = visit(carry, node, offered)
        for other, lag in graph.own_edges(node):
            nodes, offers = put(nodes, top, value=other), put(offers, top, value=time + lag)
            top += 1
        if ties.other.size:
            on_top = partial(lax.dynamic_update_slice_in_dim, start_index=jnp.uint32(top), axis=0)
            nodes = on_top(nodes, lookup(ties.other, node))
            offers = on_top(offers, jnp.add.outer(lookup(graph.lags, node), time))
            top += get(ties.degree, node)
        count = jnp.where(is_passed_on, top, count - 1)
        return carry, (nodes, offers), is_sound & (count + graph.width <= len(nodes)), count

    stack = put(stack[0], 0, value=source), put(stack[1], 0, value=time)
    begun = carry, stack, jnp.bool(True), jnp.int32(1)
    return lax.while_loop(lambda state: state[2] & (state[3] > 0), trip, begun)[:3]


def _empty_stack(graph: Graph, times: Array, is_deep: bool = False) -> _Stack:
    """For a long chain of links, or a very long one, and for a team who all push each other."""
    depth = min(_STACK_A_LAG * (graph.width - 1), _MOST_STACKED) + graph.width * (graph.width + 1)
    depth += is_deep * min(len(times) * (graph.width - 1), _DEEPEST)
    return jnp.zeros(depth, jnp.int32), jnp.zeros((depth, *times.shape[1:]), jnp.int32)


def _in_any(flags: Array) -> Array:
    return flags.reshape(len(flags), -1).any(axis=1)
