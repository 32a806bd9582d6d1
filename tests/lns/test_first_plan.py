"""The plan that there is before any round, afresh and from an earlier one."""

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import PLACES, agency_day, is_legal, plan_on, two_place_day
from tests.support.one_program import with_paid_travel
from tests.support.weeks import MON, TUE, WED, random_rota_week, two_place_week
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.solving.breaks import with_breaks_settled

BREAK = {"break_minutes": 30}


def first(day, **settings):
    return wsrp.solve(day, method="lns", time_limit=1e-9, **settings)


def teams(day, **settings):
    plan = first(day, **settings).plan
    return [" ".join(plan.team(visit.id)) for visit in day.visits]


def test_the_most_urgent_of_visits_that_clash_are_made():
    visits = [{"start": 100 + index, "priority": it} for index, it in enumerate((1, 10, 100))]
    assert teams(two_place_day(visits, [{}])) == ["", "", "w0"]


def test_in_a_week_a_visit_that_was_left_out_goes_first_next_time():
    """The cheaper worker alone can make Tuesday's, and has the hours for only one."""
    visits = [{"date": MON, "start": 100}, {"date": TUE, "start": 100, "skills": ["a"]}]
    workers = [{"skills": ["a"], "max_week_minutes": 60}, {"hourly_cost": 9}]
    assert teams(two_place_week(visits, workers)) == ["w1", "w0"]


def test_a_day_off_falls_where_the_others_can_do_without_the_worker():
    visits = [{"date": on, "start": 100, "skills": ["a"] * (on == WED)} for on in (MON, TUE, WED)]
    workers = [{"skills": ["a"], "max_days": 2}, {"hourly_cost": 9, "by_day": {"tue": "off"}}]
    assert teams(two_place_week(visits, workers)) == ["w1", "w0", "w0"]


@pytest.mark.parametrize(("weight", "second"), [(9, "w1"), (11, "w0")])
def test_a_customer_keeps_their_worker_if_continuity_is_worth_it(weight, second):
    visits = [{"start": 100, "skills": ["a"]}, {"start": 300, "pay": {"w0": 30}}]
    day = two_place_day(visits, [{"skills": ["a"]}, {}], weights={"continuity": weight})
    assert teams(day) == ["w0", second]


def test_each_break_has_its_place_before_the_visits_fill_its_window():
    visits = [{"start": 100, "latest_start": 600, "skills": [it]} for it in "aabb"]
    visits = [each | {"start": at} for each, at in zip(visits, (100, 165, 200, 265), strict=True)]
    workers = [
        BREAK | {"skills": [skill], "break_window": [at, at + 5]}
        for skill, at in (("a", 160), ("b", 260))
    ]
    result = first(two_place_day(visits, workers))
    assert result.plan.breaks == {"w0": 160, "w1": 260}
    assert [*result.plan.starts.values()] == [100, 190, 200, 290]


@pytest.mark.parametrize(("start", "team"), [(209, ""), (210, "w0")])
def test_a_wait_ends_a_stretch_only_if_it_is_as_long_as_a_break_after_the_journey(start, team):
    visits = [{"start": 100}, {"start": start, "location": "far"}, {"start": 600}]
    day = two_place_day(visits, [BREAK | {"max_stretch": 100}], locations=PLACES)
    assert teams(day) == ["w0", team, "w0"]


@pytest.mark.parametrize(("most", "team"), [(209, ""), (210, "w0")])
def test_paid_travel_counts_once_for_each_leg_that_is_left(most, team):
    """The third goes in between two others, on their way."""
    places = {100: "there", 500: "far", 300: "between", 700: "far"}
    visits = [{"start": at, "location": place, "priority": 2} for at, place in places.items()]
    visits[0]["pinned_workers"] = visits[1]["pinned_workers"] = ["w0"]
    visits[3] |= {"priority": 1, "duration": 10}
    locations = [*PLACES, {"id": "between", "x": 20, "y": 0}]
    day = two_place_day(visits, [{"max_week_minutes": most}], locations=locations)
    assert teams(with_paid_travel(day)) == ["w0", "w0", "w0", team]


@pytest.mark.usefixtures("one_program")
@pytest.mark.parametrize(
    ("limit", "visits"),
    [
        ({"max_leg": 25}, [{"start": 100, "location": "far"}]),
        (BREAK | {"max_stretch": 100}, [{"start": 100}, {"start": 160}]),
    ],
)
def test_pins_that_pass_a_limit_leave_the_rest_of_the_day_to_be_searched(limit, visits):
    """Only a round can see that w2 should make the first of the others."""
    pinned = [each | {"pinned_workers": ["w0"]} for each in visits]
    others = [{"start": 500, "pay": {"w0": 99, "w2": 1}}, {"start": 510, "skills": ["a"]}]
    day = two_place_day([*pinned, *others], [limit, {"skills": ["a"]}, {}], locations=PLACES)
    score = wsrp.solve(with_paid_travel(day), rounds=50).score
    assert (score.terms["unassigned"], score.terms["broken_rules"]) == (0, 1)


@pytest.mark.parametrize("make", [agency_day, random_rota_week])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("one_program")
def test_a_replan_keeps_the_past_as_it_was_and_starts_from_the_rest(make, seed):
    day = with_paid_travel(make(seed))
    before = wsrp.solve(day, rounds=30)
    kept = first(day, from_plan=before.plan)
    assert kept.score.objective <= before.score.objective + 1e-3

    now = {"keep_before": f"{TUE} 05:00" if day.is_week else "05:00"}
    after = wsrp.solve(day, from_plan=before.plan, without=["w0"], rounds=30, **now)
    assert is_legal(day, after.score), after.score.violations
    for visit in day.visits:
        old, new = (
            (str(visit.date or TUE), it.plan.starts.get(visit.id, visit.start))
            for it in (before, after)
        )
        if before.plan.team(visit.id) and old < (TUE, 300):
            assert (after.plan.team(visit.id), new) == (before.plan.team(visit.id), old)
        elif team := after.plan.team(visit.id):
            assert (new >= (TUE, 300), "w0" in team) == (True, False)


def test_a_break_that_has_been_taken_stays_and_so_does_one_that_was_promised():
    visits = [{"start": at, "workers_required": 2} for at in (100, 200, 600)]
    day = two_place_day(visits, [BREAK, BREAK])
    earlier = plan_on(day, {}, {"w0": 165, "w1": 400}, v0="w0 w1", v1="w0 w1", v2="w0 w1")
    assert first(day, from_plan=earlier, keep_before="03:00").plan.breaks == earlier.breaks


@pytest.mark.parametrize(("step", "start"), [(0, 263), (5, 265)])
def test_any_other_break_goes_to_the_longest_wait(step, start):
    """The gap after 05:30 is longer, but is mostly a journey."""
    places = {100: "there", 203: "there", 330: "there", 470: "far"}
    visits = [{"start": at, "location": place} for at, place in places.items()]
    day = two_place_day(visits, [BREAK], locations=PLACES, rules={"start_step": step})
    assert first(day).plan.breaks == {"w0": start}


def test_the_longest_wait_may_be_the_first():
    day = two_place_day([{"start": at} for at in (100, 300, 400)], [BREAK])
    earlier = plan_on(day, {}, {"w0": 365}, v0="w0", v1="w0", v2="w0")
    assert with_breaks_settled(Horizon.of(day), earlier, Commitments()).breaks == {"w0": 160}
