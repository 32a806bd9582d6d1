"""`wsrp solve` on public HHCRSP and UHHC days, beside their published solutions and OR-Tools.

    python -m experiments public DAYS... --published FOLDER [--method memetic] [--or-tools]

DAYS are instance files, or folders to search for them. A day's published cost is that of the best
feasible solution under FOLDER whose file name holds the day's. Every cost is our checker's, for a
solution file read back. --or-tools needs the extra wsrp-jax[benchmark].
"""

import argparse
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import wsrp_jax as wsrp
from experiments.timing.measuring import print_head, print_machine, print_row
from wsrp_jax.cli.terminal import INFEASIBLE
from wsrp_jax.formats.benchmarks.files import is_benchmark
from wsrp_jax.runtime.devices import usable_cores

SOLVE = [sys.executable, "-m", "wsrp_jax", "solve"]
OR_TOOLS = [sys.executable, Path(__file__).parents[1] / "rivals" / "or_tools_routing.py"]
SAME_COST = 1e-5  # Published times have three decimals.


def instances(places):
    for place in places:
        for path in sorted(place.rglob("*.json")) if place.is_dir() else [place]:
            with suppress(ValueError):  # A clone has other files too.
                if is_benchmark(json.loads(path.read_bytes())):
                    yield path


def least_cost(day, solutions):
    """Of the feasible ones; None if there is none."""
    scores = []
    for path in solutions:
        with suppress(wsrp.InputError):
            scores.append(wsrp.score(day, wsrp.load_plan(path, day)))
    return min((score.objective for score in scores if score.feasible), default=None)


def published_cost(day, path, folder):
    whole_name = re.compile(rf"(?<![^\W_]){re.escape(path.stem)}(?![^\W_])")
    return least_cost(
        day, (file for file in folder.rglob("*.json") if whole_name.search(file.stem))
    )


def run(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode not in (0, INFEASIBLE):
        sys.exit(done.stderr)


def our_cost(day, path, arguments, seed, folder):
    solution = folder / f"{path.stem}-seed{seed}.json"
    search = "--method", arguments.method, "--time-limit", arguments.seconds, "--seed", seed
    run(*SOLVE, path, *search, "--benchmark-out", solution)
    return least_cost(day, [solution])


def or_tools_cost(day, path, seconds, folder):
    """Its router has one thread, so each core gets a strategy of its own, and the best counts."""

    def on_one_core(core):
        plan, finished = (
            folder / f"{path.stem}-or-tools{core}{end}.json" for end in ("", "-timed")
        )
        run(*OR_TOOLS, path, plan, seconds, core)
        # For what it cannot express: no search, but breaks where they fit, and the best starts.
        freely = ["--change-cost", 0, "--move-cost", 0]
        run(*SOLVE, path, "--from", plan, *freely, "--rounds", 0, "--out", finished)
        return plan, finished

    with ThreadPoolExecutor(usable_cores()) as pool:
        return least_cost(day, chain(*pool.map(on_one_core, range(usable_cores()))))


def gap(cost, published):
    return None if cost is None else cost / published - 1


def shown(share):
    return "none feasible" if share is None else f"{0 if abs(share) < SAME_COST else share:+.2%}"


def print_summary(titles, rows):
    print_head("", "Feasible", "At or under published", "Mean", "Worst")
    for title, gaps in zip(titles, zip(*rows, strict=True), strict=True):
        found = [share for share in gaps if share is not None]
        figures = (fmean(found), max(found)) if found else (None, None)
        under = sum(share <= SAME_COST for share in found)
        print_row([title, f"{len(found)} of {len(gaps)}", under, *map(shown, figures)])


def compare(arguments, folder):
    paths, seeds, rows = [*instances(arguments.days)], arguments.seeds, []
    if not paths:
        sys.exit("None of those is an HHCRSP or UHHC instance.")
    titles = [f"Seed {seed}" for seed in seeds] + ["OR-Tools"] * arguments.or_tools
    print_head("Day", "Visits", "Published", *titles)
    for path in paths:
        day = wsrp.load_instance(path)
        if not (published := published_cost(day, path, arguments.published)):
            print(f"{path.stem}: skipped, with no feasible published solution", file=sys.stderr)
            continue
        costs = [our_cost(day, path, arguments, seed, folder) for seed in seeds]
        if arguments.or_tools:
            costs.append(or_tools_cost(day, path, arguments.seconds, folder))
        rows.append([gap(cost, published) for cost in costs])
        print_row([path.stem, len(day.visits), f"{published:.1f}", *map(shown, rows[-1])])
    if rows:
        print_summary(titles, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="+", type=Path)
    parser.add_argument("--published", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1])
    parser.add_argument("--method", choices=["auto", "lns", "memetic"], default="auto")
    parser.add_argument("--or-tools", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the solutions")
    arguments = parser.parse_args()
    print_machine()
    with TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        compare(arguments, folder)


if __name__ == "__main__":
    main()
