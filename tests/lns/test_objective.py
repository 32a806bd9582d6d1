"""The search's price for each term against the checker's, and its rules at their limits."""

from dataclasses import replace
from itertools import product

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import agency_day, extended_day, is_legal, two_place_day
from tests.support.limits import HARD_LIMITS
from tests.support.one_program import checked, shared_problem, unfilled_problem, with_paid_travel
from tests.support.weeks import random_agency_week, random_rota_week, random_week
from wsrp_jax import lns
from wsrp_jax.lns.core.objective import PRICINGS
from wsrp_jax.lns.timing_lp import best_starts
from wsrp_jax.model.terms import ALL_TERMS

NEVER_INCURRED = {"conflicts", "unqualified", "broken_rules"}
MAKERS = extended_day, agency_day, random_week, random_agency_week, random_rota_week


@pytest.fixture(scope="module")
def searched():
    """(instance, problem, state after each of a few runs, scores), for random days and weeks."""
    found = []
    for seed in range(6):
        for instance in (with_paid_travel(make(seed)) for make in MAKERS):
            states = [lns.init(problem := shared_problem(instance))]
            for rounds in (3, 60):
                states.append(lns.run(jax.random.key(seed), problem, states[-1], rounds))
            scores = [checked(instance, problem, state) for state in states]
            found.append((instance, problem, jax.device_get(states), scores))
    return found


def test_every_term_that_the_search_can_incur_has_one_price():
    assert sorted(term for terms in PRICINGS for term in terms) == sorted(
        ALL_TERMS.keys() - NEVER_INCURRED
    )


def test_its_own_cost_is_the_checkers_and_it_breaks_no_rule(searched):
    for instance, _, states, scores in searched:
        for state, score in zip(states, scores, strict=True):
            assert float(state.objective) == pytest.approx(score.objective, rel=2e-6, abs=0.05)
            assert is_legal(instance, score), score.violations
        assert states[-1].objective <= states[0].objective


def test_what_rounds_keep_up_to_date_is_what_their_routes_give_afresh(searched):
    assert sum(bool(states[-1].routes.is_loose) for *_, states, _ in searched) < len(searched) / 2
    for _, problem, states, _ in searched:
        for state in (state for state in states[1:] if not state.routes.is_loose):
            afresh = jax.device_get(lns.init(replace(problem, start=state.routes.linked)))
            is_placed = state.routes.linked.route >= 0
            for name in ("arc_time", "earliest", "mirrored", "busy"):
                kept, right = (getattr(each.routes, name)[is_placed] for each in (state, afresh))
                np.testing.assert_array_equal(kept, right, err_msg=name)
            np.testing.assert_array_equal(state.routes.worked, afresh.routes.worked)
            np.testing.assert_array_equal(state.timing.starts, afresh.timing.starts)


@pytest.mark.parametrize("term", [term for term in ALL_TERMS if term not in NEVER_INCURRED])
def test_a_term_alone_is_priced_as_the_checker_counts_it(searched, term):
    """The routes that a search found, under weights that are all 0 but the term's."""
    weights, values = dict.fromkeys(ALL_TERMS, 0) | {term: 3}, []
    for instance, _, states, scores in searched:
        if len(values) < 4 and scores[-1].terms.get(term):
            alone = instance.with_weights(**weights)
            repriced = replace(unfilled_problem(alone), start=states[-1].routes.linked)
            state = lns.init(repriced)
            values.append(checked(alone, repriced, state).terms[term])
            assert float(state.objective) == pytest.approx(3 * values[-1], rel=1e-5, abs=0.05)
    assert max(values) >= 1


@pytest.mark.parametrize("field", HARD_LIMITS)
@pytest.mark.parametrize(("past", "empty_slots"), [(0, 0), (1, 1)])
def test_it_plans_up_to_a_limit_and_leaves_a_slot_empty_past_it(field, past, empty_slots):
    instance = HARD_LIMITS[field](past).instance()
    problem = shared_problem(instance)
    first = lns.init(problem)
    for state in (first, lns.run(jax.random.key(0), problem, first, 100)):
        score = checked(instance, problem, state)
        assert is_legal(instance, score), score.violations
    assert score.terms["unassigned"] == empty_slots


@pytest.mark.parametrize("field", HARD_LIMITS)
def test_rounds_alone_fill_a_day_up_to_a_limit(field):
    problem = unfilled_problem(instance := HARD_LIMITS[field](0).instance())
    state = lns.run(jax.random.key(0), problem, lns.init(problem), 100)
    assert checked(instance, problem, state).feasible


def searched_alone(visits, worker, **weights):
    """(the search's cost, the checker's score), with all other prices but an empty slot's at 0."""
    day = with_paid_travel(two_place_day(visits, [worker]))
    day = day.with_weights(**dict.fromkeys(ALL_TERMS, 0) | {"unassigned": 1000} | weights)
    problem = shared_problem(day)
    state = lns.run(jax.random.key(0), problem, lns.init(problem), 100)
    return float(state.objective), checked(day, problem, state)


def test_a_short_day_is_paid_up_to_its_minimum():
    """An hour's visit and 20 minutes' travel are paid as three hours, and 20 km cost 20."""
    worker = {"hourly_cost": 60, "min_day_minutes": 180}
    cost, score = searched_alone([{"start": 540}], worker, operational=1)
    assert (cost, score.objective) == pytest.approx((200, 200))


def test_a_closing_break_with_no_time_to_get_home_first_ends_before_the_journey():
    worker = {"shift": [480, 630], "max_overtime": 60, "break_minutes": 30}
    worker |= {"break_window": [600, 600]}
    cost, score = searched_alone([{"start": 540}], worker, overtime=1, missed_breaks=1000)
    assert (cost, score.objective) == pytest.approx((10, 10))


def test_a_delay_may_leave_just_the_gap_that_ends_a_stretch():
    """From 08:30, the first visit leaves 30 minutes of waiting, and from 06:40 it leaves 140."""
    visits = [{"start": 400, "latest_start": 510}, {"start": 600}]
    worker = {"break_minutes": 30, "max_stretch": 100}
    cost, score = searched_alone(visits, worker, waiting=1)
    assert (cost, score.objective) == pytest.approx((30, 30))
    assert score.feasible


def nudged(instance, plan):
    """The plan with one visit, or all of a route up to or from one, a little earlier or later."""
    step, movable = instance.rules.start_step or 0.5, plan.starts.keys()
    in_order = sorted(instance.visits, key=lambda visit: plan.starts.get(visit.id, visit.start))
    for who, date in product(instance.worker_index, instance.dates or [None]):
        route = [v.id for v in in_order if who in plan.team(v.id) and v.date in (date, None)]
        for at, change in product(range(len(route)), (-step, step)):
            for part in {(route[at],), (*route[at:],), (*route[: at + 1],)}:
                moved = {name: plan.starts[name] + change for name in movable & part}
                if moved and min(moved.values()) >= 0:
                    yield replace(plan, starts=plan.starts | moved)


def test_the_timing_lp_leaves_no_nudge_that_the_checker_finds_cheaper(searched, capfd):
    gains = []
    for instance, problem, (*_, state), (*_, before) in searched:
        polished = state._replace(best=state.best._replace(start=best_starts(problem, state.best)))
        after = wsrp.score(instance, plan := lns.to_plan(instance, problem, polished))
        assert is_legal(instance, after), after.violations
        others = (wsrp.score(instance, each) for each in nudged(instance, plan))
        legal = [each.objective for each in others if is_legal(instance, each)]
        assert after.objective <= min([before.objective, *legal]) + 0.05, instance.name
        gains.append(before.objective - after.objective)
    assert max(gains) > 1
    assert capfd.readouterr().out == ""  # HiGHS logs there, unless it is told not to.
