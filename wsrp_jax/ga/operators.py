"""The built-in operators by name."""

from collections.abc import Mapping
from types import MappingProxyType

import jax
from jax import Array, lax

from wsrp_jax.ga import crossover, mutation, permutation_crossover
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.slot_sets import differ


def _unless_equal(costly: crossover.Crossover) -> crossover.Crossover:
    """Equal parents breed true, and in a converged run most parents are equal."""

    def guarded(key: Array, problem: Problem, first: Array, second: Array) -> crossover.Children:
        return lax.cond(
            differ(first, second), costly, lambda *given: given[2:], key, problem, first, second
        )

    return jax.jit(guarded)


CROSSOVERS: Mapping[str, crossover.Crossover] = MappingProxyType(
    {
        "1px": jax.jit(crossover.one_point),
        "2px": jax.jit(crossover.two_point),
        "ux": jax.jit(crossover.uniform),
        "hx": _unless_equal(crossover.half_uniform),
        "pmx": _unless_equal(permutation_crossover.partially_matched),
        "ox": _unless_equal(permutation_crossover.order),
        "cx": _unless_equal(permutation_crossover.cycle),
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
