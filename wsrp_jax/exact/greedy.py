"""Filling empty slots one by one, in time order."""

from dataclasses import replace

import numpy as np

from wsrp_jax.exact.costs import BASE, Costs, Staffing
from wsrp_jax.model.arrays import Floats, Indices

_MOST_LEVELS = 4  # of priority, roughly


def fill(costs: Costs, staffing: Staffing, appeal: Floats | None = None) -> Staffing:
    """Give each empty slot to whoever adds least, if that is less than leaving it empty.

    Where visits must be whole, a team that cannot be completed is freed for other visits.
    appeal: [V, W] is taken off what a worker adds, but only to choose between workers.
    """
    vacant = costs.demand - staffing.sum(axis=1)
    if not vacant.any():
        return staffing
    staffing, workers = staffing.copy(), np.arange(staffing.shape[1])
    minutes = costs.minutes @ staffing
    following = _following(staffing)
    previous = np.full(len(workers), BASE)
    for visit in range(len(staffing)):
        if vacant[visit]:
            longer = minutes + costs.minutes[visit]
            is_busy = staffing[visit] | staffing[costs.clash[visit]].any(axis=0)
            able = workers[~is_busy & (longer <= costs.most)]
            before, here, after = previous[able], np.full(len(able), visit), following[visit, able]
            added = (
                costs.assign[visit, able]
                + costs.arc_cost(able, before, here)
                + costs.arc_cost(able, here, after)
                - costs.arc_cost(able, before, after)
                + costs.short_hours(able, longer[able])
                - costs.short_hours(able, minutes[able])
            )
            is_worth_it = added <= costs.empty[visit] * (vacant[visit] if costs.is_whole else 1)
            order = added if appeal is None else added - appeal[visit, able]
            chosen = able[is_worth_it][
                np.argsort(order[is_worth_it], kind="stable")[: vacant[visit]]
            ]
            if not costs.is_whole or len(chosen) == vacant[visit]:
                staffing[visit, chosen], minutes[chosen] = True, longer[chosen]
        previous[staffing[visit]] = visit
    if (is_part_staffed := costs.is_part_staffed(staffing)).any():
        return fill(costs, staffing & ~is_part_staffed[:, None], appeal)
    return staffing


def fill_by_priority(costs: Costs, staffing: Staffing) -> Staffing:
    """The visits that cost most to leave have the first choice of workers."""
    levels = np.unique(costs.empty[costs.demand > 0])[:0:-1]
    for level in levels[:: max(len(levels) // _MOST_LEVELS, 1)]:
        demand = np.where(costs.empty >= level, costs.demand, staffing.sum(axis=1))
        staffing = fill(replace(costs, demand=demand), staffing)
    return staffing


def _following(staffing: Staffing) -> Indices:
    """[V, W] each worker's next visit after each."""
    following = np.full(staffing.shape, BASE, np.intp)
    for visit in range(len(staffing) - 1, 0, -1):
        following[visit - 1] = np.where(staffing[visit], visit, following[visit])
    return following
