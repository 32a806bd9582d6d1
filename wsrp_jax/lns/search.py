"""Chains on several cores, and the best plan that any of them has found."""

import threading
import time
from functools import cached_property, partial
from typing import NamedTuple

import jax
import numpy as np

from wsrp_jax.kernels.background import Crew, SearchOverError
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns.algorithm import Found, State, init
from wsrp_jax.lns.building import host_problem
from wsrp_jax.lns.chain import Chain
from wsrp_jax.lns.plans import plan_of
from wsrp_jax.lns.polish import best_starts
from wsrp_jax.lns.problem import Problem
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.scoring import score

_ROUNDS_A_SLOT = 3000  # in one cooling. Past this, starting again does more than cooling slower.
_AGREEING_COOLINGS = 8  # that end on one cost, after which more are unlikely to help
_MEETINGS = (0.3, 0.45, 0.6, 0.7, 0.8, 0.9)  # the progress at which a chain may follow a better
_ABREAST = 0.03
_SAME_COST = 1e-6


class _Standing(NamedTuple):
    cost: float
    progress: float
    state: State


class Search:
    """It has a first plan at once. Its `value` is f(S), with the price of any changes."""

    def __init__(
        self,
        day: Instance,
        commitments: Commitments,
        is_over: threading.Event,
        deadline: float,
        rounds: int | None = None,
    ) -> None:
        self._day, self._commitments, self._is_over = day, commitments, is_over
        self._deadline, self._budget = deadline, rounds
        self._host = host_problem(day, commitments)
        self._plan = plan_of(day, self._host, self._host.start.route, self._host.start.floor)
        self._plan_value = self.value = self._value_of(self._plan)
        self.rounds, self.ended_by = 0, None if self._host.movable else "proof"
        self._lock, self._readying = threading.Lock(), threading.Lock()
        self._best: Found | None = None  # in the search's own terms, and not yet polished
        self._least = np.inf
        self._standings: dict[int, _Standing] = {}
        self._endings: list[float] = []

    def start(self, crew: Crew, seed: int, chains: int) -> None:
        if self.ended_by:
            self._is_over.set()
        for index in range(chains):
            crew.start(partial(self.run_chain, seed, index))

    def run_chain(self, seed: int, index: int) -> None:
        """Cool again and again, until the search is over."""
        with self._readying:  # One compiles, and the others find it done.
            problem, first, _ = self._ready
        key = seed_key(seed)
        for cooling in range(2**31):
            own_key = (
                jax.random.fold_in(jax.random.fold_in(key, index), cooling)
                if index or cooling
                else key
            )
            if self._budget is None:
                chain = Chain(
                    own_key,
                    problem,
                    first,
                    _ROUNDS_A_SLOT * int(self._host.movable),
                    self._deadline,
                )
            else:
                chain = Chain(own_key, problem, first, self._budget)
            self._cool(chain, index)
            if self._budget is not None:
                self._end("rounds")
            self._note_ending(chain.state)

    def best_plan(self) -> Plan:
        """With its starts made as good as they can be."""
        if self._best is not None:
            self._consider(self._best)
        return self._plan

    @cached_property
    def _ready(self) -> tuple[Problem, State, float]:
        """Also what `value` has over the search's own cost: the past, and the earlier teams."""
        problem = jax.device_put(self._host)
        first = init(problem)
        self._check_time()
        next(Chain(seed_key(0), problem, first, 0).bursts())
        plan = plan_of(self._day, self._host, first.best.route, first.best.start)
        return problem, first, self._value_of(plan) - float(first.objective)

    def _cool(self, chain: Chain, index: int) -> None:
        meetings = list(_MEETINGS)
        for count in chain.bursts():
            objective = float(chain.state.objective)
            with self._lock:
                self.rounds += count
                if objective <= self._least:
                    self._least, self._best = objective, chain.state.best
                    self.value = min(self.value, objective + self._ready[2])
            self._check_time()
            if meetings and chain.progress >= meetings[0] - _ABREAST:
                bill = jax.device_get(chain.state.bill)
                ours = _Standing(
                    bill.by_node.sum(dtype=float) + bill.smoothed, chain.progress, chain.state
                )
                self._standings[index] = ours
                if chain.progress >= meetings[0]:
                    meetings.pop(0)
                    abreast = (
                        s
                        for s in [*self._standings.values()]
                        if abs(s.progress - ours.progress) < _ABREAST
                    )
                    chain.adopt(min(abreast, key=lambda standing: standing.cost).state)
        self._standings.pop(index, None)

    def _note_ending(self, state: State) -> None:
        self._check_time()
        self._consider(state.best)
        self._endings.append(float(state.objective))
        same = np.isclose(self._endings, min(self._endings), rtol=_SAME_COST, atol=0)
        if same.sum() >= _AGREEING_COOLINGS:
            self._end("agreement")

    def _consider(self, found: Found) -> None:
        found = jax.device_get(found)
        for starts in {id(s): s for s in (found.start, best_starts(self._host, found))}.values():
            plan = plan_of(self._day, self._host, found.route, starts)
            value = self._value_of(plan)
            with self._lock:
                if value <= self._plan_value:
                    self._plan, self._plan_value, self.value = plan, value, min(value, self.value)

    def _value_of(self, plan: Plan) -> float:
        return score(self._day, plan).objective + self._commitments.price_of_changes(
            self._day, plan
        )

    def _check_time(self) -> None:
        if self._is_over.is_set() or time.perf_counter() >= self._deadline:
            raise SearchOverError

    def _end(self, reason: str) -> None:
        self.ended_by = reason
        self._is_over.set()
        raise SearchOverError
