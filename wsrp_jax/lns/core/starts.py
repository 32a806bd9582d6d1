"""The starts that the search gives to some routes. They are good, and the timing LP's are best."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import positions
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.propagation import Graph, Paths, end_visits, longest_paths
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.core.timetable import steady_starts
from wsrp_jax.lns.core.worker_terms import days_to_spare


class Timing(NamedTuple):
    starts: Array  # [N]
    steps: tuple[Paths, ...] = ()  # by which they were found, for a later round to go on from


def choose_starts(
    problem: Problem, routes: Routes, before: tuple[Routes, Timing] | None = None
) -> tuple[Timing, Array]:
    """The earliest starts, put off where that saves waiting or nears a target, for free.

    before: routes like these, to save work. Also returns whether they could be found.
    """
    if not problem.features.delays:
        return Timing(routes.earliest), jnp.bool(True)
    if before is not None:  # A program with the code for delays may serve a day with no use for it.
        undelayed = Timing(routes.earliest, before[1].steps), jnp.bool(True)
        return lax.cond(
            problem.gains_by_delay, lambda: _delayed(problem, routes, before), lambda: undelayed
        )
    return _delayed(problem, routes, before)


def _delayed(
    problem: Problem, routes: Routes, before: tuple[Routes, Timing] | None
) -> tuple[Timing, Array]:
    linked, earliest, target = routes.linked, routes.earliest, problem.nodes.target
    free, limits = jnp.minimum(linked.tw_late, linked.max_start), limits_on(problem, routes)
    for each in limits:
        free = each.latest_starts(free)
    steps, were_found = list[Paths](), []

    def least_from(limit: Array, is_onward: bool) -> Array:
        def graph_of(routes: Routes) -> Graph:
            return routes.graph(problem)._replace(is_onward=is_onward)

        old = before and (graph_of(before[0]), before[1].steps[len(steps)])
        paths, is_found = longest_paths(graph_of(routes), limit, old)
        steps.append(paths)
        were_found.append(is_found)
        return paths.times

    def latest_by(limit: Array) -> Array:
        return -least_from(-jnp.maximum(earliest, limit), is_onward=False)

    def up_to(target: Array, last_stop: Array) -> Array:
        is_last_stop = (linked.next >= problem.tails.start) & (target == FOREVER)
        return latest_by(jnp.where(is_last_stop, last_stop, jnp.minimum(free, target)))

    if problem.features.steady_times:
        latest = latest_by(free)
        target = _with_series_aligned(problem, routes, latest)
        limit = jnp.where(target == FOREVER, earliest, jnp.clip(target, earliest, latest))
        late = least_from(limit, is_onward=True)
        # Visits in each other's way share the miss. The mean of two legal timings is legal.
        early = up_to(target, late)
        starts = early + jnp.maximum(late - early, 0) // 2
        if problem.features.has("start_step"):
            starts = latest_by(starts)
    else:
        starts = up_to(target, earliest)
    is_delayed = problem.gains_by_delay
    for each in limits:
        is_delayed &= ~each.is_broken_by_delays(starts)
    return Timing(jnp.where(is_delayed, starts, earliest), (*steps,)), jnp.stack(were_found).all()


def keeps_limits(problem: Problem, routes: Routes, starts: Array) -> Array:
    """Those on each worker's day, and on their days in the week. starts: [N]."""
    is_legal = jnp.bool(True)
    for limit in limits_on(problem, routes):
        is_legal &= ~limit.breaches(starts).any()
    if problem.features.has("max_days"):
        is_worked = problem.is_slot(end_visits(problem, routes.linked)[0])
        is_legal &= jnp.all(days_to_spare(problem, is_worked) >= 0)
    return is_legal


def _with_series_aligned(problem: Problem, routes: Routes, latest: Array) -> Array:
    """[N] targets, each moved to a time of day that all its series can have, or are nearest."""
    target = problem.nodes.target
    slots = problem.slots
    steady = steady_starts(problem, routes, partial(take, latest), positions(problem.assign))
    if steady is None or problem.series is None:
        return target
    opens, closes = steady
    own = jnp.where(target[slots] == FOREVER, opens, target[slots])
    aligned = jnp.clip(own, jnp.minimum(opens, closes), jnp.maximum(opens, closes))
    is_aligned = (problem.series.slots[:, 1] >= 0) & (routes.linked.route[slots] != UNASSIGNED)
    is_aligned &= problem.weights["drift"] > problem.nodes.move_rate[slots]
    target = target.at[slots].set(jnp.where(is_aligned, aligned, target[slots]))
    return take(target, problem.requests.leader)
