"""The two genetic algorithms as pure `init` and `step` functions.

Algethami, Landa-Silva and Martínez-Gavara, "Selecting Genetic Operators to Maximise Preference
Satisfaction in a Workforce Scheduling and Routing Problem", ICORES 2017.
"""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from functools import partial

import chex
import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga import genga, ssga
from wsrp_jax.ga.batching import choose_kernels
from wsrp_jax.ga.fitness import is_better, weigh
from wsrp_jax.ga.kernels import Kernels, OperatorChoice
from wsrp_jax.ga.operators.crossover import Crossover
from wsrp_jax.ga.operators.mutation import Mutation
from wsrp_jax.ga.operators.selection import select_parents
from wsrp_jax.ga.operators.user import warn_of_erratic
from wsrp_jax.ga.problem import Problem, checked_genes
from wsrp_jax.ga.ranking import best_of
from wsrp_jax.ga.repair_stage import inherit_scores, reduce_conflicts, repair_and_score, unscored
from wsrp_jax.ga.state import Population, Rates, State
from wsrp_jax.ga.variation import cross, mutate, random_genes
from wsrp_jax.ga_common.names import Batching, Method
from wsrp_jax.ga_common.operators import operator_name
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.promotion import usual_promotion

Stages = dict[str, Array]

_PAPER_RATES = Rates()


@dataclass(frozen=True)
class GeneticAlgorithm:
    """What is fixed when a run is compiled. An operator is a built-in name, or a function.

    Give `population` and `batching` by keyword.
    """

    method: Method = "genga"
    crossover: str | Crossover = "ux"
    mutation: str | Mutation = "rsm"
    _: KW_ONLY
    population: int = 100
    batching: Batching = "auto"

    def __post_init__(self) -> None:
        GASettings.check(**vars(self))
        for operator in (self.crossover, self.mutation):
            if not isinstance(operator, Hashable):
                raise InputError(
                    f"the operator {quote(operator_name(operator))} cannot be hashed, and JAX "
                    "finds compiled code by it; if it is a dataclass, declare it with frozen=True"
                )

    def init(self, key: Array, problem: Problem, start: Array | None = None) -> State:
        """The first population. It depends on the key, the problem and its size alone.

        A `start` [T], such as `plan.to_genes(day)`, takes the worst individual's place, unrepaired.
        """
        return _init(choose_kernels(self.batching), key, problem, self.population, start)

    def step(
        self, key: Array, state: State, problem: Problem, rates: Rates = _PAPER_RATES
    ) -> State:
        """One generation.

        Its draws come from the key and the generation's number together. So a run may use one key
        for `init` and every `step`, which is what `solve` does with `jax.random.key(seed)`.
        """
        return _step(self, key, state, problem, rates)


@usual_promotion
def init_in_stages(
    kernels: Kernels, key: Array, problem: Problem, size: int, start: Array | None = None
) -> tuple[State, Stages]:
    """`init`, and what each stage made."""
    key = draws.subkey(key, 0)
    random = random_genes(key, problem, size)
    reduced = reduce_conflicts(kernels, key, problem, random)
    first = repair_and_score(kernels, key, problem, unscored(reduced))
    genes, fitness, settled = first if start is None else _with(kernels, problem, first, start)
    best = best_of(fitness)
    state = State(
        population=genes,
        fitness=fitness,
        settled=settled,
        generation=jnp.int32(0),
        best=genes[best],
        best_fitness=fitness[best],
        best_generation=jnp.int32(0),
    )
    return state, {"random": random, "tcr": reduced, "wsr": first.genes, "score": first.fitness}


def _with(kernels: Kernels, problem: Problem, everyone: Population, genes: Array) -> Population:
    """genes: [T], in the place of the worst."""
    genes = checked_genes(problem, genes)
    given = genes, weigh(problem, kernels.count_terms(problem, genes)), False
    worst = jnp.argmax(kernels.ranks(everyone.fitness))
    return Population(*(rows.at[worst].set(row) for rows, row in zip(everyone, given, strict=True)))


@usual_promotion
def step_in_stages(
    algorithm: GeneticAlgorithm,
    key: Array,
    state: State,
    problem: Problem,
    rates: Rates,
    choices: tuple[OperatorChoice, OperatorChoice] | None = None,
    immigrants: Population | None = None,
) -> tuple[State, Stages]:
    """`step`, and what each stage made.

    A study gives `choices` in place of the algorithm's operators, and may have repaired and
    scored this generation's `immigrants` already.
    """
    size, kernels = algorithm.population, choose_kernels(algorithm.batching)
    chex.assert_shape(state.population, (size, len(problem.minutes)), exception_type=ValueError)
    method = genga if algorithm.method == "genga" else ssga
    crossovers, mutations = choices or (
        OperatorChoice((algorithm.crossover,)),
        OperatorChoice((algorithm.mutation,)),
    )
    generation = state.generation + 1
    key = draws.subkey(key, generation)

    old = Population(state.population, state.fitness, state.settled)
    rank = kernels.ranks(old.fitness)
    parents = select_parents(key, rank)
    crossed = cross(kernels, key, problem, old.genes, parents, rates.crossover, crossovers)
    mutated = mutate(kernels, key, problem, crossed, rates.mutation, mutations)
    children = inherit_scores(kernels, mutated, parents, old)
    random = random_genes(key, problem, method.immigrant_count(size))
    if immigrants is None:
        offspring = repair_and_score(kernels, key, problem, children.join(unscored(random)))
    else:
        offspring = repair_and_score(kernels, key, problem, children).join(immigrants)
    genes, fitness, settled = method.survivors(kernels, old, rank, parents, offspring)

    leader = best_of(fitness)
    improved = is_better(fitness[leader], state.best_fitness)
    state = State(
        population=genes,
        fitness=fitness,
        settled=settled,
        generation=generation,
        best=jnp.where(improved, genes[leader], state.best),
        best_fitness=jnp.where(improved, fitness[leader], state.best_fitness),
        best_generation=jnp.where(improved, generation, state.best_generation),
    )
    return state, {
        "selection": parents,
        "crossover": crossed.genes,
        "mutation": mutated.genes,
        "random": random,
        "wsr": offspring.genes,
        "score": offspring.fitness,
        "replacement": genes,
    }


@partial(jax.jit, static_argnums=(0, 3))
def _init(kernels: Kernels, key: Array, problem: Problem, size: int, start: Array | None) -> State:
    return init_in_stages(kernels, key, problem, size, start)[0]


@partial(jax.jit, static_argnums=0)
def _step(
    algorithm: GeneticAlgorithm, key: Array, state: State, problem: Problem, rates: Rates
) -> State:
    # This runs once for each compile, so it is the place for a warning.
    warn_of_erratic(algorithm.crossover, algorithm.mutation, problem)
    return step_in_stages(algorithm, key, state, problem, rates)[0]
