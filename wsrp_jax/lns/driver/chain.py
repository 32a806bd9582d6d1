"""One annealing run, made in short chunks so that its caller can watch the clock."""

import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence

import jax
import numpy as np
from jax import Array

from wsrp_jax.lns.algorithm import State
from wsrp_jax.lns.core.problem import Problem
from wsrp_jax.lns.driver.programs import programs_for

_CHUNK_SECONDS = 0.05
_MOST_GROWTH = 4


class Chain:
    """It cools over `rounds`, or by the `deadline` of `time.perf_counter` if that comes first.

    Without a deadline, its states do not depend on how the rounds fall into chunks.
    """

    def __init__(
        self, key: Array, problem: Problem, state: State, rounds: int, deadline: float = np.inf
    ) -> None:
        """state: from `init`."""
        self.state, self.done, self.progress = state, 0, 0.0
        self._key, self._problem, self._rounds, self._deadline = key, problem, rounds, deadline
        self._program = programs_for(problem).advance

    def adopt(self, other: State) -> None:
        """Go on from another chain's plan."""
        self.state = other._replace(round=self.state.round)

    def chunks(self, stops: Sequence[int] = ()) -> Iterator[int]:
        """Each one's rounds, once they are made. The first has none.

        stops: counts of rounds at which a chunk must end, in order.
        """
        steady = np.float32(1) / np.float32(max(self._rounds, 1))
        yield 0
        count, rate = 1, np.inf
        while self.done < self._rounds and (self.progress < 1 or self._deadline == np.inf):
            if (left := self._deadline - (before := time.perf_counter())) <= 0:
                return
            increment = max(float(steady), (1 - self.progress) / max(left * rate, count))
            offset = 0.0 if self._deadline == np.inf else self.progress - increment * self.done
            self._advance(count, offset, increment)
            self.done, self.progress = self.done + count, offset + increment * (self.done + count)
            rate = count / max(time.perf_counter() - before, 1e-9)
            yield count
            affordable = int(rate * min(_CHUNK_SECONDS, self._deadline - time.perf_counter()))
            later = bisect_right(stops, self.done)
            stop = min([self._rounds, *stops[later : later + 1]])
            count = max(1, min(affordable, _MOST_GROWTH * count, stop - self.done))

    def _advance(self, count: int, offset: float, increment: float | np.float32) -> None:
        settings = np.int32(count), np.float32(offset), np.float32(increment)
        state = self._program(self._key, self._problem, self.state, *settings)
        self.state = jax.block_until_ready(state)
