"""How far a placed slot's start can move for its worker's sake, in NumPy."""

import numpy as np

from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.model.arrays import Indices, Ints


def start_bounds(
    problem: Problem, slots: Indices, routes: Indices | Ints, start: Ints
) -> tuple[Ints, Ints]:
    """All [S]. Each keeps its worker's rest and reach, and any span of availability it is in."""
    people, duration = problem.people, problem.nodes.duration[slots]
    opens = problem.contracts.free_from[routes]
    shuts = problem.contracts.free_to[routes] - duration[:, None]
    is_inside = (opens <= start[:, None]) & (start[:, None] <= shuts)
    min_start = np.maximum(np.max(opens, 1, where=is_inside, initial=0), people.rested_by[routes])
    if problem.soonest.size:
        min_start = np.maximum(min_start, problem.soonest[slots, routes])
    max_start = np.min(shuts, 1, where=is_inside, initial=FOREVER)
    return min_start, np.minimum(max_start, people.must_end_by[routes] - duration)
