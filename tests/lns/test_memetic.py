"""The memetic method on days beyond the paper's model."""

from itertools import combinations

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT
from tests.support.extended_days import agency_day, extended_day, is_legal, routing_day
from tests.support.one_program import shared_problem, with_paid_travel
from tests.support.weeks import random_rota_week
from wsrp_jax import lns
from wsrp_jax.lns import memetic
from wsrp_jax.lns.algorithm import current
from wsrp_jax.lns.build.make_problem import plan_of
from wsrp_jax.lns.operators.graft import crossed

KEY = jax.random.key(0)


@pytest.fixture(scope="module")
def day():
    return routing_day()


def evolved(problem, generations, key=KEY):
    state = memetic.init(problem)
    for index in range(generations):
        state = memetic.step(key, problem, state, np.float32(index) / np.float32(generations))
    return state


def individuals(state):
    count = len(state.population.round)
    return [jax.tree.map(lambda rows, i=i: rows[i], state.population) for i in range(count)]


def test_every_individual_is_a_legal_plan_and_no_two_are_alike(day):
    problem = lns.make_problem(day)
    state, plans = evolved(problem, 4), []
    for one in map(current, individuals(state)):
        plans.append(plan_of(day, problem, one.route, one.start))
        score = wsrp.score(day, plans[-1])
        assert score.feasible
        assert float(one.cost.total) == pytest.approx(score.objective, rel=1e-5)
        assert state.objective <= one.cost.total + 1e-3
    assert all(one.assignments != other.assignments for one, other in combinations(plans, 2))


@pytest.mark.slow
def test_solve_and_a_study_make_the_run_of_the_pure_functions(day):
    expected = evolved(lns.make_problem(day), 4).objective
    result = wsrp.solve(day, method="memetic", generations=4)
    assert result.score.objective == pytest.approx(float(expected), rel=1e-5)
    assert (result.run["generations"], result.run["stopped_by"]) == (4, "generations")
    study = {"instances": [day], "methods": ["memetic"], "seeds": 1, "generations": 4}
    [run] = wsrp.sweep(study, jobs=1).itertuples()
    assert (run.objective, run.population) == (result.score.objective, 8)
    with pytest.raises(wsrp.InputError, match="selections is not a setting of memetic"):
        wsrp.sweep(study | {"selections": ["rank"]})


@pytest.mark.slow
def test_it_is_as_good_as_a_long_run_of_ruin_and_recreate(day):
    result = wsrp.solve(day, method="memetic", generations=64)
    assert result.score.objective <= 1.001 * wsrp.solve(day, rounds=20_000).score.objective


@pytest.mark.slow
@pytest.mark.exhaustive
def test_vmapped_seeds_are_the_runs_made_one_by_one(day):
    problem, keys = lns.make_problem(day), jax.random.split(KEY, 2)
    batch = jax.vmap(lambda key: evolved(problem, 1, key))(keys)
    np.testing.assert_array_equal(batch.objective, [evolved(problem, 1, k).objective for k in keys])


@pytest.mark.slow
def test_a_child_has_its_mates_routes_and_keeps_every_rule():
    cross, taken = jax.jit(crossed), 0
    for make, seed in (
        (m, s) for m in (extended_day, agency_day, random_rota_week) for s in (0, 1)
    ):
        problem = shared_problem(instance := with_paid_travel(make(seed)))
        hot, first = lns.Params(temperature=30, final_temperature=1), lns.init(problem)
        host, mate = (lns.run(jax.random.key(i), problem, first, 40, hot) for i in (0, 1))
        for key in jax.random.split(KEY, 5):
            (routes, timing), is_pending = cross(key, problem, host[:2], mate.routes.linked, 2)
            child = host._replace(
                best=host.best._replace(route=routes.linked.route, start=timing.starts)
            )
            score = wsrp.score(instance, lns.to_plan(instance, problem, child))
            assert is_legal(instance, score), score.violations
            own, ours, theirs = (
                np.asarray(it.linked.route) for it in (routes, host.routes, mate.routes)
            )
            assert np.all((own == ours) | (own == theirs) | is_pending)
            taken += np.sum((own == theirs) & (own != ours) & (own >= 0))
    assert taken > 10


@pytest.mark.slow
@pytest.mark.exhaustive
def test_pins_and_days_off_are_kept():
    day = wsrp.load_instance(ROOT / "tests" / "data" / "planning" / "genetic-ignores-rules" / "day")
    result = wsrp.solve(day, method="memetic", generations=2)
    assert result.score.feasible
    assert (result.plan.team("v1"), "Cal" in result.plan.team("v2")) == (["Bea"], False)
