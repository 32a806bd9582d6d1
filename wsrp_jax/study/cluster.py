"""Running batches as Ray tasks."""

import os
import secrets
import site
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import loky

from wsrp_jax import __version__
from wsrp_jax.compile_cache import compile_cache_variables
from wsrp_jax.errors import InputError, quote
from wsrp_jax.study.batches import Batch
from wsrp_jax.study.outcomes import BatchResult
from wsrp_jax.study.workers import Workers, run_batch

_RETRIES = 10  # of a task whose worker or node dies
_TASK_NEEDS: dict[str, dict[str, Any]] = {
    "CPU": {"num_cpus": 1},
    "GPU": {"num_gpus": 1},
    "TPU": {"resources": {"TPU": 1}},
}

# Ray reads these as it loads and as it starts. The second, despite its name, works everywhere.
LOOPBACK_ONLY = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


@contextmanager
def ray_workers(address: str, jobs: int | None) -> Iterator[Workers]:
    """The cluster at `address`, or for "local" a new one; or the one already connected to."""
    with ExitStack() as stack:
        if address == "local":
            stack.enter_context(_environment(LOOPBACK_ONLY))
        ray = _import_ray()
        if not ray.is_initialized():
            stack.callback(ray.shutdown)
            _connect(ray, address, jobs, stack)
        resources = ray.cluster_resources()
        kind = next((kind for kind in ("GPU", "TPU") if resources.get(kind)), "CPU")
        # Without max_calls=0, Ray ends a GPU worker after each task, with all it has compiled.
        task = ray.remote(max_retries=_RETRIES, max_calls=0, **_TASK_NEEDS[kind])(_task)
        count = max(1, int(resources.get(kind, 0)))
        under_way: set[Any] = set()

        def submit(batch: Batch) -> Any:
            reference = task.remote(batch, __version__, kind == "CPU")
            under_way.add(reference)
            future = reference.future()
            future.add_done_callback(lambda _: under_way.discard(reference))
            return future

        try:
            yield Workers(min(count, jobs or count), kind != "CPU", submit)
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", None) or error
            raise InputError(
                f"Ray could not finish a batch: {cause}",
                "finished runs are kept; run the sweep again",
            ) from None
        finally:
            for reference in list(under_way):
                ray.cancel(reference, force=True)


@contextmanager
def closed_cluster_environment() -> Iterator[dict[str, str]]:
    """Environment variables for a throwaway cluster that takes a token and probes no cloud.

    Even with usage statistics off, a head node asks the cloud metadata address who hosts it,
    unless its home folder holds a cluster configuration. So it gets a home with an empty one.
    """
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        yield {"HOME": home, "PYTHONUSERBASE": site.getuserbase(), "RAY_AUTH_TOKEN": _own_token()}


@cache
def _own_token() -> str:
    """The user's, or a new one. Ray reads it once in a process, so it must not change."""
    saved = Path(os.environ.get("RAY_AUTH_TOKEN_PATH", Path.home() / ".ray" / "auth_token"))
    found = os.environ.get("RAY_AUTH_TOKEN") or (saved.is_file() and saved.read_text().strip())
    return found or secrets.token_hex()


def _task(batch: Batch, version: str, on_cpu: bool) -> BatchResult:
    if version != __version__:
        raise InputError(f"a node has wsrp-jax {__version__}; install {version} on every node")
    if on_cpu:
        os.environ["JAX_PLATFORMS"] = "cpu"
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
        with _environment(
            compile_cache_variables() | stack.enter_context(closed_cluster_environment())
        ):
            ray.init("local", num_cpus=jobs or loky.cpu_count(), include_dashboard=False, **quiet)
        return
    try:
        ray.init(address, **quiet)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(
            f"cannot join a Ray cluster at {quote(address)} ({error}); give its head's HOST:PORT, "
            'or "local"'
        ) from None


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
