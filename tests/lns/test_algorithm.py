"""Ruin and recreate as pure functions, against the checker and against enumeration."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import TEST_DAYS, random_day
from tests.support.extended_days import (
    agency_day,
    extended_day,
    is_legal,
    of_one_shape,
    optimum,
    tiny_agency_day,
    tiny_extended_day,
)
from tests.support.lowering import calls_the_host
from tests.support.matrices import first_is_quick
from tests.support.weeks import random_agency_week, random_week, tiny_week
from wsrp_jax import lns
from wsrp_jax.lns.build.make_problem import plan_of


@pytest.fixture(scope="module")
def day():
    return of_one_shape(extended_day, 1)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [extended_day, random_day, agency_day, random_week, random_agency_week]
)
def test_its_own_cost_is_the_checkers_and_it_breaks_no_rule(make):
    """Each kind has a program with only its own features. test_objective.py has one with all."""
    incurred = set()
    for seed, day in enumerate(of_one_shape(make, 30)):
        problem = lns.make_problem(day)
        state = lns.init(problem)
        for rounds in (0, 3, 20, 200):
            before = state.objective
            state = lns.run(jax.random.key(seed), problem, state, rounds)
            score = wsrp.score(day, lns.to_plan(day, problem, state))
            # Its times are in thousandths of a minute, and its sums in float32.
            assert float(state.objective) == pytest.approx(score.objective, rel=2e-6, abs=0.05)
            assert is_legal(day, score), score.violations
            assert state.objective <= before * (1 + 1e-6)
            incurred |= {term for term, value in score.terms.items() if value}
    assert incurred >= set(day.terms) - {"conflicts", "unqualified", "broken_rules"}


KNOWN_MISSES = {
    "a visit is late, next to a break that lowers the worst idle time": tiny_extended_day(189),
    "a dearer worker takes a visit, since it is their only way to another": tiny_agency_day(163),
}


@pytest.mark.optimised
@pytest.mark.parametrize("make", [tiny_extended_day, tiny_agency_day])
def test_it_finds_the_enumerated_optimum(make):
    for day in of_one_shape(make, 40):
        score = wsrp.solve(day, rounds=3000).score
        assert is_legal(day, score)
        if day not in KNOWN_MISSES.values():
            assert score.objective == pytest.approx(optimum(day)), day.name


@pytest.mark.usefixtures("one_program")
def test_a_few_rounds_find_the_enumerated_optimum_of_nineteen_days_in_twenty():
    days = of_one_shape(tiny_agency_day, 40)
    missed = [d.name for d in days if wsrp.solve(d, rounds=30).score.objective > optimum(d) + 1e-6]
    assert len(missed) <= 2, missed


@pytest.mark.optimised
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="no insertion looks so far ahead")
@pytest.mark.parametrize("day", KNOWN_MISSES.values(), ids=KNOWN_MISSES)
def test_it_finds_an_optimum_in_which(day):
    assert wsrp.solve(day, rounds=3000).score.objective == pytest.approx(optimum(day))


def test_annealing_comes_near_a_proven_optimum_in_a_fixed_number_of_rounds():
    """A search that accepts every legal move ends over 1% from it."""
    day, proven = wsrp.load_instance(TEST_DAYS / "synthetic-test-c1.json"), 2561.61
    problem = lns.make_problem(day)
    state = lns.run(jax.random.key(0), problem, lns.init(problem), 1000)
    assert wsrp.score(day, lns.to_plan(day, problem, state)).objective <= 1.006 * proven


@pytest.mark.parametrize("make", first_is_quick([tiny_extended_day, tiny_agency_day, tiny_week]))
def test_a_stored_optimum_is_what_enumeration_gives(make):
    [day] = of_one_shape(make, 1)
    assert optimum(day) == pytest.approx(optimum.__wrapped__(day))


@pytest.mark.slow
def test_a_budget_in_rounds_gives_one_plan_for_a_seed_however_it_is_run(day):
    problem = lns.make_problem(day)
    state = lns.run(jax.random.key(5), problem, lns.init(problem), 40)
    first, again, other = (wsrp.solve(day, rounds=40, seed=seed) for seed in (5, 5, 6))
    assert first.plan == again.plan != other.plan
    assert (first.run["rounds"], first.run["stopped_by"]) == (40, "rounds")
    # `solve` goes on to polish the starts.
    assert first.plan.assignments == lns.to_plan(day, problem, state).assignments


@pytest.mark.slow
def test_it_starts_from_a_given_plan(day):
    good = wsrp.solve(day, rounds=500)
    fresh, warm = (lns.make_problem(day, plan) for plan in (None, good.plan))
    assert plan_of(day, warm, warm.start.route, warm.start.min_start) == good.plan
    assert lns.init(fresh).objective > good.score.objective


@pytest.mark.slow
def test_vmapped_seeds_are_the_runs_made_one_by_one(day):
    problem, keys = lns.make_problem(day), jax.random.split(jax.random.key(0), 3)
    first = lns.init(problem)
    batch = jax.vmap(lns.run, (0, None, None, None))(keys, problem, first, 30)
    for lane, key in enumerate(keys):
        alone = lns.run(key, problem, first, 30)
        np.testing.assert_array_equal(batch.best.route[lane], alone.best.route)
        np.testing.assert_array_equal(batch.best.start[lane], alone.best.start)
    assert len(set(batch.objective.tolist())) > 1


@pytest.mark.slow
@pytest.mark.parametrize("x64", [False, True])
def test_a_step_lowers_for_accelerators_in_32_bits_and_never_calls_the_host(day, x64):
    problem = lns.make_problem(day)

    def first_step(key, problem):
        return lns.step(key, problem, lns.init(problem), 0.5)

    with jax.enable_x64(x64), jax.numpy_dtype_promotion("strict"):
        exporter = jax.export.export(jax.jit(first_step), platforms=["cuda", "tpu"])
        exported = exporter(jax.random.key(0), problem)
    assert not calls_the_host(exported.mlir_module())
    assert {each.dtype.itemsize for each in exported.out_avals} <= {1, 4}


# More routes than a shortlist walks, and arrays so large that XLA wants threads and libraries.
LARGE_DAY = """
import jax, wsrp_jax as wsrp
from wsrp_jax import lns
day, _ = wsrp.generate(visits=2200, workers=1000, windows=True, links=True)
first = lns.init(problem := lns.make_problem(day))
last = lns.run(jax.random.key(0), problem, first, 10_000)
score = wsrp.score(day, lns.to_plan(day, problem, last))
print(first.objective, last.objective, score.objective, score.terms["unassigned"])
"""


@pytest.mark.optimised
def test_a_large_day_is_filled_by_one_kernel_that_agrees_with_the_checker():
    """XLA's log is the only place that tells when it leaves a loop to its thread pool."""
    logging = {"TF_CPP_MIN_LOG_LEVEL": "0", "TF_CPP_VMODULE": "thunk_emitter=2"}
    command = [sys.executable, "-c", LARGE_DAY]
    ended = subprocess.run(command, env=os.environ | logging, capture_output=True, text=True)
    first, last, checked, unassigned = map(float, ended.stdout.split())
    assert first > last == pytest.approx(checked, rel=1e-5)
    assert unassigned == 0
    assert "as a call thunk" not in ended.stderr
