"""Running generations in short chunks, to watch the clock and report between them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.runtime.budget import Budget, ChunkSize, in_chunks

MOST_GENERATIONS_A_CALL = 1024
USUAL_CHUNK = ChunkSize(seconds=0.1, most=MOST_GENERATIONS_A_CALL)


class Chunk(NamedTuple):
    """N generations. `values` has whatever shape the run logs."""

    generations: NDArray[np.int64]  # [N]
    seconds: NDArray[np.float64]  # [N] since the search began, interpolated within the chunk
    values: NDArray[np.float64]  # [N, ...]

    def rows(self, rows: slice | NDArray[np.bool_]) -> "Chunk":
        return Chunk(self.generations[rows], self.seconds[rows], self.values[rows])

    @staticmethod
    def join(parts: list["Chunk"]) -> "Chunk":
        return Chunk(*map(np.concatenate, zip(*parts, strict=True)))


def chunks(
    advance: Callable[[int], NDArray[np.float64]],
    last_generation: int | Callable[[], int],
    time_limit: float | None,
    size: ChunkSize = USUAL_CHUNK,
    stops: Sequence[int] = (),
) -> Iterator[Chunk]:
    """Generation 0, then chunks until a budget ends. The clock starts after compiling.

    advance(count) gives [count + 1, ...]: values now, and after each of `count` generations. No
    chunk runs past any of the sorted `stops`.
    """
    yield Chunk(np.zeros(1, np.int64), np.zeros(1), advance(0))
    budget, before = Budget(time_limit or np.inf), 0.0
    for done, values in in_chunks(advance, last_generation, budget, size, stops):
        count, after = len(values) - 1, budget.seconds_spent
        seconds = np.linspace(before, after, count + 1)[1:]
        yield Chunk(np.arange(done - count, done) + 1, seconds, values[1:])
        before = budget.seconds_spent


def even_share(count: int, most: int) -> int:
    """The size of the fewest equal parts, of at most `most`, that cover `count`."""
    return math.ceil(count / math.ceil(count / most))


class Log:
    """Chunks joined up. Past `most_rows` it keeps every 2nd generation, then every 4th..."""

    def __init__(self, most_rows: int) -> None:
        self._most_rows = most_rows
        self._stride = 1
        self._kept: list[Chunk] = []
        self._latest: Chunk | None = None

    def add(self, chunk: Chunk) -> None:
        while chunk.generations[-1] // self._stride >= self._most_rows:
            self._stride *= 2
            self._kept = [self._thinned(Chunk.join(self._kept))] if self._kept else []
        self._kept.append(self._thinned(chunk))
        self._latest = chunk.rows(slice(-1, None))

    def whole(self) -> Chunk:
        """The rows kept. The last generation is always among them."""
        if self._latest is not None and self._latest.generations[0] % self._stride:
            return Chunk.join([*self._kept, self._latest])
        return Chunk.join(self._kept)

    def _thinned(self, chunk: Chunk) -> Chunk:
        return chunk.rows(chunk.generations % self._stride == 0)
