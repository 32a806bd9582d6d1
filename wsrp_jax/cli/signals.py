"""Ending early on Ctrl-C, or on SIGTERM, which is how a batch scheduler ends a job."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that the first signal sets."""
    asked = threading.Event()
    with _on_first_signal(asked.set):
        yield asked


@contextmanager
def interruptible() -> Iterator[None]:
    """The first signal raises KeyboardInterrupt."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _on_first_signal(interrupt):
        yield


@contextmanager
def _on_first_signal(respond: Callable[[], None]) -> Iterator[None]:
    """After it, Ctrl-C ends the program as usual. SIGTERM does not: it often comes twice."""

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, lambda *_: None)
        respond()

    previous = {kind: signal.signal(kind, handle) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)
