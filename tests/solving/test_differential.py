"""The reference and both JAX forms give the same runs, and a difference is found and named."""

import subprocess
import sys
from functools import partial
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import SMALL_DAY, random_day, tiny_day
from tests.support.lowering import each_operator_once
from tests.support.matrices import first_is_quick
from tests.support.stages import EVERY_STAGE
from wsrp_jax import ga
from wsrp_jax.ga.generation import step_in_stages
from wsrp_jax.ga.stages.adaptation import divide
from wsrp_jax.ga_common.algorithm import Algorithm, GASettings
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.ga_common.stages import CROSSOVER_NAMES, MUTATION_NAMES
from wsrp_jax.reference.algorithm import Run
from wsrp_jax.reference.objective import tick

DAY = random_day(5, slots=40, workers=9)
PAIRS = list(product(CROSSOVER_NAMES, MUTATION_NAMES))
SHORT_RUN = {"population": 20, "generations": 6, "crossover_rate": 0.8, "mutation_rate": 0.5}
ONE_RUN = "dict(instances=[day], crossovers=['ux'], mutations=['rsm'], seeds=1, generations=1)"
BATCHING_MODES = ["map", "vmap"]
# The first two have each method and each batching mode between them.
PROGRAMS = [("genga", "map"), ("ssga", "vmap"), ("genga", "vmap"), ("ssga", "map")]


@pytest.mark.parametrize(("method", "batching"), first_is_quick(PROGRAMS))
def test_every_pair_agrees_at_every_stage(method, batching):
    for seed, (crossover, mutation) in enumerate(PAIRS):
        settings = {"crossover": crossover, "mutation": mutation, "seed": seed, **SHORT_RUN}
        difference = wsrp.first_difference(DAY, method=method, batching=batching, **settings)
        assert difference is None, f"{crossover}, {mutation}: {difference}"


@pytest.mark.optimised
@pytest.mark.parametrize(("method", "batching"), PROGRAMS)
def test_every_pair_agrees_when_a_padded_run_is_compiled_whole(method, batching):
    @jax.jit
    def populations(key, problem, which_crossover, which_mutation):
        algorithm = ga.GeneticAlgorithm(
            method,
            lambda *given: jax.lax.switch(which_crossover, list(ga.CROSSOVERS.values()), *given),
            lambda *given: jax.lax.switch(which_mutation, list(ga.MUTATIONS.values()), *given),
            population=20,
            batching=batching,
        )

        def generation(state, _):
            state = algorithm.step(key, state, problem, ga.Rates(0.8, 0.5))
            return state, state.population

        return jax.lax.scan(generation, algorithm.init(key, problem), length=6)[1]

    problem = ga.make_problem(DAY, shape=(70, 12))
    for seed, (crossover, mutation) in enumerate(PAIRS):
        which = CROSSOVER_NAMES.index(crossover), MUTATION_NAMES.index(mutation)
        settings = {"crossover": crossover, "mutation": mutation, "seed": seed, **SHORT_RUN}
        run = Run(DAY, GASettings.check(method=method, **settings))
        for population in np.asarray(populations(jax.random.key(seed), problem, *which)):
            run.step()
            assert population[:, :40].tolist() == dict(run.made)["replacement"], (
                crossover,
                mutation,
            )
            assert (population[:, 40:] == -1).all()


@pytest.mark.slow
@pytest.mark.parametrize(("method", "batching"), PROGRAMS[:2])
def test_solve_gives_the_same_result_on_either_backend(method, batching):
    settings = {**SHORT_RUN, "method": method, "generations": 30, "seed": 2**32 - 1}
    ours = wsrp.solve(DAY, batching=batching, **settings)
    theirs = wsrp.solve(DAY, backend="numpy", **settings)
    assert ours.plan == theirs.plan
    assert ours.run["best_generation"] == theirs.run["best_generation"] > 0
    assert ours.history[["best", "mean"]].equals(theirs.history[["best", "mean"]])


@pytest.mark.slow
@pytest.mark.parametrize("stages", EVERY_STAGE)
def test_every_stage_agrees_when_solve_compiles_it_whole_with_vmap(stages):
    """On a GPU this has the options that `first_difference`, going stage by stage, has not."""
    settings = {**SHORT_RUN, **stages, "generations": 30}
    ours = wsrp.solve(DAY, batching="vmap", **settings)
    theirs = wsrp.solve(DAY, backend="numpy", **settings)
    assert ours.plan == theirs.plan
    assert ours.history[["best", "mean"]].equals(theirs.history[["best", "mean"]])


AWKWARD_DAYS = {
    "one visit and one worker": tiny_day([{}], [{}]),
    "one visit": tiny_day([{}], [{"hourly_cost": 9}, {}, {"day_cost": 3}]),
    "one worker": tiny_day([{}, {"start": 30}, {}], [{}]),
    "nobody can": tiny_day([{"skills": ["flying"]}, {}], [{}, {"hourly_cost": 5}]),
    "more hands than workers": tiny_day([{"workers_required": 3}], [{}, {}]),
    "no weights": tiny_day([{}, {}], [{}, {}], weights=dict.fromkeys(ga.TERMS, 0)),
}


@pytest.mark.parametrize(
    ("batching", "shape", "size"),
    # The first shares its programs with the test of every pair.
    first_is_quick([("map", (40, 9), 20), ("map", (4, 3), 7), ("vmap", (4, 3), 7)]),
)
@pytest.mark.parametrize("name", AWKWARD_DAYS)
def test_awkward_days_agree_for_every_operator(name, batching, shape, size):
    day, padded = AWKWARD_DAYS[name], ga.make_problem(AWKWARD_DAYS[name], shape=shape)
    slots, key = len(day.slots), jax.random.key(3)
    for crossover, mutation in each_operator_once():
        algorithm = ga.GeneticAlgorithm(
            "genga", crossover, mutation, population=size, batching=batching
        )
        settings = {"crossover": crossover, "mutation": mutation, "mutation_rate": 1}
        run = Run(day, GASettings.check(population=size, seed=3, **settings))
        state = algorithm.init(key, padded)
        algorithm = Algorithm("genga", crossover, mutation, population=size, batching=batching)
        for _ in range(3):
            run.step()
            state, *_ = step_in_stages(algorithm, key, state, padded, ga.Rates(1.0, 1.0))
            assert np.asarray(state.population)[:, :slots].tolist() == dict(run.made)["replacement"]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "population"), [("ssga", 7), ("genga", 6), ("genga", 1025)])
@pytest.mark.parametrize("batching", BATCHING_MODES)
def test_small_odd_and_large_populations_agree(method, population, batching):
    day = AWKWARD_DAYS["one visit"] if population == 6 else random_day(2, slots=6, workers=4)
    settings = {"method": method, "population": population, "batching": batching}
    assert wsrp.first_difference(day, **settings, generations=2) is None


def test_a_changed_operator_is_named_by_generation_and_stage():
    def faulty_swap(key, problem, genes):
        return ga.MUTATIONS["rsm"](key, problem, genes).at[3].set((genes[3] + 1) % 9)

    settings = {**SHORT_RUN, "mutation_rate": 0.01, "generations": 50, "seed": 1}
    found = wsrp.first_difference(DAY, mutation=faulty_swap, reference_mutation="rsm", **settings)
    assert (found.stage, found.generation > 1) == ("mutation", True)
    assert np.flatnonzero(np.not_equal(found.jax, found.reference)).tolist() == [3]
    assert f"generation {found.generation}, stage mutation" in str(found)
    settings["generations"] = found.generation - 1
    assert not wsrp.first_difference(
        DAY, mutation=faulty_swap, reference_mutation="rsm", **settings
    )


def test_a_changed_score_is_found_in_the_first_population(monkeypatch):
    monkeypatch.setattr("wsrp_jax.reference.algorithm.fitness", lambda *_: 1)
    found = wsrp.first_difference(DAY, **SHORT_RUN)
    assert (found.generation, found.stage, found.index, found.term) == (0, "score", 0, "objective")
    assert found.reference == tick(fixed_point_tables(DAY))


def test_a_users_two_implementations_take_the_same_draws():
    def in_jax(key, problem, first, second):
        cut = jnp.arange(len(first)) < ga.random_below(key, 0, problem.slot_count)
        return jnp.where(cut, first, second), first

    def in_numpy(draws, day, first, second):
        cut = draws.below(0, len(first))
        return first[:cut] + second[cut:], first

    twins = {"crossover": in_jax, "reference_crossover": in_numpy}
    assert wsrp.first_difference(DAY, **twins, **SHORT_RUN) is None
    with pytest.raises(wsrp.InputError, match="reference_crossover"):
        wsrp.first_difference(DAY, crossover=in_jax)


@pytest.mark.slow
def test_a_users_crossover_is_given_equal_parents_too():
    def in_jax(key, problem, first, second):
        return first[::-1], second

    def in_numpy(draws, day, first, second):
        return first[::-1], second

    day = random_day(2, slots=4, workers=3)  # so small that parents are soon equal
    twins = {"crossover": in_jax, "reference_crossover": in_numpy}
    assert wsrp.first_difference(day, **twins, **SHORT_RUN) is None


@pytest.mark.also_optimised
@pytest.mark.parametrize("batching", first_is_quick(BATCHING_MODES))
@pytest.mark.parametrize("stages", first_is_quick([(each,) for each in EVERY_STAGE[:-1]]))
def test_every_other_stage_agrees(stages, batching):
    for seed, repair_rate in enumerate((1, 0.6)):
        settings = {**SHORT_RUN, "seed": seed, "repair_rate": repair_rate, "batching": batching}
        if stages.get("survival") in ("parent", "best"):
            settings["generations"] = 50  # until diversity has fallen, and children tie
        assert wsrp.first_difference(DAY, **stages, **settings) is None


@pytest.mark.parametrize("batching", first_is_quick(BATCHING_MODES))
@pytest.mark.parametrize("repairs", [(), ("insertion",), ("tcr",)])
def test_other_repairs_agree_on_many_days_until_children_are_copies(repairs, batching):
    for seed in range(4):
        settings = {**SHORT_RUN, "generations": 12, "crossover_rate": 0.3, "batching": batching}
        day = random_day(seed, slots=40, workers=9)
        assert wsrp.first_difference(day, method="ssga", repairs=repairs, **settings) is None


class Cooling:
    """For either backend."""

    def init(self):
        return 1.0

    def update(self, memory, info):
        return memory / 2, ga.Rates(mutation=memory, repair=memory)


TWINS = {
    "initial": (
        lambda key, problem: jnp.full(40, ga.random_below(key, 0, 9)),
        lambda draws, day: [draws.below(0, 9)] * 40,
    ),
    "repairs": (
        (lambda key, problem, genes: genes.at[ga.random_below(key, 0, 40)].set(-1), "wsr"),
        (lambda draws, day, genes: np.where(np.arange(40) == draws.below(0, 40), -1, genes), "wsr"),
    ),
    "first_repairs": (("tcr", ga.wsr), ("tcr", "wsr")),
    "selection": (
        lambda key, rank: jnp.argsort(rank)[ga.random_below(key, jnp.arange(20), 5)].reshape(10, 2),
        lambda draws, rank: np.reshape([rank.index(draws.below(i, 5)) for i in range(20)], (10, 2)),
    ),
    "survival": (
        lambda key, old, offspring, parents: 20 + jnp.argsort(ga.ranks(offspring.fitness))[:20],
        lambda draws, old, offspring, parents: (
            20 + np.argsort(offspring.fitness, kind="stable")[:20]
        ),
    ),
    "adapt": (Cooling(), (Cooling().init, Cooling().update)),
    "terms": (
        {"first": (lambda problem, genes: jnp.sum(genes == 0) / 4, 7.3)},
        {"first": lambda day, genes: genes.count(0) / 4},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("batching", BATCHING_MODES)
def test_a_users_stages_are_compared_with_their_twins(batching):
    ours = {name: stage for name, (stage, _) in TWINS.items()}
    theirs = {f"reference_{name}": twin for name, (_, twin) in TWINS.items()}
    assert wsrp.first_difference(DAY, **ours, **theirs, **SHORT_RUN, batching=batching) is None
    for wrong, stage in (
        ({"reference_initial": "random"}, "<lambda>"),
        ({"reference_first_repairs": ("tcr", "insertion")}, "wsr"),
        ({"reference_selection": "rank"}, "selection"),
        ({"reference_survival": "best"}, "replacement"),
        ({"reference_adapt": "diversity"}, "adapt"),
        ({"reference_terms": {"first": lambda day, genes: 1}}, "score"),
    ):
        found = wsrp.first_difference(DAY, **ours, **theirs | wrong, **SHORT_RUN, batching=batching)
        assert found.stage == stage


@pytest.mark.parametrize("name", TWINS)
def test_a_users_stage_needs_a_twin(name):
    with pytest.raises(wsrp.InputError, match=f"reference_{name}"):
        wsrp.first_difference(DAY, **{name: TWINS[name][0]})


def test_the_reference_refuses_a_gene_that_is_out_of_range():
    with pytest.raises(wsrp.InputError, match="integers from -1 to 8"):
        wsrp.solve(DAY, backend="numpy", population=6, repairs=lambda draws, day, genes: [9] * 40)


def test_lockstep_divides_as_numpy_does_to_the_last_bit():
    rng = np.random.default_rng(0)
    dividends, divisors = np.float32(np.floor(2 ** rng.uniform(0, 41, (2, 100_000))))
    dividends[:3], divisors[:3] = (0, 1, 3), (7, 1, 3)
    assert np.array_equal(jax.jit(divide)(dividends, divisors), dividends / divisors)


@pytest.mark.slow
@pytest.mark.parametrize("work", ["solve(day, generations=1)", f"sweep({ONE_RUN}, jobs=1)"])
def test_a_ga_on_a_json_day_needs_neither_openpyxl_nor_highs(work):
    script = (
        "import sys; sys.modules.update(openpyxl=None, highspy=None); import wsrp_jax as w;"
        f"day = w.load_instance({str(SMALL_DAY)!r}); w.{work}"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_reference_runs_without_jax():
    script = (
        "import sys, wsrp_jax as w;"
        f"w.solve(w.load_instance({str(SMALL_DAY)!r}), backend='numpy', generations=2);"
        "print(sorted({'jax', 'wsrp_jax.ga'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def spread_of_hours(problem, genes):
    return jnp.var((genes == jnp.arange(len(DAY.workers))[:, None]) @ problem.minutes / 60)


def test_a_twin_of_a_term_may_round_otherwise_but_a_wrong_one_is_named_in_its_own_units():
    def twin(tables, genes, ddof=0):
        is_theirs = np.array(genes) == np.arange(len(DAY.workers))[:, None]
        return np.var(is_theirs @ tables.minutes / 60, ddof=ddof)

    def difference(twin):
        terms = {"terms": {"spread": (spread_of_hours, 50)}, "reference_terms": {"spread": twin}}
        return wsrp.first_difference(DAY, **terms, population=20, generations=3)

    assert difference(twin) is None
    found = difference(wrong := partial(twin, ddof=1))
    assert (found.generation, found.stage, found.term) == (0, "score", "spread")
    assert found.jax == pytest.approx(float(spread_of_hours(*found.jax_arguments)), rel=1e-6)
    assert found.reference == pytest.approx(wrong(*found.reference_arguments), rel=1e-6)
    assert found.reference == pytest.approx(found.jax * 9 / 8, rel=1e-5)
    assert f"term spread: JAX has {found.jax:.8g}" in str(found)


@pytest.mark.parametrize("stage", ["initial", "first_repairs", "crossover", "mutation", "repairs"])
def test_a_difference_carries_what_replays_its_stage(stage):
    def changed(below, inputs):
        rows = [below(0, 9) * np.ones(40, int), *inputs][-2 if stage == "crossover" else -1 :]
        made = [(jnp.asarray(row) + 1 + below(1, 7)) % 9 for row in rows]
        return made if stage == "crossover" else made[0]

    def ours(key, problem, *inputs):
        return changed(partial(ga.random_below, key), inputs)

    def wrong(draws, tables, *inputs):
        return (np.array(changed(draws.below, inputs)) + (draws.below(2, 4) == 0)) % 9

    twins = {stage: ours, f"reference_{stage}": wrong}
    found = wsrp.first_difference(DAY, **twins, population=20, generations=3, mutation_rate=1)
    again = ours(*found.jax_arguments), wrong(*found.reference_arguments)
    again = [rows[found.index % 2] if stage == "crossover" else rows for rows in again]
    assert [rows.tolist() for rows in again] == [found.jax, found.reference]
    assert (found.state is None) == (found.generation == 0)


def test_one_term_serves_both_backends():
    def term(problem, genes):
        is_last = genes == problem.worker_count - 1
        return is_last.sum() + problem.qualified[np.arange(40), genes].sum()

    settings = {"terms": {"own": (term, 7)}, "population": 20, "generations": 3}
    ours, theirs = (wsrp.solve(DAY, backend=each, **settings) for each in ("jax", "numpy"))
    assert (ours.plan, ours.own_terms) == (theirs.plan, theirs.own_terms)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_patience_stops_a_run_where_its_history_first_stalls(backend):
    settings = {"population": 20, "generations": 150, "backend": backend}
    best = wsrp.solve(DAY, **settings).history["best"].to_numpy()
    last = 8 + np.flatnonzero(best[8:] == best[:-8])[0]
    stopped = wsrp.solve(DAY, **settings, patience=8)
    assert (stopped.run["generations"], stopped.run["stopped_by"]) == (last, "patience")
    np.testing.assert_array_equal(stopped.history["best"], best[: last + 1])
