"""What each stage costs: a generation's time with it, as a multiple of the default GenGA's.

    python -m experiments stages [DAY.json ...]

For a user's repair it also times that function alone, on the same offspring, and gives the multiple
without it. The default is timed again beside each stage. Each figure is a median over the seeds.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import wsrp_jax as wsrp
from experiments.timing.measuring import (
    BUNDLED,
    clock,
    print_head,
    print_machine,
    print_row,
    time_solve,
)
from wsrp_jax import ga

GENERATIONS_A_SAMPLE = 10


def to_the_qualified(key, problem, genes):
    """A repair of a user's own: an unqualified worker's slot goes to the first who is qualified."""
    is_qualified = problem.qualified[jnp.arange(len(genes)), genes]
    return jnp.where(is_qualified, genes, problem.qualified.argmax(axis=1))


STAGES = {
    "no repair": {"repairs": ()},
    "WSR by chance": {"repair_rate": 0.9},
    "insertion": {"repairs": "insertion"},
    "selection by rank": {"selection": "rank"},
    "child against parent": {"survival": "parent"},
    "NSGA-II": {"survival": "nsga2"},
    "pursuit": {"crossover": ("ux", "2px"), "mutation": ("rsm", "cbm"), "adapt": "pursuit"},
    "diversity": {"adapt": "diversity"},
    "own repair, before WSR": {"repairs": (to_the_qualified, "wsr")},
    "own repair, alone": {"repairs": (to_the_qualified,)},
    "ga.wsr as one's own": {"repairs": (ga.wsr,)},
}


def seconds_of_a_repair(problem, repairs, generations) -> float:
    """Of the first of `repairs`, for one generation's offspring, one after another."""
    algorithm, key = ga.GeneticAlgorithm(repairs=repairs), jax.random.key(0)
    unrepaired = replace(algorithm, repairs=())

    @jax.jit
    def samples(problem):
        def sample(state, _):
            step = partial(algorithm.step, key, problem=problem)
            later = jax.lax.fori_loop(0, GENERATIONS_A_SAMPLE, lambda _, state: step(state), state)
            return later, unrepaired.ask(key, state, problem).genes

        count = -(-generations // GENERATIONS_A_SAMPLE)
        return jax.lax.scan(sample, algorithm.init(key, problem), length=count)[1]

    @jax.jit
    def repair_all(problem, genes):
        return jax.lax.map(partial(repairs[0], key, problem), jax.lax.collapse(genes, 0, 2))

    given, readings = samples(problem), []
    for _ in range(6):  # The first compiles, and the median drops it.
        began = clock()
        repair_all(problem, given).block_until_ready()
        readings.append(clock() - began)
    return np.median(readings) / len(given)


def figures(day, stages, generations, seeds) -> str:
    repairs, alone = stages.get("repairs"), 0.0
    if repairs and callable(repairs[0]):
        alone = seconds_of_a_repair(ga.make_problem(day), repairs, generations)
    timed = partial(time_solve, day, generations)
    default, with_it = np.transpose(
        [(timed(seed).seconds, timed(seed, **stages).seconds) for seed in range(seeds)]
    )
    without = f" ({np.median((with_it - alone) / default):.1f})" if alone else ""
    return f"{np.median(with_it / default):.1f}{without}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", type=Path, default=BUNDLED)
    parser.add_argument("--generations", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--stages", nargs="+", choices=STAGES, default=[*STAGES], metavar="NAME")
    options = parser.parse_args()
    days = [*map(wsrp.load_instance, options.days)]

    print_machine()
    print_head("Stage", *(day.name for day in days))
    for name in options.stages:
        print_row(
            [
                name,
                *(figures(day, STAGES[name], options.generations, options.seeds) for day in days),
            ]
        )


if __name__ == "__main__":
    main()
