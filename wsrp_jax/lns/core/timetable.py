"""When the stops of some routes start, and what follows from those times."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.lns.core.problem import UNASSIGNED, Problem, Series
from wsrp_jax.lns.core.propagation import end_visits
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import FOREVER, SLACK


class Timetable:
    """Routes with their starts [N], in ticks, for the terms to price."""

    def __init__(self, problem: Problem, routes: Routes, starts: Array) -> None:
        self.problem, self.routes, self.starts = problem, routes, starts
        route = routes.linked.route[problem.slots]
        self.is_placed, self.route = route != UNASSIGNED, jnp.maximum(route, 0)  # [S]
        self.start = starts[problem.slots]  # [S]
        self.first, self.last = end_visits(problem, routes.linked)  # [R] slots, if it is worked
        self.is_worked = problem.is_slot(self.first)  # [R]
        self.final = routes.linked.previous[problem.tails]  # [R] a slot, a break or the head

    @cached_property
    def lateness(self) -> Array:
        """[S]"""
        return jnp.where(self.is_placed, jnp.maximum(self.start - self.of_window("tw_late"), 0), 0)

    def of_window(self, name: str) -> Array:
        """[S] that field of the last window to have opened."""
        nodes, slots = self.problem.nodes, self.problem.slots
        limit, *later = getattr(nodes, name)[slots].T
        for window, own in enumerate(later, start=1):
            limit = jnp.where(nodes.tw_early[slots, window] <= self.start + SLACK, own, limit)
        return limit

    @cached_property
    def returns(self) -> Array:
        """[R] when each worker is back."""
        ends = self.starts + self.routes.arc_time
        return take(ends, self.final) - self.travel_before_a_last_break

    @cached_property
    def travel_before_a_last_break(self) -> Array:
        """[R] The checker takes a closing break to be at home if there was time to get there."""
        if not self.problem.has_breaks:
            return jnp.zeros_like(self.final)
        arc_time, final = self.routes.arc_time, self.final
        travel = take(arc_time - self.problem.nodes.duration, final)
        pause = take(self.starts, final) - take(self.starts + arc_time, self.last)
        is_at_home = self.problem.is_break(final) & (pause + SLACK >= travel)
        if (at_a_visit := self.problem.contracts.breaks_at_a_visit) is not None:
            is_at_home &= ~at_a_visit
        return jnp.where(is_at_home, travel, 0)


def owes_a_break(problem: Problem, routes: Routes, starts: Array, route: Array) -> Array:
    """For these routes, whether or not it is planned. starts: [N]."""
    span = jnp.maximum(spans(problem, routes, starts, route) - SLACK, 0)
    contracts = problem.contracts
    return take(contracts.has_break, route) & (span > take(contracts.break_after, route))


def spans(problem: Problem, routes: Routes, starts: Array, route: Array | None = None) -> Array:
    """From the first start to the last end, on these routes or on all [R]. starts: [N]."""
    first, last = end_visits(problem, routes.linked, route)
    span = take(starts, last) + take(problem.nodes.duration, last) - take(starts, first)
    return jnp.where(problem.is_slot(first), span, 0)


def idle_time(problem: Problem, routes: Routes, returns: Array) -> Array:
    """[R], and 0 without a shift. returns: [R] when each is back."""
    assert routes.busy is not None
    ends = jnp.maximum(returns, routes.linked.tw_late[problem.tails])
    idle = ends - problem.nodes.tw_early[problem.heads, 0] - routes.busy[problem.tails]
    return jnp.where(problem.contracts.has_shift, jnp.maximum(idle, 0), 0)


class Extremes(NamedTuple):
    """FOREVER and -FOREVER if no visit is placed."""

    first: Array
    last: Array


def extremes(
    series: Series, route: Array, time_of: Callable[[Array], Array], slot: Array
) -> Extremes:
    """Over the placed visits of each slot's series. route: [N]."""
    members = take(series.slots, slot)
    member = jnp.maximum(members, 0)
    is_in = (members >= 0) & (take(route, member) != UNASSIGNED)
    of_the_day = time_of(member) - take(series.midnight, member)
    return Extremes(
        jnp.where(is_in, of_the_day, FOREVER).min(axis=-1),
        jnp.where(is_in, of_the_day, -FOREVER).max(axis=-1),
    )


class Steady(NamedTuple):
    """The starts between which a node's whole series could have one time of day."""

    opens: Array
    closes: Array  # before `opens` if there is no such time


def steady_starts(
    problem: Problem, routes: Routes, latest_of: Callable[[Array], Array], node: Array
) -> Steady | None:
    """What is no visit, or has no placed visit in its series, is left free."""
    if (series := problem.series) is None or not problem.features.has("drift"):
        return None
    route, midnight = routes.linked.route, take(series.midnight, node)
    opens = extremes(series, route, partial(take, routes.earliest), node).last + midnight
    closes = extremes(series, route, latest_of, node).first + midnight
    is_visit = problem.is_slot(node)
    return Steady(jnp.where(is_visit, opens, -FOREVER), jnp.where(is_visit, closes, FOREVER))
