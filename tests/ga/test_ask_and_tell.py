"""`step_with_info`, and `step` in its two halves."""

from dataclasses import replace

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.matrices import first_is_quick
from tests.support.stages import EVERY_STAGE
from wsrp_jax import ga
from wsrp_jax.ga_common.algorithm import GASettings
from wsrp_jax.reference.algorithm import Run

DAY, KEY = random_day(5, slots=40, workers=9), jax.random.key(0)
PLAIN = ga.GeneticAlgorithm(population=20)


@pytest.fixture(scope="module")
def problem():
    return ga.make_problem(DAY)


def rescored(problem, population):
    return jax.vmap(ga.evaluate, (None, 0))(problem, population).fitness


@pytest.mark.parametrize(
    ("stages", "batching"),
    first_is_quick([({}, "map"), ({}, "vmap"), (EVERY_STAGE[0], "map"), (EVERY_STAGE[2], "vmap")]),
)
def test_ask_and_tell_are_step_and_info_is_the_references(problem, stages, batching):
    algorithm = ga.GeneticAlgorithm(population=20, batching=batching, **stages)
    state, run = algorithm.init(KEY, problem), Run(DAY, GASettings.check(population=20, **stages))
    for _ in range(6):
        told = algorithm.tell(KEY, state, problem, algorithm.ask(KEY, state, problem))
        state, info = algorithm.step_with_info(KEY, state, problem)
        chex.assert_trees_all_equal(told, state, strict=True)
        run.step()
        assert state.population.tolist() == run.chromosomes.tolist()
        assert [field.tolist() for field in info[:-1]] == [*run.info()[:-1]]


def test_info_says_what_happened_to_each_child(problem):
    state, rates = PLAIN.init(KEY, problem), ga.Rates(0.5, 0.5)
    offspring = PLAIN.ask(KEY, state, problem, rates)
    after, info = PLAIN.step_with_info(KEY, state, problem, rates)
    own, mates = state.population[info.parents.T]
    is_a_copy = (info.crossover == -1) & (info.mutation == -1)
    changed = (offspring.genes[:20] != own).sum(axis=1)
    assert 0 < is_a_copy.sum() < 20
    assert np.array_equal(changed[is_a_copy], info.slots_repaired[is_a_copy])
    assert np.array_equal(own[::2], mates[1::2])

    children, parents = (
        ga.objective(problem, f) for f in (offspring.fitness[:20], state.fitness[info.parents])
    )
    assert np.array_equal(info.improved, children < parents.min(axis=1))
    assert 0 < info.improved.sum() < 20
    differing = np.mean(after.population[:, None] != after.population, axis=-1)
    assert (info.evaluations, info.diversity) == (22, pytest.approx(differing.sum() / (20 * 19)))


def test_tell_scores_the_genes_that_its_caller_changed(problem):
    state = PLAIN.init(KEY, problem)
    offspring = PLAIN.ask(KEY, state, problem)
    # The immigrants always survive.
    edited = offspring._replace(genes=offspring.genes.at[-1].set(3))
    state = PLAIN.tell(KEY, state, problem, edited)
    assert (state.population[-1].tolist(), state.settled[-1]) == ([3] * 40, False)
    assert np.array_equal(state.fitness, rescored(problem, state.population))


def test_a_callers_own_objective_decides_who_survives(problem):
    def more_for_worker_2(genes):
        return 5.0 - np.sum(np.asarray(genes) == 2, axis=-1)  # of either sign

    state = PLAIN.init(KEY, problem)
    first = more_for_worker_2(state.population)
    for _ in range(25):
        offspring = PLAIN.ask(KEY, state, problem)
        state = PLAIN.tell(KEY, state, problem, offspring, more_for_worker_2(offspring.genes))
    values = more_for_worker_2(state.population)
    assert np.array_equal(ga.objective(problem, state.fitness), values)
    assert (
        ga.objective(problem, state.best_fitness) == more_for_worker_2(state.best) == values.min()
    )
    assert np.median(values) < first.min()

    # Back on f(S), no child inherits the caller's number.
    for _ in range(2):
        state = PLAIN.step(KEY, state, problem, ga.Rates(0.0, 0.0))
    assert np.array_equal(state.fitness, rescored(problem, state.population))


def test_the_old_rank_last_unless_the_objective_has_them_too(problem):
    state = PLAIN.init(KEY, problem)
    offspring, given = PLAIN.ask(KEY, state, problem), np.array([np.nan, -0.0, *range(20)])[::-1]
    told = PLAIN.tell(KEY, state, problem, offspring, given)
    # GenGA keeps two of the old, sixteen of the children, and the two immigrants.
    np.testing.assert_equal(
        np.asarray(ga.objective(problem, told.fitness)), [np.inf, np.inf, *range(16), 0, np.nan]
    )
    told = PLAIN.tell(KEY, state, problem, offspring, np.append(-np.arange(20), given))
    assert told.population[:2].tolist() == state.population[jnp.array([19, 18])].tolist()
    assert told.best.tolist() == state.population[19].tolist()


def test_tell_refuses_what_it_cannot_use(problem):
    state = PLAIN.init(KEY, problem)
    offspring = PLAIN.ask(KEY, state, problem)
    for algorithm, given, message in (
        (PLAIN, (offspring.genes,), "must come from ask"),
        (PLAIN, (offspring._replace(genes=offspring.genes + 1),), r"offspring.genes\[.* is 9"),
        (PLAIN, (offspring, np.zeros(20)), "give 22 numbers"),
        (replace(PLAIN, survival="nsga2"), (offspring, np.zeros(22)), "two objectives"),
        (replace(PLAIN, adapt="diversity"), (offspring,), "no memory"),
    ):
        with pytest.raises(wsrp.InputError, match=message):
            algorithm.tell(KEY, state, problem, *given)


@pytest.mark.slow
def test_a_state_of_an_algorithm_without_wsr_is_repaired_by_one_with_it(problem):
    without = replace(PLAIN, first_repairs=(), repairs=())
    state = without.step(KEY, without.init(KEY, problem), problem, ga.Rates(0.0, 0.0))
    assert np.array_equal(state.fitness, rescored(problem, state.population))
    _, info = PLAIN.step_with_info(KEY, state, problem, ga.Rates(0.0, 0.0))
    assert (info.slots_repaired > 0).all()


@pytest.mark.slow
def test_the_best_ever_seen_is_kept_although_a_survival_drops_it(problem):
    algorithm = replace(PLAIN, survival=lambda key, old, offspring, parents: jnp.arange(20))
    state = algorithm.init(KEY, problem)
    after = algorithm.step(KEY, state, problem)
    best = ga.objective(problem, algorithm.ask(KEY, state, problem).fitness).min()
    assert np.array_equal(after.population, state.population)
    assert (
        ga.objective(problem, after.best_fitness)
        == best
        < ga.objective(problem, state.best_fitness)
    )


@pytest.mark.parametrize("survival", ["method", "children"])
def test_tell_keeps_the_best_plan_when_it_is_given_ranks(problem, survival):
    """Every generation's best rank is the same. With the second survival, the best plan dies."""

    def children(key, old, new, parents):
        return len(old.genes) + jnp.arange(len(old.genes))

    def costs(genes):
        return np.asarray(ga.objective(problem, rescored(problem, genes)))

    algorithm = replace(PLAIN, survival=children) if survival == "children" else PLAIN
    state, least = algorithm.init(KEY, problem), [np.inf]
    for _ in range(25):
        offspring = algorithm.ask(KEY, state, problem)
        every = costs(np.concatenate([state.population, offspring.genes]))
        state = algorithm.tell(KEY, state, problem, offspring, every.argsort().argsort())
        least.append(min(least[-1], every.min()))
        assert costs(state.best[None]) == least[-1]
    assert state.best_generation == np.argmin(least) > 1
