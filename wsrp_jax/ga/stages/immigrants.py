"""GenGA's immigrants for many generations at once.

They are random, so their repair takes many times the trips of a child's. But they depend on the
seed and the generation alone. So a batch makes them ahead, and once for all the runs of a seed.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wsrp_jax.ga.fitness import fitness_of
from wsrp_jax.ga.incremental import rescoring
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages.variation import keys_for, random_genes
from wsrp_jax.ga.state import Population, Repaired
from wsrp_jax.ga_common.stages import Stream, child_count, immigrant_count
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.tracing import usual_promotion

GENERATIONS_A_CALL = 256
# For one seed. With fewer, sharing would not repay the compiling of one more program.
FEWEST_RUNS, FEWEST_GENERATIONS = 4, 10_000
MOST_BYTES = 2**28


@jax.named_scope("immigrants")
@usual_promotion
def make_immigrants(
    repair: Callable[[Array, Array], Repaired],
    problem: Problem,
    size: int,
    keys: Array,
    generations: Array,
) -> Population:
    """keys: [S] of runs, generations: [G] -> [S, G, a tenth of the population, ...].

    repair: (keys [N], genes [N, T]) -> those after WSR, with their terms.
    """
    children, tenth = child_count(size), immigrant_count("genga", size)

    def drawn(key: Array, generation: Array) -> tuple[Array, Array]:
        key = draws.subkey(key, generation)
        repair_keys = keys_for(key, Stream.WSR, children + tenth)[children:]
        return repair_keys, random_genes(key, problem, tenth)

    everyone = jax.vmap(jax.vmap(drawn, (None, 0)), (0, None))(keys, generations)
    repair_keys, random = (lax.collapse(part, 0, 3) for part in everyone)
    genes, terms, settled = repair(repair_keys, random)
    scored = Population(genes, fitness_of(problem, genes, terms), settled)
    shape = len(keys), len(generations), tenth
    return jax.tree.map(lambda rows: rows.reshape(*shape, *rows.shape[1:]), scored)


class Immigrants(NamedTuple):
    rows: Population  # of NumPy arrays [1, generations and some to spare, a tenth, ...]
    seconds_a_generation: float  # that making them took

    def after(self, generation: int) -> Population:
        """Those for one call of `advance_lanes`."""
        wanted = slice(generation, generation + GENERATIONS_A_CALL)
        return Population(*(part[:, wanted] for part in self.rows))


class SharedImmigrants:
    """For runs of one population and length. It keeps the latest seed's, so go seed by seed."""

    def __init__(
        self, problem: Problem, population: int, generations: int, checkpoint: Callable[[], None]
    ) -> None:
        self._problem, self._population, self._generations = problem, population, generations
        self._checkpoint, self._latest = checkpoint, dict[int, Immigrants]()
        self._shape = 1, generations + GENERATIONS_A_CALL, immigrant_count("genga", population)

    def are_worth_it(self, runs_a_seed: int) -> bool:
        size = 2 * np.prod(self._shape, dtype=float) * len(self._problem.minutes)
        is_much_used = runs_a_seed * self._generations >= FEWEST_GENERATIONS
        return runs_a_seed >= FEWEST_RUNS and is_much_used and bool(size <= MOST_BYTES)

    def compile(self) -> Population:
        """Returns the shapes of those for one call."""
        lowered = _make.lower(*self._arguments(seed=0, age=0))
        lowered.compile()
        return lowered.out_info

    def of(self, seed: int) -> Immigrants:
        if seed not in self._latest:
            self._latest.clear()  # First, so that two are never held at once.
            self._latest[seed] = self._for_a_whole_run(seed)
        return self._latest[seed]

    def _for_a_whole_run(self, seed: int) -> Immigrants:
        shape, began = self._shape, time.perf_counter()
        genes = np.zeros((*shape, len(self._problem.minutes)), np.int16)
        rows: Any = genes, np.zeros((*shape, 2), np.uint32), np.zeros(shape, bool)
        for age in range(0, self._generations, GENERATIONS_A_CALL):
            self._checkpoint()
            for whole, part in zip(rows, _make(*self._arguments(seed, age)), strict=True):
                whole[:, age : age + GENERATIONS_A_CALL] = part
        return Immigrants(Population(*rows), (time.perf_counter() - began) / self._generations)

    def _arguments(self, seed: int, age: int) -> tuple[Any, ...]:
        ages = np.int32(age), np.int32(self._generations)
        return self._population, np.array([(0, seed)], np.uint32), self._problem, *ages


@partial(jax.jit, static_argnums=0)
@usual_promotion
def _make(size: int, key_words: Array, problem: Problem, age: Array, last: Array) -> Population:
    """[1, GENERATIONS_A_CALL, ...] for those after `age`. Any after the `last` mean nothing."""
    generations = age + 1 + jnp.arange(GENERATIONS_A_CALL, dtype=jnp.int32)

    def repair(keys: Array, genes: Array) -> Repaired:
        is_wanted = jnp.repeat(generations <= last, len(genes) // GENERATIONS_A_CALL)
        return rescoring.repair_and_score(problem, keys, genes, jnp.int32(is_wanted))

    made = make_immigrants(repair, problem, size, as_key(key_words), generations)
    return made._replace(genes=made.genes.astype(jnp.int16))  # A whole run's are kept.
