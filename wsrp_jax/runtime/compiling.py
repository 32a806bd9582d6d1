"""Long compiles: saying so, letting Ctrl-C through, and keeping the programs on disk."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from typing import Any

from platformdirs import user_cache_path

from wsrp_jax.runtime.budget import SEARCH_THREAD, SearchOverError

SECONDS_IN_SILENCE = 2.0
_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_TO_TRACE = 60.0  # a compile that begins later than this after our trace is another's
_COMPILING = "/jax/core/compile/backend_compile_duration"  # JAX's event, at its start and its end

_this_thread = threading.local()

_FOLDER, _LIMIT = "JAX_COMPILATION_CACHE_DIR", "JAX_COMPILATION_CACHE_MAX_SIZE"
_SHORTEST_COMPILE = "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"
_BYTES_IN_OUR_FOLDER = 2**30  # A folder that the user chose gets no limit from us.


def expect_a_compile(of_what: str) -> None:
    """Call while tracing. The compile may be that of a caller's own `jit`, so JAX tells of it."""
    if _is_watched():
        _listen()
        _this_thread.expected = of_what, time.monotonic()


def compiled_unless(is_stopped: Callable[[], bool], lowered: Any, options: Any = None) -> Any:
    """`lowered.compile(options)`, in a thread, since Python hears no signal while it waits for XLA.

    It raises SearchOverError once `is_stopped()`, and leaves the compile to end by itself.
    """
    compiled, expected = Future[Any](), vars(_this_thread).pop("expected", None)

    def work() -> None:
        _this_thread.expected = expected
        try:
            compiled.set_result(lowered.compile(options))
        except BaseException as error:
            compiled.set_exception(error)

    threading.Thread(target=work, name=SEARCH_THREAD).start()
    while not wait([compiled], _SECONDS_BETWEEN_LOOKS).done:
        if is_stopped():
            raise SearchOverError
    return compiled.result()


def _is_watched() -> bool:
    """In a terminal or a notebook, and not in one of a study's workers."""
    is_a_terminal = sys.stderr is not None and sys.stderr.isatty()
    return (is_a_terminal or "ipykernel" in sys.modules) and not multiprocessing.parent_process()


@cache
def _listen() -> None:
    import jax

    jax.monitoring.register_scalar_listener(_at_the_start)
    jax.monitoring.register_event_duration_secs_listener(_at_the_end)


def _at_the_start(event: str, *_: Any, **__: Any) -> None:
    if event == _COMPILING and (expected := vars(_this_thread).pop("expected", None)):
        of_what, traced = expected
        if (so_far := time.monotonic() - traced) < _SECONDS_TO_TRACE:
            line = f"wsrp-jax is compiling {of_what}. Later calls with these shapes start at once."
            notice = threading.Timer(SECONDS_IN_SILENCE - so_far, _say, [line])
            notice.daemon, _this_thread.notice = True, notice
            notice.start()


def _at_the_end(event: str, *_: Any, **__: Any) -> None:
    if event == _COMPILING and (notice := vars(_this_thread).pop("notice", None)):
        notice.cancel()


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def enable_compile_cache() -> None:
    """Call before JAX first compiles. What the user has set stays."""
    defaults = {_SHORTEST_COMPILE: 0.2, **({} if _FOLDER in os.environ else _our_folder())}
    wanted = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update({name: str(value) for name, value in wanted.items()})
    if jax := sys.modules.get("jax"):  # It read the environment as it loaded.
        for name, value in wanted.items():
            jax.config.update(name.lower(), value)


def cache_choices_of_this_script() -> dict[str, str]:
    """Environment variables that give a worker the cache that this script told JAX to use."""
    import jax

    names = (_FOLDER, "JAX_ENABLE_COMPILATION_CACHE")
    chosen = {name: getattr(jax.config, name.lower()) for name in names}
    return {name: str(value) for name, value in chosen.items() if value is not None}


def cache_for_another_home() -> dict[str, str]:
    """Environment variables for a worker that would not find the user's cache by itself."""
    if _FOLDER in (chosen := cache_choices_of_this_script()) or _FOLDER in os.environ:
        return chosen
    return {name: os.environ.get(name, str(ours)) for name, ours in _our_folder().items()} | chosen


def _our_folder() -> dict[str, object]:
    with suppress(OSError):
        folder = user_cache_path("wsrp-jax") / "xla"
        # JAX runs what it finds there, so it is for this user alone.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # With a limit JAX writes as it reads, so a read-only folder would be of no use.
        limit = {_LIMIT: _BYTES_IN_OUR_FOLDER} if os.access(folder, os.W_OK) else {}
        return {_FOLDER: str(folder), **limit}
    return {}
