"""`wsrp_jax.ga` gives the right number, an error that names the fault, or NaN."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day, tiny_day
from tests.support.extended_days import agency_day, of_one_shape
from tests.support.matrices import first_is_quick
from wsrp_jax import ga, lns
from wsrp_jax.ga_common.fixed_point import fixed_point_tables
from wsrp_jax.reference import objective as reference

DAY, KEY = random_day(5, slots=40, workers=9), jax.random.key(0)
GENES = np.arange(40) % 9
PLAIN = ga.GeneticAlgorithm(population=20)
MIXED = replace(PLAIN, crossover=("ux", "1px"))


@pytest.fixture(scope="module")
def problem():
    return ga.make_problem(DAY)


@pytest.fixture(scope="module")
def state(problem):
    return PLAIN.init(KEY, problem)


def stacked(*problems):
    return jax.tree.map(lambda *each: jnp.stack(each), *problems)


def with_gene(gene):
    return np.where(np.arange(40) == 7, gene, GENES)


REFUSED = {
    r"genes\[7\] is 9; write a worker's index, from 0 to 8": lambda p, s: ga.evaluate(
        p, with_gene(9)
    ),
    r"genes\[7\] is -2": lambda p, s: ga.wsr(KEY, p, with_gene(-2)),
    r"genes\[7\] is 4294967296": lambda p, s: ga.tcr(KEY, p, with_gene(2**32)),
    r"genes\[7\] is 10": lambda p, s: ga.CROSSOVERS["pmx"](KEY, p, GENES, with_gene(10)),
    r"genes has shape \(39,\)": lambda p, s: ga.MUTATIONS["im"](KEY, p, GENES[1:]),
    r"genes has shape \(20, 40\)": lambda p, s: ga.evaluate(p, s.population),
    "genes has type float64": lambda p, s: ga.evaluate(p, GENES / 1),
    r"start\[7\] is 9": lambda p, s: PLAIN.init(KEY, p, with_gene(9)),
    r"state.population\[3, 0\] is 77": lambda p, s: PLAIN.step(
        KEY, replace(s, population=s.population.at[3].set(77)), p
    ),
    r"state.population has shape \(20, 40\)": lambda p, s: ga.GeneticAlgorithm().step(KEY, s, p),
    r"state.fitness has shape \(20,\)": lambda p, s: PLAIN.step(
        KEY, replace(s, fitness=jnp.ones(20)), p
    ),
    "problem is of type State": lambda p, s: PLAIN.step(KEY, p, s),
    "problem is of type Instance": lambda p, s: PLAIN.init(KEY, DAY),
    r"problem.minutes has shape \(2, 40\)": lambda p, s: ga.evaluate(stacked(p, p), GENES),
    r"problem.weights has shape \(3, 7\)": lambda p, s: PLAIN.init(
        KEY, replace(p, weights=np.ones((3, 7)))
    ),
    r"key has shape \(2,\)": lambda p, s: PLAIN.init(jax.random.split(KEY), p),
    r"key has shape \(\)": lambda p, s: PLAIN.step(0, s, p),
    "rates.mutation is 30": lambda p, s: PLAIN.step(KEY, s, p, ga.Rates(mutation=30)),
    "rates.crossover is nan": lambda p, s: PLAIN.ask(KEY, s, p, ga.Rates(np.nan)),
    "rates.mutation is None": lambda p, s: PLAIN.step(KEY, s, p, ga.Rates(mutation=None)),
    "rates.repair is -0.5": lambda p, s: PLAIN.step(KEY, s, p, ga.Rates(repair=jnp.float32(-0.5))),
    r"rates.mutation has shape \(20,\)": lambda p, s: PLAIN.step(
        KEY, s, p, ga.Rates(1.0, np.ones(20))
    ),
    r"rates.crossover_shares has shape \(3,\)": lambda p, s: MIXED.step(
        KEY, s, p, ga.Rates(crossover_shares=[1, 1, 1])
    ),
    "rates.crossover_shares is .*not all 0": lambda p, s: MIXED.step(
        KEY, s, p, ga.Rates(crossover_shares=[0, 0])
    ),
    "the weight of preference is -1": lambda p, s: replace(p, weights=p.weights.at[1].set(-1)),
    "the weight of hours is nan": lambda p, s: replace(p, weights=[1] * 6 + [np.nan]),
    r"the weight of operational is 1e\+38": lambda p, s: replace(p, weights=[1e38] * 7),
    r"weights has shape \(1,\)": lambda p, s: replace(p, weights=[1.0]),
    r"qualified has shape \(40, 9\)": lambda p, s: replace(p, qualified=p.qualified[:, :9]),
    "fitness is float32": lambda p, s: ga.objective(p, jnp.ones(2)),
    r"fitness is uint32 of shape \(2,\)": lambda p, s: ga.ranks(s.best_fitness),
    r"begin it with \(2,\)": lambda p, s: ga.objective(stacked(p, p), s.fitness),
    "a tournament takes 6": lambda p, s: ga.tournament(KEY, s.fitness[:5]),
    "bound is -1": lambda p, s: ga.random_below(KEY, 0, -1),
    r"shape \(39, 9\) is smaller": lambda p, s: ga.make_problem(DAY, shape=(39, 9)),
    'repairs is "wrs"; choose .tcr.': lambda p, s: ga.GeneticAlgorithm(repairs="wrs"),
    'selection is "tournament-0"': lambda p, s: ga.GeneticAlgorithm(selection="tournament-0"),
    "adapt is .*init and update": lambda p, s: ga.GeneticAlgorithm(adapt=len),
    "a selection must return indices": lambda p, s: replace(
        PLAIN, selection=lambda key, rank: rank
    ).step(KEY, s, p),
    "a repair must return genes.*not None": lambda p, s: replace(
        PLAIN, repairs=lambda *_: None
    ).step(KEY, s, p),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_it_cannot_take_is_named(message, problem, state):
    with pytest.raises(wsrp.InputError, match=message):
        REFUSED[message](problem, state)


def test_under_a_trace_a_bad_gene_or_weight_gives_nan(problem):
    @jax.jit
    def objective(gene, weight):
        weighted = replace(problem, weights=problem.weights.at[1].set(weight))
        return ga.evaluate(weighted, jnp.asarray(GENES).at[7].set(gene)).objective

    plan = wsrp.Plan.from_genes(DAY, with_gene(-1))
    assert objective(-1, 2.0) == pytest.approx(
        wsrp.score(DAY.with_weights(preference=2), plan).objective
    )
    bad = [(9, 2.0), (-2, 2.0), (0, -1.0), (0, np.nan), (0, np.inf)]
    assert np.isnan([objective(*each) for each in bad]).all()


@pytest.mark.parametrize("hard", [2e4, 1e8, 1e10, 1e12])
def test_huge_weights_leave_the_small_ones_their_value(hard):
    day, plan = wsrp.generate(visits=30, workers=9)
    day = day.with_weights(
        operational=0.37, unassigned=hard, conflicts=hard, unqualified=hard, hours=hard
    )
    problem, tables = ga.make_problem(day, shape=(40, 9)), fixed_point_tables(day)
    high, low = (found := ga.evaluate(problem, plan.to_genes(day))).fitness.tolist()
    assert high << 32 | low == reference.fitness(tables, plan.to_genes(day).tolist())
    assert found.objective == pytest.approx(wsrp.score(day, plan).objective, rel=2**-13)


def test_a_weight_that_is_rounded_away_is_warned_of(problem):
    with pytest.warns(wsrp.InputWarning, match="1e-09 for preference is rounded away"):
        ga.make_problem(DAY.with_weights(preference=1e-9, hours=1e12))
    with pytest.warns(wsrp.InputWarning, match="1e-09 for preference is rounded away"):
        replace(problem, weights=[1, 1e-9, 1, 1, 1, 1, 1e12])


@pytest.mark.parametrize("form", first_is_quick(["map", "vmap"]))
def test_the_repairs_follow_an_edit_of_who_is_qualified(form):
    problem = ga.make_problem(tiny_day([{}] * 6, [{}] * 5))
    barred = replace(problem, qualified=problem.qualified.at[:, :3].set(False).at[0, 4].set(False))
    genes = jax.jit(lambda problem: ga.wsr(KEY, problem, jnp.zeros(6, int), batching=form))(barred)
    assert genes[0] == 3
    assert set(genes.tolist()) <= {3, 4}


def test_a_tree_of_axes_may_be_made_from_a_problem(problem):
    axes = replace(jax.tree.map(lambda _: None, problem), weights=0)
    both = replace(problem, weights=[[1, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 0, 0]])
    found = jax.vmap(ga.evaluate, (axes, None))(both, GENES)
    terms = wsrp.score(DAY, wsrp.Plan.from_genes(DAY, GENES)).terms
    assert found.objective.tolist() == pytest.approx([terms["operational"], terms["conflicts"]])


def test_objective_takes_stacked_days_and_genes_are_padded_and_trimmed():
    days = [DAY, random_day(2, slots=8, workers=4).with_weights(hours=1e6)]
    problems = [ga.make_problem(day, shape=(40, 9)) for day in days]
    plans = [wsrp.Plan.from_genes(day, np.arange(len(day.slots)) % 4) for day in days]
    each = zip(days, problems, plans, strict=True)
    fitness = jnp.stack(
        [ga.evaluate(problem, plan.to_genes(day)).fitness for day, problem, plan in each]
    )
    expected = [wsrp.score(day, plan).objective for day, plan in zip(days, plans, strict=True)]
    assert ga.objective(stacked(*problems), fitness).tolist() == pytest.approx(expected)
    by_generation = ga.objective(stacked(*problems), jnp.stack([fitness] * 2, axis=1))
    assert by_generation.T.tolist() == [pytest.approx(expected)] * 2

    state = PLAIN.init(KEY, problems[1], plans[1].to_genes(days[1]))
    assert plans[1] in [wsrp.Plan.from_genes(days[1], genes) for genes in state.population]
    with pytest.raises(wsrp.InputError, match="genes must be 8 integers"):
        wsrp.Plan.from_genes(days[1], np.zeros(40, int))


def test_a_day_with_rules_that_a_ga_ignores_is_refused_on_every_way_in(tmp_path):
    day, _ = wsrp.generate(visits=16, workers=5, windows=True, links=True)
    for use in (
        ga.make_problem,
        wsrp.first_difference,
        lambda day: wsrp.solve(day, generations=1),
        lambda day: wsrp.sweep({"instances": [day]}, tmp_path),
    ):
        with pytest.raises(
            wsrp.InputError, match=r"would ignore .*after.*auto, lns or memetic.*papers_model"
        ):
            use(day)


@pytest.mark.slow
def test_none_is_no_operator(problem, state):
    idle = replace(PLAIN, crossover=None, mutation=None)
    offspring = idle.ask(KEY, state, problem)
    unvaried = PLAIN.ask(KEY, state, problem, ga.Rates(0.0, 0.0))
    assert np.array_equal(offspring.genes, unvaried.genes)
    assert {*offspring.crossover.tolist(), *offspring.mutation.tolist()} == {-1}


@pytest.mark.slow
def test_a_new_algorithm_sees_that_a_function_has_changed(problem, state):
    def all_to_one(key, problem, genes):
        return jnp.full_like(genes, worker)

    # One that is out of range leaves its slots empty.
    for worker, expected in ((1, 1), (3, 3), (9, -1)):  # noqa: B007
        algorithm = replace(PLAIN, mutation=all_to_one, repairs=())
        children = algorithm.ask(KEY, state, problem, ga.Rates(1.0, 1.0)).genes[:20]
        assert (children == expected).all()


def test_a_problem_and_a_state_print_in_a_few_lines(problem, state):
    searched = lns.make_problem(DAY)
    shapes = jax.eval_shape(lambda: (problem, state, lns.init(searched)))
    for each in (problem, state, searched, *shapes, stacked(problem, problem)):
        assert len(repr(each)) < 250
    assert repr(problem).startswith("Problem(slot_count=40, worker_count=9, qualified=bool[40,10]")
    assert repr(state).startswith("State(generation=0, best_generation=0, population=int32[20,40]")


def test_any_day_can_be_put_in_the_papers_model():
    for extended in of_one_shape(agency_day, 5):
        day = wsrp.in_the_papers_model(extended.with_preset("care"))
        assert set(day.extensions) <= {"extra_minutes"}
        assert len(extended.extensions) > 1
        assert wsrp.Instance.from_dict(day.to_dict()) == day
