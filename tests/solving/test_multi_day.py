"""Planning a week, whole and in subproblems, against the checker and against enumeration."""

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import is_legal, of_one_shape, optimum
from tests.support.matrices import first_is_quick
from tests.support.weeks import (
    FRI,
    MON,
    SAT,
    SUN,
    THU,
    TUE,
    WED,
    random_agency_week,
    random_week,
    tiny_week,
    two_place_week,
)
from wsrp_jax.model.horizon import Horizon


@pytest.fixture(params=["whole", "in parts"])
def either_way(request, monkeypatch):
    if request.param == "in parts":
        monkeypatch.setattr("wsrp_jax.lns.decomposition.search._MOST_NODES_OF_A_WHOLE", 0)


@pytest.mark.parametrize("rule", ["rest", "contracts", "continuity", "imbalance"])
def test_each_rule_matters_on_the_tiny_weeks(rule):
    assert any(optimum(tiny_week(s)) != optimum(tiny_week(s, **{rule: True})) for s in range(12))


@pytest.mark.slow
def test_it_finds_the_enumerated_optimum_of_a_tiny_week():
    for week in of_one_shape(tiny_week, 15):
        score = wsrp.solve(week, rounds=3000).score
        assert is_legal(week, score)
        assert score.objective == pytest.approx(optimum(week)), week.name


@pytest.mark.parametrize("make", first_is_quick([random_week, random_agency_week]))
@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("seeds", first_is_quick([range(5), range(5, 25)]), ids=str)
def test_a_first_plan_breaks_no_rule(make, seeds):
    for seed in seeds:
        week = make(seed)
        score = wsrp.solve(week, time_limit=1e-6).score
        assert is_legal(week, score), (seed, score.violations)


@pytest.mark.parametrize("most", [None, 60])
def test_dates_are_proven_one_by_one_if_no_limit_is_in_the_way(most):
    workers = [
        {"hourly_cost": 10, "by_day": {"tue": "off"}},
        {"hourly_cost": 30, "max_week_minutes": most},
    ]
    result = wsrp.solve(
        two_place_week([{"days": "mon-wed", "start": 600}], workers), time_limit=600
    )
    assert (result.score.objective, result.run["stopped_by"]) == (3 * 20 + 10 + 30 + 10, "proof")
    assert result.lower_bound == pytest.approx(110, rel=1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("either_way")
def test_monday_leaves_the_hours_that_friday_needs():
    workers = [{"skills": ["a"], "max_week_minutes": 60}, {"hourly_cost": 50}]
    visits = [{"date": MON, "start": 600}, {"date": FRI, "start": 600, "skills": ["a"]}]
    plan = wsrp.solve(two_place_week(visits, workers), rounds=20_000).plan
    assert (plan.team("v0"), plan.team("v1")) == (["w1"], ["w0"])


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("without", "keep_before", "taken_over"),
    [
        ("w0", "wed 11:00", [THU, FRI, SAT, SUN]),
        ("w0", f"{WED} 9:30", [WED, THU, FRI, SAT, SUN]),
        ("w0@tue-wed", "Tuesday", [TUE, WED]),
        (f"W0@{MON}; {SAT}..{SUN}", TUE, [SAT, SUN]),
    ],
)
def test_planning_again_keeps_the_past_and_covers_an_absence(without, keep_before, taken_over):
    week = two_place_week([{"days": "daily", "start": 600}], [{"min_week_minutes": 420}, {}])
    before = wsrp.Plan(week.name, {visit.id: ["w0"] for visit in week.visits})
    result = wsrp.solve(
        week, from_plan=before, without=[without], keep_before=keep_before, time_limit=1e-6
    )
    assert result.score.feasible
    assert [(c.visit, c.after) for c in result.changes] == [(f"v0@{d}", ["w1"]) for d in taken_over]


@pytest.mark.slow
@pytest.mark.usefixtures("either_way")
def test_a_search_keeps_the_past_of_a_generated_week():
    week, before = wsrp.generate(visits=100, workers=7, week=True, windows=True, breaks=True)
    result = wsrp.solve(
        week, from_plan=before, without=["w2"], keep_before="wed 10:00", rounds=4000
    )
    now, starts = 2 * 1440 + 600, result.plan.starts
    for visit in week.visits:
        midnight, team = Horizon.of(week).midnight_of(visit.date), result.plan.team(visit.id)
        if midnight + (was := before.starts.get(visit.id, visit.start)) < now:
            assert (sorted(team), starts.get(visit.id, was)) == (sorted(before.team(visit.id)), was)
        elif team:
            assert "w2" not in team
            assert midnight + starts.get(visit.id, visit.start) >= now
    assert result.changes
    assert is_legal(result.instance, result.score)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"keep_before": "11:00"}, "a week needs a date too"),
        ({"keep_before": "2027-02-01 11:00"}, f"the dates are {MON} to {SUN}"),
        ({"without": ["w0@someday"]}, "write weekdays like"),
        ({"without": ["w9@mon"]}, "not among the day's workers"),
    ],
)
def test_bad_replanning_is_refused(settings, words):
    week = two_place_week([{"days": "daily", "start": 600}], [{}])
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.solve(week, from_plan=wsrp.Plan(week.name, {}), **settings)
