"""What the search's threads share: the best assignment, the best bound, and when to stop."""

import threading
import time

import numpy as np

from wsrp_jax.exact.costs import Assignment, Costs
from wsrp_jax.exact.greedy import fill, fill_by_priority
from wsrp_jax.runtime.threads import SearchOverError

CLOSE_ENOUGH = 1e-4

_ROUNDING = 1e-9  # of float64 sums and of HiGHS's tolerances, as a share of a bound


def is_close_enough(value: float, bound: float) -> bool:
    return value - bound <= max(CLOSE_ENOUGH * abs(bound), 1e-7)


class SharedIncumbent:
    def __init__(
        self,
        costs: Costs,
        start: Assignment,
        deadline: float,
        is_over: threading.Event | None = None,
    ):
        self.costs, self.deadline = costs, deadline
        self.assignment, self.value, self.bound = start, np.inf, costs.plain_bound()
        self.clashing_paths: list[tuple[int, ...]] = []
        self.is_over = is_over or threading.Event()
        self._lock = threading.Lock()
        self.offer(start)
        if (urgent := fill_by_priority(costs, start)) is not start:
            self.offer(urgent)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    @property
    def is_proven(self) -> bool:
        return is_close_enough(self.value, self.bound)

    def checkpoint(self) -> None:
        if self.is_over.is_set() or self.seconds_left <= 0:
            raise SearchOverError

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
            self.is_over.set()
