"""The time that a search has, the threads that spend it, and the chunks that they work in."""

import math
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeVar

from wsrp_jax.runtime import devices
from wsrp_jax.runtime.process import check_not_forked

T = TypeVar("T")

SEARCH_THREAD = "wsrp-search"  # how each one's name begins
_SECONDS_BETWEEN_LOOKS = 0.1
_MOST_GROWTH = 8  # from one chunk to the next


class SearchOverError(Exception):
    """Unwinds a thread once the search is over."""


class _Clock:
    """Counts seconds, except while any thread has paused it."""

    def __init__(self) -> None:
        self.pauses = 0
        self._counted, self._since, self._lock = 0.0, time.perf_counter(), threading.Lock()

    def read(self, more_pauses: int = 0) -> float:
        with self._lock:
            now = time.perf_counter()
            if not self.pauses:
                self._counted += now - self._since
            self._since, self.pauses = now, self.pauses + more_pauses
            return self._counted


class Budget:
    """A time limit that leaves out compiling, and that any of a search's threads may end early."""

    def __init__(self, seconds: float = math.inf, within: "Budget | None" = None) -> None:
        """within: a larger budget, whose end is the end of this one too."""
        self.seconds = seconds
        self.ended_by: str | None = None  # the first reason given to `end`
        self.device: str | None = None  # of its threads, once JAX has loaded
        self._within, self._has_ended = within, threading.Event()
        self._root: Budget = within._root if within else self
        self._clock: _Clock = within._clock if within else _Clock()
        self._began = self._clock.read()
        self._threads: list[threading.Thread] = []
        self._failure: BaseException | None = None

    def part(self, share: float = 1.0) -> "Budget":
        """A share of the time that is left, which can end without ending this."""
        return Budget(share * self.seconds_left, within=self)

    @property
    def seconds_spent(self) -> float:
        return self._clock.read() - self._began

    @property
    def seconds_left(self) -> float:
        return max(self.seconds - self.seconds_spent, 0.0)

    @property
    def is_over(self) -> bool:
        if self._has_ended.is_set() or not self.seconds_left:
            return True
        return self._within is not None and self._within.is_over

    @property
    def is_paused(self) -> bool:
        return self._clock.pauses > 0

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, of every part too, while a first plan is made or a program compiles."""
        self._clock.read(more_pauses=1)
        try:
            yield
        finally:
            self._clock.read(more_pauses=-1)

    def end(self, reason: str | None = None) -> None:
        self.ended_by = self.ended_by or reason
        self._has_ended.set()

    def check(self) -> None:
        if self.is_over:
            raise SearchOverError

    def wait(self, seconds: float = _SECONDS_BETWEEN_LOOKS) -> bool:
        """Sleep for so long, or until the search is over. Returns whether it is."""
        return self.is_over or self._has_ended.wait(min(seconds, self.seconds_left)) or self.is_over

    def start(self, work: Callable[[], None]) -> threading.Thread:
        """Do the work in a thread. If it fails, the whole search ends and `finish` raises why."""
        check_not_forked()
        root, asked_for = self._root, devices.asked_for()  # A new thread would not inherit that.

        def on_its_device() -> None:
            with self.paused():
                import jax

            with jax.default_device(asked_for or devices.for_small_steps()):
                root.device = devices.default_device().device_kind
                work()

        def guarded() -> None:
            try:
                with suppress(SearchOverError):
                    self.check()
                    on_its_device()
            except BaseException as error:
                root._failure = error
                root.end()

        thread = threading.Thread(target=guarded, name=SEARCH_THREAD)
        thread.start()
        budget: Budget | None = self
        while budget:
            budget._threads.append(thread)
            budget = budget._within
        return thread

    def finish(self, patience: float) -> None:
        """End the search. A thread that is compiling, or deep in HiGHS, is left to end later."""
        self.end()
        until = time.perf_counter() + patience
        for thread in self._threads:
            thread.join(max(0, until - time.perf_counter()))
        if self._root._failure is not None:
            raise self._root._failure


def is_any_thread_running() -> bool:
    return any(thread.name.startswith(SEARCH_THREAD) for thread in threading.enumerate())


class ChunkSize(NamedTuple):
    """A chunk's steps: as many as take these seconds, within bounds."""

    seconds: float
    fewest: int = 1
    most: int = 2**31 - 1


def patiently(steps: int, patience: int | None, found_at: Callable[[], int]) -> Callable[[], int]:
    """`steps` for a run that ends once it has made so many since the one that found its best."""
    return lambda: steps if patience is None else min(steps, found_at() + patience)


def in_chunks(
    advance: Callable[[int], T],
    steps: int | Callable[[], int],
    budget: Budget,
    size: ChunkSize,
    stops: Sequence[int] = (),
) -> Iterator[tuple[int, T]]:
    """Call advance(count) until the steps are made or the budget is over.

    It yields the steps so far with each call's result. A chunk ends at each of the sorted `stops`.
    """
    done, count = 0, size.fewest
    while done < (last := steps() if callable(steps) else steps) and not budget.is_over:
        later = bisect_right(stops, done)
        count = min(count, size.most, min([last, *stops[later : later + 1]]) - done)
        before = time.perf_counter()
        result = advance(count)
        rate = count / max(time.perf_counter() - before, 1e-9)
        done += count
        yield done, result
        affordable = rate * min(size.seconds, budget.seconds_left)
        count = max(size.fewest, int(min(affordable, _MOST_GROWTH * count)))
