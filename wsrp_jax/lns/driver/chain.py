"""One annealing run, made in short chunks so that its caller can watch the clock."""

import math
import time
from collections.abc import Iterator, Sequence

import jax
import numpy as np
from jax import Array

from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.lns import algorithm
from wsrp_jax.lns.algorithm import State
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.runtime.budget import Budget, ChunkSize, in_chunks

_CHUNK = ChunkSize(seconds=0.05)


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
