"""One annealing run over a large week, whose rounds are made on a few subproblems at a time.

The whole would need tables that grow as its square, and would keep only one core at work on it.
"""

import time
from collections.abc import Iterator
from functools import partial
from threading import Lock

import numpy as np

from wsrp_jax.evaluation.pins import check_pins
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.decomposition.construction import fill_date_by_date
from wsrp_jax.lns.decomposition.master_solution import MasterSolution, Subproblem
from wsrp_jax.lns.decomposition.subproblems import SubproblemSelector, improved, subproblem_shape
from wsrp_jax.lns.incumbent import appraise
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.budget import Budget

_MOST_NODES_OF_A_WHOLE = 5000
_PEOPLE_FOR_A_THREAD = 12
# Short turns and many: what one subproblem leaves of hours and continuity is what the next can use.
_ROUNDS_ON_A_SUBPROBLEM, _ROUNDS_IN_A_CHUNK = 600, 200
_TEMPERATURE = 0.6  # as a share of a day's, since each slot gets fewer rounds
_SHARE_FOR_CHECKING = 0.05


def needs_decomposition(week: Horizon) -> bool:
    routes = sum(max(len(dates), 1) for dates in week.working_dates)
    return len(week.slots) + 3 * routes > _MOST_NODES_OF_A_WHOLE


class DecomposedSearch:
    """It makes its first plan date by date, and then improves a subproblem in each thread."""

    bounds_f = False

    def __init__(
        self,
        week: Horizon,
        commitments: Commitments,
        budget: Budget,
        threads: int = 1,
        rounds: int | None = None,
    ) -> None:
        check_pins(week, commitments)
        self.budget, self._threads, self._most_rounds = budget, threads, rounds
        self._horizon = FlatHorizon(week, commitments)
        self._master = MasterSolution(self._horizon)
        self._initial_temperature = np.float32(_TEMPERATURE * fill_date_by_date(self._master))
        self._best = appraise(self._horizon, self._master.plan())
        self._lock, self._compiling = Lock(), Lock()
        self.rounds, self._next_check = 0, 0.0
        self._is_checked, self._is_compiled = True, False
        self._selector: SubproblemSelector | None = None

    @property
    def value(self) -> float:
        return self._best.value

    @property
    def bound(self) -> float | None:
        """With nothing left to plan, the one plan that there is is its own bound."""
        return self.value if self._selector and not self._selector.has_any else None

    def best_plan(self) -> Plan:
        with self._lock:
            if not self._is_checked:
                offer, self._is_checked = appraise(self._horizon, self._master.plan()), True
                self._best = min(offer, self._best, key=lambda each: each.value)
            return self._best.plan

    def run(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        people = len(self._horizon.context.contracts)
        threads = int(np.clip(people // _PEOPLE_FOR_A_THREAD, 1, self._threads))
        with self.budget.paused():
            shape = subproblem_shape(self._master)
            self._selector = selector = SubproblemSelector(self._master, shape, rng, threads)
        work = partial(self._improve_in_turn, selector, rng)
        for thread in [self.budget.start(work) for _ in range(threads)]:
            thread.join()
        self.budget.check()
        self.budget.end("rounds" if selector.has_any else "proof")

    def _improve_in_turn(self, selector: SubproblemSelector, rng: np.random.Generator) -> None:
        while selector.has_any and self._progress() < 1 and not self.budget.is_over:
            with self._lock:
                sub, seed = selector.draw(), int(rng.integers(2**32))
                if sub is None:  # It counts, so that a budget in rounds comes to an end.
                    self.rounds += 1
            if sub is not None:
                plan = self._improved(sub, seed)
                with self._lock:
                    if plan is not None:
                        self._master.put(sub, plan)
                        self._is_checked = False
                    selector.release(sub)
            if self._most_rounds is None and (before := time.perf_counter()) >= self._next_check:
                self._next_check = np.inf  # One thread checks at a time.
                self.best_plan()
                self._next_check = before + (time.perf_counter() - before) / _SHARE_FOR_CHECKING

    def _improved(self, sub: Subproblem, seed: int) -> Plan | None:
        improve = partial(improved, self._horizon, sub, seed, self._initial_temperature)
        with self._compiling:  # All subproblems have one shape, so the first compiles for all.
            if not self._is_compiled:
                with self.budget.paused():
                    improve(0.0, chunks=())
                self._is_compiled = True
        return improve(self._progress(), self._chunks())

    def _progress(self) -> float:
        if self._most_rounds is None:
            return self.budget.seconds_spent / self.budget.seconds
        return self.rounds / self._most_rounds if self._most_rounds else 1.0

    def _chunks(self) -> Iterator[int]:
        """The rounds of each, which are counted once they are made."""
        for _ in range(_ROUNDS_ON_A_SUBPROBLEM // _ROUNDS_IN_A_CHUNK):
            if self.budget.is_over:
                return
            rounds = _ROUNDS_IN_A_CHUNK
            if self._most_rounds is not None:
                rounds = min(rounds, self._most_rounds - self.rounds)
            yield rounds
            with self._lock:
                self.rounds += rounds
