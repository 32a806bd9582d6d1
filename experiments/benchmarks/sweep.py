"""Where a sweep's time and memory go, and how it scales with cores. Linux only.

    python -m experiments sweep STUDY.toml... [--cores 1 2] [--out DIR]

Each sweep is a fresh `wsrp sweep`, pinned to that many cores, with an empty compile cache.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import psutil

from experiments.timing.measuring import print_head, print_machine, print_row


def resident_bytes(process: psutil.Process) -> int:
    """Of the process and its workers together, shared pages counted in each."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total


def measure(study: Path, cores: int, out: Path) -> tuple[float, list[int]]:
    """The sweep's seconds, and its memory four times a second."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        sweep = psutil.Popen(
            [sys.executable, "-m", "wsrp_jax", "sweep", study, "--out", out],
            env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache},
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        memory = []
        while sweep.poll() is None:
            memory.append(resident_bytes(sweep))
            time.sleep(0.25)
        if sweep.returncode:
            raise subprocess.CalledProcessError(sweep.returncode, sweep.args)
        return time.perf_counter() - began, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", type=Path, nargs="+")
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--out", type=Path, help="keep each sweep's folder under this one")
    arguments = parser.parse_args()

    print_machine()
    print_head("Study", "Cores", "Runs", "Seconds", "Compiling", "Storing", "Peak MB, by quarter")
    with tempfile.TemporaryDirectory() as scratch:
        for turn, (study, cores) in enumerate(product(arguments.studies, arguments.cores)):
            out = (arguments.out or Path(scratch)) / f"{turn}-on-{cores}-cores"
            seconds, memory = measure(study, cores, out)
            [sweep] = json.loads((out / "study.json").read_text())["sweeps"]
            peaks = ", ".join(f"{part.max() / 1e6:.0f}" for part in np.array_split(memory, 4))
            compiling, storing = sweep["compile_seconds"] / cores, sweep["store_seconds"]
            shares = (f"{part / seconds:.1%}" for part in (compiling, storing))
            print_row([study.stem, cores, sweep["runs"], f"{seconds:.0f}", *shares, peaks])


if __name__ == "__main__":
    main()
