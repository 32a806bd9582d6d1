"""How soon the commands start, and what a day at the limits takes. Needs GNU time.

    python -m experiments commands [--repeats 3] [--no-limits]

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

import wsrp_jax as wsrp
from experiments.timing.measuring import BUNDLED, print_head, print_machine, print_row
from wsrp_jax.model.limits import (
    MAX_LOCATIONS,
    MAX_SLOTS,
    MAX_WEEK_LOCATIONS,
    MAX_WEEK_SLOTS,
    MAX_WEEK_VISITS,
    MAX_WORKERS,
)

FINISHED = (0, 3)  # with a feasible plan or without
LIMITS = {"limits": 30, "windows": 30, "week": 60}  # the default seconds for each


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


def with_windows(day: wsrp.Instance) -> wsrp.Instance:
    data = day.to_dict()
    for visit, fixed in zip(data["visits"], day.visits, strict=True):
        visit["latest_start"] = fixed.start + 60
    return wsrp.Instance.from_dict(data)


def week_at_the_limits(day: wsrp.Instance) -> wsrp.Instance:
    """Each of the day's visits twice, for two workers, with a place of its own each time."""
    data = day.to_dict()
    places = {place["id"]: place for place in data["locations"]}
    visits = []
    for turn, visit in enumerate(data["visits"] * (MAX_WEEK_VISITS // len(day.visits))):
        own = {"id": f"v{turn}", "location": f"at-{turn}", "workers_required": 2}
        visits.append(visit | own | {"date": f"2027-01-{4 + turn % 7:02}"})
        data["locations"].append(places[visit["location"]] | {"id": own["location"]})
    week = wsrp.Instance.from_dict(data | {"visits": visits, "rules": {"min_rest": 660}})
    assert (len(week.slots), len(week.locations)) == (MAX_WEEK_SLOTS, MAX_WEEK_LOCATIONS)
    return week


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
        days["windows.json"] = with_windows(days["limits.json"])
        days["week.json"] = week_at_the_limits(days["windows.json"])
        commands += ["check limits.json", "solve limits.json --method genga"]
        commands += [f"solve {name}.json --time-limit {limit}" for name, limit in LIMITS.items()]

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
