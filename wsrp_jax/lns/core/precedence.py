"""What holds a start back: the stop before it, the rest after the date before, and time lags.

Latest starts are the earliest starts of the mirror image, in which every edge and the sign of
every time is reversed. So what is written for one direction serves for both.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.indexing import get
from wsrp_jax.lns.core.problem import UNASSIGNED, LinkedRoutes, Problem
from wsrp_jax.lns.core.reductions import lookup, take, widest
from wsrp_jax.lns.core.ticks import ABSENT, FOREVER, NO_LAG, up_to_a_step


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
