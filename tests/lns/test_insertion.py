"""One more visit goes where the checker finds it cheapest, of all the places that it could go."""

import jax
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import is_legal, two_place_day
from tests.support.one_more_visit import NEW, one_more_visit
from tests.support.one_program import checked, unfilled_problem
from wsrp_jax import lns

# A first plan never puts a start off, and has no estimate for the other terms.
OF_A_FIRST_PLAN = "lateness", "worst_lateness", "overtime", "travel_time"
OF_A_ROUND = (*OF_A_FIRST_PLAN, "off_time", "min_day_minutes", "max_span", "max_stretch")
SEEDS = range(50)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_first_plan_puts_it_in_the_cheapest_place(seed):
    case = one_more_visit(seed, *OF_A_FIRST_PLAN)
    score = wsrp.solve(case.week, method="lns", time_limit=1e-9).score
    assert is_legal(case.week, score), score.violations
    assert score.objective == pytest.approx(case.least)


@pytest.mark.parametrize("seed", SEEDS)
def test_so_do_rounds_that_leave_nothing_to_chance(seed):
    case = one_more_visit(seed, *OF_A_ROUND, *["waiting"][: seed % 2])
    problem = unfilled_problem(case.week)
    greedy = lns.Params(trade_share=0, blink_rate=0, temperature=0)
    state = lns.run(jax.random.key(seed), problem, lns.init(problem), 20, greedy)
    score = checked(case.week, problem, state)
    assert is_legal(case.week, score), score.violations
    assert score.objective <= case.least + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_worker_is_given_a_reason_only_if_they_have_no_place_for_it(seed):
    case = one_more_visit(seed, *OF_A_ROUND, *["waiting"][: seed % 2])
    before = wsrp.score(case.week, case.without)
    for it in wsrp.explain_visit(case.week, case.without, NEW):
        theirs = {start: score for (who, start), score in case.scores.items() if who == it.worker}
        if it.plan:
            assert it.extra_cost == pytest.approx(theirs[it.start].objective - before.objective)
        else:
            off_shift = (score.terms["availability"] for score in theirs.values())
            assert before.terms["availability"] not in off_shift, it.reason


def test_a_worker_is_free_for_a_visit_that_fits_only_with_a_wait_on_each_side():
    """At 100 it would join the first visit's stretch, and at 180 the second's."""
    visits = [{"start": 40}, {"start": 240}, {"id": NEW, "start": 100, "latest_start": 180}]
    day = two_place_day(visits, [{"break_minutes": 20, "max_stretch": 90}])
    [only] = wsrp.explain_visit(day, wsrp.Plan(day.name, {"v0": ["w0"], "v1": ["w0"]}), NEW)
    assert (only.reason, only.start, only.faults) == (None, 120, ())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_first_plan_keeps_the_limits_that_it_has_no_estimate_for(seed):
    case = one_more_visit(seed, *OF_A_ROUND, *["waiting"][: seed % 2])
    assert is_legal(case.week, wsrp.solve(case.week, method="lns", time_limit=1e-9).score)
