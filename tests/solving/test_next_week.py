"""Planning again: from another week's plan, and after an earlier absence."""

import datetime as dt
import json

import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from tests.support.weeks import MON, TUE, WED, two_place_week

NEXT_MON, NEXT_TUE = "2027-01-11", "2027-01-12"
STAFF = [{"hourly_cost": 13}, {"hourly_cost": 12}]  # Afresh, w1 gets everything.
FILES = ["plan.json", "plan.csv", "plan.xlsx"]


def first_plan(instance, **options):
    return wsrp.solve(instance, time_limit=1e-9, **options)


def through(path, result, instance):
    wsrp.save(result, path)
    return wsrp.load_plan(path, instance, is_earlier=True)


def export(first_id, dates, **changes):
    calls = [("Edith", 480), ("Edith", 1080), ("Ron", 600)]
    rows = [
        {"customer": who, "date": date, "start": start, "latest_start": start + 60} | changes
        for date in dates
        for who, start in calls
    ]
    return two_place_day([row | {"id": first_id + at} for at, row in enumerate(rows)], STAFF)


@pytest.fixture
def last_week():
    week = export(100, (MON, TUE))
    teams = dict(zip(map(str, range(100, 106)), ["w0", "w1", "w0", "w1", "w0", "w0"], strict=True))
    starts = {visit.id: visit.start + 15 for visit in week.visits}
    plan = wsrp.Plan(week.name, {name: [who] for name, who in teams.items()}, starts)
    return first_plan(week, from_plan=plan)


@pytest.mark.parametrize("name", [None, *FILES])
@pytest.mark.parametrize("first_id", [200, 100, 103])
def test_next_week_keeps_workers_and_times_whatever_its_ids(tmp_path, last_week, name, first_id):
    week = export(first_id, (NEXT_MON, NEXT_TUE))
    earlier = through(tmp_path / name, last_week, week) if name else last_week.plan
    result = first_plan(week, from_plan=earlier)
    assert [result.plan.team(v.id)[0] for v in week.visits] == ["w0", "w1", "w0", "w1", "w0", "w0"]
    assert [result.plan.starts[v.id] - v.start for v in week.visits] == [15] * 6
    said = "6 of 6 visits match the earlier plan, and 6 keep their workers"
    assert (result.changes, said in result.to_dict()["headline"]) == ((), True)


def test_a_call_whose_window_has_moved_a_little_keeps_its_worker(last_week):
    visits = [{"customer": "Edith", "date": NEXT_MON, "start": at} for at in (540, 800)]
    week = two_place_day([*visits, {"customer": "New", "date": NEXT_TUE, "start": 600}], STAFF)
    result = first_plan(week, from_plan=last_week.plan)
    assert (result.plan.team("v0"), result.run["carried_over"]["matched"]) == (["w0"], 1)


def test_a_call_keeps_its_worker_when_it_trades_times_with_the_customers_other_call():
    def week(first_date, *starts):
        visits = [{"customer": "Edith", "days": "mon-tue", "start": start} for start in starts]
        return two_place_day(visits, STAFF, first_date=first_date)

    last, this = week(MON, 480, 600), week(NEXT_MON, 600, 480)
    usual = {"v0": ["w0"], "v1": ["w1"]}
    plan = wsrp.Plan(last.name, {visit.id: usual[visit.series_name] for visit in last.visits})
    carried = first_plan(this, from_plan=first_plan(last, from_plan=plan).plan).plan
    assert all(carried.team(visit.id) == usual[visit.series_name] for visit in this.visits)


def test_a_repeating_visit_is_matched_by_its_id_in_a_bare_table(tmp_path):
    week = two_place_day([{"days": "mon-tue", "start": 480}], STAFF, first_date=NEXT_MON)
    (path := tmp_path / "plan.csv").write_text(
        "visit,worker,date\nv0,w0,04/01/2027\nv0,w1,05/01/2027\n"
    )
    plan = first_plan(week, from_plan=wsrp.load_plan(path, week, is_earlier=True)).plan
    assert [plan.team(visit.id) for visit in week.visits] == [["w0"], ["w1"]]


def test_a_week_that_rolls_on_keeps_its_own_dates_and_carries_the_rest():
    weeks = [
        two_place_day([{"days": "daily", "start": 480}], STAFF, first_date=on) for on in (MON, WED)
    ]
    teams = {visit.id: [f"w{visit.date.day % 2}"] for visit in weeks[0].visits}
    plan = first_plan(weeks[1], from_plan=wsrp.Plan("day", teams)).plan
    a_week_before = [
        visit.date - dt.timedelta(7 * (visit.date.day > 10)) for visit in weeks[1].visits
    ]
    assert [plan.team(v.id) for v in weeks[1].visits] == [
        [f"w{on.day % 2}"] for on in a_week_before
    ]


@pytest.mark.parametrize("name", FILES)
def test_the_headline_says_if_no_row_matches(tmp_path, last_week, name):
    week = export(200, ("2027-01-13", "2027-01-14"))
    with pytest.warns(wsrp.InputWarning, match="no visit of the earlier plan matches"):
        result = first_plan(week, from_plan=through(tmp_path / name, last_week, week))
    assert "No row of the earlier plan matches" in result.to_dict()["headline"]
    assert (result.score.feasible, result.changes) == (True, None)


@pytest.mark.parametrize("name", FILES)
def test_a_second_replan_does_not_call_back_one_who_went_sick(tmp_path, name):
    workers = [
        {"hourly_cost": 10, "min_week_minutes": 120},
        {"hourly_cost": 20},
        {"hourly_cost": 30},
    ]
    day = two_place_day([{"start": 480}, {"start": 1020}], workers)
    second = wsrp.solve(day, from_plan=wsrp.solve(day).plan, keep_before="10:30", without=["w0"])
    earlier = through(tmp_path / name, second, day)
    assert wsrp.score(day, wsrp.load_plan(tmp_path / name, day)).feasible
    third = wsrp.solve(day, from_plan=earlier, keep_before="14:00", without=["w1"])
    assert (third.plan.team("v0"), third.plan.team("v1")) == (["w0"], ["w2"])
    assert sorted(third.plan.absent) == ["w0", "w1"]


def test_in_a_week_an_absence_is_remembered_by_date_and_not_carried_to_the_next(tmp_path):
    def week_from(date):
        return two_place_day([{"days": "mon-thu", "start": 480}], STAFF, first_date=date)

    week = week_from(MON)
    second = first_plan(week, from_plan=first_plan(week).plan, keep_before="wed", without=["w1"])
    wsrp.save(second, tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (saved["version"], saved["absent"]) == (
        4,
        [f"w1@2027-01-{day:02}" for day in range(6, 11)],
    )
    third = first_plan(week, from_plan=through(tmp_path / "plan.csv", second, week))
    assert [third.plan.team(visit.id) for visit in week.visits] == [["w1"], ["w1"], ["w0"], ["w0"]]
    assert first_plan(week_from(NEXT_MON), from_plan=second.plan).plan.absent == ()


def test_emptying_the_column_brings_a_worker_back(tmp_path):
    week = two_place_week([{"days": "mon-tue", "start": 480}], STAFF)
    wsrp.save(first_plan(week, without=["w1"]), path := tmp_path / "plan.csv")
    pd.read_csv(path).assign(absent="").to_csv(path, index=False)
    assert wsrp.load_plan(path, week).absent == ()
    with pytest.raises(wsrp.InputError, match='absent names "w9"'):
        wsrp.Plan.from_dict(first_plan(week).plan.to_dict() | {"absent": ["w9"]}, week)
