"""Annealing runs, made in short chunks on several cores, and the best plan of them all."""

import itertools
import math
import threading
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns import algorithm
from wsrp_jax.lns.algorithm import Solution, State, init
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.incumbent import Incumbent
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.budget import Budget, ChunkSize, in_chunks

_CHUNK = ChunkSize(seconds=0.05)

_ROUNDS_A_SLOT = 3000  # in one run. Past this, starting again does more than cooling slower.
_AGREEING_RUNS = 8  # that end on one cost, after which more are unlikely to help
_SYNC_POINTS = (0.3, 0.45, 0.6, 0.7, 0.8, 0.9)  # the progress at which a chain may follow a better
_SYNC_TOLERANCE = 0.03
_SAME_COST = 1e-6


def first_state(problem: Problem) -> State:
    """`init`'s state. A round is compiled too, so that no later call waits for XLA."""
    return advanced(seed_key(0), problem, algorithm.init(problem), rounds=0, offset=0)


def advanced(
    key: Array, problem: Problem, state: State, rounds: int, offset: float, increment: float = 0
) -> State:
    """`algorithm.advance`, always with the same types, so that it is compiled once."""
    cooling = np.float32(offset), np.float32(increment)
    return jax.block_until_ready(algorithm.advance(key, problem, state, np.int32(rounds), *cooling))


class Chain:
    """A run that cools over its `rounds`, or by the end of its budget if that comes first.

    Without a time limit, its states do not depend on how the rounds fall into chunks.
    """

    def __init__(
        self, key: Array, problem: Problem, state: State, rounds: int, budget: Budget | None = None
    ) -> None:
        """state: from `first_state`."""
        self.state, self.done, self.progress = state, 0, 0.0
        self._key, self._problem, self._rounds = key, problem, rounds
        self._budget, self._rounds_a_second = budget or Budget(), math.inf

    def adopt(self, other: State) -> None:
        """Go on from another chain's plan."""
        self.state = other._replace(round=self.state.round)

    def chunks(self, stops: Sequence[int] = ()) -> Iterator[int]:
        """Each one's rounds, once they are made. The first has none. stops: as for `in_chunks`."""
        yield 0
        for _, count in in_chunks(self._advance, self._rounds, self._budget, _CHUNK, stops):
            yield count
            if self.progress >= 1 and self._budget.seconds < math.inf:
                return

    def _advance(self, count: int) -> int:
        increment, offset = float(np.float32(1) / np.float32(max(self._rounds, 1))), 0.0
        if self._budget.seconds < math.inf:
            rounds_left = max(count, self._budget.seconds_left * self._rounds_a_second)
            increment = max(increment, (1 - self.progress) / rounds_left)
            offset = self.progress - increment * self.done
        began = time.perf_counter()
        self.state = advanced(self._key, self._problem, self.state, count, offset, increment)
        self._rounds_a_second = count / max(time.perf_counter() - began, 1e-9)
        self.done += count
        self.progress = offset + increment * self.done
        return count


class _Standing(NamedTuple):
    cost: float
    progress: float
    state: State


class ParallelChains:
    """A chain in each thread. With a count of `rounds` there is one, which cools once."""

    bounds_f = False

    def __init__(
        self,
        instance: Horizon,
        commitments: Commitments,
        budget: Budget,
        threads: int = 1,
        rounds: int | None = None,
    ) -> None:
        self.budget, self._threads, self._most_rounds = budget, threads, rounds
        self._incumbent, self._lock = Incumbent(instance, commitments), threading.Lock()
        self.rounds = 0
        if not self._incumbent.problem.movable:
            budget.end("proof")
        self._best: Solution | None = None  # not yet polished or checked
        self._least = np.inf  # its value
        self._standings: dict[int, _Standing] = {}
        self._endings: list[float] = []
        self._outlined: Problem | None = None  # until a chain takes it up

    @property
    def value(self) -> float:
        return min(self._incumbent.value, self._least)

    @property
    def bound(self) -> float | None:
        """With nothing left to plan, the one plan that there is is its own bound."""
        return None if self._incumbent.problem.movable else self.value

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

    def run(self, seed: int) -> None:
        with self.budget.paused():
            problem = jax.device_put(self._incumbent.problem)
            first = first_state(problem)
            keys = [jax.random.fold_in(seed_key(seed), index) for index in range(self._threads)]
            best = jax.device_get(first.best)
            # The search's own cost leaves out the past, and the earlier teams.
            value = self._incumbent.appraise(best.route, best.start).value
            self._unseen_cost = value - float(first.objective)
        self.budget.check()
        if self._most_rounds is not None:
            self._anneal(Chain(seed_key(seed), problem, first, self._most_rounds), 0)
            self.budget.end("rounds")
            return
        for index, key in enumerate(keys):
            self.budget.start(partial(self._cool_again_and_again, key, index, problem, first))

    def _cool_again_and_again(self, key: Array, index: int, problem: Problem, first: State) -> None:
        rounds = _ROUNDS_A_SLOT * int(problem.movable)
        for restart in itertools.count():
            chain = Chain(jax.random.fold_in(key, restart), problem, first, rounds, self.budget)
            self._anneal(chain, index)
            self._note_ending(chain.state)

    def _anneal(self, chain: Chain, index: int) -> None:
        sync_points = list(_SYNC_POINTS)
        for rounds in chain.chunks():
            value = float(chain.state.objective) + self._unseen_cost
            with self._lock:
                self.rounds += rounds
                # A better plan's total can round up. A lone chain's must not depend on its chunks.
                if value <= self._least or self._most_rounds is not None:
                    self._least, self._best = value, chain.state.best
                outlined, self._outlined = self._outlined, None
            self.budget.check()
            other = outlined and init(jax.device_put(outlined))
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
        self.budget.check()
        self._incumbent.consider(state.best)
        self._endings.append(float(state.objective))
        same = np.isclose(self._endings, min(self._endings), rtol=_SAME_COST, atol=0)
        if same.sum() >= _AGREEING_RUNS:
            self.budget.end("agreement")
