"""What the search's threads share: the best assignment, the best bound, and when to stop."""

import threading

import numpy as np

from wsrp_jax.exact.costs import Assignment, Costs
from wsrp_jax.exact.greedy import fill, fill_by_priority
from wsrp_jax.runtime.budget import Budget

CLOSE_ENOUGH = 1e-4

_ROUNDING = 1e-9  # of float64 sums and of HiGHS's tolerances, as a share of a bound


def is_close_enough(value: float, bound: float) -> bool:
    return value - bound <= max(CLOSE_ENOUGH * abs(bound), 1e-7)


class SharedIncumbent:
    def __init__(self, costs: Costs, start: Assignment, budget: Budget) -> None:
        self.costs, self.budget = costs, budget
        self.assignment, self.value, self.bound = start, np.inf, costs.plain_bound()
        self.clashing_paths: list[tuple[int, ...]] = []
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
