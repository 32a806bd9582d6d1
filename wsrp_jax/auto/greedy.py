"""Filling empty slots one by one, in time order."""

import numpy as np

from wsrp_jax.auto.costs import BASE, Costs, Roster
from wsrp_jax.model.arrays import Floats, Indices


def fill(costs: Costs, roster: Roster, appeal: Floats | None = None) -> Roster:
    """Give each empty slot to whoever adds least, if that is less than leaving it empty.

    appeal: [V, W] is taken off what a worker adds, but only to choose between workers.
    """
    vacant = costs.demand - roster.sum(axis=1)
    if not vacant.any():
        return roster
    roster, workers = roster.copy(), np.arange(roster.shape[1])
    minutes = costs.minutes @ roster
    following = _following(roster)
    previous = np.full(len(workers), BASE)
    for visit in range(len(roster)):
        if vacant[visit]:
            longer = minutes + costs.minutes[visit]
            is_able = (
                ~roster[visit] & (longer <= costs.most) & ~roster[costs.clash[visit]].any(axis=0)
            )
            able = workers[is_able]
            before, here, after = previous[able], np.full(len(able), visit), following[visit, able]
            added = (
                costs.assign[visit, able]
                + costs.arc_cost(able, before, here)
                + costs.arc_cost(able, here, after)
                - costs.arc_cost(able, before, after)
                + costs.short_hours(able, longer[able])
                - costs.short_hours(able, minutes[able])
            )
            is_worth_it = added <= costs.empty[visit]
            order = added if appeal is None else added - appeal[visit, able]
            chosen = able[is_worth_it][
                np.argsort(order[is_worth_it], kind="stable")[: vacant[visit]]
            ]
            roster[visit, chosen], minutes[chosen] = True, longer[chosen]
        previous[roster[visit]] = visit
    return roster


def _following(roster: Roster) -> Indices:
    """[V, W] each worker's next visit after each."""
    following = np.full(roster.shape, BASE, np.intp)
    for visit in range(len(roster) - 1, 0, -1):
        following[visit - 1] = np.where(roster[visit], visit, following[visit])
    return following
