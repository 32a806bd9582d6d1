"""The memetic method against the best known plans, and its time to 1% over them against memetic.c.

    python -m experiments memetic DAYS... [--generations N] [--seeds N]

DAYS are files or folders. A day that is not in best-known.csv is first solved by `auto`. Times are
CPU seconds, without compiling. Both sides' include the first population and their lists of near
slots, and neither's the day's tables. A side that never comes within 1% has its whole run's time.
"""

import argparse
import csv
import ctypes
import tempfile
import time
from pathlib import Path
from statistics import fmean, geometric_mean

import jax
import numpy as np

import wsrp_jax as wsrp
from experiments.rivals import genga_in_c
from experiments.timing.measuring import clock, print_head, print_machine, print_row
from wsrp_jax import ga
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.runtime.compiling import enable_compile_cache

MEMETIC, WITHIN = ga.GeneticAlgorithm("memetic"), 0.01
C_CROSSOVER_RATE = 0.3


@jax.jit
def run_until(key, problem, state, generations, target):
    def goes_on(state):
        is_above = ga.objective(problem, state.best_fitness) > target
        return is_above & (state.generation < generations)

    return jax.lax.while_loop(goes_on, lambda state: MEMETIC.step(key, state, problem), state)


def ours(day, generations, seed, target) -> tuple[wsrp.Score, float]:
    """The last plan's score, and the seconds to the target."""
    problem, tables, key = ga.make_problem(day), fixed_point_tables(day), jax.random.key(seed)
    jax.block_until_ready(run_until(key, problem, MEMETIC.init(key, problem), 0, target))
    began = clock()
    assert tables.neighbourhood
    state = run_until(key, problem, MEMETIC.init(key, problem), generations, target)
    jax.block_until_ready(state)
    seconds = clock() - began
    state = run_until(key, problem, state, generations, -1.0)
    return wsrp.score(day, wsrp.Plan.from_genes(day, state.best)), seconds


def in_c(baseline, day, generations, seed, target) -> tuple[bool, float]:
    """Whether it reached the target, and its seconds."""
    arrays = genga_in_c.weighted_arrays(day)
    settings = generations, MEMETIC.population, ctypes.c_float(C_CROSSOVER_RATE), seed + 1
    began = time.process_time()
    best = baseline.memetic(
        ctypes.byref(genga_in_c.packed(arrays)), *settings, ctypes.c_double(target)
    )
    return best <= target, time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="+", type=Path)
    parser.add_argument("--generations", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    paths = [path for given in options.days for path in sorted(given.glob("*.json")) or [given]]
    with Path(__file__).with_name("best-known.csv").open() as file:
        known = {row["day"]: float(row["best_known"]) for row in csv.DictReader(file)}
    enable_compile_cache()

    print_machine()
    print_head("Day", "Feasible", "Mean gap", "Worst gap", "Seconds to 1%", "In C", "C over ours")
    gaps, ratios, seeds = [], [], range(options.seeds)
    with tempfile.TemporaryDirectory() as folder:
        baseline = genga_in_c.build(Path(folder), "memetic")
        baseline.memetic.restype = ctypes.c_double
        for day in map(wsrp.load_instance, paths):
            best = known.get(day.name) or wsrp.solve(day).score.objective
            runs = [(day, options.generations, seed, (1 + WITHIN) * best) for seed in seeds]
            scores, seconds = zip(*(ours(*run) for run in runs), strict=True)
            reached, c_seconds = zip(*(in_c(baseline, *run) for run in runs), strict=True)
            over = np.array([score.objective / best - 1 for score in scores])
            times = geometric_mean(seconds), geometric_mean(c_seconds)
            marks = ("" if is_so else "> " for is_so in (over.max() <= WITHIN, all(reached)))
            feasible = sum(score.feasible for score in scores)
            figures = [
                f"{gap:+.2%}" if feasible == len(seeds) else "" for gap in (over.mean(), over.max())
            ]
            figures += [f"{mark}{each:.3g}" for mark, each in zip(marks, times, strict=True)]
            print_row(
                [
                    day.name,
                    f"{feasible} of {len(seeds)}",
                    *figures,
                    f"{times[1] / times[0]:.2f}" * any(reached),
                ]
            )
            if any(reached):
                gaps.append(over.mean())
                ratios.append(times[1] / times[0])
    if ratios:
        mean = f"the {len(ratios)} on which C comes within 1%"
        print_row([mean, "", f"{fmean(gaps):+.2%}", "", "", "", f"{geometric_mean(ratios):.2f}"])


if __name__ == "__main__":
    main()
