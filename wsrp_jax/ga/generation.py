"""The first population and one generation, stage by stage, as in the paper's section 4.1.

Each function also returns what its stages made, by name, for `first_difference`.
"""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.checks import check_rates, legal_genes
from wsrp_jax.ga.fitness import (
    as_fitness,
    best_of,
    fitness_of,
    is_better,
    is_f_of_s,
    is_given,
    nan_unless,
)
from wsrp_jax.ga.kernel_sets import Kernels, OperatorChoice
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages.adaptation import adapter_of, diversity
from wsrp_jax.ga.stages.choosing import after_a_restart, emptied, restart_is_due, select, survive
from wsrp_jax.ga.stages.repair import Descent, first_genes, repair_and_score
from wsrp_jax.ga.stages.variation import cross, mutate, random_genes
from wsrp_jax.ga.state import Info, Offspring, Population, Rates, State
from wsrp_jax.ga_common.algorithm import Algorithm, in_full
from wsrp_jax.ga_common.stages import METHODS, NONE, operator_name
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import positions, take
from wsrp_jax.kernels.tracing import usual_promotion

Made = list[tuple[str, Any]]


@usual_promotion
def init_in_stages(
    algorithm: Algorithm, key: Array, problem: Problem, start: Array | None = None
) -> tuple[State, Made]:
    """start: [T] genes to take the worst one's place."""
    kernels, key = choose_kernels(algorithm.batching), draws.subkey(key, 0)
    unrepaired = first_genes(kernels, key, problem, algorithm.initial, algorithm.population)
    first, repaired = repair_and_score(kernels, key, problem, unrepaired, algorithm.first_repairs)
    genes, fitness, settled = first if start is None else _with(algorithm, problem, first, start)

    best, adapter = best_of(fitness), adapter_of(algorithm)
    state = State(
        population=genes,
        fitness=fitness,
        settled=settled,
        generation=jnp.int32(0),
        best=genes[best],
        best_fitness=fitness[best],
        best_generation=jnp.int32(0),
        memory=None if adapter is None else adapter.init(),
        rates=None if adapter is None else _in_full(algorithm, Rates()),
    )
    names = map(operator_name, (algorithm.initial, *algorithm.first_repairs))
    return state, [*zip(names, (unrepaired, *repaired), strict=True), ("score", first.fitness)]


@usual_promotion
def step_in_stages(
    algorithm: Algorithm,
    key: Array,
    state: State,
    problem: Problem,
    rates: Rates,
    choices: tuple[OperatorChoice, OperatorChoice] | None = None,
    immigrants: Population | None = None,
) -> tuple[State, Offspring, Made]:
    """A batch gives `choices` in place of the algorithm's operators, and may have repaired and
    scored this generation's `immigrants` already.
    """
    rank = rank_of(algorithm, state)
    offspring, made = breed(algorithm, key, state, problem, rates, rank, choices, immigrants)
    state = replace_population(algorithm, key, state, problem, offspring, rank)
    return state, offspring, [*made, ("replacement", state.population)]


def breed(
    algorithm: Algorithm,
    key: Array,
    state: State,
    problem: Problem,
    given: Rates,
    rank: Array,
    choices: tuple[OperatorChoice, OperatorChoice] | None = None,
    immigrants: Population | None = None,
) -> tuple[Offspring, Made]:
    """A generation's first half. rank: [M]."""
    kernels, key = choose_kernels(algorithm.batching), draws.subkey(key, state.generation + 1)
    crossovers, mutations = choices or map(
        OperatorChoice, (algorithm.crossover, algorithm.mutation)
    )
    old, rates = _population(state), _in_force(algorithm, state, given)

    parents = select(algorithm.selection, key, rank, rates.selection)
    crossed = cross(kernels, key, problem, old.genes, parents, rates, crossovers)
    mutated = mutate(
        kernels, key, problem, crossed, rates, mutations, algorithm.method == "memetic"
    )
    if algorithm.restarts:
        mutated = emptied(restart_is_due(problem, state), mutated)
    random = random_genes(key, problem, algorithm.immigrants if immigrants is None else 0)
    new = jnp.concatenate([mutated.genes, random])
    descent = Descent(old, parents.ravel(), mutated.is_new)
    scored, repaired = repair_and_score(
        kernels, key, problem, new, algorithm.repairs, rates.repair, descent
    )
    scored = scored if immigrants is None else scored.join(immigrants)

    offspring = Offspring(
        **scored._asdict(),
        parents=parents,
        scored_genes=scored.genes,
        crossover=crossed.used,
        mutation=mutated.used,
        slots_repaired=jnp.sum(scored.genes[: parents.size] != mutated.genes, 1, jnp.int32),
        rates=given,
    )
    made = [("selection", parents), ("crossover", crossed.genes), ("mutation", mutated.genes)]
    made += [("random", random), *zip(map(operator_name, algorithm.repairs), repaired, strict=True)]
    return offspring, [*made, ("score", scored.fitness)]


def replace_population(
    algorithm: Algorithm,
    key: Array,
    state: State,
    problem: Problem,
    offspring: Offspring,
    rank: Array,
) -> State:
    """A generation's second half. rank: [M]."""
    generation, rule = state.generation + 1, algorithm.survival_rule
    key = draws.subkey(key, generation)
    old, new = _population(state), Population(offspring.genes, offspring.fitness, offspring.settled)
    chosen = survive(
        choose_kernels(algorithm.batching), rule, key, problem, old, rank, offspring.parents, new
    )
    if algorithm.restarts:
        chosen = after_a_restart(restart_is_due(problem, state), chosen, len(new.genes))
    survivors = old.join(new).pick(chosen)

    # The paper's rules keep the best of the offspring. Another may not.
    seen = survivors if rule in METHODS else survivors.join(new)
    leader = best_of(seen.fitness)
    improved = is_better(seen.fitness[leader], state.best_fitness)
    after = State(
        population=survivors.genes,
        fitness=survivors.fitness,
        settled=survivors.settled,
        generation=generation,
        best=jnp.where(improved, seen.genes[leader], state.best),
        best_fitness=jnp.where(improved, seen.fitness[leader], state.best_fitness),
        best_generation=jnp.where(improved, generation, state.best_generation),
    )
    if (adapter := adapter_of(algorithm)) is None:
        return after
    info = describe(algorithm, problem, state, offspring, after)
    memory, rates = adapter.update(state.memory, info)
    check_rates(rates, len(algorithm.crossover), len(algorithm.mutation))
    return replace(after, memory=memory, rates=_in_full(algorithm, offspring.rates, rates))


def describe(
    algorithm: Algorithm, problem: Problem, before: State, offspring: Offspring, after: State
) -> Info:
    pairs = offspring.parents
    parents = jnp.stack([pairs, pairs[:, ::-1]], axis=1).reshape(-1, 2)
    beats = is_better(offspring.fitness[: len(parents), None], take(before.fitness, parents))
    return Info(
        parents=parents,
        crossover=offspring.crossover,
        mutation=offspring.mutation,
        improved=beats.all(axis=1),
        slots_repaired=offspring.slots_repaired,
        evaluations=jnp.int32(len(offspring.genes)),
        diversity=diversity(choose_kernels(algorithm.batching), problem, after.population),
        rates=offspring.rates,
    )


def rank_of(algorithm: Algorithm, state: State) -> Array:
    """[M] for selection. NSGA-II leaves its survivors in its own order of merit."""
    rank = choose_kernels(algorithm.batching).ranks(state.fitness)
    if algorithm.survival == "nsga2":
        return jnp.where(state.generation == 0, rank, positions(rank))
    return rank


def by_objective(
    kernels: Kernels, problem: Problem, state: State, offspring: Offspring, objective: Array
) -> tuple[State, Offspring]:
    """With a caller's floats as their fitness. objective: [N], or [M + N] with the old first."""

    def given_or_last(fitness: Array) -> Array:
        return jnp.where(is_f_of_s(fitness)[..., None], as_fitness(jnp.float32(jnp.inf)), fitness)

    given, old = as_fitness(objective), len(objective) - len(offspring.genes)
    fitness, best = given_or_last(state.fitness), given_or_last(state.best_fitness)
    if old:
        fitness, best = given[:old], _best_anew(kernels, problem, state, offspring, given, best)
    return replace(state, fitness=fitness, best_fitness=best), offspring._replace(
        fitness=given[old:]
    )


def _best_anew(
    kernels: Kernels, problem: Problem, state: State, offspring: Offspring, given: Array, was: Array
) -> Array:
    """The best plan's fitness among values that may mean nothing outside this generation.

    It has its own, if it is still here. Otherwise it is as good as any of the old population, and
    as any of the offspring whose f(S) is no less. given: [M + N, 2].
    """
    old, best = len(state.fitness), state.best[None]
    is_it = jnp.all(jnp.concatenate([state.population, offspring.genes]) == best, axis=1)
    [cost] = fitness_of(problem, best, kernels.count_terms(problem, state.best)[None])
    is_no_better = jnp.concatenate([jnp.ones(old, bool), ~is_better(offspring.fitness, cost)])
    peers = nan_unless(jnp.where(is_it.any(), is_it, is_no_better), given)
    has_changed = jnp.any(is_given(state.fitness) & (state.fitness != given[:old]).any(axis=1))
    return jnp.where(is_it.any() | has_changed, peers[best_of(peers)], was)


def _population(state: State) -> Population:
    return Population(state.population, state.fitness, state.settled)


def _with(algorithm: Algorithm, problem: Problem, everyone: Population, genes: Array) -> Population:
    """genes: [T], in the place of the worst."""
    kernels, genes = choose_kernels(algorithm.batching), legal_genes(problem, genes)
    terms = kernels.count_terms(problem, genes)
    given = genes, fitness_of(problem, genes[None], terms[None])[0], False
    worst = jnp.argmax(kernels.ranks(everyone.fitness))
    return Population(*(rows.at[worst].set(row) for rows, row in zip(everyone, given, strict=True)))


def _in_force(algorithm: Algorithm, state: State, given: Rates) -> Rates:
    """The caller's rates, until `adapt` has chosen."""
    if algorithm.adapt == NONE:
        return given
    is_first = state.generation == 0
    return jax.tree.map(
        lambda *both: jnp.where(is_first, *both), _in_full(algorithm, given), state.rates
    )


def _in_full(algorithm: Algorithm, *rates: Rates) -> Rates:
    """With an array in every field, so that a state keeps its shape."""
    fields = in_full((len(algorithm.crossover), len(algorithm.mutation)), *rates)._asdict()
    return Rates(**{name: jnp.asarray(value, jnp.float32) for name, value in fields.items()})
