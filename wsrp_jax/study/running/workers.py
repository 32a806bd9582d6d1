"""Running batches on this machine: a thread for each device, or a process for each core."""

import os
import queue
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

import loky
import psutil

from wsrp_jax.errors import InputError
from wsrp_jax.ga_common.stages import Batching, BatchingMode, resolve_batching
from wsrp_jax.runtime.budget import SEARCH_THREAD
from wsrp_jax.runtime.compiling import cache_choices_of_this_script, enable_compile_cache
from wsrp_jax.runtime.devices import ONLY_THE_CPU, asked_for, cpu_if_any, local_devices
from wsrp_jax.runtime.process import check_not_forked
from wsrp_jax.study.fingerprint import jax_settings, settings_as_variables, settings_in_this_thread
from wsrp_jax.study.outcomes import BatchResult
from wsrp_jax.study.running.batches import Batch

_QUEUED_A_WORKER = 2
_SECONDS_BETWEEN_LOOKS = 1.0  # at whether there are more workers now


class Workers:
    """Somewhere to run batches. A cluster's count and kind may change while it does."""

    def __init__(
        self, count: int, are_accelerators: bool, submit: Callable[[Batch], Future[BatchResult]]
    ) -> None:
        self.count, self.are_accelerators, self._submit = count, are_accelerators, submit

    def outlook(self, batching: Batching) -> tuple[BatchingMode, int]:
        """The mode that they are expected to choose, and their number."""
        return resolve_batching(batching, self.are_accelerators), self.count

    def run(self, batches: Iterable[Batch]) -> Iterator[BatchResult]:
        """Results as they arrive. Only a few batches exist at a time, however long the study."""
        waiting, handed_back = iter(batches), deque[Batch]()
        running: dict[Future[BatchResult], Batch] = {}
        results: list[BatchResult] = []
        while True:
            try:
                room = self._room()
                while len(running) < room and (
                    batch := handed_back.popleft() if handed_back else next(waiting, None)
                ):
                    running[self._submit(batch)] = batch
            finally:
                # Only now, so that the workers are busy while the caller scores and stores.
                yield from results
            if not running:
                return
            done, _ = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
            results = [future.result() for future in done if not future.exception()]
            for future in done:
                if error := future.exception():
                    yield from results
                    raise error
                handed_back += self._left_over(running.pop(future), future.result())

    def _room(self) -> int:
        """How many batches to keep submitted."""
        return _QUEUED_A_WORKER * self.count

    def _left_over(self, batch: Batch, result: BatchResult) -> list[Batch]:
        """What a worker did not do, cut to its measure if the others are like it."""
        done = len(result.outcomes)
        is_typical = result.had_accelerator == self.are_accelerators
        return batch.rest(done, done if is_typical else batch.full_size)


@contextmanager
def local_workers(jobs: int | None, *, on_cpus: bool = False) -> Iterator[Workers]:
    """At most `jobs` of them. on_cpus: for work that an accelerator does not suit."""
    import jax

    cores = jobs or loky.cpu_count()
    if on_cpus and not isinstance(asked_for(), jax.Device):
        pool = _processes(cores) if cores > 1 else _threads([cpu_if_any() or local_devices()[0]])
    else:
        devices = local_devices()
        # One CPU device runs one program at a time, so several cores take several processes.
        is_the_whole_cpu = devices[0].platform == "cpu" and jax.local_device_count("cpu") == 1
        pool = _processes(cores) if is_the_whole_cpu and cores > 1 else _threads(devices[:jobs])
    with pool as workers:
        yield workers


def run_batch(batch: Batch) -> BatchResult:
    """In a worker process."""
    _enable_cache_once()
    from wsrp_jax.study.running.engine import run_in_worker

    return run_in_worker(batch)


_enable_cache_once = cache(enable_compile_cache)


@contextmanager
def _threads(devices: list[Any]) -> Iterator[Workers]:
    from wsrp_jax.study.running.engine import Engine

    check_not_forked()
    abandon, settings = threading.Event(), jax_settings()
    idle: queue.SimpleQueue[Engine] = queue.SimpleQueue()
    # An accelerator has two engines, so that one compiles the next batch while the other runs.
    is_accelerator, turns = devices[0].platform != "cpu", [threading.Lock() for _ in devices]
    for device, turn in [*zip(devices, turns, strict=True)] * (2 if is_accelerator else 1):
        idle.put(Engine(device, abandon, turn))

    def run(batch: Batch) -> BatchResult:
        engine = idle.get()
        try:
            with settings_in_this_thread(settings):
                return engine.run(batch)
        finally:
            idle.put(engine)

    pool, is_interrupted = ThreadPoolExecutor(idle.qsize(), SEARCH_THREAD), False
    try:
        yield Workers(len(devices), is_accelerator, lambda batch: pool.submit(run, batch))
    except KeyboardInterrupt:
        is_interrupted = True  # A thread that is compiling is left to end later.
        raise
    finally:
        abandon.set()
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    # loky, unlike multiprocessing, can send a function defined in a script or a notebook.
    variables = ONLY_THE_CPU | settings_as_variables() | cache_choices_of_this_script()
    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(os.getpid(),), env=variables
    )
    try:
        with warnings.catch_warnings():
            # loky replaces a worker that has grown by 300 MB. That is a useful bound, not a fault.
            warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
            yield Workers(count, False, partial(pool.submit, run_batch))
    except loky.BrokenProcessPool:
        raise InputError(
            "a worker process died, perhaps for want of memory; finished runs are kept, "
            "so run the sweep again, with fewer jobs if need be"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    """Before any operator is unpickled, which may load JAX and compile."""
    # A terminal and a scheduler signal every process of a job. It is for the parent to end it.
    for kind in (signal.SIGINT, signal.SIGTERM):
        signal.signal(kind, signal.SIG_IGN)
    threading.Thread(target=end_with, args=(parent,), daemon=True).start()
    _enable_cache_once()


def end_with(parent: int) -> None:
    """End this process when that one does, even by kill -9.

    On Windows an orphan keeps its parent's id, so `os.getppid` would not show it.
    """
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
