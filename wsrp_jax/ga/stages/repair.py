"""The stages that repair and score individuals, each over a batch. `key` is the generation's."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.ga.checks import returned_genes
from wsrp_jax.ga.fitness import fitness_of, is_f_of_s
from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages.variation import keys_for, random_genes
from wsrp_jax.ga.state import Offspring, Population, Repaired
from wsrp_jax.ga_common.stages import Operator, Stream, repair_streams
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import positions, take
from wsrp_jax.model.plan import EMPTY


class Descent(NamedTuple):
    """Where the first C individuals of a batch come from."""

    old: Population
    parent: Array  # [C] the one that each began as a copy of
    is_new: Array  # [C] False if it is known to be a copy still


@partial(jax.jit, static_argnums=(0, 3, 4))
def first_genes(
    kernels: Kernels, key: Array, problem: Problem, initial: Operator, size: int
) -> Array:
    """[size, T], before any repair."""
    if initial == "random":
        return random_genes(key, problem, size)

    def made(initial: Any, key: Array, problem: Problem, empty: Array) -> Array:
        return returned_genes(problem, initial(key, problem), empty, "initial must return genes")

    keys = keys_for(key, Stream.RANDOM, size)
    empty = jnp.full_like(problem.minutes, EMPTY, shape=(size, len(problem.minutes)))
    if initial == "greedy":
        return kernels.insert_and_score(problem, keys, empty, jnp.ones(size, jnp.int32)).genes
    return kernels.vary(made, (initial,), problem, keys, empty, jnp.zeros(size, jnp.int32))


def repair_and_score(
    kernels: Kernels,
    key: Array,
    problem: Problem,
    genes: Array,
    repairs: tuple[Operator, ...],
    rate: ArrayLike | None = None,
    descent: Descent | None = None,
) -> tuple[Population, list[Array]]:
    """genes: [N, T] -> those individuals, and their genes after each repair.

    A last WSR or insertion is done together with the scoring, which shares its work.
    """
    is_repaired = None if rate is None else _by_chance(key, rate, len(genes))
    is_fused, made = repairs[-1:] in (("wsr",), ("insertion",)), []
    apart = repairs[: len(repairs) - is_fused]
    for repair, stream in zip(apart, repair_streams(len(repairs)), strict=False):
        made.append(genes := _repair(kernels, key, problem, genes, repair, stream, is_repaired))
    if apart and descent is not None:
        descent = descent._replace(is_new=jnp.ones_like(descent.is_new))
    known, changes = _inherit(kernels, genes, descent)
    if is_fused:
        scored = _repair_and_score(kernels, repairs[-1], key, problem, known, changes, is_repaired)
        return scored, [*made, scored.genes]
    return _score(kernels, problem, known, changes == 0), made


def rescore(kernels: Kernels, problem: Problem, offspring: Offspring) -> Offspring:
    """With the true fitness of any genes that the caller of `ask` has changed."""
    genes, everyone = offspring.genes, jnp.ones_like(offspring.settled)
    is_same = kernels.differ(genes, offspring.scored_genes, positions(genes), everyone) == 0
    known = Population(genes, offspring.fitness, offspring.settled & is_same)
    return offspring._replace(**_score(kernels, problem, known, is_same)._asdict())


@partial(jax.jit, static_argnums=2)
def _by_chance(key: Array, rate: ArrayLike, count: int) -> Array:
    return jax.vmap(draws.chance, (0, None))(keys_for(key, Stream.WHETHER_TO_REPAIR, count), rate)


@partial(jax.jit, static_argnums=(0, 4, 5))
def _repair(
    kernels: Kernels,
    key: Array,
    problem: Problem,
    genes: Array,
    repair: Operator,
    stream: int,
    is_repaired: Array | None,
) -> Array:
    """genes: [N, T] -> [N, T]. is_repaired: [N], or None for all."""

    def repaired(repair: Any, key: Array, problem: Problem, genes: Array) -> Array:
        rule = "a repair must return genes like those it is given"
        return returned_genes(problem, repair(key, problem, genes), genes, rule)

    keys = keys_for(key, stream, len(genes))
    is_repaired = jnp.ones(len(genes), bool) if is_repaired is None else is_repaired
    if repair == "tcr":
        return jnp.where(is_repaired[:, None], kernels.tcr(problem, keys, genes), genes)
    if isinstance(repair, str):
        return _with_scoring(kernels, repair)(problem, keys, genes, jnp.int32(is_repaired)).genes
    return kernels.vary(repaired, (repair,), problem, keys, genes, jnp.int32(is_repaired) - 1)


@partial(jax.jit, static_argnums=0)
def _inherit(kernels: Kernels, genes: Array, descent: Descent | None) -> tuple[Population, Array]:
    """genes: [N, T] with their parents' scores, and [N] how far each is from its parent.

    That is 0 for a copy, whose score holds. Most children are copies, once a run has converged.
    """
    fitness, changes = jnp.zeros((0, 2), jnp.uint32), jnp.zeros(0, jnp.int32)
    settled, every_gene = jnp.zeros(0, bool), genes.shape[1]
    if descent is not None:
        old, parent, is_new = descent
        fitness = take(old.fitness, parent)
        changes = kernels.differ(genes[: len(parent)], old.genes, parent, is_new)
        changes = jnp.where(is_f_of_s(fitness), changes, every_gene)
        settled = (changes == 0) & take(old.settled, parent)
    others = (0, len(genes) - len(fitness))
    known = Population(genes, jnp.pad(fitness, [others, (0, 0)]), jnp.pad(settled, others))
    return known, jnp.pad(changes, others, constant_values=every_gene)


def _with_scoring(kernels: Kernels, repair: str) -> Callable[..., Repaired]:
    return kernels.repair_and_score if repair == "wsr" else kernels.insert_and_score


@partial(jax.jit, static_argnums=(0, 1))
def _repair_and_score(
    kernels: Kernels,
    repair: str,
    key: Array,
    problem: Problem,
    known: Population,
    changes: Array,
    is_repaired: Array | None,
) -> Population:
    """changes, is_repaired: [N]. WSR would leave a settled one as it is, so that is skipped too."""
    is_copy = changes == 0
    is_skipped = known.settled if repair == "wsr" else jnp.zeros_like(is_copy)
    is_skipped = is_skipped if is_repaired is None else is_skipped | ~is_repaired
    keys = keys_for(key, Stream.WSR, len(known.genes))
    effort = jnp.where(is_skipped, 0, 1 + changes)
    genes, terms, settled = _with_scoring(kernels, repair)(problem, keys, known.genes, effort)
    if is_repaired is not None:
        as_they_are = kernels.score(problem, genes, is_copy | is_repaired)
        terms = jnp.where(is_skipped[:, None], as_they_are, terms)
        settled = jnp.where(is_skipped, known.settled, settled)
    is_known = is_skipped & is_copy
    fitness = jnp.where(is_known[:, None], known.fitness, fitness_of(problem, genes, terms))
    return Population(genes, fitness, settled)


@partial(jax.jit, static_argnums=0)
def _score(kernels: Kernels, problem: Problem, known: Population, is_known: Array) -> Population:
    """is_known: [N] whose fitness holds."""
    fitness = fitness_of(problem, known.genes, kernels.score(problem, known.genes, is_known))
    return known._replace(fitness=jnp.where(is_known[:, None], known.fitness, fitness))
