"""Where a generation's time goes on a CPU core, for GenGA with UX and RSM.

    python -m experiments generation [DAY.json ...]

Each stage is timed alone, on what it was given in every tenth generation of a real run. The last
column is a whole generation's time over that of one whose immigrants are already made.
"""

import argparse
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import wsrp_jax as wsrp
from experiments.timing.measuring import BUNDLED, clock, print_head, print_machine, print_row
from wsrp_jax import ga
from wsrp_jax.ga import generation
from wsrp_jax.ga.kernel_sets import OperatorChoice
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.stages import choosing, repair, variation
from wsrp_jax.ga.state import Population, Varied
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.kernels import draws

SIZE, RATES, SEED = 100, ga.Rates(), 0
GENERATIONS_A_SAMPLE = 10


@partial(jax.jit, static_argnums=(0, 1))
def sample_run(algorithm, samples, problem):
    """What the stages are given in every tenth generation of a run."""
    key = jax.random.key(SEED)

    def step(_, state):
        return generation.step_in_stages(algorithm, key, state, problem, RATES)[0]

    def sample(state, _):
        old = Population(state.population, state.fitness, state.settled)
        after, offspring, stages = generation.step_in_stages(algorithm, key, state, problem, RATES)
        made, parent, every = dict(stages), offspring.parents.ravel(), jnp.ones(SIZE, bool)
        is_a_copy = jnp.all(made["mutation"] == old.genes[parent], axis=1)
        given = {
            "key": draws.subkey(key, after.generation),
            "state": state,
            "rank": generation.rank_of(algorithm, state),
            "offspring": offspring,
            "crossed": Varied(made["crossover"], offspring.crossover, every),
            "mutated": made["mutation"],
            "descent": repair.Descent(old, parent, ~is_a_copy),
            "to_score": jnp.sum(~(is_a_copy & old.settled[parent])),
        }
        return jax.lax.fori_loop(1, GENERATIONS_A_SAMPLE, step, after), given

    first, _ = generation.init_in_stages(algorithm, key, problem)
    return jax.lax.scan(sample, first, length=samples)[1]


class Profile:
    """Of one run. Each stage is a method that takes the problem and one sample."""

    def __init__(self, problem, method, pair, generations):
        self.algorithm = Algorithm(method, *pair, population=SIZE, batching="map")
        self.problem, self.kernels = problem, choose_kernels("map")
        self.count = -(-generations // GENERATIONS_A_SAMPLE)
        self.samples = sample_run(self.algorithm, self.count, problem)

    def microseconds(self, *stages) -> list[float]:
        """The stages take turns. The first turn compiles, and the median drops it."""

        def over_samples(stage):
            return jax.jit(lambda problem, samples: jax.lax.map(partial(stage, problem), samples))

        def seconds(program):
            began = clock()
            jax.block_until_ready(program(self.problem, self.samples))
            return clock() - began

        programs = [*map(over_samples, stages)]
        readings = [[*map(seconds, programs)] for _ in range(15)]
        return (1e6 * np.median(readings, axis=0) / self.count).tolist()

    def selection(self, problem, given):
        rank = generation.rank_of(self.algorithm, given["state"])
        return choosing.select(self.algorithm.selection, given["key"], rank, RATES.selection)

    def crossover(self, problem, given):
        couples = given["state"].population, given["offspring"].parents
        choice = OperatorChoice(self.algorithm.crossover)
        return variation.cross(self.kernels, given["key"], problem, *couples, RATES, choice)

    def mutation(self, problem, given):
        choice = OperatorChoice(self.algorithm.mutation)
        crossed = given["crossed"]
        return variation.mutate(self.kernels, given["key"], problem, crossed, RATES, choice)

    def children(self, problem, given):
        """Their WSR and f(S)."""
        wsr = partial(repair.repair_and_score, self.kernels, given["key"], problem)
        return wsr(given["mutated"], ("wsr",), descent=given["descent"])[0]

    def immigrants(self, problem, given):
        random = variation.random_genes(given["key"], problem, self.algorithm.immigrants)
        return repair.repair_and_score(self.kernels, given["key"], problem, random, ("wsr",))[0]

    def survival(self, problem, given):
        before = self.algorithm, jax.random.key(SEED), given["state"], problem
        return generation.replace_population(*before, given["offspring"], given["rank"])

    def whole(self, problem, given, immigrants=None):
        before = self.algorithm, jax.random.key(SEED), given["state"], problem
        return generation.step_in_stages(*before, RATES, immigrants=immigrants)[0]

    def sharing(self, problem, given):
        """The whole, as a sweep runs it when the seed's immigrants are already made."""
        made = given["offspring"]
        immigrants = Population(made.genes[SIZE:], made.fitness[SIZE:], made.settled[SIZE:])
        return self.whole(problem, given, immigrants)


STAGES = "selection", "crossover", "mutation", "children", "immigrants", "survival"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", type=Path, default=BUNDLED)
    parser.add_argument("--generations", type=int, default=2000)
    arguments = parser.parse_args()

    print_machine()
    print_head("Day", *map(str.capitalize, STAGES), "Gain from sharing")
    for day in map(wsrp.load_instance, arguments.days):
        profile = Profile(ga.make_problem(day), "genga", ("ux", "rsm"), arguments.generations)
        timed = (getattr(profile, name) for name in ("whole", "sharing", *STAGES))
        whole, sharing, *parts = profile.microseconds(*timed)
        shares = (f"{part / sum(parts):.0%}" for part in parts)
        print_row([day.name, *shares, f"{whole / sharing:.1f}"])


if __name__ == "__main__":
    main()
