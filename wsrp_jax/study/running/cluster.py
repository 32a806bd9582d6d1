"""Running batches as Ray tasks."""

import os
import secrets
import signal
import site
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import loky

from wsrp_jax.errors import InputError, quote
from wsrp_jax.model.validation import warn
from wsrp_jax.runtime.compiling import cache_for_another_home
from wsrp_jax.runtime.devices import ONLY_THE_CPU
from wsrp_jax.study import RayDevice
from wsrp_jax.study.fingerprint import settings_as_variables
from wsrp_jax.study.keys import Group, Trial
from wsrp_jax.study.outcomes import BatchResult
from wsrp_jax.study.running.batches import Batch
from wsrp_jax.study.running.workers import Workers, run_batch
from wsrp_jax.version import __version__

_RETRIES = 10  # of a task whose worker or node dies
_TASK_NEEDS: dict[RayDevice, dict[str, Any]] = {
    "cpu": {"num_cpus": 1},
    "gpu": {"num_gpus": 1},
    "tpu": {"resources": {"TPU": 1}},
}
_SECONDS_BETWEEN_COUNTS = 1.0

# Ray reads these as it loads and as it starts. The second, despite its name, works everywhere.
LOOPBACK_ONLY = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


class ClusterWorkers(Workers):
    """Follows a cluster as it grows, and learns from each result what JAX found on its node."""

    def __init__(
        self, ray: Any, jobs: int | None, device: RayDevice | None, on_cpus: bool = False
    ) -> None:
        """on_cpus: for work that an accelerator does not suit, if the cluster has any."""
        super().__init__(1, False, self._submit_task)
        self._ray, self._jobs, self._asked_for, self._on_cpus = ray, jobs, device, on_cpus
        self._tasks = {kind: ray.remote(**_task_options(kind))(_task) for kind in _TASK_NEEDS}
        self._offered: RayDevice = "cpu"  # the best kind that the cluster has had
        self._found: set[bool] = set()  # whether JAX had an accelerator, in tasks that took one
        self._took_an_accelerator: set[tuple[Group, Trial]] = set()  # by a batch's first run
        self._under_way: set[Any] = set()
        self._recount()
        if device is not None and not self._resources.get(device.upper()):
            warn("Ray", f"the cluster has no {device.upper()} now, so the sweep waits for one")

    def cancel(self) -> None:
        for reference in list(self._under_way):
            self._ray.cancel(reference, force=True)

    def _recount(self) -> None:
        resources = self._resources = self._ray.cluster_resources()
        self._counted_at = time.monotonic()
        accelerators: tuple[RayDevice, ...] = ("gpu", "tpu")
        self._offered = next((k for k in accelerators if resources.get(k.upper())), self._offered)
        are_of_no_use = self._found == {False}
        fall_back = (are_of_no_use or self._on_cpus) and resources.get("CPU")
        self._kind = self._asked_for or ("cpu" if fall_back else self._offered)
        self.are_accelerators = self._kind != "cpu" and not are_of_no_use
        present = max(1, int(resources.get(self._kind.upper(), 0)))
        self.count = min(present, self._jobs or present)

    def _room(self) -> int:
        if time.monotonic() - self._counted_at >= _SECONDS_BETWEEN_COUNTS:
            self._recount()
        # Ray starts every task that it has room for, and grows a cluster for those that wait.
        return min(super()._room(), self._jobs or sys.maxsize)

    def _submit_task(self, batch: Batch) -> Future[BatchResult]:
        if self._kind != "cpu":
            self._took_an_accelerator.add((batch.group, batch.trials[0]))
        reference = self._tasks[self._kind].remote(batch, __version__)
        self._under_way.add(reference)
        future = reference.future()
        future.add_done_callback(lambda _: self._under_way.discard(reference))
        return future

    def _left_over(self, batch: Batch, result: BatchResult) -> list[Batch]:
        took_one = (batch.group, batch.trials[0]) in self._took_an_accelerator
        if took_one and result.had_accelerator not in self._found:
            self._found.add(result.had_accelerator)
            self._recount()
            if not result.had_accelerator:
                warn(
                    "Ray",
                    "a node offers an accelerator, but JAX there finds only a CPU, and uses that; "
                    "install wsrp-jax[cuda] on every GPU node, or jax[tpu] on every TPU node",
                )
        return super()._left_over(batch, result)


@contextmanager
def ray_workers(
    address: str, jobs: int | None, device: RayDevice | None, *, on_cpus: bool = False
) -> Iterator[Workers]:
    """The cluster at `address`, or for "local" a new one; or the one already connected to."""
    with ExitStack() as stack:
        if address == "local":
            stack.enter_context(patch.dict(os.environ, LOOPBACK_ONLY | _auth_mode()))
        ray = _import_ray()
        if not ray.is_initialized():
            stack.callback(ray.shutdown)
            with _sigterm_kept():
                _connect(ray, address, jobs, stack)
        workers = ClusterWorkers(ray, jobs, device, on_cpus)
        stack.callback(workers.cancel)
        try:
            yield workers
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", None) or error
            raise InputError(
                f"Ray could not finish a batch: {cause}",
                "finished runs are kept; run the sweep again",
            ) from None


@contextmanager
def closed_cluster_environment() -> Iterator[dict[str, str]]:
    """Environment variables for a throwaway cluster that takes a token and probes no cloud.

    Even with usage statistics off, a head node asks the cloud metadata address who hosts it,
    unless its home folder holds a cluster configuration. So it gets a home with an empty one.
    """
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        homes = dict.fromkeys(("HOME", "USERPROFILE"), home)  # Windows reads only the second.
        yield homes | {"PYTHONUSERBASE": site.getuserbase(), "RAY_AUTH_TOKEN": _own_token()}


def _auth_mode() -> dict[str, str]:
    """Tokens, unless the user has chosen. A Ray that is loaded has settled on its default."""
    is_settled = "RAY_AUTH_MODE" in os.environ or sys.modules.get("ray")
    return {} if is_settled else {"RAY_AUTH_MODE": "token"}


@cache
def _own_token() -> str:
    """The user's, or a new one. Ray reads it once in a process, so it must not change."""
    saved = Path(os.environ.get("RAY_AUTH_TOKEN_PATH", Path.home() / ".ray" / "auth_token"))
    found = os.environ.get("RAY_AUTH_TOKEN") or (saved.is_file() and saved.read_text().strip())
    return found or secrets.token_hex()


def _task_options(kind: RayDevice) -> dict[str, Any]:
    # Ray keeps separate processes for each set of variables, so none has started JAX with others.
    variables = settings_as_variables() | {"WSRP_JAX_DEVICE": kind}
    options = {"max_retries": _RETRIES, **_TASK_NEEDS[kind]}
    if kind == "cpu":
        variables |= ONLY_THE_CPU
    else:
        # JAX keeps a device's memory until its process ends, and Ray may give the device to another
        # process while this one idles. So a process does one task.
        options["max_calls"] = 1
    return options | {"runtime_env": {"env_vars": variables}}


def _task(batch: Batch, version: str) -> BatchResult:
    if version != __version__:
        raise InputError(f"a node has wsrp-jax {__version__}; install {version} on every node")
    return run_batch(batch)


def _import_ray() -> Any:
    try:
        import ray
    except ImportError:
        raise InputError("Ray is not installed; install the extra wsrp-jax[ray]") from None
    return ray


def _connect(ray: Any, address: str, jobs: int | None, stack: ExitStack) -> None:
    quiet = {"logging_level": "ERROR", "log_to_driver": False}
    if address == "local":
        # If the script imported Ray first, it has read LOOPBACK_ONLY's variable already. Its
        # `_node_ip_address` is no help, since it swaps a loopback address for the machine's own.
        stack.enter_context(patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
        variables = cache_for_another_home() | stack.enter_context(closed_cluster_environment())
        with patch.dict(os.environ, variables):
            ray.init("local", num_cpus=jobs or loky.cpu_count(), include_dashboard=False, **quiet)
        return
    try:
        ray.init(address, **quiet)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(
            f"cannot join a Ray cluster at {quote(address)} ({error}); give its head's HOST:PORT, "
            'with its token in ~/.ray/auth_token, or "local"'
        ) from None


@contextmanager
def _sigterm_kept() -> Iterator[None]:
    """As it connects, Ray puts in a handler of its own."""
    handler = signal.getsignal(signal.SIGTERM)
    yield
    if callable(handler) and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)
