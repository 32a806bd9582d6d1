"""Why a slot is empty."""

from dataclasses import replace

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import is_legal, two_place_day
from tests.support.limits import HARD_LIMITS
from tests.support.weeks import MON, TUE, two_place_week
from wsrp_jax.explain.unassigned import explain_vacancies


def reason_without_the_last_visit(instance, plan):
    *kept, last = plan.assignments
    without = replace(plan, assignments={name: plan.assignments[name] for name in kept})
    [vacancy] = explain_vacancies(
        instance, replace(without, starts={n: plan.starts[n] for n in kept})
    )
    assert vacancy.visit == last
    return vacancy.reason


@pytest.mark.parametrize("field", HARD_LIMITS)
def test_a_worker_could_make_a_visit_up_to_a_limit_and_not_past_it(field):
    met, passed = (HARD_LIMITS[field](past) for past in (0, 0.01))
    assert reason_without_the_last_visit(met.instance(), met.plan()) == "w0 could make it"
    assert "could make it" not in reason_without_the_last_visit(passed.instance(), passed.plan())


@pytest.mark.parametrize(
    ("second", "worker", "words"),
    [
        ({"start": 100}, {}, "w0 is busy with"),
        ({"start": 165, "location": "home"}, {}, "w0 is 10 min away, at"),
        ({"start": 880}, {}, "cannot fit it, with the travel, in their shift (00:00-15:00)"),
        ({"start": 500}, {"max_span": 400}, "w0 would pass their span of 400 min"),
    ],
)
def test_an_empty_slot_has_its_reason(second, worker, words):
    first = {"start": 100, "latest_start": 102, "max_late": 1}
    day = two_place_day([first, second], [{"shift": [0, 900], **worker}])
    result = wsrp.solve(day, time_limit=1e-6)
    [vacancy] = result.vacancies
    assert (words in vacancy.reason, is_legal(day, result.score)) == (True, True), vacancy.reason


@pytest.mark.parametrize(
    ("latest", "reason"),
    [(260, "w0 could make it"), (259, "of those qualified, w0 has their break at 03:30")],
)
def test_a_break_makes_way_only_within_its_window(latest, reason):
    worker = {"break_minutes": 30, "break_window": [200, latest]}
    day = two_place_day([{"start": 100}, {"start": 200}], [worker])
    plan = wsrp.Plan(day.name, {"v0": ["w0"], "v1": ["w0"]}, {"v0": 100}, {"w0": 210})
    assert reason_without_the_last_visit(day, plan) == reason


@pytest.mark.parametrize(
    ("worker", "rest", "reason"),
    [
        ({}, 660, "w0 must rest until 09:00 (min_rest)"),
        ({"max_week_minutes": 100}, 0, "w0 is out of hours (40 min left in their contract)"),
    ],
)
def test_an_empty_slot_is_explained_by_another_date(worker, rest, reason):
    visits = [{"date": MON, "start": 1260}, {"date": TUE, "start": 420}]
    week = two_place_week(visits, [worker], rules={"min_rest": rest})
    [vacancy] = wsrp.solve(week, time_limit=1e-6).vacancies
    assert (vacancy.visit, vacancy.reason) == ("v1", f"of those qualified, {reason}")
