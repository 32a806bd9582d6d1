"""On a tight day, a search for any staffing that leaves no slot empty.

With pay and preferences taken away, workers with the same skills become one cohort and the prices
settle sooner. So the usual search covers such a day several times faster.
"""

from dataclasses import replace

import numpy as np

from wsrp_jax.exact.costs import Costs, Staffing
from wsrp_jax.exact.incumbent import Board
from wsrp_jax.runtime.threads import SearchOverError

_SHARE_OF_TIME = 0.9


def avoidable_gaps(costs: Costs, staffing: Staffing) -> int:
    """Empty slots for which somebody is qualified, and which cost more than their worker would."""
    able = (costs.assign < costs.empty[:, None]).sum(axis=1)
    return int(np.maximum(np.minimum(costs.demand, able) - staffing.sum(axis=1), 0).sum())


class CoverBoard(Board):
    """It passes its staffings on to the day's board, and ends once that has no gap to close."""

    def __init__(self, main: Board) -> None:
        self._main, costs = main, main.costs
        # Dearer than any detour, but no more: the prices would take long to climb to a penalty.
        empty = 2 * np.max(costs.leg, where=np.isfinite(costs.leg), initial=0) or 1.0
        bare = replace(
            costs,
            empty=np.where(costs.empty > 0, empty, 0),
            assign=np.where(np.isfinite(costs.assign), 0.0, np.inf),
            first=np.zeros_like(costs.first),
            last=np.zeros_like(costs.last),
            hour=0.0,
            constant=0.0,
        )
        deadline = main.deadline - (1 - _SHARE_OF_TIME) * main.seconds_left
        super().__init__(bare, main.staffing, deadline)

    def offer(self, staffing: Staffing) -> None:
        super().offer(staffing)
        self._main.offer(staffing)

    def checkpoint(self) -> None:
        main = self._main
        main.checkpoint()
        is_as_full_as_can_be = main.value - main.bound < main.costs.empty.max() / 2
        if is_as_full_as_can_be or not avoidable_gaps(main.costs, main.staffing):
            raise SearchOverError
        super().checkpoint()
