"""One annealing run over a large week, whose rounds are made on a few subproblems at a time.

A round takes time in proportion to its problem, so a subproblem makes many more of them.
"""

import time
from collections.abc import Iterator
from functools import partial
from threading import Lock

import numpy as np

from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.decomposition.construction import fill_date_by_date
from wsrp_jax.lns.decomposition.improvement import improved
from wsrp_jax.lns.decomposition.master_solution import MasterSolution
from wsrp_jax.lns.decomposition.retiming import retimed
from wsrp_jax.lns.decomposition.subproblems import SubproblemSelector, subproblem_shape
from wsrp_jax.lns.driver.incumbent import Appraisal, appraise
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.preprocessing.preassignments import check_pins
from wsrp_jax.runtime.threads import ThreadGroup

_MOST_NODES_OF_A_WHOLE = 600
_PEOPLE_FOR_A_THREAD = 12
# Short turns and many: what one subproblem leaves of hours and continuity is what the next can use.
_ROUNDS_ON_A_SUBPROBLEM, _ROUNDS_IN_A_CHUNK = 300, 100
_TEMPERATURE = 0.6  # as a share of a day's, since each slot gets fewer rounds
_SHARE_FOR_CHECKING = 0.05
_ROUNDING = 1e-6


def needs_decomposition(week: Instance) -> bool:
    routes = sum(max(len(dates), 1) for dates in week.working_dates)
    return len(week.slots) + 3 * routes > _MOST_NODES_OF_A_WHOLE


class DecomposedSearch:
    """It has a first plan at once. Its `value` is f(S), with the price of any changes."""

    def __init__(
        self, week: Instance, commitments: Commitments, deadline: float, rounds: int | None = None
    ) -> None:
        check_pins(week, commitments)
        self._deadline, self._budget, self._lock = deadline, rounds, Lock()
        self._horizon = FlatHorizon(week, commitments)
        self._master = MasterSolution(self._horizon)
        self._initial_temperature = np.float32(_TEMPERATURE * fill_date_by_date(self._master))
        self._best = appraise(self._horizon, self._master.plan())
        self.rounds, self._began, self._is_checked = 0, np.inf, True
        self._next_check = 0.0
        self._selector: SubproblemSelector | None = None
        self.ended_by: str | None = None

    @property
    def value(self) -> float:
        return self._best.value

    def best_plan(self) -> Plan:
        with self._lock:
            if not self._is_checked:
                offer, self._is_checked = appraise(self._horizon, self._master.plan()), True
                self._best = min(self._retimed(offer), self._best, key=lambda each: each.value)
            return self._best.plan

    def _retimed(self, standing: Appraisal) -> Appraisal:
        """The search goes on from it too, unless a subproblem counts on the times as they are."""
        if self._selector is None or not (
            better := retimed(self._master, self._selector.same_series)
        ):
            return standing
        offer = appraise(self._horizon, better[1])
        if offer.value > standing.value + _ROUNDING or offer.conflicts > standing.conflicts:
            return standing
        if self._selector.is_idle:
            self._master.put(*better)
        return offer

    def run(self, seed: int, group: ThreadGroup, threads: int) -> None:
        """Until the search is over."""
        rng = np.random.default_rng(seed)
        people = len(self._horizon.context.contracts)
        threads = int(np.clip(people // _PEOPLE_FOR_A_THREAD, 1, threads))
        shape = subproblem_shape(self._master)
        self._selector = selector = SubproblemSelector(self._master, shape, rng, threads)
        work = partial(self._improve_in_turn, group, selector, rng)
        for thread in [group.start(work) for _ in range(threads)]:
            thread.join()
        if not group.is_over.is_set() and time.perf_counter() < self._deadline:
            self.ended_by = "rounds" if selector.has_any else "proof"
            group.is_over.set()

    def _improve_in_turn(
        self, group: ThreadGroup, selector: SubproblemSelector, rng: np.random.Generator
    ) -> None:
        while selector.has_any and self._progress() < 1 and not group.is_over.is_set():
            with self._lock:
                sub, seed = selector.draw(), int(rng.integers(2**32))
                self.rounds += sub is None  # So that a budget in rounds comes to an end.
            if sub is not None:
                annealing = self._initial_temperature, self._progress()
                plan = improved(self._horizon, sub, seed, *annealing, self._chunks(group))
                with self._lock:
                    if plan is not None:
                        self._master.put(sub, plan)
                        self._is_checked, self._began = False, min(self._began, time.perf_counter())
                    selector.release(sub)
            if self._budget is None and (before := time.perf_counter()) >= self._next_check:
                self._next_check = np.inf  # One thread checks at a time.
                self.best_plan()
                self._next_check = before + (time.perf_counter() - before) / _SHARE_FOR_CHECKING

    def _progress(self) -> float:
        if self._budget is not None:
            return self.rounds / self._budget if self._budget else 1.0
        now = time.perf_counter()
        return (
            1.0
            if now >= self._deadline
            else max(now - self._began, 0) / (self._deadline - min(self._began, now))
        )

    def _chunks(self, group: ThreadGroup) -> Iterator[int]:
        """The rounds of each, which are counted once they are made."""
        for _ in range(_ROUNDS_ON_A_SUBPROBLEM // _ROUNDS_IN_A_CHUNK):
            if group.is_over.is_set() or time.perf_counter() >= self._deadline:
                return
            left = _ROUNDS_IN_A_CHUNK if self._budget is None else self._budget - self.rounds
            yield (rounds := min(_ROUNDS_IN_A_CHUNK, left))
            with self._lock:
                self.rounds += rounds
