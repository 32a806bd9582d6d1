"""Chains on several cores, and the best plan that any of them has found."""

import threading
import time
from functools import cached_property
from itertools import count
from typing import NamedTuple

import jax
import numpy as np

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import Solution, State
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.driver.chain import Chain
from wsrp_jax.lns.driver.incumbent import Incumbent
from wsrp_jax.lns.driver.programs import programs_for
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import SearchOverError

_ROUNDS_A_SLOT = 3000  # in one run. Past this, starting again does more than cooling slower.
_AGREEING_RUNS = 8  # that end on one cost, after which more are unlikely to help
_SYNC_POINTS = (0.3, 0.45, 0.6, 0.7, 0.8, 0.9)  # the progress at which a chain may follow a better
_SYNC_TOLERANCE = 0.03
_SAME_COST = 1e-6


class _Start(NamedTuple):
    problem: Problem
    state: State
    unseen: float  # what the search's own cost leaves out: the past, and the earlier teams


class _Standing(NamedTuple):
    cost: float
    progress: float
    state: State


class Search:
    """It has a first plan at once. Its `value` is f(S), with the price of any changes."""

    def __init__(
        self,
        instance: Instance,
        commitments: Commitments,
        is_over: threading.Event,
        deadline: float,
        rounds: int | None = None,
    ) -> None:
        self._is_over, self._deadline, self._budget = is_over, deadline, rounds
        self._incumbent = Incumbent(instance, commitments)
        self.rounds, self.ended_by = 0, None if self._incumbent.problem.movable else "proof"
        self._lock, self._readying = threading.Lock(), threading.Lock()
        self._best: Solution | None = None  # not yet polished or checked
        self._least = np.inf  # its value
        self._standings: dict[int, _Standing] = {}
        self._endings: list[float] = []
        self._outlined: Problem | None = None  # until a chain takes it up

    @property
    def value(self) -> float:
        return min(self._incumbent.value, self._least)

    def best_plan(self) -> Plan:
        if self._best is not None:
            self._incumbent.consider(self._best)
        return self._incumbent.plan

    def checked_value(self) -> float:
        """By the checker, where `value` may be the search's own figure."""
        self.best_plan()
        return self._incumbent.value

    def offer(self, outline: Plan) -> None:
        """Another method's plan, which need not keep every rule."""
        self._outlined = self._incumbent.consider_outline(outline)

    def run_chain(self, seed: int, index: int) -> None:
        """Cool again and again, until the search is over. Each thread has an index of its own."""
        if self.ended_by:
            self._end(self.ended_by)
        with self._readying:  # One compiles, and the others find it done.
            problem, first, _ = self._start
        if self._budget is not None:
            self._anneal(Chain(seed_key(seed), problem, first, self._budget), index)
            self._end("rounds")
        key = jax.random.fold_in(seed_key(seed), index)
        rounds = _ROUNDS_A_SLOT * int(problem.movable)
        for restart in count():
            chain = Chain(jax.random.fold_in(key, restart), problem, first, rounds, self._deadline)
            self._anneal(chain, index)
            self._note_ending(chain.state)

    @cached_property
    def _start(self) -> _Start:
        self._check_time()
        problem = jax.device_put(self._incumbent.problem)
        first = programs_for(problem).init(problem)
        self._check_time()
        best = jax.device_get(first.best)
        _, value, _ = self._incumbent.appraise(best.route, best.start)
        return _Start(problem, first, value - float(first.objective))

    def _anneal(self, chain: Chain, index: int) -> None:
        sync_points = list(_SYNC_POINTS)
        for rounds in chain.chunks():
            value = float(chain.state.objective) + self._start.unseen
            with self._lock:
                self.rounds += rounds
                # A better plan's total can round up. A lone chain's must not depend on its chunks.
                if value <= self._least or self._budget is not None:
                    self._least, self._best = value, chain.state.best
                outlined, self._outlined = self._outlined, None
            self._check_time()
            other = outlined and programs_for(outlined).init(jax.device_put(outlined))
            if other and other.objective < chain.state.objective:
                chain.adopt(other)
            if sync_points and chain.progress >= sync_points[0] - _SYNC_TOLERANCE:
                by_node, _, smoothed = jax.device_get(chain.state.cost)
                cost = by_node.sum(dtype=float) + smoothed
                self._standings[index] = _Standing(cost, chain.progress, chain.state)
                if chain.progress >= sync_points[0]:
                    sync_points.pop(0)
                    chain.adopt(self._best_at(chain.progress))
        self._standings.pop(index, None)

    def _best_at(self, progress: float) -> State:
        standings = [*self._standings.values()]
        level = (each for each in standings if abs(each.progress - progress) < _SYNC_TOLERANCE)
        return min(level, key=lambda standing: standing.cost).state

    def _note_ending(self, state: State) -> None:
        self._check_time()
        self._incumbent.consider(state.best)
        self._endings.append(float(state.objective))
        same = np.isclose(self._endings, min(self._endings), rtol=_SAME_COST, atol=0)
        if same.sum() >= _AGREEING_RUNS:
            self._end("agreement")

    def _check_time(self) -> None:
        if self._is_over.is_set() or time.perf_counter() >= self._deadline:
            raise SearchOverError

    def _end(self, reason: str) -> None:
        self.ended_by = reason
        self._is_over.set()
        raise SearchOverError
