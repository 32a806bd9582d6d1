"""The built-in operators by name."""

from collections.abc import Mapping
from types import MappingProxyType

import jax

from wsrp_jax.ga import crossover, mutation, permutation_crossover

CROSSOVERS: Mapping[str, crossover.Crossover] = MappingProxyType(
    {
        "1px": jax.jit(crossover.one_point),
        "2px": jax.jit(crossover.two_point),
        "ux": jax.jit(crossover.uniform),
        "hx": jax.jit(crossover.half_uniform),
        "pmx": jax.jit(permutation_crossover.partially_matched),
        "ox": jax.jit(permutation_crossover.order),
        "cx": jax.jit(permutation_crossover.cycle),
        "cbux": jax.jit(crossover.cost_based_uniform),
    }
)

MUTATIONS: Mapping[str, mutation.Mutation] = MappingProxyType(
    {
        "rsm": jax.jit(mutation.random_swap),
        "im": jax.jit(mutation.inversion),
        "sm": jax.jit(mutation.scramble),
        "cbm": jax.jit(mutation.cost_based),
    }
)
