"""Each of an agency's rules, against enumeration on tiny days."""

import random
from functools import cache, partial

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import GRID, is_legal, of_one_shape, optimum, two_place_day
from tests.support.matrices import first_is_quick
from wsrp_jax.exact import search
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.runtime.budget import Budget

EXACT = ["firm_availability", "whole_visits", "off", "priority", "extra_minutes", "no route"]
RELAXED = ["paid_travel", "long_gap", "max_span", "travel_factor", "pinned_workers", "continuity"]
SEEDS = range(8)


def tiny_day(rule, seed, window=0):
    """Too much work for its three workers. With a rule, it is the same day but for that."""
    rng, places = random.Random(seed), ["p0", "p1", "p2"]
    minutes = [[GRID * rng.randint(1, 2) * (a != b) for a in places] for b in places]
    workers = [
        {
            "id": f"w{index}",
            "start_location": rng.choice(places),
            "availability": [[0, GRID * rng.randint(5, 9)], [GRID * 10, GRID * 16]],
            "hourly_cost": rng.uniform(5, 30),
            "day_cost": 20,
            "min_week_minutes": 45 * (index == 0),
            "max_week_minutes": rng.choice([45, 90]) if index else 120,
        }
        for index in range(3)
    ]
    visits = [
        {
            "id": f"v{index}",
            "location": rng.choice(places),
            "start": (start := GRID * rng.randint(2, 9)),
            "latest_start": start + window * (index % 2) or None,
            "duration": GRID * rng.randint(1, 3),
            "workers_required": 1 + (index < 2 and seed % 2),
            "preferred_workers": [rng.choice(workers)["id"]],
        }
        for index in range(4)
    ]
    for visit in visits[::2] if window else visits:
        del visit["latest_start"]
    data = {"format": "wsrp-instance", "version": 2, "name": f"{rule}-{seed}", "rules": {}}
    data |= {"locations": [{"id": place} for place in places], "workers": workers, "visits": visits}
    data |= {"travel": {"minutes": minutes}, "weights": {"availability": 5, "hours": 30}}
    if rule in ("firm_availability", "whole_visits", "paid_travel"):
        data["rules"][rule] = True
    elif rule in ("off", "max_span", "travel_factor"):
        workers[0][rule] = {"off": True, "max_span": 60, "travel_factor": 3}[rule]
    elif rule == "priority":
        for visit, priority in zip(visits, (0.5, 1, 10, 0.001), strict=True):
            visit[rule] = priority
    elif rule == "pinned_workers":
        visits[0][rule] = ["w1"]
    elif rule == "extra_minutes":
        data["travel"][rule] = 2 * GRID
    elif rule == "no route":
        minutes[0][1] = rule
    elif rule == "long_gap":
        data["rules"][rule], data["weights"]["waiting"] = GRID, 1
    elif rule == "continuity":
        data["weights"][rule] = 40
    if rule == "whole_visits":
        workers[2]["max_week_minutes"] = 0
    return wsrp.Instance.from_dict(data)


least = cache(lambda rule, seed: optimum(tiny_day(rule, seed)))


@pytest.mark.parametrize("rule", EXACT + RELAXED)
def test_each_rule_matters_on_these_days(rule):
    assert any(least(rule, seed) != least(None, seed) for seed in SEEDS)


@pytest.mark.parametrize("duals", first_is_quick([False, True]))
@pytest.mark.parametrize("rule", first_is_quick(EXACT, 2))
def test_auto_proves_the_enumerated_optimum(rule, duals, request):
    if duals:
        request.getfixturevalue("by_lagrangian")
    for seed in SEEDS:
        result = wsrp.solve(day := tiny_day(rule, seed), time_limit=600)
        assert (is_legal(day, result.score), result.run["stopped_by"]) == (True, "proof")
        assert result.score.objective == pytest.approx(least(rule, seed), rel=1e-4)
        assert result.lower_bound <= least(rule, seed) + 1e-6


@pytest.mark.parametrize("rule", first_is_quick(RELAXED, 2))
def test_the_relaxations_optimum_is_a_true_bound_and_no_idle_one(rule):
    shares = []
    for seed in SEEDS:
        exact = search.ExactSearch(tiny_day(rule, seed), Commitments(), Budget(600))
        exact.budget.start(partial(exact.run, 0, covers_first=False)).join()
        exact.budget.finish(1)
        shares.append(exact.bound / least(rule, seed))
    assert 0.8 < max(shares) <= 1 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("rule", EXACT + RELAXED)
def test_ruin_and_recreate_finds_the_enumerated_optimum_as_visits_move(rule):
    for day in of_one_shape(partial(tiny_day, rule, window=2 * GRID), 5):
        score = wsrp.solve(day, rounds=2000).score
        assert is_legal(day, score), day.name
        assert score.objective == pytest.approx(optimum(day)), day.name


@pytest.mark.slow
def test_a_relaxed_plan_that_keeps_every_rule_is_proven():
    day = two_place_day([{"start": 100}, {"start": 300}], [{"max_span": 260}, {}])
    result = wsrp.solve(day, time_limit=600)
    assert (result.score.objective, result.run["stopped_by"]) == (20, "proof")
    assert result.lower_bound == pytest.approx(20, rel=1e-4)


def test_a_first_plan_keeps_pins_and_then_priorities():
    visits = [
        {"start": 100},
        {"start": 110, "priority": 100},
        {"start": 120, "pinned_workers": ["w0"]},
    ]
    result = wsrp.solve(two_place_day(visits, [{}, {}]), method="lns", time_limit=1e-6)
    assert result.plan.assignments == {"v0": (None,), "v1": ("w1",), "v2": ("w0",)}


@pytest.mark.parametrize(("now", "team"), [(90, ["w1"]), (91, [])])
def test_a_stand_in_sets_off_no_sooner_than_now(now, team):
    day = two_place_day([{"start": 100}], [{}, {}])
    before = wsrp.Plan(day.name, {"v0": ["w0"]})
    assert (
        wsrp.solve(day, from_plan=before, without=["w0"], keep_before=now).plan.team("v0") == team
    )


def test_one_who_is_on_their_way_keeps_their_visit_and_may_go_on_from_it():
    day = two_place_day([{"start": 100, "duration": 1}, {"start": 102}], [{}, {}])
    before = wsrp.Plan(day.name, {"v0": ["w1"], "v1": ["w0"]})
    after = wsrp.solve(day, from_plan=before, without=["w0"], keep_before=99).plan
    assert (after.team("v0"), after.team("v1")) == (["w1"], ["w1"])


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [0, 300])
def test_a_visit_that_can_move_waits_for_its_stand_in(rounds):
    day = two_place_day([{"start": 100, "latest_start": 200}], [{}, {"travel_factor": 3}])
    before = wsrp.Plan(day.name, {"v0": ["w0"]}, {"v0": 100})
    result = wsrp.solve(day, from_plan=before, without=["w0"], keep_before=95, rounds=rounds)
    assert (result.plan.team("v0"), result.plan.starts["v0"]) == (["w1"], 95 + 30)


def test_an_earlier_plan_may_name_those_who_have_gone():
    day = two_place_day([{"start": 100}], [{}])
    before = wsrp.Plan(day.name, {"v0": ["gone", "also"], "cancelled": ["w0"]})
    with pytest.warns(wsrp.InputWarning, match="the earlier plan has"):
        changes = wsrp.solve(day, from_plan=before).changes
    assert [(c.visit, c.before, c.after) for c in changes] == [
        ("v0", ["also", "gone"], ["w0"]),
        ("cancelled", ["w0"], []),
    ]
