"""What a run carries from one generation to the next, and what it is given."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga_common.algorithm import Rates as Rates
from wsrp_jax.kernels.indexing import take
from wsrp_jax.kernels.tracing import brief


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, repr=False)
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
    memory: Any = None  # that of `adapt`
    rates: Rates | None = None  # that `adapt` chose for the next generation, once one has been made

    def __repr__(self) -> str:
        shown = ("generation", "best_generation", "population")
        return brief("State", self, **{name: getattr(self, name) for name in shown})


class Offspring(NamedTuple):
    """What `ask` returns: N individuals, repaired and scored. C children come first, then any
    immigrants. You may `_replace` their `genes`, and `tell` scores those that changed.
    """

    genes: Array  # [N, T]
    fitness: Array  # [N, 2]
    parents: Array  # [C / 2, 2] indices into the population. Each pair has two children
    settled: Array  # [N]
    scored_genes: Array  # [N, T] those that the fitness is of
    crossover: Array  # [C] as in `Info`
    mutation: Array  # [C]
    slots_repaired: Array  # [C]
    rates: Rates


class Info(NamedTuple):
    """What happened in a generation of C children."""

    parents: Array  # [C, 2] indices into the old population: the child's own parent, then its mate
    crossover: Array  # [C] the operator's index in the algorithm's tuple, or -1 if none was applied
    mutation: Array  # [C] likewise
    improved: Array  # [C] bool: it is strictly better than its better parent
    slots_repaired: Array  # [C] the slots whose worker the repairs changed
    evaluations: Array  # [] the children and the immigrants
    diversity: Array  # [] of the new population: the mean share of slots in which two differ
    rates: Rates  # as they were given to this step


class Varied(NamedTuple):
    """N children after one operator, in the order of their parents."""

    genes: Array  # [N, T]
    used: Array  # [N] as in `Info`
    is_new: Array  # [N] False if it is known to be a copy of its parent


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
