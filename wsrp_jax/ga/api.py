"""The algorithms' other pieces, for one individual at a time. They can be vmapped."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial, wraps
from types import MappingProxyType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.errors import InputError
from wsrp_jax.ga import checks, incremental
from wsrp_jax.ga.fitness import count_own_terms, fitness_of, nan_unless, objective_of
from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.operators import selection
from wsrp_jax.ga.operators.user import LIBRARY
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga_common.algorithm import MIN_POPULATION
from wsrp_jax.ga_common.stages import Batching
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.checks import check_key
from wsrp_jax.kernels.indexing import positions
from wsrp_jax.kernels.sharding import on_each_device, varying_together
from wsrp_jax.kernels.tracing import concrete, usual_promotion


class Evaluation(NamedTuple):
    objective: Array  # [] f(S) in float32
    terms: Array  # unweighted, in float32, in the order of `problem.term_names`
    fitness: Array  # [2] exact, as in a State


def evaluate(problem: Problem, genes: Array, *, batching: Batching = "auto") -> Evaluation:
    """The `objective`, `terms` and `fitness` [2] of genes [T], in which -1 is an empty slot.

    The terms are those of TERMS, and then any of your own. Under a trace, a gene that is out of
    range gives NaN.
    """
    checks.check_problem(problem)
    return _evaluate(batching, problem, checks.checked_genes(problem, genes))


def objective(problem: Problem, fitness: Array) -> Array:
    """f(S) [...] in float32, from a fitness [..., 2]: an exact pair of uint32, high word first.

    For stacked problems, the fitness begins with their axes.
    """
    checks.check_fitness(fitness)
    days = problem.weights.shape[:-1]
    if fitness.shape[:-1][: len(days)] != days:
        raise InputError(
            f"fitness has shape {fitness.shape}; for these problems begin it with {days}"
        )
    return wsrp_jax_objective(problem, fitness)


def tcr(key: Array, problem: Problem, genes: Array, *, batching: Batching = "auto") -> Array:
    """Time conflict reduction. genes: [T] -> [T]."""
    return _tcr(batching, *_checked(key, problem, genes))


def wsr(key: Array, problem: Problem, genes: Array, *, batching: Batching = "auto") -> Array:
    """Worker suitability repair. genes: [T] -> [T]."""
    return _wsr(batching, *_checked(key, problem, genes))


def tournament(key: Array, fitness: Array, *, batching: Batching = "auto") -> Array:
    """The indices of two parents. fitness: [M, 2] -> [2]."""
    check_key(key)
    checks.check_fitness(fitness, ndim=2)
    if len(fitness) < MIN_POPULATION:
        raise InputError(f"a tournament takes {MIN_POPULATION} individuals, not {len(fitness)}")
    return _tournament(batching, key, fitness)


def ranks(fitness: Array, *, batching: Batching = "auto") -> Array:
    """fitness: [M, 2] -> [M] each one's place, from 0 for the best. Ties go to the lower index."""
    checks.check_fitness(fitness, ndim=2)
    return _ranks(batching, fitness)


def random_below(key: Array, counter: ArrayLike, bound: ArrayLike) -> Array:
    """A uniform integer in [0, bound); 0 if the bound is. The NumPy reference can repeat it."""
    check_key(key)
    if (bounds := concrete(bound)) is not None and not np.all((bounds >= 0) & (bounds <= 2**31)):
        raise InputError(f"bound is {bounds.tolist()}; write a whole number from 0 to {2**31}")
    return draws.below(key, counter, bound)


def _checked(key: Array, problem: Problem, *chromosomes: Array) -> tuple[Any, ...]:
    check_key(key)
    checks.check_problem(problem)
    return key, problem, *(checks.checked_genes(problem, genes) for genes in chromosomes)


def _with_checks(by_name: Mapping[str, Callable[..., Any]]) -> Mapping[str, Callable[..., Any]]:
    def with_checks(operator: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(operator)

        @wraps(operator)
        def checked(*given: Any, **named: Any) -> Any:
            return operator(*varying_together(_checked(*signature.bind(*given, **named).args)))

        return checked

    return MappingProxyType({name: with_checks(operator) for name, operator in by_name.items()})


CROSSOVERS, MUTATIONS = _with_checks(incremental.CROSSOVERS), _with_checks(incremental.MUTATIONS)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """function(kernels, ...) as one of (batching, ...), under a name that `traced` knows."""

    def piece(batching: Batching, *arguments: Any) -> Any:
        return on_each_device(partial(function, choose_kernels(batching)), *arguments)

    piece.__name__ = f"{LIBRARY}{function.__name__}"
    return jax.jit(usual_promotion(piece), static_argnums=0)


@_compiled
def _evaluate(kernels: Kernels, problem: Problem, genes: Array) -> Evaluation:
    genes = genes.astype(jnp.int32)
    terms = kernels.count_terms(problem, genes)
    is_valid = jnp.all(checks.is_a_gene(problem, genes) | (positions(genes) >= problem.slot_count))
    fitness = nan_unless(is_valid, fitness_of(problem, genes[None], terms[None])[0])
    every = jnp.concatenate([terms * problem.units, count_own_terms(problem, genes)])
    return Evaluation(objective_of(problem, fitness), jnp.where(is_valid, every, jnp.nan), fitness)


@_compiled
def _tcr(kernels: Kernels, key: Array, problem: Problem, genes: Array) -> Array:
    return kernels.tcr(problem, key[None], genes.astype(jnp.int32)[None])[0]


@_compiled
def _wsr(kernels: Kernels, key: Array, problem: Problem, genes: Array) -> Array:
    alone = key[None], genes.astype(jnp.int32)[None], jnp.ones(1, jnp.int32)
    return kernels.repair_and_score(problem, *alone).genes[0]


@_compiled
def _tournament(kernels: Kernels, key: Array, fitness: Array) -> Array:
    return selection.tournament(key, kernels.ranks(fitness))


@_compiled
def _ranks(kernels: Kernels, fitness: Array) -> Array:
    return kernels.ranks(fitness)


@jax.jit
@usual_promotion
def wsrp_jax_objective(problem: Problem, fitness: Array) -> Array:
    return objective_of(problem, fitness)
