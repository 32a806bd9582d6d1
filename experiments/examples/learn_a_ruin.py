"""Learn which visits to take out, by an evolution strategy over several days in one compiled loop.

The policy scores each slot by how it relates to one drawn at random, and takes out the ten best.
"""

from functools import partial

import jax
import jax.numpy as jnp

import wsrp_jax as wsrp
from wsrp_jax import lns

ROUNDS, ITERATIONS, PAIRS, NOISE = 200, 15, 6, 0.5
days = [wsrp.generate(visits=50, workers=12, windows=True, seed=seed)[0] for seed in range(14)]
shape = lns.common_shape(days)


def stacked(days):
    problems = [lns.make_problem(day, shape=shape) for day in days]
    return jax.tree.map(lambda *arrays: jnp.stack(arrays), *problems)


def ruin(weights, key, problem, routes):
    seed_key, noise_key = jax.random.split(key)
    seed = jax.random.randint(seed_key, (), 0, problem.slot_count)
    features = jnp.stack(
        [
            jnp.log1p(problem.travel_minutes[seed]),
            jnp.log1p(jnp.abs(problem.earliest_start - problem.earliest_start[seed]) / 30),
            jnp.log1p(routes.cost) / 2,
            routes.workers == routes.workers[seed],
            problem.qualified[seed, routes.workers],  # Its worker could make the drawn one.
        ]
    )
    scores = weights @ features + jax.random.gumbel(noise_key, routes.cost.shape)
    scores = jnp.where(jnp.arange(len(scores)) < problem.slot_count, scores, -jnp.inf)
    return (scores[:, None] < scores).sum(axis=1) < 10


def log_costs(key, problems, weights=None):
    """[days] after a short run on each. With no weights, the ruin is the search's own."""
    own = None if weights is None else partial(ruin, weights)

    def one(problem):
        return jnp.log(lns.run(key, problem, lns.init(problem), ROUNDS, ruin=own).objective)

    return jax.vmap(one)(problems)


@jax.jit
def learn(key, problems):
    def improve(weights, key):
        noise_key, run_key = jax.random.split(key)
        noise = jax.random.normal(noise_key, (PAIRS, len(weights)))
        noise = jnp.concatenate([noise, -noise])
        costs = jax.vmap(partial(log_costs, run_key, problems))(weights + NOISE * noise)
        ranks = costs.argsort(axis=0).argsort(axis=0).mean(axis=1) / (len(noise) - 1) - 0.5
        return weights - 4 * ranks @ noise / len(noise), None

    return jax.lax.scan(improve, jnp.zeros(5), jax.random.split(key, ITERATIONS))[0]


weights = learn(jax.random.key(0), stacked(days[:6]))
print("weights:", weights.round(2))

keys, unseen = jax.random.split(jax.random.key(1), 8), stacked(days[6:])
judge = jax.jit(jax.vmap(log_costs, (0, None, None)))
default, untrained, learned = (judge(keys, unseen, each) for each in (None, 0 * weights, weights))
for name, costs in (("untrained", untrained), ("learned", learned)):
    gaps = jnp.expm1(jnp.median(costs - default, axis=0))
    wins = f"beats the default on {(gaps < 0).sum()} of {len(gaps)} other days"
    print(f"The {name} ruin {wins}; its median cost is {jnp.median(gaps):+.1%}.")
