"""The memetic method: its operators by hand, its twin, its defaults, and how near it comes."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SCORED_PLANS, TEST_DAYS, random_day, tiny_day
from tests.support.matrices import first_is_quick
from wsrp_jax import ga
from wsrp_jax.ga.operators import memetic, survival
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.stages import choosing
from wsrp_jax.ga.stages.repair import repair_and_score
from wsrp_jax.ga.state import Population
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.ga_common.stages import MEMETIC
from wsrp_jax.reference import Draws
from wsrp_jax.reference import operators as plain
from wsrp_jax.reference.repair import insertion
from wsrp_jax.study.definition import load_study

KEY = jax.random.key(0)
SHORT_RUN = {"method": "memetic", "population": 20, "generations": 12}


def outcomes(name, day, *parents, count=400):
    """All that an operator makes of them, which both backends must agree on."""
    operator, tables = getattr(memetic, name), fixed_point_tables(day)
    keys, problem = jax.vmap(jax.random.key)(jnp.arange(count)), ga.make_problem(day)
    made = jax.jit(jax.vmap(lambda key: jnp.asarray(operator(key, problem, *jnp.int32(parents)))))(
        keys
    )
    expected = [getattr(plain, name)(Draws(0, seed), tables, *parents) for seed in range(count)]
    assert np.array_equal(made, expected)
    return {tuple(np.ravel(each).tolist()) for each in expected}


def test_routes_hands_over_whole_routes_and_empties_what_they_displace():
    # Each parent has two routes. Worker 1's is one slot long in the first, and two in the second.
    made = outcomes("routes", tiny_day([{}] * 3, [{}] * 4), [0, 0, 1], [2, 1, 1])
    assert made == {
        (2, 0, 1, 0, 0, 1),  # at slot 0: worker 2's to the first child, and 0's to the second
        (0, 1, 1, 0, 0, 1),  # at slot 1: worker 1's, and worker 0's
        (0, 1, 1, 2, -1, 1),  # at slot 2: worker 1's, for both
        (2, 1, 1, 0, 0, 1),  # at several: all of them
    }


def test_strings_only_empties_and_takes_neighbours_from_few_routes():
    day = tiny_day([{"start": 20 * i, "duration": 10} for i in range(64)], [{}] * 8)
    genes = [i % 8 for i in range(64)]
    made = np.array([*outcomes("strings", day, genes)])
    assert ((made == genes) | (made == -1)).all()
    routes_touched = [len(set(np.compress(row == -1, genes))) for row in made]
    assert (min(routes_touched), max(routes_touched)) == (1, 5)
    assert (made == -1).any(axis=0).all()
    assert 2 < (made == -1).sum(axis=1).mean() < 10


def test_tails_covers_a_slot_that_no_insertion_can():
    # The empty slot overlaps the first worker's later visit, and the second worker's earlier one.
    times = [(0, 30), (10, 60), (60, 50), (100, 30), (130, 30)]
    day = tiny_day([{"start": start, "duration": minutes} for start, minutes in times], [{}, {}])
    genes = [0, 1, -1, 0, 1]
    assert insertion(Draws(0, 0), fixed_point_tables(day), genes) == genes
    plans = {each for each in outcomes("tails", day, genes) if each[2] != -1}
    # The first one's head and the second one's tail make room, under either worker's name.
    assert plans == {(0, 1, 0, 1, 0), (1, 0, 1, 0, 1)}


def test_tails_leaves_no_slot_with_a_worker_who_is_unavailable_for_it():
    day = tiny_day([{}, {}, {}], [{}, {"availability": [[100, 900]]}])
    made = outcomes("tails", day, [0, 0, 1])
    assert {each[0] for each in made} == {0, -1}
    assert {(0, 1, 0), (-1, 1, 0), (0, 0, 0)} <= made


def test_annealing_allows_more_at_later_places_and_far_more_beside_an_empty_slot():
    places = [{"id": "here", "x": 0, "y": 0}, {"id": "there", "x": 16, "y": 0}]
    day = tiny_day(
        [{}, {"location": "there"}],
        [{}, {"day_cost": 500}],
        locations=places,
        travel={"cost_per_distance": 1, "speed": 60},
    )
    problem, size = ga.make_problem(day), 1000
    one = ga.evaluate(problem, np.int32([0, 0]))
    unit = (
        one.fitness[0].item() << 32 | one.fitness[1].item()
    ) // 16  # It costs 16. The mean leg is 8.

    def share_replaced(genes, worse):
        """In each half of the places, if every child is so much worse than its parent."""
        fitness = np.uint32(
            [divmod(int(unit * value), 2**32) for value in [100] * size + [100 + worse] * size]
        )
        old = Population(jnp.tile(jnp.int32(genes), (size, 1)), jnp.asarray(fitness[:size]), None)
        given = (
            choose_kernels("map"),
            KEY,
            problem,
            old,
            jnp.arange(size).reshape(-1, 2),
            jnp.asarray(fitness),
        )
        return (
            (np.asarray(jax.jit(survival.annealing, static_argnums=0)(*given)) >= size)
            .reshape(2, -1)
            .mean(axis=1)
        )

    assert share_replaced([0, 0], -1).tolist() == [1, 1]
    assert share_replaced([0, 0], 0).tolist() == [0, 0]  # Its f(S) is not new.
    # At a share x of the way along, the allowance is uniform up to 6x, or with an empty slot 160x.
    # So half of the most is allowed with chance 1 - 1 / 2x, whose mean from x = 1/2 is 1 - ln 2.
    for genes, most in (([0, 0], 6), ([0, -1], 160)):
        assert share_replaced(genes, most / 2) == pytest.approx([0, 1 - np.log(2)], abs=0.05)
        assert share_replaced(genes, most + 0.1).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("slots", "best_generation", "due"),
    [
        (20, 0, [1024, 2048, 3072]),
        (20, 1, [1280, 2304, 3328]),  # It waits for the next look.
        (200, 300, [2048, 3584]),  # Six looks, for six times 32 slots.
    ],
)
def test_a_restart_is_due_each_time_that_the_best_has_stood_so_many_looks(
    slots, best_generation, due
):
    ages = SimpleNamespace(generation=np.arange(4000), best_generation=best_generation)
    assert (
        np.flatnonzero(choosing.restart_is_due(SimpleNamespace(slot_count=slots), ages)).tolist()
        == due
    )


@pytest.mark.parametrize(("survival", "restarts"), [("method", True), ("annealing", False)])
def test_a_restart_replaces_everyone_and_keeps_the_best(survival, restarts):
    # Nobody can better the plan in which the one cheap worker makes both visits.
    problem = ga.make_problem(tiny_day([{}, {}], [{"hourly_cost": 99}, {"hourly_cost": 1}]))
    algorithm = ga.GeneticAlgorithm("memetic", population=7, survival=survival)
    best = algorithm.init(KEY, problem)
    # No child is as good as these claim to be, so only a restart can unseat them.
    stalled = replace(
        best,
        population=jnp.zeros_like(best.population),
        fitness=jnp.zeros_like(best.fitness),
        best_fitness=jnp.zeros_like(best.best_fitness),
        generation=jnp.int32(1024),
    )
    after, info = algorithm.step_with_info(KEY, stalled, problem)
    assert (info.slots_repaired == 2).all() == restarts  # Each child is built from nothing.
    assert after.fitness.any(axis=1).tolist() == [restarts] * 7
    assert after.population.any() == restarts
    assert (after.best.tolist(), int(after.best_generation)) == ([1, 1], 0)


@pytest.mark.slow
@pytest.mark.parametrize("batching", ["map", pytest.param("vmap", marks=pytest.mark.exhaustive)])
def test_it_equals_its_twin_across_a_restart(batching):
    day, run = random_day(3, 12, 4), {"method": "memetic", "population": 7, "generations": 1600}
    stood_from = wsrp.solve(day, **run, backend="numpy").run["best_generation"]
    assert stood_from <= 512  # So it restarts by generation 1,537.
    assert wsrp.first_difference(day, **run, batching=batching) is None


@pytest.mark.slow
@pytest.mark.parametrize("batching", ["map", "vmap"])
@pytest.mark.parametrize(
    ("last", "others"),
    [
        ({"hourly_cost": 99}, {"max_week_minutes": 10}),  # Only the last fits.
        ({"hourly_cost": 99, "min_week_minutes": 60}, {}),  # The last needs the hours.
    ],
)
def test_insertion_goes_past_the_cheapest_if_it_must(last, others, batching):
    day = tiny_day([{}], [others] * 69 + [last])
    made, _ = repair_and_score(
        choose_kernels(batching), KEY, ga.make_problem(day), np.int32([[-1]]), ("insertion",)
    )
    assert made.genes.tolist() == [[69]] == [insertion(Draws(0, 0), fixed_point_tables(day), [-1])]


@pytest.mark.also_optimised
@pytest.mark.parametrize(
    ("batching", "slots", "workers"),
    first_is_quick([("map", 40, 9), ("vmap", 40, 9), ("map", 70, 90), ("vmap", 70, 90)]),
)
def test_it_equals_its_twin_on_random_days(batching, slots, workers):
    for seed in range(5):
        day = random_day(seed, slots, workers)
        assert wsrp.first_difference(day, **SHORT_RUN, seed=seed, batching=batching) is None


@pytest.mark.parametrize("backend", first_is_quick(["numpy", "jax"]))
def test_it_finds_the_optimum_of_the_small_day_and_its_fitness_is_the_checkers(small_day, backend):
    result = wsrp.solve(small_day, **SHORT_RUN, backend=backend)
    assert result.score.objective == pytest.approx(SCORED_PLANS[0]["objective"])
    assert result.history["best"].iloc[-1] == pytest.approx(result.score.objective)
    assert result.run["settings"]["mutation"] == "strings+tails"


# HiGHS proved this optimum on the plain arc-flow model.
@pytest.mark.optimised
def test_it_reaches_the_optimum_of_a_test_day_in_1000_generations():
    day = wsrp.load_instance(TEST_DAYS / "synthetic-test-b3.json")
    for seed in range(3):
        score = wsrp.solve(day, method="memetic", seed=seed, generations=1000).score
        assert score.objective == pytest.approx(1272.32, rel=0.002)


def test_a_stage_that_is_left_out_is_the_methods_own_and_one_that_is_given_stays():
    usual, with_ux = ga.GeneticAlgorithm("memetic"), ga.GeneticAlgorithm("memetic", "ux")
    assert usual == ga.GeneticAlgorithm("memetic", "routes", repairs="insertion") != with_ux
    assert usual == pickle.loads(pickle.dumps(usual))
    assert (with_ux.crossover, with_ux.mutation) == (("ux",), ("strings", "tails"))
    assert ga.GeneticAlgorithm("memetic", None).crossover == ()
    assert len({usual, with_ux, replace(usual)}) == 2


@pytest.mark.parametrize(
    ("methods", "configurations"),
    [
        (["memetic"], [2 * 2]),
        (["memetic", "lns"], [2 * 2, 1]),
        (["genga", "memetic"], [8 * 4 * 2 * 3 * 2, 1]),
    ],
)
def test_a_studys_axes_vary_it_only_if_it_is_the_one_ga(methods, configurations):
    axes = {"crossover_rates": [0.1, 0.9], "repairs": ["wsr", "insertion"], "seeds": 1}
    study = load_study({"instances": [random_day(1)], "methods": methods, **axes})
    counts = [
        sum(study.grid.runs_of(group) for group in study.groups if group.method == one)
        for one in methods
    ]
    assert counts == configurations


@pytest.mark.slow
@pytest.mark.parametrize("batching", ["map", "vmap"])
def test_a_study_runs_it_as_solve_does_beside_a_paper_ga(batching, tmp_path):
    days = [random_day(1), random_day(2, 35, 6)]
    study = {
        "instances": days,
        "methods": ["genga", "memetic"],
        "crossovers": ["ux"],
        "mutations": ["rsm"],
    }
    study |= {
        "crossover_rates": [1],
        "mutation_rates": [0.3],
        "seeds": 2,
        "population": 20,
        "generations": 12,
    }
    runs = wsrp.sweep(study, tmp_path, jobs=1, batching=batching).query("method == 'memetic'")
    alone = [
        wsrp.solve(day, **SHORT_RUN, seed=seed, backend="numpy")
        for day in days
        for seed in range(2)
    ]
    assert runs["objective"].tolist() == [result.score.objective for result in alone]
    assert runs["best_generation"].tolist() == [result.run["best_generation"] for result in alone]
    wsrp.write_report(tmp_path, by="objective")
    assert "Memetic,strings+tails,routes" in (tmp_path / "report" / "table5.csv").read_text()


def test_the_race_that_tuned_it_has_its_defaults_among_the_entrants_and_no_test_day():
    study = load_study(ROOT / "experiments" / "memetic-race.toml")
    assert MEMETIC["crossover_rate"] in study.grid.crossover_rates
    assert MEMETIC["selection"] in study.grid.selections
    test_days = (ROOT / "experiments" / "benchmarks" / "best-known.csv").read_text()
    assert not [day.name for day in study.days if day.name in test_days]
