"""`first_difference` for ruin and recreate names a planted fault, and no other."""

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import agency_day, extended_day, two_place_day
from tests.support.matrices import first_is_quick
from tests.support.one_program import with_paid_travel
from tests.support.weeks import random_agency_week
from wsrp_jax.lns.build import make_problem

pytestmark = pytest.mark.usefixtures("one_program")


@pytest.mark.parametrize("make", first_is_quick([random_agency_week, extended_day]))
def test_the_search_and_the_checker_agree_in_every_round(make):
    for seed in range(4):
        day = with_paid_travel(make(seed))
        assert wsrp.first_difference(day, method="lns", rounds=40, seed=seed) is None


@pytest.mark.parametrize("term", first_is_quick(["waiting", "continuity", "missed_breaks"]))
def test_a_wrong_weight_is_named_in_the_first_round_that_incurs_its_term(term, monkeypatch):
    weights = make_problem._weights
    monkeypatch.setattr(
        make_problem, "_weights", lambda day: weights(day) | {term: 2 * weights(day)[term]}
    )
    found = (wsrp.first_difference(agency_day(seed), method="lns", seed=seed) for seed in range(20))
    first = next(filter(None, found))
    assert (first.stage, first.jax) == (term, pytest.approx(2 * first.reference, rel=1e-3))
    assert str(first).startswith(f"round {first.generation}, term {term}: the search has")


def test_a_fault_that_the_first_plan_lacks_is_found_in_its_own_round(monkeypatch):
    """Greedy insertion sends w0 and w1. The best plan sends w2 and w0."""
    visits = [
        {"start": 100, "pay": {"w1": 99, "w2": 1}},
        {"start": 110, "pay": {"w1": 50, "w2": 99}},
    ]
    day = with_paid_travel(two_place_day(visits, [{}, {}, {"day_cost": 7}]))
    contracts = make_problem.make_contracts

    def with_half_day_costs(*given):
        return contracts(*given)._replace(day_cost=contracts(*given).day_cost / 2)

    monkeypatch.setattr(make_problem, "make_contracts", with_half_day_costs)
    found = wsrp.first_difference(day, method="lns")
    assert (found.stage, found.jax, found.reference) == ("operational", 44.5, 48)
    assert found.generation > 0


def test_a_wrong_time_shows_as_the_rule_that_it_breaks(monkeypatch):
    measure = make_problem.places_and_legs

    def with_no_travel_time(*given):
        *places, legs = measure(*given)
        legs.ticks_out[:] = legs.ticks_in[:] = 0
        return *places, legs

    monkeypatch.setattr(make_problem, "places_and_legs", with_no_travel_time)
    day = with_paid_travel(
        two_place_day([{"start": 100}, {"start": 160, "location": "home"}], [{}])
    )
    found = wsrp.first_difference(day, method="lns")
    assert (found.generation, found.stage, found.jax, found.reference) == (0, "conflicts", 0, 1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "lns", "population": 20}, "population is not a setting of lns"),
        ({"method": "lns", "rounds": -1}, "rounds"),
        ({"rounds": 5}, "rounds is not a setting of genga"),
    ],
)
def test_another_methods_setting_is_refused(settings, words):
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.first_difference(extended_day(0), **settings)


def test_a_pin_that_cannot_be_kept_is_no_difference():
    """Each worker has time for their own, but the link then asks for two starts at once."""
    visits = [
        {"start": 100, "latest_start": 200, "pinned_workers": ["w0"]},
        {"start": 100, "latest_start": 200, "pinned_workers": ["w1"], "after": "v0", "max_gap": 0},
    ]
    day = with_paid_travel(two_place_day(visits, [{"shift": [0, 180]}, {"shift": [170, 900]}]))
    assert wsrp.solve(day, rounds=5).score.terms["broken_rules"] == 1
    assert wsrp.first_difference(day, method="lns", rounds=5) is None
