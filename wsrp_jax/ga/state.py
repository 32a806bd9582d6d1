"""What a run carries from one generation to the next, and what it is given."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.kernels.indexing import take


class Rates(NamedTuple):
    """The probabilities of crossing a pair and of mutating a child. Both are traced."""

    crossover: ArrayLike = 1.0
    mutation: ArrayLike = 0.3


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class State:
    """A run after some generations. `objective` turns a fitness into f(S).

    If you put in an individual, give it its `evaluate` fitness and `settled` False.
    """

    population: Array  # [M, T] int32, the index of each slot's worker
    fitness: Array  # [M, 2] uint32
    settled: Array  # [M] bool: WSR is known to leave it as it is. False is always safe
    generation: Array  # [] 0 after `init`
    best: Array  # [T] the best chromosome so far
    best_fitness: Array  # [2]
    best_generation: Array  # [] when it was first seen


class Offspring(NamedTuple):
    """N children, in the order of their parents."""

    genes: Array  # [N, T]
    was_varied: Array  # [N] by an operator. The others are copies of their parents


class Repaired(NamedTuple):
    """One individual after WSR, or with a first axis N of them."""

    genes: Array  # [T]
    terms: Array  # [7] in fixed point
    settled: Array


class Population(NamedTuple):
    """N individuals."""

    genes: Array  # [N, T]
    fitness: Array  # [N, 2]
    settled: Array  # [N]

    def pick(self, indices: Array) -> "Population":
        return Population(*(take(part, indices) for part in self))

    def join(self, others: "Population") -> "Population":
        return Population(*map(jnp.concatenate, zip(self, others, strict=True)))
