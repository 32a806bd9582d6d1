"""GenGA with UX and RSM in JAX beside the scalar C baseline, in generations a CPU second.

    python experiments/benchmark_ga.py [DAY.json ...]

Needs a C compiler. Compile time is left out on both sides. The two take turns, so that a machine
whose speed drifts slows both, and each ratio is the median over the turns.
"""

import argparse
import ctypes
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import wsrp_jax as wsrp
from wsrp_jax.model.tables import tabulate
from wsrp_jax.versions import versions

HERE = Path(__file__).parent
BUNDLED = [HERE.parent / "instances" / f"synthetic-{label}.json" for label in ("a1", "b3", "c1")]
ARRAYS = ("cost", "first", "last", "leg", "clash", "qualified", "minutes", "most")

# Runs a seed; gives the CPU seconds of its search and its best f(S).
Contender = Callable[[int], tuple[float, float]]


class BaselineDay(ctypes.Structure):
    _fields_ = (
        ("slots", ctypes.c_int),
        ("workers", ctypes.c_int),
        *((name, ctypes.c_void_p) for name in ARRAYS),
    )


def build_baseline(folder: Path) -> ctypes.CDLL:
    compiler, library = os.environ.get("CC", "gcc"), folder / "genga.so"
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run([compiler, *flags, HERE / "genga.c", "-o", library], check=True)
    baseline = ctypes.CDLL(str(library))
    baseline.genga.restype = ctypes.c_float
    return baseline


def in_c(baseline: ctypes.CDLL, day: wsrp.Instance, generations: int) -> Contender:
    tables, weights = tabulate(day), day.weights
    pair_cost = (
        weights.operational * tables.pay
        + weights.preference * tables.shortfall
        + weights.availability * tables.unavailable
        + weights.unqualified * ~tables.qualified
    )
    legs = (weights.operational * leg for leg in (tables.first_leg, tables.last_leg, tables.leg))
    arrays = [np.ascontiguousarray(cost, np.float32) for cost in (pair_cost, *legs)]
    arrays += [tables.clash, tables.qualified, tables.minutes, tables.most_minutes]

    def run(seed: int) -> tuple[float, float]:
        packed = BaselineDay(*pair_cost.shape, *(array.ctypes.data for array in arrays))
        began = time.process_time()
        best = baseline.genga(ctypes.byref(packed), generations, seed)
        return time.process_time() - began, best

    return run


def in_jax(day: wsrp.Instance, generations: int) -> Contender:
    def run(seed: int) -> tuple[float, float]:
        clock: list[float] = []  # of all threads, from generation 0 on
        result = wsrp.solve(
            day,
            method="genga",
            seed=seed,
            generations=generations,
            on_progress=lambda _: clock.append(time.process_time()),
        )
        return clock[-1] - clock[0], result.score.objective

    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", type=Path, default=BUNDLED)
    parser.add_argument("--generations", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=8)
    arguments = parser.parse_args()

    print(", ".join(f"{name} {version}" for name, version in versions().items()), end="\n\n")
    print("| Day | C | JAX | JAX / C | Best f(S), C | Best f(S), JAX |\n|---|" + "--:|" * 5)
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        baseline = build_baseline(Path(folder))
        for day in map(wsrp.load_instance, arguments.days):
            pair = in_c(baseline, day, arguments.generations), in_jax(day, arguments.generations)
            turns = np.array([[run(seed) for run in pair] for seed in range(arguments.seeds)])
            seconds, best = turns[..., 0], turns[..., 1].min(axis=0)
            rate = arguments.generations / np.median(seconds, axis=0)
            ratios.append(np.median(seconds[:, 0] / seconds[:, 1]))
            print(
                f"| {day.name} | {rate[0]:.0f} | {rate[1]:.0f} | {ratios[-1]:.2f} "
                f"| {best[0]:.2f} | {best[1]:.2f} |",
                flush=True,
            )
    print(f"\nGeometric mean of JAX / C: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
