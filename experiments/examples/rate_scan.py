"""Scan the mutation rate over several seeds in one compiled call, with vmap and scan."""

from pathlib import Path

import jax
import jax.numpy as jnp

import wsrp_jax as wsrp
from wsrp_jax import ga

day = wsrp.load_instance(Path(__file__).parents[2] / "instances" / "synthetic-a1.json")
algorithm = ga.GeneticAlgorithm("genga", crossover="ux", mutation="rsm")


def best_objective(key, rate, problem):
    def generation(state, _):
        return algorithm.step(key, state, problem, ga.Rates(crossover=1.0, mutation=rate)), None

    state, _ = jax.lax.scan(generation, algorithm.init(key, problem), length=200)
    return ga.objective(problem, state.best_fitness)


over_seeds = jax.vmap(best_objective, in_axes=(0, None, None))
over_rates = jax.vmap(over_seeds, in_axes=(None, 0, None))
keys, rates = jax.vmap(jax.random.key)(jnp.arange(4)), jnp.linspace(0, 1, 6)
objectives = jax.jit(over_rates)(keys, rates, ga.make_problem(day))  # [rates, seeds]

for rate, mean in zip(rates, objectives.mean(axis=1), strict=True):
    print(f"Pm = {rate:.1f}: mean f(S) {mean:.2f}")
