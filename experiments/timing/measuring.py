"""What the benchmarks share: their clock, their default days and their tables."""

import platform
import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import jax

import wsrp_jax as wsrp
from wsrp_jax.version import versions

INSTANCES = Path(__file__).parents[2] / "instances"
BUNDLED = [INSTANCES / f"synthetic-{label}.json" for label in ("a1", "b3", "c1")]


class Timing(NamedTuple):
    seconds: float  # a generation
    best: float  # f(S)


def clock() -> float:
    """CPU seconds of all threads. On an accelerator, which those would miss, wall seconds."""
    return time.process_time() if jax.default_backend() == "cpu" else time.perf_counter()


def time_solve(day: wsrp.Instance, generations: int, seed: int, **settings: Any) -> Timing:
    """A genetic algorithm as users run it, from generation 0 on, which leaves out compiling."""
    readings: list[float] = []
    result = wsrp.solve(
        day,
        generations=generations,
        seed=seed,
        on_progress=lambda _: readings.append(clock()),
        **settings,
    )
    return Timing((readings[-1] - readings[0]) / generations, result.score.objective)


def processor() -> str:
    cpu_info = Path("/proc/cpuinfo")
    model = cpu_info.exists() and re.search(r"model name\s*: (.*)", cpu_info.read_text())
    return model[1] if model else platform.machine()


def print_machine() -> None:
    parts = [processor(), f"JAX on {jax.devices()[0].device_kind}"]
    print(", ".join([*parts, *(f"{name} {version}" for name, version in versions().items())]))


def print_head(*titles: str, labels: int = 1) -> None:
    """Of a Markdown table whose columns after the first `labels` hold numbers."""
    print()
    print_row(titles)
    print("|---" * labels + "|--:" * (len(titles) - labels) + "|")


def print_row(cells: Iterable[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
