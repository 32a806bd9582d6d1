"""Annealing runs, made in short chunks on several cores, and the best plan of them all."""

import itertools
import math
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns import algorithm, memetic
from wsrp_jax.lns.algorithm import State, init
from wsrp_jax.lns.core.objective import Solution
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.incumbent import Incumbent
from wsrp_jax.lns.steering import USUAL_RECIPE, Params, Recipe
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.budget import Budget, ChunkSize, in_chunks, patiently

AnyState = Any  # that of ruin and recreate, or of the memetic method

_CHUNK = ChunkSize(seconds=0.05)

_ROUNDS_A_SLOT = 3000  # in one run. Past this, starting again does more than cooling slower.
_GENERATIONS = 1500  # in one run of the memetic method, likewise
_AGREEING_RUNS = 8  # that end on one cost, after which more are unlikely to help
_SYNC_POINTS = (0.3, 0.45, 0.6, 0.7, 0.8, 0.9)  # the progress at which a chain may follow a better
_SYNC_TOLERANCE = 0.03
_SAME_COST = 1e-6


def first_state(problem: Problem, recipe: Recipe = USUAL_RECIPE) -> AnyState:
    """`init`'s state. A step is compiled too, so that no later call waits for XLA."""
    state = algorithm.init(problem)
    if recipe.population is None:
        return advanced(seed_key(0), problem, state, 0, 0.0, recipe=recipe)
    copies = memetic.of_copies(state, recipe.population)
    advanced(seed_key(0), problem, copies, 1, 0.0, recipe=recipe)
    return copies


def advanced(
    key: Array,
    problem: Problem,
    state: AnyState,
    steps: int,
    offset: float,
    increment: float = 0,
    recipe: Recipe = USUAL_RECIPE,
) -> AnyState:
    """So many rounds or generations, always with the same types, so that one program makes them."""
    steering = Params(*np.float32(recipe.params)), recipe.stages
    if recipe.population is None:
        cooling = np.float32(offset), np.float32(increment)
        state, _ = algorithm.advance(key, problem, state, np.int32(steps), cooling, *steering)
    for _ in range(steps if recipe.population else 0):
        progress = np.float32(min(offset + increment * int(state.generation), 1))
        state = memetic.generation(key, problem, state, progress, *steering)
    return jax.block_until_ready(state)


class Chain:
    """A run that cools over its `rounds`, or by the end of its budget if that comes first.

    Without a time limit, its states do not depend on how the rounds fall into chunks.
    """

    def __init__(
        self,
        key: Array,
        problem: Problem,
        state: AnyState,
        rounds: int,
        budget: Budget | None = None,
        recipe: Recipe = USUAL_RECIPE,
    ) -> None:
        """state: from `first_state`."""
        self.state, self.done, self.progress = state, 0, 0.0
        self._key, self._problem, self._rounds, self._recipe = key, problem, rounds, recipe
        self._budget, self._rounds_a_second = budget or Budget(), math.inf

    @property
    def has_stalled(self) -> bool:
        return self.done - int(self.state.best_round) >= (self._recipe.patience or math.inf)

    def adopt(self, other: State) -> None:
        """Go on from another chain's plan."""
        found_at = np.minimum(other.best_round, self.state.round)
        self.state = other._replace(round=self.state.round, best_round=jax.device_put(found_at))

    def chunks(self, stops: Sequence[int] = ()) -> Iterator[int]:
        """Each one's rounds, once they are made. The first has none. stops: as for `in_chunks`."""
        yield 0
        last = patiently(self._rounds, self._recipe.patience, lambda: int(self.state.best_round))
        for _, count in in_chunks(self._advance, last, self._budget, _CHUNK, stops):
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
        self.state = advanced(
            self._key, self._problem, self.state, count, offset, increment, self._recipe
        )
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
        recipe: Recipe = USUAL_RECIPE,
    ) -> None:
        self.budget, self._threads, self._most_rounds = budget, threads, rounds
        self._incumbent, self._lock = Incumbent(instance, commitments, recipe), threading.Lock()
        self.rounds, self._recipe = 0, recipe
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

    @property
    def own_terms(self) -> Mapping[str, float]:
        """Of the plan that `best_plan` last gave."""
        return self._incumbent.own_terms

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
            first = first_state(problem, self._recipe)
            keys = [jax.random.fold_in(seed_key(seed), index) for index in range(self._threads)]
            # The search's own cost leaves out the past, and the earlier teams.
            value = self._incumbent.appraise(jax.device_get(first.best)).value
            self._unseen_cost = value - float(first.objective)
        self.budget.check()
        if self._most_rounds is not None:
            chain = Chain(seed_key(seed), problem, first, self._most_rounds, recipe=self._recipe)
            self._anneal(chain, 0)
            self.budget.end("rounds" if chain.done == self._most_rounds else "patience")
            return
        work = partial(self._cool_again_and_again, problem, first)
        for thread in [self.budget.start(partial(work, *each)) for each in enumerate(keys)]:
            thread.join()
        self.budget.check()
        self.budget.end("patience")

    def _cool_again_and_again(
        self, problem: Problem, first: AnyState, index: int, key: Array
    ) -> None:
        """Until the budget is over, or a chain's patience is."""
        rounds = _GENERATIONS if self._recipe.population else _ROUNDS_A_SLOT * int(problem.movable)
        for restart in itertools.count():
            chain = Chain(
                jax.random.fold_in(key, restart), problem, first, rounds, self.budget, self._recipe
            )
            self._anneal(chain, index)
            self._note_ending(chain.state)
            if chain.has_stalled:
                return

    def _anneal(self, chain: Chain, index: int) -> None:
        sync_points = [] if self._recipe.population else list(_SYNC_POINTS)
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
                by_node, _, smoothed, own = jax.device_get(chain.state.cost)
                cost = by_node.sum(dtype=float) + smoothed + own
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
