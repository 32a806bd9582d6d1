"""`init`, `step` and `solve` as a researcher uses them."""

import dataclasses
import json
import re
from itertools import pairwise

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import SCORED_PLANS, TEST_DAYS, random_day, tiny_day
from tests.support.lowering import each_operator_once
from tests.support.matrices import first_is_quick
from wsrp_jax import ga
from wsrp_jax.ga_common.stages import METHODS

DAY = random_day(3, slots=30, workers=8)
KEY = jax.random.key(7)


@pytest.fixture(scope="module")
def problem():
    return ga.make_problem(DAY)


def exact(fitness):
    return [high << 32 | low for high, low in fitness.tolist()]


def states(algorithm, problem, count, rates=None):
    state = algorithm.init(KEY, problem)
    yield state
    for _ in range(count):
        yield (state := algorithm.step(KEY, state, problem, rates or ga.Rates()))


@pytest.mark.slow
def test_the_first_population_does_not_depend_on_the_configuration(problem):
    one, other = ga.GeneticAlgorithm(), ga.GeneticAlgorithm("ssga", "ox", "cbm", batching="vmap")
    chex.assert_trees_all_equal(one.init(KEY, problem), other.init(KEY, problem))
    assert (
        one.init(KEY, problem).population != one.init(jax.random.key(8), problem).population
    ).any()


def test_genga_keeps_a_tenth_then_the_best_children_then_immigrants(problem):
    for old, new in pairwise(states(ga.GeneticAlgorithm(), problem, 8)):
        assert exact(new.fitness)[:10] == sorted(exact(old.fitness))[:10]
        assert exact(new.fitness)[10:90] == sorted(exact(new.fitness)[10:90])
        assert not {*map(tuple, new.population[90:].tolist())} & {
            *map(tuple, old.population.tolist())
        }


def test_no_place_gets_worse_in_ssga(problem):
    run = list(states(ga.GeneticAlgorithm("ssga"), problem, 15))
    for old, new in pairwise(run):
        assert all(b <= a for a, b in zip(exact(old.fitness), exact(new.fitness), strict=True))
    assert min(exact(run[-1].fitness)) < min(exact(run[0].fitness))


@pytest.mark.parametrize("method", METHODS)
def test_the_state_holds_true_scores_and_the_best_ever_seen(problem, method):
    run = list(states(ga.GeneticAlgorithm(method), problem, 15))
    last, bests = run[-1], [min(exact(state.fitness)) for state in run]
    rescored = jax.vmap(ga.evaluate, (None, 0))(problem, jnp.vstack([last.population, last.best]))
    assert exact(rescored.fitness) == [*exact(last.fitness), min(bests)]
    assert (last.generation, last.best_generation) == (15, bests.index(min(bests)))


def test_changing_rates_or_weights_compiles_nothing(problem, caplog):
    algorithm = ga.GeneticAlgorithm()
    reweighted = ga.make_problem(DAY.with_weights(preference=500))
    state = algorithm.init(KEY, problem)
    before = algorithm.step(KEY, state, problem, ga.Rates(1.0, 0.3))
    with jax.log_compiles():
        other_rates = algorithm.step(KEY, state, problem, ga.Rates(0.2, 0.9))
        other_weights = algorithm.step(KEY, state, reweighted, ga.Rates(1.0, 0.3))
        assert not caplog.records
        jax.jit(lambda x: x + 1)(0)
        assert caplog.records
    assert exact(other_rates.fitness) != exact(before.fitness) != exact(other_weights.fitness)


@pytest.mark.slow
@pytest.mark.parametrize("batching", ["map", "vmap"])
def test_runs_under_a_users_jit_vmap_and_scan_equal_runs_alone(problem, batching):
    algorithm = ga.GeneticAlgorithm(batching=batching)

    def run(key, rate, weights):
        weighted = dataclasses.replace(problem, weights=weights)

        def generation(state, _):
            return algorithm.step(key, state, weighted, ga.Rates(mutation=rate)), None

        return jax.lax.scan(generation, algorithm.init(key, weighted), length=5)[0].best

    days = [DAY, DAY.with_weights(preference=900)]
    weights = jnp.array([[weight for _, weight in day.weights] for day in days])
    bests = jax.jit(jax.vmap(run))(
        jax.vmap(jax.random.key)(jnp.arange(2)), jnp.array([0.1, 0.9]), weights
    )
    for seed, (day, rate, best) in enumerate(zip(days, [0.1, 0.9], bests, strict=True)):
        alone = wsrp.solve(day, method="genga", seed=seed, mutation_rate=rate, generations=5)
        assert wsrp.Plan.from_genes(day, best) == alone.plan


@pytest.mark.slow
def test_64_bit_mode_and_raw_keys_change_nothing(problem):
    algorithm = ga.GeneticAlgorithm()
    expected = algorithm.step(KEY, algorithm.init(KEY, problem), problem)
    with jax.enable_x64():
        raw, problem = jax.random.PRNGKey(7), ga.make_problem(DAY)
        state = algorithm.step(raw, algorithm.init(raw, problem), problem)
        chex.assert_trees_all_equal(state, expected, strict=True)
        for operators in each_operator_once():
            for method in METHODS:
                other = ga.GeneticAlgorithm(method, *operators)
                stepped = jax.eval_shape(other.step, raw, state, problem)
                chex.assert_trees_all_equal_shapes_and_dtypes(stepped, state)


@pytest.mark.slow
def test_a_users_operators_are_used_and_may_call_jax_random():
    def all_to_one_worker(key, problem, genes):
        return jnp.full_like(genes, jax.random.randint(key, (), 0, problem.worker_count))

    day = tiny_day([{}] * 12, [{"day_cost": 50}] * 12)
    result = wsrp.solve(day, mutation=all_to_one_worker, generations=1)
    assert result.score.objective == 50
    assert result.run["settings"]["mutation"] == "all_to_one_worker"


@pytest.mark.parametrize("wrong", [lambda genes: genes[1:], lambda genes: genes / 2])
def test_a_users_operator_that_returns_the_wrong_thing_is_told_so(wrong):
    with pytest.raises(TypeError, match="a mutation must return genes"):
        wsrp.solve(DAY, mutation=lambda key, problem, genes: wrong(genes), generations=1)


@pytest.mark.optimised
@pytest.mark.parametrize("words", [3, 10])
def test_the_cpu_form_compiles_its_loops_whole_and_copies_no_roster_in_them(words):
    algorithm = ga.GeneticAlgorithm(batching="map")
    problem = ga.make_problem(DAY, shape=(32 * words, 50))
    state = jax.eval_shape(algorithm.init, KEY, problem)
    text = jax.jit(algorithm.step).lower(KEY, state, problem).compile().as_text()
    assert "xla_cpu_small_call" in text
    assert f"u32[51,{words}]" in text
    assert not re.search(rf"u32\[51,{words}\]\S* copy\(| scatter\(| sort\(", text)


@pytest.mark.parametrize("method", first_is_quick(METHODS))
def test_solve_finds_the_optimum_of_the_small_day(small_day, method):
    result = wsrp.solve(small_day, method=method, generations=1500)
    assert result.score.objective == pytest.approx(SCORED_PLANS[0]["objective"])
    history = result.history
    assert history["generation"].tolist() == list(range(1501))
    assert history["best"].is_monotonic_decreasing
    assert (history["mean"] >= history["best"]).all()
    assert history["best"].iloc[-1] == pytest.approx(result.score.objective)
    assert history["best"].idxmin() == result.run["best_generation"]


def test_a_timed_run_can_be_repeated_from_its_generation_count(small_day):
    timed = wsrp.solve(small_day, method="genga", time_limit=0.2)
    assert timed.run["stopped_by"] == "time_limit"
    counted = wsrp.solve(small_day, generations=timed.run["generations"])
    assert counted.history["mean"].equals(timed.history["mean"])


def test_a_budget_in_evaluations_counts_the_first_population_and_whole_generations(small_day):
    # 20 at first; then 20 children a generation, and in GenGA 2 immigrants.
    for method, evaluations, generations in (
        ("genga", 85, 2),
        ("genga", 86, 3),
        ("ssga", 86, 3),
        ("ssga", 20, 0),
    ):
        run = wsrp.solve(
            small_day, method=method, evaluations=evaluations, population=20, backend="numpy"
        ).run
        assert (run["generations"], run["stopped_by"]) == (generations, "evaluations")


@pytest.mark.parametrize("backend", first_is_quick(["numpy", "jax"]))
def test_nsga2_finds_the_front_that_enumeration_gives(backend):
    visits = [{"preferred_workers": ["w1"], "duration": minutes} for minutes in (30, 60, 90)]
    day = tiny_day(visits, [{"hourly_cost": 10}, {"hourly_cost": 30}])
    front = wsrp.solve(day, survival="nsga2", population=8, generations=30, backend=backend).front
    # The preferred worker takes none of the visits, then the shortest, then the next...
    assert front["cost"].tolist() == pytest.approx([30, 40, 60, 90])
    assert front["satisfaction"].tolist() == pytest.approx([6 / 9, 7 / 9, 8 / 9, 1])
    assert [plan.to_genes(day).sum() for plan in front["plan"]] == [0, 1, 2, 3]


def test_pursuit_with_nothing_to_choose_is_warned_of(small_day):
    with pytest.raises(wsrp.InputWarning, match="give several"):
        wsrp.solve(small_day, adapt="pursuit")


def test_on_progress_can_end_the_search(small_day):
    result = wsrp.solve(small_day, generations=10**9, on_progress=lambda now: now.generation > 0)
    assert (result.run["stopped_by"], result.run["generations"]) == ("request", 1)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"population": 5}, "population is 5; write a number of at least 6"),
        ({"mutation_rate": 1.5}, "mutation_rate is 1.5; write a number of at most 1"),
        ({"crossover_rate": float("nan")}, "crossover_rate is NaN"),
        ({"crossover": "UX"}, "crossover is \"UX\"; choose '1px'"),
        ({"evaluations": 99}, "evaluations is 99; the first population alone takes 100"),
        ({"mutation": "rsm+ux"}, "mutation is \"rsm+ux\"; choose 'rsm'"),
        ({"method": "lns", "repairs": ()}, "repairs is not a setting of lns"),
        ({"generations": -1}, "generations is -1"),
        ({"time_limit": 0}, "time_limit is 0; write a number above 0"),
        ({"seed": 2**32}, "seed is 4294967296; write a number of at most 4294967295"),
    ],
)
def test_bad_settings_are_refused(small_day, setting, message):
    with pytest.raises(wsrp.InputError, match=re.escape(message)):
        wsrp.solve(small_day, **setting)


def test_numpy_numbers_are_good_settings(small_day):
    result = wsrp.solve(
        small_day, seed=np.int64(1), generations=np.int32(2), mutation_rate=np.float32(0.5)
    )
    assert json.loads(json.dumps(result.run))["settings"]["mutation_rate"] == 0.5


# HiGHS proved these optima on the plain arc-flow model.
@pytest.mark.optimised
@pytest.mark.parametrize(("name", "optimum", "gap"), [("a1", 579.8, 0.01), ("b3", 1272.32, 0.03)])
def test_genga_comes_near_the_optimum_in_2000_generations(name, optimum, gap):
    day = wsrp.load_instance(TEST_DAYS / f"synthetic-test-{name}.json")
    scores = [
        wsrp.solve(day, method="genga", seed=seed, generations=2000).score for seed in range(8)
    ]
    best = min(scores, key=lambda score: score.objective)
    assert best.feasible
    assert best.objective <= optimum * (1 + gap)
