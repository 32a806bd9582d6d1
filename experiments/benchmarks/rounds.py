"""Ruin and recreate on one core: beside scalar C, or beside another checkout of this package.

    python -m experiments rounds c HHCRSP_DAY.json ... [--seconds 5] [--theirs 10] [--seeds 3]
    python -m experiments rounds CHECKOUT DAY ... [--seconds 5] [--theirs 10] [--seeds 3]

Each core takes a day at a time, and gives both sides their turns at it. Compiling starts with an
empty cache. It needs Linux, and gcc for the C.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from tempfile import TemporaryDirectory

from experiments.rivals import windows_in_c
from experiments.timing.measuring import print_head, print_machine, print_row

OURS = Path(__file__).parents[2]
PROBE = OURS / "experiments" / "timing" / "search_probe.py"
FIGURES = {"cost": "Cost", "rate": "Rounds a second", "compiling": "Seconds to compile"}


def of_a_checkout(checkout, day, seconds, seeds):
    command = [sys.executable, PROBE, day, str(seconds), str(seeds)]
    settings = {"PYTHONPATH": str(checkout), "JAX_ENABLE_COMPILATION_CACHE": "0"}
    return json.loads(subprocess.check_output(command, env=os.environ | settings))


def of_the_c(program, day, seconds, seeds):
    runs = [windows_in_c.solve(program, day, seconds, seed) for seed in range(1, seeds + 1)]
    costs, rounds = zip(*runs, strict=True)
    return {"cost": fmean(costs), "rate": fmean(rounds) / seconds}


def compare(arguments, folder):
    cores = list(os.sched_getaffinity(0))
    if arguments.rival == "c":
        of_the_rival, names = partial(of_the_c, windows_in_c.build(folder)), ["cost", "rate"]
    else:
        of_the_rival, names = partial(of_a_checkout, arguments.rival), [*FIGURES]

    def both(day):
        theirs = of_the_rival(day, arguments.theirs, arguments.seeds)
        return of_a_checkout(OURS, day, arguments.seconds, arguments.seeds), theirs

    def keep_to_a_core():
        os.sched_setaffinity(0, {cores.pop()})  # Of this thread, and of the processes it starts.

    print_head("Day", *(title for name in names for title in (FIGURES[name], "Over theirs")))
    ratios = []
    with ThreadPoolExecutor(len(cores), initializer=keep_to_a_core) as pool:
        for day, (ours, theirs) in zip(arguments.days, pool.map(both, arguments.days), strict=True):
            ratios.append([ours[name] / theirs[name] for name in names])
            cells = ((f"{ours[n]:,.1f}", f"{ours[n] / theirs[n]:.4f}") for n in names)
            print_row([day.stem, *(cell for pair in cells for cell in pair)])
    means = (f"{geometric_mean(column):.4f}" for column in zip(*ratios, strict=True))
    print_row(["geometric mean", *(cell for mean in means for cell in ("", mean))])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rival", help="c, or the folder of a checkout")
    parser.add_argument("days", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--theirs", type=float, default=10.0, help="the rival's seconds")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print_machine()
    with TemporaryDirectory() as scratch:
        compare(arguments, Path(scratch))


if __name__ == "__main__":
    main()
