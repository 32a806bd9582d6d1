"""Search a day with time windows by CMA-ES from evosax, with `lns.evaluate` as its fitness.

A solution has two numbers for each slot: one picks a worker, and one shifts its priority.
"""

import jax
import jax.numpy as jnp
from evosax.algorithms import Sep_CMA_ES

import wsrp_jax as wsrp
from wsrp_jax import lns

day, _ = wsrp.generate(visits=20, workers=7, windows=True)
problem, slots = lns.make_problem(day), len(day.slots)
qualified = problem.qualified[:slots]


def candidate(solution):
    """solution: [2, slots] -> (workers, priority)."""
    choice = jax.scipy.stats.norm.cdf(solution[0]) * qualified.sum(axis=1)
    workers = jnp.argmax(qualified.cumsum(axis=1) >= jnp.maximum(choice, 1e-6)[:, None], axis=1)
    return workers, problem.earliest_start[:slots] + 20 * solution[1]


def fitness(solution):
    # A circle of links has no cost to rank by, so it comes last.
    return jnp.minimum(lns.evaluate(problem, *candidate(solution)).objective, 1e9)


strategy = Sep_CMA_ES(population_size=128, solution=jnp.zeros((2, slots)))
settings = strategy.default_params


def generation(state, key):
    ask_key, tell_key = jax.random.split(key)
    population, state = strategy.ask(ask_key, state, settings)
    costs = jax.vmap(fitness)(population)
    state, _ = strategy.tell(tell_key, population, costs, state, settings)
    return state, (costs.min(), population[costs.argmin()])


first = strategy.init(jax.random.key(0), jnp.zeros((2, slots)), settings)
_, (costs, leaders) = jax.lax.scan(generation, first, jax.random.split(jax.random.key(1), 300))

plan = lns.decode(day, problem, *candidate(leaders[costs.argmin()]))
print(f"f(S) fell from {costs[0]:.2f} to {costs.min():.2f}.")
print(f"The checker gives its plan {wsrp.score(day, plan).objective:.2f}.")
