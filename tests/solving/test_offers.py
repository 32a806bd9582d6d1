"""Offers for new visits, on weeks that are small enough to work by hand."""

import json

import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from tests.support.weeks import MON, TUE, WED, two_place_week
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.new_visits import with_new_visits

NEW = {"id": "new", "location": "there", "days": "mon-tue", "duration": 30}


@pytest.fixture
def planned():
    """w0 is busy from 09:00 to 10:00 on Monday, and from 10:00 to 11:00 on Tuesday."""
    visits = [{"date": MON, "start": 540}, {"date": TUE, "start": 600}]
    week = two_place_week(visits, [{"hourly_cost": 12, "name": "Ann"}], rules={"paid_travel": True})
    return week, wsrp.Plan(week.name, {"v0": ["w0"], "v1": ["w0"]})


@pytest.fixture
def by_rounds(one_program_for_offers):
    """The search gives up by its count of subproblems, whatever the clock says."""
    return {"time_limit": 1e6}


def test_offers_are_regular_differ_and_cost_what_the_checker_says(planned, by_rounds):
    answer = wsrp.offer(
        *planned, {"visits": [NEW | {"start": 520, "latest_start": 700}]}, **by_rounds
    )
    assert sorted(each.times["new"] for each in answer.offers) == [660, 675]
    for each in answer.offers:
        after = wsrp.score(answer.instance, each.plan)
        assert (after.feasible, each.changes, each.extra_money) == (True, (), pytest.approx(12))
        assert after.objective - wsrp.score(*planned).objective == pytest.approx(each.extra_cost)
        assert {each.plan.starts[name] for name in answer.visits} == {each.times["new"]}


def test_the_cheapest_offer_comes_first(by_rounds):
    workers = [{"hourly_cost": pay} for pay in (36, 12, 24)]
    day = two_place_day([{"start": 540}], workers, rules={"paid_travel": True})
    plan, new = wsrp.Plan(day.name, {"v0": ["w1"]}), NEW | {"days": None, "start": 800}
    answer = wsrp.offer(day, plan, {"visits": [new]}, **by_rounds)
    assert [each.plan.team("new") for each in answer.offers] == [["w1"], ["w2"], ["w0"]]


def test_no_visit_is_given_up_for_a_new_one_and_the_answer_says_why(planned, by_rounds):
    answer = wsrp.offer(*planned, {"visits": [NEW | {"start": 550, "priority": 1000}]}, **by_rounds)
    [obstacle] = answer.obstacles
    assert answer.offers == ()
    assert "Mon 4 Jan" in obstacle
    assert obstacle.endswith(
        "Ann is busy with v0 (09:00-10:00). To cover it, find 1 more worker for 09:10-09:40"
    )


def test_a_call_that_fits_each_date_only_at_another_time_is_no_regular_offer(planned, by_rounds):
    answer = wsrp.offer(
        *planned, {"visits": [NEW | {"start": 540, "latest_start": 620}]}, **by_rounds
    )
    assert (answer.offers, "only if its time varies" in answer.obstacles[0]) == ((), True)


def test_room_is_made_by_handing_a_visit_to_someone_else(by_rounds):
    """No greedy step does that: only w0 has the skill, and is busy."""
    workers = [{"skills": ["meds"]}, {"hourly_cost": 30}]
    week = two_place_week([{"days": "mon-tue", "start": 540}], workers, rules={"paid_travel": True})
    plan = wsrp.Plan(week.name, {visit.id: ["w0"] for visit in week.visits})
    new = {"visits": [NEW | {"start": 550, "skills": ["meds"]}]}
    [only] = wsrp.offer(week, plan, new, **by_rounds).offers
    assert [(it.before, it.after) for it in only.changes] == [(["w0"], ["w1"])] * 2


def test_a_day_takes_an_offer_too_but_not_in_its_past_nor_for_one_who_is_absent(by_rounds):
    day = two_place_day([{"start": 540}], [{}, {}], rules={"paid_travel": True})
    plan = wsrp.Plan(day.name, {"v0": ["w0"]}, absent=["w1"])
    new = {"visits": [NEW | {"days": None, "start": 480, "latest_start": 600}]}
    [only] = wsrp.offer(day, plan, new, keep_before="08:50", **by_rounds).offers
    assert ([*only.times.values()], only.plan.team("new")) == ([600], ["w0"])


def test_a_visit_is_offered_although_an_empty_slot_would_cost_less(planned, by_rounds):
    week, plan = planned
    new = {"visits": [NEW | {"start": 800}]}
    [only] = wsrp.offer(
        week.with_weights(unassigned=0, preference=0), plan, new, **by_rounds
    ).offers
    assert only.extra_money == pytest.approx(12)


def test_an_offer_says_who_else_moves(by_rounds):
    week = two_place_week(
        [{"days": "mon-tue", "start": 540, "latest_start": 600}], [{}], rules={"paid_travel": True}
    )
    names = [visit.id for visit in week.visits]
    plan = wsrp.Plan(week.name, dict.fromkeys(names, ("w0",)), dict.fromkeys(names, 540))
    [only] = wsrp.offer(week, plan, {"visits": [NEW | {"start": 530}]}, **by_rounds).offers
    assert [(it.visit, it.start_after) for it in only.changes] == [(name, 560) for name in names]


@pytest.mark.usefixtures("by_rounds")
def test_the_command_writes_plans_that_check_scores_alike(planned, tmp_path, command):
    files = tmp_path / "week.xlsx", tmp_path / "plan.csv", tmp_path / "new.csv"
    for document, path in zip(planned, files, strict=False):
        wsrp.save(document, path, instance=planned[0])
    files[2].write_text(
        'Client,Start,Tolerance,Duration,Days,x,y\n[b]Vera,13:00,20,30,"Mon, Tue",20,0\n'
    )
    status, out, _ = command("offer", *files, "--out", tmp_path / "o", "--json", "--time-limit=1e6")
    found = json.loads(out)["offers"]
    assert (status, len(found) > 1) == (0, True)
    for number, each in enumerate(found, start=1):
        _, out, _ = command(
            "check",
            tmp_path / "o/with-new-visits.xlsx",
            tmp_path / f"o/offer-{number}.xlsx",
            "--json",
        )
        extra = json.loads(out)["objective"] - wsrp.score(*planned).objective
        assert extra == pytest.approx(each["extra_cost"])
    assert "[b]Vera 13:00   Ann (Mon, Tue)" in command("offer", *files, "--time-limit=1e6")[1]


def test_new_visits_may_name_the_weeks_places_and_workers(planned):
    frame = pd.DataFrame([NEW | {"start": "13:00", "Preferred Carer": "ann"}])
    larger = with_new_visits(planned[0], frame, None, OwnHeadings())
    assert [(v.id, v.preferred_workers) for v in larger.visits[:2]] == [
        (f"new@{on}", {"w0": 1}) for on in (MON, TUE)
    ]
    assert (larger.workers, larger.locations) == (planned[0].workers, planned[0].locations)


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"visits": [NEW | {"id": "v0", "start": 60}]}, 'has "v0" already'),
        ({"visits": [NEW | {"start": 60, "days": None}]}, "has no date"),
        ({"visits": [NEW | {"start": 60, "days": "fri"}]}, "not on the dates"),
        (
            {"visits": [NEW | {"start": 60}], "locations": [{"id": "home", "x": 5, "y": 5}]},
            "elsewhere",
        ),
        ({"visits": "new"}, "has no list of visits"),
        (pd.DataFrame([NEW | {"start": "soon"}]), "row 2, column start"),
        (
            pd.DataFrame([NEW | {"start": "10:00", "location": "far", "x": 3}]),
            "row 2: has only one of x",
        ),
    ],
)
def test_bad_new_visits_are_refused(planned, new, words):
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.offer(*planned, new)


def test_the_standing_rota_outlasts_an_accepted_offer(one_program_for_offers):
    week = two_place_week(
        [{"days": "mon-wed", "start": 540}], [{}, {}], rules={"paid_travel": True}
    )
    usual = wsrp.Plan(week.name, {visit.id: ["w0"] for visit in week.visits})
    cover = wsrp.solve(
        week, time_limit=1e-9, from_plan=usual, without=["w0@wed"], method="lns"
    ).plan
    new = {"id": "new", "location": "there", "days": "mon-wed", "start": 700, "duration": 30}
    answer = wsrp.offer(
        week,
        cover,
        {"visits": [new, new | {"id": "weekly", "days": "mon", "start": 900}]},
        keep_before="tue 12:00",
        time_limit=1e6,
    )
    assert answer.visits == (f"new@{WED}",)
    following = wsrp.Instance.from_dict(answer.instance.to_dict() | {"first_date": "2027-01-11"})
    plan = wsrp.solve(following, time_limit=1e-9, from_plan=answer.offers[0].plan).plan
    assert (len(following.visits), plan.team("v0@2027-01-13")) == (7, ["w0"])
