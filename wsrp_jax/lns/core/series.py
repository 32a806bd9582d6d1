"""The times of day of the visits that are the same call on different dates."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.lns.core.problem import UNASSIGNED, Problem, Series
from wsrp_jax.lns.core.reductions import take
from wsrp_jax.lns.core.solution import Routes
from wsrp_jax.lns.core.ticks import FOREVER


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
