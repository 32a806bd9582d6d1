"""Threads for a search, so that its caller can keep any deadline."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from wsrp_jax.runtime import devices
from wsrp_jax.runtime.forking import check_not_forked

SEARCH_THREAD = "wsrp-auto"  # how each one's name begins


def is_any_running() -> bool:
    """One that was compiling, or deep in HiGHS, outlives its search."""
    return any(thread.name.startswith(SEARCH_THREAD) for thread in threading.enumerate())


class SearchOverError(Exception):
    """Unwinds a thread once the search is over."""


class ThreadGroup:
    """The first to fail ends the search for all, and `finish` raises its error."""

    def __init__(self, is_over: threading.Event) -> None:
        check_not_forked()
        self.device: str | None = None  # once JAX has loaded
        self.is_over = is_over
        self._threads: list[threading.Thread] = []
        self._failure: BaseException | None = None
        self._asked_for = devices.asked_for()  # A new thread would not inherit it.

    def start(self, work: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                with suppress(SearchOverError):
                    self._on_its_device(work)
            except BaseException as error:
                self._failure = error
                self.is_over.set()

        thread = threading.Thread(target=guarded, name=SEARCH_THREAD)
        thread.start()
        self._threads.append(thread)
        return thread

    def finish(self, patience: float) -> None:
        """End the search. A thread that is compiling, or deep in HiGHS, is left to end later."""
        self.is_over.set()
        until = time.perf_counter() + patience
        for thread in self._threads:
            thread.join(max(0, until - time.perf_counter()))
        if self._failure is not None:
            raise self._failure

    def _on_its_device(self, work: Callable[[], None]) -> None:
        if self.is_over.is_set():
            return
        import jax  # It takes a second to load, and that too must fit in the time limit.

        with jax.default_device(self._asked_for or devices.for_small_steps()):
            self.device = devices.default_device().device_kind
            work()
