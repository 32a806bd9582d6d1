"""A result says "proof" only if the checker agrees."""

from dataclasses import replace

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from wsrp_jax.model.terms import ALL_TERMS


@pytest.mark.parametrize("when", [{}, {"days": "mon"}], ids=["a day", "a week"])
def test_a_method_that_overlooks_a_term_gets_no_proof(monkeypatch, when):
    """The exact method is told that it can express waiting, which it cannot."""
    monkeypatch.setitem(ALL_TERMS, "waiting", replace(ALL_TERMS["waiting"], is_exact=True))
    visits = [{"start": start, **when} for start in (100, 600)]
    day = two_place_day(visits, [{}], weights={"waiting": 1}, first_date="2027-01-04")
    result = wsrp.solve(day, time_limit=600)
    assert (result.score.objective, result.run["stopped_by"]) == (20 + 440, "exhausted")
    assert (result.lower_bound, result.run["gap"]) == pytest.approx((20, 440 / 460), rel=1e-4)


def test_with_nothing_left_to_plan_the_plan_is_its_own_bound():
    day = two_place_day([{"start": 100, "latest_start": 110}], [{}])
    before = wsrp.Plan(day.name, {"v0": ["w0"]}, {"v0": 100})
    result = wsrp.solve(day, from_plan=before, keep_before=200)
    assert (result.run["stopped_by"], result.run["gap"], result.lower_bound) == ("proof", 0, None)


def test_a_proof_of_a_new_plan_counts_the_price_of_its_changes():
    day = two_place_day(
        [{"days": "mon-tue", "start": 100}], [{"hourly_cost": 90}, {}], first_date="2027-01-04"
    )
    before = wsrp.Plan(day.name, {visit.id: ["w0"] for visit in day.visits})
    result = wsrp.solve(day, from_plan=before, without=["w0@tue"], time_limit=600)
    assert (result.score.objective, len(result.changes)) == (40, 2)
    assert (result.run["stopped_by"], result.run["gap"]) == ("proof", pytest.approx(0, abs=1e-4))
