"""Filling empty slots one by one, in time order."""

from dataclasses import replace

import numpy as np

from wsrp_jax.exact.costs import BASE, Assignment, Costs
from wsrp_jax.model.arrays import Floats, Indices

_MOST_LEVELS = 4  # of priority, roughly


def fill(costs: Costs, assignment: Assignment, appeal: Floats | None = None) -> Assignment:
    """Give each empty slot to whoever adds least, if that is less than leaving it empty.

    Where visits must be whole, a team that cannot be completed is freed for other visits.
    appeal: [V, W] is taken off what a worker adds, but only to choose between workers.
    """
    vacant = costs.demand - assignment.sum(axis=1)
    if not vacant.any():
        return assignment
    assignment, workers = assignment.copy(), np.arange(assignment.shape[1])
    minutes = costs.minutes @ assignment
    following = _following(assignment)
    previous = np.full(len(workers), BASE)
    for visit in range(len(assignment)):
        if vacant[visit]:
            longer = minutes + costs.minutes[visit]
            able = workers[~assignment[visit] & (longer <= costs.most)]
            before, here, after = previous[able], np.full(len(able), visit), following[visit, able]
            added = (
                costs.assign[visit, able]
                + costs.arc_cost(able, before, here)
                + costs.arc_cost(able, here, after)
                - np.nan_to_num(costs.arc_cost(able, before, after), posinf=0)
                + costs.short_hours(able, longer[able])
                - costs.short_hours(able, minutes[able])
            )
            is_worth_it = added <= costs.empty[visit] * (vacant[visit] if costs.is_whole else 1)
            order = added if appeal is None else added - appeal[visit, able]
            best_first = np.argsort(order[is_worth_it], kind="stable")
            chosen = able[is_worth_it][best_first[: vacant[visit]]]
            if not costs.is_whole or len(chosen) == vacant[visit]:
                assignment[visit, chosen], minutes[chosen] = True, longer[chosen]
        previous[assignment[visit]] = visit
    if (is_partly_staffed := costs.is_partly_staffed(assignment)).any():
        return fill(costs, assignment & ~is_partly_staffed[:, None], appeal)
    return assignment


def fill_by_priority(costs: Costs, assignment: Assignment) -> Assignment:
    """The visits that cost most to leave have the first choice of workers."""
    levels = np.unique(costs.empty[costs.demand > 0])[:0:-1]
    for level in levels[:: max(len(levels) // _MOST_LEVELS, 1)]:
        demand = np.where(costs.empty >= level, costs.demand, assignment.sum(axis=1))
        assignment = fill(replace(costs, demand=demand), assignment)
    return assignment


def _following(assignment: Assignment) -> Indices:
    """[V, W] each worker's next visit after each."""
    following = np.full(assignment.shape, BASE, np.intp)
    for visit in range(len(assignment) - 1, 0, -1):
        following[visit - 1] = np.where(assignment[visit], visit, following[visit])
    return following
