"""The process as a whole: XLA's flags, forks, and how it answers a signal."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from wsrp_jax.errors import InputError

_OPTIONS = "--xla_backend_extra_options"
_LOOP_LIMIT = "xla_cpu_small_while_loop_byte_threshold=1000000000"

_lost_its_threads = False

_clean_ups: list[Callable[[], None]] = []


def compile_loops_whole() -> None:
    """Let jaxlib before 0.12 compile a loop over slots into one kernel, as later ones do.

    XLA reads this once, when its backend starts. A user's own backend options are left alone.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    release = tuple(int(part) for part in version("jaxlib").split(".")[:2])
    if release < (0, 12) and _OPTIONS not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_OPTIONS}={_LOOP_LIMIT}".strip()


def watch_for_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_note_fork)


def check_not_forked() -> None:
    if _lost_its_threads:
        raise InputError(
            "this process was forked after JAX had started, so JAX would hang in it; use "
            'multiprocessing.get_context("spawn"), or wsrp_jax.sweep'
        )


def _note_fork() -> None:
    global _lost_its_threads
    # JAX has no public way to ask that would not itself start a backend.
    _lost_its_threads = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def end_quietly_if_a_command() -> None:
    """A script that imports the package keeps its own signals."""
    program = os.path.basename(sys.orig_argv[1]) if len(sys.orig_argv) > 1 else ""
    if program in ("wsrp", "wsrp.exe") or sys.orig_argv[1:3] == ["-m", "wsrp_jax"]:
        end_quietly()


def end_quietly(*clean_ups: Callable[[], None]) -> None:
    """End at once on a signal, with the status by which a shell reports it, and no traceback.

    An exception would not do, since Python cannot raise one in much of an import. A signal that is
    ignored stays so.
    """
    _clean_ups.extend(clean_ups)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if (
            hasattr(signal, name)
            and signal.getsignal(kind := getattr(signal, name)) != signal.SIG_IGN
        ):
            signal.signal(kind, _end)


def _end(kind: int, _: object) -> None:
    for clean_up in _clean_ups:
        clean_up()
    os._exit(128 + kind)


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
