"""When the stops of some routes start, and what follows from those times."""

from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.lns.core.problem import UNASSIGNED, Problem, Series
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes, end_visits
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
        nodes, slots = self.problem.nodes, self.problem.slots
        tw_late = nodes.tw_late[slots, 0]
        for window in range(1, nodes.tw_early.shape[1]):
            has_opened = nodes.tw_early[slots, window] <= self.start + SLACK
            tw_late = jnp.where(has_opened, nodes.tw_late[slots, window], tw_late)
        return jnp.where(self.is_placed, jnp.maximum(self.start - tw_late, 0), 0)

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


def owes_a_break(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[R] whether or not it is planned. starts: [N]."""
    span = jnp.maximum(spans(problem, routes, starts) - SLACK, 0)
    return problem.contracts.has_break & (span > problem.contracts.break_after)


def spans(problem: Problem, routes: Routes, starts: Array) -> Array:
    """[R] from the first start to the last end. starts: [N]."""
    first, last = end_visits(problem, routes.linked)
    span = take(starts + problem.nodes.duration, last) - take(starts, first)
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


def extremes(series: Series, route: Array, times: Array) -> Extremes:
    """[S] over the placed visits of each slot's series. route, times: [N]."""
    slot = jnp.maximum(series.slots, 0)
    is_in = (series.slots >= 0) & (take(route, slot) != UNASSIGNED)
    of_the_day = take(times, slot) - take(series.midnight, slot)
    return Extremes(
        jnp.where(is_in, of_the_day, FOREVER).min(axis=-1),
        jnp.where(is_in, of_the_day, -FOREVER).max(axis=-1),
    )


class Steady(NamedTuple):
    """[N] the starts between which a node's whole series could have one time of day."""

    opens: Array
    closes: Array  # before `opens` if there is no such time


def steady_starts(problem: Problem, routes: Routes, latest: Array) -> Steady | None:
    """latest: [N]. What is no visit, or has no placed visit in its series, is left free."""
    if (series := problem.series) is None or not problem.features.has("drift"):
        return None
    route = routes.linked.route
    opens = extremes(series, route, routes.earliest).last + series.midnight
    closes = extremes(series, route, latest).first + series.midnight
    free = jnp.full_like(latest, FOREVER)
    return Steady((-free).at[problem.slots].set(opens), free.at[problem.slots].set(closes))
