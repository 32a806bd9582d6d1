"""What the search's threads share: the best assignment, the best bound, and when to stop."""

import threading
from dataclasses import replace

import numpy as np

from wsrp_jax.exact.costs import Assignment, Costs
from wsrp_jax.exact.greedy import fill, fill_by_priority
from wsrp_jax.runtime.budget import Budget, SearchOverError

CLOSE_ENOUGH = 1e-4

_ROUNDING = 1e-9  # of float64 sums and of HiGHS's tolerances, as a share of a bound

_SHARE_OF_TIME = 0.9


def is_close_enough(value: float, bound: float) -> bool:
    return value - bound <= max(CLOSE_ENOUGH * abs(bound), 1e-7)


class SharedIncumbent:
    def __init__(self, costs: Costs, start: Assignment, budget: Budget) -> None:
        self.costs, self.budget = costs, budget
        self.assignment, self.value, self.bound = start, np.inf, costs.plain_bound()
        self._lock = threading.Lock()
        self.offer(start)
        if (urgent := fill_by_priority(costs, start)) is not start:
            self.offer(urgent)

    @property
    def is_proven(self) -> bool:
        return is_close_enough(self.value, self.bound)

    def checkpoint(self) -> None:
        self.budget.check()

    def offer(self, assignment: Assignment) -> None:
        """Fill what can be filled, and keep the assignment if it is legal and no worse."""
        assignment = fill(self.costs, assignment)
        value = self.costs.value(assignment)
        with self._lock:
            if value <= self.value:
                self.assignment, self.value = assignment, value
            self._end_if_proven()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound - _ROUNDING * abs(bound))
            self._end_if_proven()

    def _end_if_proven(self) -> None:
        if self.is_proven:
            self.budget.end("proof")


def avoidable_gaps(costs: Costs, assignment: Assignment) -> int:
    """Empty slots for which somebody is qualified, and which cost more than their worker would."""
    able = (costs.assign < costs.empty[:, None]).sum(axis=1)
    return int(np.maximum(np.minimum(costs.demand, able) - assignment.sum(axis=1), 0).sum())


class CoverIncumbent(SharedIncumbent):
    """On a tight day, that of a search for any assignment that leaves no slot empty.

    With pay and preferences taken away, workers with the same skills become one type and the duals
    settle sooner. So the usual search covers such a day several times faster. It passes its
    assignments on to the day's incumbent, and ends once that has no gap.
    """

    def __init__(self, main: SharedIncumbent) -> None:
        self._main, costs = main, main.costs
        # Dearer than any detour, but no more: the duals would take long to climb to a penalty.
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
        super().__init__(bare, main.assignment, main.budget.part(_SHARE_OF_TIME))

    def offer(self, assignment: Assignment) -> None:
        super().offer(assignment)
        self._main.offer(assignment)

    def checkpoint(self) -> None:
        main = self._main
        is_as_full_as_can_be = main.value - main.bound < main.costs.empty.max() / 2
        if is_as_full_as_can_be or not avoidable_gaps(main.costs, main.assignment):
            raise SearchOverError
        super().checkpoint()
