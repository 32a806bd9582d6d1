"""How soon the commands start, and what a day at the limits takes. Needs GNU time.

    python experiments/benchmark_commands.py [--repeats 3] [--no-limits]

Each command is a new process. It first runs with an empty compile cache, and the other columns are
medians over its repeats. A search has started when it prints its first line of progress.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import BUNDLED, print_head, print_machine, print_row

import wsrp_jax as wsrp
from wsrp_jax.model.limits import MAX_LOCATIONS, MAX_SLOTS, MAX_WORKERS

FINISHED = (0, 3)  # with a feasible plan or without


class Usage(NamedTuple):
    seconds_to_search: float
    seconds: float
    peak_megabytes: float


def day_at_the_limits() -> wsrp.Instance:
    """Synthetic. Each visit and each worker has a location of their own."""
    data = wsrp.generate(visits=MAX_SLOTS, workers=MAX_WORKERS, areas=60)[0].to_dict()
    places = {place["id"]: place for place in data["locations"]}
    data["locations"] = [places[worker["start_location"]] for worker in data["workers"]]
    for visit in data["visits"]:
        data["locations"].append(places[visit["location"]] | {"id": visit["id"]})
        visit["location"] = visit["id"]
    day = wsrp.Instance.from_dict(data)
    assert (len(day.slots), len(day.locations)) == (MAX_SLOTS, MAX_LOCATIONS)
    return day


def run(arguments: list[str], folder: Path, cache: str) -> Usage:
    began, to_search = time.perf_counter(), np.nan
    # Through GNU time, because the peak of our own child would start at our own size.
    with subprocess.Popen(
        ["time", "--format=%M", sys.executable, "-m", "wsrp_jax", *arguments],
        cwd=folder,
        env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        told = []
        for line in process.stderr:
            told.append(line)
            if "%" in line and np.isnan(to_search):
                to_search = time.perf_counter() - began
    if process.returncode not in FINISHED:
        sys.exit("".join(told))
    return Usage(to_search, time.perf_counter() - began, int(told[-1]) * 1024 / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-limits", action="store_true")
    arguments = parser.parse_args()
    days = {"small.json": wsrp.load_instance(BUNDLED[0])}
    commands = ["--help", "solve small.json", "solve small.json --method genga"]
    if not arguments.no_limits:
        days["limits.json"] = day_at_the_limits()
        commands += ["check limits.json", "solve limits.json", "solve limits.json --method genga"]

    print_machine()
    print_head("`wsrp`", "First run, s", "Searching after, s", "Done after, s", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for name, day in days.items():
            wsrp.save(day, Path(folder, name))
        for command in commands:
            with tempfile.TemporaryDirectory() as cache:
                first, *repeats = (
                    run(command.split(), Path(folder), cache) for _ in range(1 + arguments.repeats)
                )
            usual = Usage(*np.median(repeats, axis=0))
            times = first.seconds, usual.seconds_to_search, usual.seconds
            peak = max(usage.peak_megabytes for usage in (first, *repeats))
            cells = ("" if np.isnan(seconds) else f"{seconds:.2f}" for seconds in times)
            print_row([f"`{command}`", *cells, f"{peak:,.0f}"])


if __name__ == "__main__":
    main()
