"""One sweep at a time in a folder, and no lock that outlives its sweep."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from wsrp_jax.errors import InputError

_LEASE_SECONDS = 20.0


@contextmanager
def locked(folder: Path) -> Iterator[Callable[[], None]]:
    """Gives a function to call before each write. It raises if the folder has been taken over."""
    was_taken = threading.Event()

    def check() -> None:
        if was_taken.is_set():
            raise InputError(
                f"{folder}: another sweep took it over while this one stood still; "
                "finished runs are kept, so wait for that one"
            )

    try:
        lock = _acquired(folder, was_taken)
    except Timeout:
        raise InputError(
            f"{folder}: another sweep is writing to it; wait for that one, or use another folder"
        ) from None
    try:
        yield check
    finally:
        lock.release()


def _acquired(folder: Path, was_taken: threading.Event) -> BaseFileLock:
    try:
        # The system frees this lock when its process ends, however it ends.
        lock: BaseFileLock = FileLock(folder / "study.lock", fallback_to_soft=False)
        lock.acquire(blocking=False)
    except Timeout:
        raise
    except OSError:
        # No flock here, as on some clusters. A lease lapses unless its holder keeps renewing it,
        # which a sweep on another machine can see too, by watching for that long.
        lock = SoftFileLease(
            folder / "study.lease",
            lease_duration=_LEASE_SECONDS,
            on_compromise=lambda _: was_taken.set(),
        )
        lock.acquire(timeout=1.5 * _LEASE_SECONDS)
    return lock
