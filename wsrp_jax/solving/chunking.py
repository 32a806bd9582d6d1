"""Running generations in short bursts, to watch the clock and report between them."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.ga_common.settings import MOST_GENERATIONS_A_CALL

_MOST_GROWTH = 8


class Pace(NamedTuple):
    """A burst's generations: as many as take these seconds, within bounds."""

    seconds: float = 0.1
    fewest: int = 1
    most: int = MOST_GENERATIONS_A_CALL


_USUAL_PACE = Pace()


class Burst(NamedTuple):
    """N generations. `values` has whatever shape the run logs."""

    generations: NDArray[np.int64]  # [N]
    seconds: NDArray[np.float64]  # [N] since the search began, interpolated within the burst
    values: NDArray[np.float64]  # [N, ...]

    def rows(self, rows: slice | NDArray[np.bool_]) -> "Burst":
        return Burst(self.generations[rows], self.seconds[rows], self.values[rows])

    @staticmethod
    def join(parts: list["Burst"]) -> "Burst":
        return Burst(*map(np.concatenate, zip(*parts, strict=True)))


def bursts(
    advance: Callable[[int], NDArray[np.float64]],
    last_generation: int,
    time_limit: float | None,
    pace: Pace = _USUAL_PACE,
) -> Iterator[Burst]:
    """Generation 0, then bursts until a budget ends. The clock starts after compiling.

    advance(count) gives [count + 1, ...]: values now, and after each of `count` generations.
    """
    first = advance(0)
    began = time.perf_counter()
    yield Burst(np.zeros(1, np.int64), np.zeros(1), first)

    limit = np.inf if time_limit is None else time_limit
    generation, count = 0, pace.fewest
    while generation < last_generation and (before := time.perf_counter() - began) < limit:
        count = min(count, last_generation - generation, pace.most)
        values = advance(count)[1:]
        after = time.perf_counter() - began
        steps = np.arange(1, count + 1)
        yield Burst(generation + steps, before + (after - before) * steps / count, values)
        generation += count
        affordable = count * min(pace.seconds, limit - after) / max(after - before, 1e-9)
        count = max(pace.fewest, int(min(affordable, _MOST_GROWTH * count)))


class Log:
    """Bursts joined up. Past `most_rows` it keeps every 2nd generation, then every 4th..."""

    def __init__(self, most_rows: int) -> None:
        self._most_rows = most_rows
        self._stride = 1
        self._kept: list[Burst] = []
        self._latest: Burst | None = None

    def add(self, burst: Burst) -> None:
        while burst.generations[-1] // self._stride >= self._most_rows:
            self._stride *= 2
            self._kept = [self._thinned(Burst.join(self._kept))] if self._kept else []
        self._kept.append(self._thinned(burst))
        self._latest = burst.rows(slice(-1, None))

    def whole(self) -> Burst:
        """The rows kept. The last generation is always among them."""
        if self._latest is not None and self._latest.generations[0] % self._stride:
            return Burst.join([*self._kept, self._latest])
        return Burst.join(self._kept)

    def _thinned(self, burst: Burst) -> Burst:
        return burst.rows(burst.generations % self._stride == 0)
