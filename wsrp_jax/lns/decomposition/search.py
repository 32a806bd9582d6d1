"""One cooling over a large week, whose rounds are made on a few parts of it at a time.

A round takes time in proportion to its problem, so a part of the week makes many more of them.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from threading import Lock

import jax
import numpy as np

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import advance, current, init
from wsrp_jax.lns.build.context import Shape
from wsrp_jax.lns.build.flat_horizon import LongDay
from wsrp_jax.lns.build.make_problem import begin, shape_of_parts
from wsrp_jax.lns.decode import plan_of
from wsrp_jax.lns.decomposition.construction import fill_date_by_date
from wsrp_jax.lns.decomposition.master_solution import Ledger, Part
from wsrp_jax.lns.decomposition.subproblems import Chooser
from wsrp_jax.lns.driver.incumbent import appraise
from wsrp_jax.lns.driver.timing_lp import best_starts
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.preprocessing.preassignments import check_pins
from wsrp_jax.runtime.threads import Crew

_MOST_NODES_OF_A_WHOLE = 600
_SLOTS_IN_A_PART, _FEWEST_ROUTES_IN_A_PART, _MOST_ROUTES_IN_A_PART = 160, 8, 128
_PEOPLE_FOR_A_THREAD = 12
# Short turns and many: what one part leaves of hours and faces is what the next can use.
_ROUNDS_ON_A_PART, _ROUNDS_IN_A_BURST = 300, 100
_HEAT = 0.6  # as a share of a day's, since each slot gets fewer rounds
_SETTLING_FROM = 0.85  # the progress after which a part gives its best plan, polished
_SHARE_FOR_CHECKING = 0.05


def is_for_parts(week: Instance) -> bool:
    routes = sum(max(len(dates), 1) for dates in week.working_dates)
    return len(week.slots) + 3 * routes > _MOST_NODES_OF_A_WHOLE


class WeekSearch:
    """It has a first plan at once. Its `value` is f(S), with the price of any changes."""

    def __init__(
        self, week: Instance, commitments: Commitments, deadline: float, rounds: int | None = None
    ) -> None:
        check_pins(week, commitments)
        self._deadline, self._budget, self._lock = deadline, rounds, Lock()
        self._long = LongDay(week, commitments)
        self._ledger = Ledger(self._long)
        self._heat = np.float32(_HEAT * fill_date_by_date(self._ledger))
        self._best = appraise(self._long, self._ledger.plan())
        self.rounds, self._began, self._is_checked = 0, np.inf, True
        self.ended_by: str | None = None

    @property
    def value(self) -> float:
        return self._best.value

    def best_plan(self) -> Plan:
        with self._lock:
            if not self._is_checked:
                offer, self._is_checked = appraise(self._long, self._ledger.plan()), True
                self._best = min(offer, self._best, key=lambda each: each.value)
            return self._best.plan

    def run(self, seed: int, crew: Crew, threads: int) -> None:
        """Until the search is over."""
        chooser = Chooser(self._ledger, self._shape(), rng := np.random.default_rng(seed))
        threads = int(
            np.clip(len(self._long.context.contracts) // _PEOPLE_FOR_A_THREAD, 1, threads)
        )
        next_check = 0.0
        while chooser.has_any and self._progress() < 1 and not crew.is_over.is_set():
            # One compiles, and the others find it done.
            parts = chooser.draw(threads if self.rounds else 1)
            keys = [seed_key(int(drawn)) for drawn in rng.integers(2**32, size=len(parts))]
            jobs = [partial(self._improve, crew, *pair) for pair in zip(keys, parts, strict=True)]
            for thread in [*map(crew.start, jobs)]:
                thread.join()
            self.rounds += not parts  # So that a budget in rounds comes to an end.
            if self._budget is None and (before := time.perf_counter()) >= next_check:
                self.best_plan()
                next_check = before + (time.perf_counter() - before) / _SHARE_FOR_CHECKING
        if not crew.is_over.is_set() and time.perf_counter() < self._deadline:
            self.ended_by = "rounds" if chooser.has_any else "proof"
            crew.is_over.set()

    def _shape(self) -> Shape:
        day, routes = self._long.day, self._ledger.routes.values()
        longest = max(
            [visit.workers_required for visit in day.visits] + [len(r.visits) for r in routes]
        )
        slots = max(_SLOTS_IN_A_PART, 4 * longest)
        wanted = slots * len(day.workers) // len(day.slots)
        most_routes = int(np.clip(wanted, _FEWEST_ROUTES_IN_A_PART, _MOST_ROUTES_IN_A_PART))
        return shape_of_parts(self._long, slots, max(most_routes, 2 * longest))

    def _progress(self) -> float:
        if self._budget is not None:
            return self.rounds / self._budget if self._budget else 1.0
        now = time.perf_counter()
        return (
            1.0
            if now >= self._deadline
            else max(now - self._began, 0) / (self._deadline - min(self._began, now))
        )

    def _improve(self, crew: Crew, key: jax.Array, part: Part) -> None:
        first = begin(part.day, self._long.commitments, part.context)
        first.lay(part.plan)
        first.draft.loosen()
        host = replace(first.finished(), heat=self._heat)
        problem, progress = jax.device_put(host), np.float32(self._progress())
        state = init(problem)
        is_legal = bool(state.objective < np.inf)
        for rounds in self._bursts(crew):
            if is_legal:
                state = advance(key, problem, state, np.int32(rounds), progress, np.float32(0))
                jax.block_until_ready(state)
        if not is_legal:
            return
        found = jax.device_get(current(problem, state) if progress < _SETTLING_FROM else state.best)
        starts = found.start if progress < _SETTLING_FROM else best_starts(host, found)
        plan = plan_of(part.day, host, found.route, starts)
        with self._lock:
            self._ledger.put(part, plan)
            self._is_checked, self._began = False, min(self._began, time.perf_counter())

    def _bursts(self, crew: Crew) -> Iterator[int]:
        """The rounds of each, which are counted once they are made."""
        for _ in range(_ROUNDS_ON_A_PART // _ROUNDS_IN_A_BURST):
            if crew.is_over.is_set() or time.perf_counter() >= self._deadline:
                return
            left = _ROUNDS_IN_A_BURST if self._budget is None else self._budget - self.rounds
            yield (rounds := min(_ROUNDS_IN_A_BURST, left))
            with self._lock:
                self.rounds += rounds
