"""Each operator pair's time a generation, as a multiple of UX with RSM's, and where it goes.

    python -m experiments operators [DAY.json ...]

It runs a study's program, which has all the operators and picks two by index. UX with RSM is timed
again beside each crossover's pairs, and each ratio is the median over the seeds.
"""

import argparse
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import wsrp_jax as wsrp
from experiments.benchmarks.generation import RATES, SIZE, Profile
from experiments.timing.batches import seconds_of
from experiments.timing.measuring import BUNDLED, clock, print_head, print_machine, print_row
from wsrp_jax import ga
from wsrp_jax.ga.batch import Run, compiled_batches
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.stages import CROSSOVER_NAMES, METHODS, MUTATION_NAMES

YARDSTICK = "ux", "rsm"


def time_pair(problem, method, pair, generations, seed) -> float:
    every = product(CROSSOVER_NAMES, MUTATION_NAMES)
    algorithms = {it: Algorithm(method, *it, population=SIZE, batching="map") for it in every}
    run = Run(algorithms[pair], RATES, seed)
    [batch] = compiled_batches(problem, [run], others=algorithms.values())
    return seconds_of(batch, generations, clock)


def multiples(problem, method, generations, seeds) -> dict[tuple[str, str], float]:
    ratios = {pair: [] for pair in product(CROSSOVER_NAMES, MUTATION_NAMES)}
    for seed, crossover in product(range(seeds), CROSSOVER_NAMES):
        timed = partial(time_pair, problem, method, generations=generations, seed=seed)
        yardstick = timed(YARDSTICK)
        for mutation in MUTATION_NAMES:
            ratios[crossover, mutation].append(timed((crossover, mutation)) / yardstick)
    return {pair: np.median(values) for pair, values in ratios.items()}


def where_it_goes(problem, method, pair, generations) -> list[float]:
    """For a generation: microseconds in three stages, children to score, and genes WSR moves."""
    profile = Profile(problem, method, pair, generations)
    moves = profile.samples["offspring"].slots_repaired.sum(axis=1)
    times = profile.microseconds(profile.crossover, profile.mutation, profile.children)
    return [*times, np.mean(profile.samples["to_score"]), np.mean(moves)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", type=Path, default=BUNDLED)
    parser.add_argument("--generations", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--slow", type=float, default=2.5, help="profile a pair past this multiple")
    arguments = parser.parse_args()

    print_machine()
    print("\nEach crossover with its slowest mutation:")
    print_head("Day", "Method", *CROSSOVER_NAMES, f"Pairs over {arguments.slow}", labels=2)
    to_explain = []
    for day in map(wsrp.load_instance, arguments.days):
        problem = ga.make_problem(day)
        for method in METHODS:
            ratios = multiples(problem, method, arguments.generations, arguments.seeds)
            slowest = np.reshape([*ratios.values()], (len(CROSSOVER_NAMES), -1)).max(axis=1)
            slow_count = sum(ratio > arguments.slow for ratio in ratios.values())
            print_row([day.name, method, *(f"{ratio:.1f}" for ratio in slowest), slow_count])
            if slow_count:
                to_explain.append((day.name, problem, method, max(ratios, key=ratios.get)))

    stages = (f"{stage}, µs" for stage in ("Crossover", "Mutation", "WSR and f(S)"))
    print_head("Day", "Method", "Pair", *stages, "Children to score", "Genes repaired", labels=3)
    for name, problem, method, slowest_pair in to_explain:
        for pair in (YARDSTICK, slowest_pair):
            figures = where_it_goes(problem, method, pair, arguments.generations)
            print_row([name, method, " + ".join(pair), *(f"{value:.0f}" for value in figures)])


if __name__ == "__main__":
    main()
