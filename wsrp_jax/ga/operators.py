"""The built-in operators by name, as written for a CPU."""

from collections.abc import Mapping

import jax

from wsrp_jax.ga import crossover, mutation, permutation_crossover
from wsrp_jax.ga_common import operators as table

CROSSOVERS: Mapping[str, crossover.Crossover] = table.functions_of(
    table.CROSSOVERS, permutation_crossover, crossover, wrap=jax.jit
)
MUTATIONS: Mapping[str, mutation.Mutation] = table.functions_of(
    table.MUTATIONS, mutation, wrap=jax.jit
)
