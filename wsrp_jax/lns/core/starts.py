"""The starts that the search gives to some routes. They are good, and the timing LP's are best."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.propagation import steps_of
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.route_limits import limits_on
from wsrp_jax.lns.core.solution import Routes, earliest_starts, latest_starts
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.lns.core.timetable import steady_starts


def choose_starts(problem: Problem, routes: Routes, is_legal: Array) -> Array:
    """[N] the earliest starts, put off where that saves waiting or nears a target, for free."""
    if not problem.features.delays:
        return routes.earliest
    linked, earliest, target = routes.linked, routes.earliest, problem.nodes.target
    sweeps = jnp.where(is_legal & problem.gains_by_delay, len(earliest), 0)
    free, limits = jnp.minimum(linked.tw_late, linked.max_start), limits_on(problem, routes)
    for each in limits:
        free = each.latest_starts(free)

    def latest_by(limit: Array) -> Array:
        return latest_starts(problem, linked, routes.arc_time, jnp.maximum(earliest, limit), sweeps)

    def up_to(target: Array, last_stop: Array) -> Array:
        is_last_stop = (linked.next >= problem.tails.start) & (target == FOREVER)
        return latest_by(jnp.where(is_last_stop, last_stop, jnp.minimum(free, target)))

    if problem.features.steady_times:
        latest = latest_by(free)
        target = _with_series_aligned(problem, routes, latest)
        limit = jnp.where(target == FOREVER, earliest, jnp.clip(target, earliest, latest))
        late, _ = earliest_starts(problem, linked, routes.arc_time, limit, sweeps)
        starts = _halfway(problem, routes, up_to(target, late), late)
    else:
        starts = up_to(target, earliest)
    is_delayed = problem.gains_by_delay
    for each in limits:
        is_delayed &= ~each.is_broken_by_delays(starts)
    return jnp.where(is_delayed, starts, earliest)


def _with_series_aligned(problem: Problem, routes: Routes, latest: Array) -> Array:
    """[N] targets, each moved to a time of day that all its series can have, or are nearest."""
    target = problem.nodes.target
    slots = problem.slots
    steady = steady_starts(problem, routes, latest)
    if steady is None or problem.series is None:
        return target
    opens, closes = steady.opens[slots], steady.closes[slots]
    own = jnp.where(target[slots] == FOREVER, opens, target[slots])
    aligned = jnp.clip(own, jnp.minimum(opens, closes), jnp.maximum(opens, closes))
    is_aligned = (problem.series.slots[:, 1] >= 0) & (routes.linked.route[slots] != UNASSIGNED)
    is_aligned &= problem.weights["drift"] > problem.nodes.move_rate[slots]
    target = target.at[slots].set(jnp.where(is_aligned, aligned, target[slots]))
    return take(target, problem.requests.leader)


def _halfway(problem: Problem, routes: Routes, early: Array, late: Array) -> Array:
    """Visits in each other's way share the miss. The mean of two legal timings is legal."""
    middle = early + jnp.maximum(late - early, 0) // 2
    if steps_of(problem) is None:
        return middle
    return latest_starts(problem, routes.linked, routes.arc_time, middle, len(middle))
