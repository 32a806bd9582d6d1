"""Building and calling the baselines in C and CUDA: genga.c, memetic.c and genga.cu."""

import ctypes
import os
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import wsrp_jax as wsrp
from experiments.timing.measuring import Timing
from wsrp_jax.evaluation.tables import tabulate

ARRAYS = ("cost", "first", "last", "leg", "clash", "qualified", "minutes", "most")


class _Day(ctypes.Structure):
    _fields_ = (
        ("slots", ctypes.c_int),
        ("workers", ctypes.c_int),
        *((name, ctypes.c_void_p) for name in ARRAYS),
    )


def weighted_arrays(day: wsrp.Instance) -> dict[str, NDArray]:
    """The day as `Day` in genga.c describes it."""
    tables, weights = tabulate(day), day.weights
    pair_cost = (
        weights.operational * tables.pay
        + weights.preference * tables.shortfall
        + weights.availability * tables.unavailable
        + weights.unqualified * ~tables.qualified
    )
    legs = (weights.operational * leg for leg in (tables.first_leg, tables.last_leg, tables.leg))
    costs = [np.ascontiguousarray(cost, np.float32) for cost in (pair_cost, *legs)]
    limits = [tables.clash, tables.qualified, tables.minutes, tables.most_minutes]
    return dict(zip(ARRAYS, costs + limits, strict=True))


def build(folder: Path, name: str = "genga") -> ctypes.CDLL:
    return _built(f"{name}.c", folder, os.environ.get("CC", "gcc"), "-march=native", "-fPIC")


def build_for_cuda(folder: Path) -> ctypes.CDLL:
    return _built("genga.cu", folder, "nvcc", "-arch=native", "-Xcompiler=-fPIC")


def _built(file: str, folder: Path, *compiler: str) -> ctypes.CDLL:
    source, library = Path(__file__).with_name(file), folder / f"{file}.so"
    subprocess.run([*compiler, "-O3", "-shared", source, "-o", library], check=True)
    baseline = ctypes.CDLL(str(library))
    getattr(baseline, source.stem).restype = ctypes.c_float
    return baseline


def packed(arrays: dict[str, NDArray]) -> _Day:
    """It points into the arrays, so keep them."""
    return _Day(*arrays["cost"].shape, *(array.ctypes.data for array in arrays.values()))


def time_c(baseline: ctypes.CDLL, day: wsrp.Instance, generations: int, seed: int) -> Timing:
    arrays = weighted_arrays(day)
    began = time.process_time()
    best = baseline.genga(ctypes.byref(packed(arrays)), generations, seed)
    return Timing((time.process_time() - began) / generations, best)


def time_cuda(baseline: ctypes.CDLL, day: wsrp.Instance, generations: int, runs: int) -> Timing:
    """The seconds are for a generation of one of the runs, and f(S) is their median."""
    arrays, best = weighted_arrays(day), np.zeros(runs, np.float32)
    search = partial(baseline.genga, ctypes.byref(packed(arrays)))
    # The first call loads the kernel. The second makes only the first population.
    *_, first, whole = seconds = [
        search(count, runs, np.ctypeslib.as_ctypes(best)) for count in (0, 0, generations)
    ]
    if min(seconds) < 0:
        raise RuntimeError("CUDA reported an error")
    return Timing((whole - first) / (generations * runs), float(np.median(best)))
