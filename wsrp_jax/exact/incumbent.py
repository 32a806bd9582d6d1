"""What the search's threads share: the best staffing, the best bound, and when to stop."""

import threading
import time

import numpy as np

from wsrp_jax.exact.costs import Costs, Staffing
from wsrp_jax.exact.greedy import fill, fill_by_priority
from wsrp_jax.runtime.threads import SearchOverError

CLOSE_ENOUGH = 1e-4

_ROUNDING = 1e-9  # of float64 sums and of HiGHS's tolerances, as a share of a bound


def is_close_enough(value: float, bound: float) -> bool:
    return value - bound <= max(CLOSE_ENOUGH * abs(bound), 1e-7)


class Board:
    def __init__(
        self, costs: Costs, start: Staffing, deadline: float, is_over: threading.Event | None = None
    ) -> None:
        self.costs, self.deadline = costs, deadline
        self.staffing, self.value, self.bound = start, np.inf, costs.plain_bound()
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

    def offer(self, staffing: Staffing) -> None:
        """Fill what can be filled, and keep the staffing if it is legal and no worse."""
        staffing = fill(self.costs, staffing)
        value = self.costs.value(staffing)
        with self._lock:
            if value <= self.value:
                self.staffing, self.value = staffing, value
            self._end_if_proven()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound - _ROUNDING * abs(bound))
            self._end_if_proven()

    def _end_if_proven(self) -> None:
        if self.is_proven:
            self.is_over.set()
