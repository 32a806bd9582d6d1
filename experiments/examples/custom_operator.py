"""Write a mutation of your own, and compare it with one of the paper's in a small study."""

import tempfile
from pathlib import Path

import jax
import jax.numpy as jnp

import wsrp_jax as wsrp

DAYS = Path(__file__).parents[2] / "instances" / "synthetic-a[57].json"


def swap_afternoons(key, problem, genes):
    """Two working people exchange all their visits from some slot on. genes: [T] -> [T]."""
    cut, other = jax.random.randint(key, (2,), 0, problem.slot_count)
    one, two = genes[cut], genes[other]
    exchanged = jnp.where(genes == one, two, jnp.where(genes == two, one, genes))
    return jnp.where(jnp.arange(len(genes)) >= cut, exchanged, genes)


study = {
    "instances": [DAYS],
    "methods": ["genga"],
    "crossovers": ["ux"],
    "mutations": ["rsm", swap_afternoons],
    "crossover_rates": [1.0],
    "mutation_rates": [0.3],
    "generations": 200,
}
with tempfile.TemporaryDirectory() as folder:
    runs = wsrp.sweep(study, folder)
print(wsrp.compare_configurations(runs, by="objective", factors=["mutation"]))
