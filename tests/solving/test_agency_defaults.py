"""What an agency gets with no option: the care preset, days off, and the standing rota."""

import datetime as dt
import itertools
import random

import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.days import AGENCY_WEEK
from tests.support.extended_days import two_place_day
from tests.support.one_program import with_paid_travel
from tests.support.weeks import MON, THU, TUE, WED, two_place_week

NEXT_MON = "2027-01-11"
DAILY = {"days": "daily", "start": 540}


def first_plan(instance, **options):
    return wsrp.solve(instance, time_limit=1e-9, **options)


def care_week(visits, workers, **rest):
    return two_place_week(visits, workers, version=4, preset="care", **rest)


def export(folder, **tables):
    usual = {
        "settings": f"setting,value\nfirst_date,{MON}",
        "visits": "id,days,start,duration,x,y\nv,daily,09:00,60,1,0",
        "workers": "id,x,y\nAnn,0,0",
    }
    for name, text in (usual | tables).items():
        (folder / f"{name}.csv").write_text(text)
    return wsrp.load_instance(folder)


@pytest.mark.parametrize(
    ("setting", "rest"), [("", 660), ("preset,None", 0), ("version,3", 0), ("min_rest,9 h", 540)]
)
def test_only_an_export_gets_the_preset_and_only_where_it_is_silent(tmp_path, setting, rest):
    week = export(tmp_path, settings=f"setting,value\nfirst_date,{MON}\n{setting}")
    assert week.rules.min_rest == rest
    assert ("min_rest" in week.provenance.assumed) == (rest == 660)


@pytest.mark.parametrize("name", ["week.json", "week.xlsx", "week"])
def test_a_saved_week_keeps_what_it_said_against_the_preset(tmp_path, name):
    said = {"weights": {"drift": 0}, "rules": {"whole_visits": False, "min_rest": 0}}
    week = care_week([DAILY], [{"min_day_minutes": 0}], office={"phone": "01632 960001"}, **said)
    wsrp.save(week, tmp_path / name)
    again = wsrp.load_instance(tmp_path / name)
    assert (again, again.version, again.provenance.assumed) == (week, 4, {})
    assert (again.weights.drift, again.rules.whole_visits, again.rules.min_rest) == (0, False, 0)
    assert (again.workers[0].min_day_minutes, again.workers[0].max_days) == (0, 6)


def test_the_same_agency_in_another_currency_has_the_same_costs_in_it():
    headings = AGENCY_WEEK.with_name("agency-headings.toml")
    pounds = wsrp.load_instance(AGENCY_WEEK, headings=headings, preset="none")
    data = pounds.to_dict()
    for worker in data["workers"]:
        worker |= {name: 100 * worker.get(name, 0) for name in ("hourly_cost", "mileage_rate")}
    del data["rules"]
    yen, pounds = wsrp.Instance.from_dict(data).with_preset("care"), pounds.with_preset("care")
    plan = first_plan(pounds).plan
    assert wsrp.score(yen, plan).objective == pytest.approx(
        100 * wsrp.score(pounds, plan).objective
    )


def test_no_limit_is_assumed_that_the_file_itself_breaks():
    night = {"date": TUE, "start": 1320, "duration": 540}
    staff = [{"availability": [[420, 840]]}, {"availability": [[1260, 1900]]}]
    week = care_week([DAILY | {"pinned_workers": ["w0"]}, night], staff)
    assert [(w.max_days, w.max_stretch) for w in week.workers] == [(7, 360), (6, 540)]
    assert first_plan(week).score.feasible


def test_pins_on_more_dates_than_a_worker_may_work_are_refused():
    week = care_week([DAILY | {"pinned_workers": ["w0"]}], [{"max_days": 5}])
    with pytest.raises(wsrp.InputError, match="w0 is bound to 7 dates, but may work on 5"):
        first_plan(week)


def test_a_first_plan_spreads_the_days_off():
    """Seven workers have 42 days between them, and six are needed on each date."""
    week = care_week([DAILY | {"workers_required": 6}], [{}] * 7)
    assert first_plan(week).score.feasible


@pytest.mark.parametrize(
    ("visits", "words"),
    [
        ([DAILY], "w0 works on 6 other dates (max_days)"),
        ([{"date": MON, "start": 1320}, {"date": TUE, "start": 360}], "(min_rest)"),
        ([{"date": MON, "start": at} for at in (420, 1260)], "span of 780 min (max_span)"),
    ],
)
def test_an_uncovered_call_names_the_rule_in_its_way(visits, words):
    [vacancy] = first_plan(care_week(visits, [{}])).vacancies
    assert words in vacancy.reason


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_days_off(one_program, seed):
    chance = random.Random(seed)
    visits = [
        {"date": date, "start": start, "priority": chance.randint(1, 3)}
        for date, start in [(MON, 540), (MON, 560), (TUE, 540), (WED, 540), (WED, 700), (THU, 540)]
    ]
    staff = [{"max_days": chance.randint(1, 3), "hourly_cost": chance.randint(9, 20)} for _ in "ab"]
    week = with_paid_travel(two_place_week(visits, staff, version=4))
    plans = (
        wsrp.Plan(
            week.name, {visit.id: [who] for visit, who in zip(week.visits, team, strict=True)}
        )
        for team in itertools.product(["w0", "w1", None], repeat=len(visits))
    )
    scores = (wsrp.score(week, plan) for plan in plans)
    best = min(s.objective for s in scores if not (s.terms["broken_rules"] or s.terms["conflicts"]))
    assert wsrp.solve(week, rounds=1500).score.objective == pytest.approx(best)


def test_a_weekday_that_the_shifts_do_not_list_is_a_day_off(tmp_path):
    rows = "".join(f"Ann,{day},07:00,14:00\n" for day in ("Mon", "Wed"))
    week = export(tmp_path, shifts=f"Carer,Day,Shift Start,Shift End\n{rows}")
    assert [*map(str, *week.working_dates)] == [MON, WED]


def test_a_latest_end_is_a_latest_start():
    day = two_place_day([{"start": "09:00", "latest_end": "11:30"}], [{}], version=4)
    assert day.visits[0].start_windows == ((540, 630),)
    for wrong in (
        {"latest_end": "09:30"},
        {"latest_end": "x"},
        {"latest_end": 700, "latest_start": 600},
    ):
        with pytest.raises(wsrp.InputError, match="latest_end"):
            two_place_day([{"start": "09:00", **wrong}], [{}], version=4)


def test_a_location_that_is_called_last_visit_is_still_a_location():
    places = [{"id": name, "x": x, "y": 0} for name, x in (("home", 0), ("there", 10))]
    for extra, distance in (([], 10), ([{"id": "last visit", "x": 13, "y": 0}], 13)):
        day = two_place_day(
            [{"start": 540}], [{"end_location": "last visit"}], locations=places + extra
        )
        assert wsrp.score(day, wsrp.Plan(day.name, {"v0": ["w0"]})).objective == distance
        assert wsrp.solve(day, generations=1, backend="numpy").history["best"].min() == distance


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("is_in_the_file", [False, True])
def test_next_week_goes_back_to_the_standing_rota(tmp_path, name, is_in_the_file):
    visits = [{"days": "mon-fri", "start": 540, "latest_start": 600}]
    staff = [{"hourly_cost": 12}, {"hourly_cost": 12, "availability": [[570, 800]]}]
    week = care_week(visits, staff)
    usual = wsrp.Plan(
        week.name, {v.id: ["w0"] for v in week.visits}, {v.id: 540 for v in week.visits}
    )
    if is_in_the_file:
        week = care_week(visits, staff, absences=[{"worker": "w0", "from": WED}])
    cover = first_plan(week, from_plan=usual, without=[] if is_in_the_file else ["w0@wed"])
    assert (cover.plan.team(f"v0@{WED}"), cover.plan.starts[f"v0@{WED}"]) == (["w1"], 570)
    wsrp.save(first_plan(week, from_plan=cover.plan), tmp_path / name)
    following = wsrp.Instance.from_dict(week.to_dict() | {"first_date": NEXT_MON})
    earlier = wsrp.load_plan(tmp_path / name, following, is_earlier=True)
    plan = first_plan(following, from_plan=earlier).plan
    assert {(*plan.team(v.id), plan.starts[v.id]) for v in following.visits} == {("w0", 540)}
    assert not plan.standing


def hours_away(result, path):
    wsrp.write_payroll(result, path)
    return pd.read_csv(path)[["leave_hours", "sick_hours", "guaranteed_hours"]].to_numpy().tolist()


def test_payroll_tells_leave_from_sickness(tmp_path):
    """The first is guaranteed 2 h a day. The second has only their hours of 5 h a day."""
    staff = [{"min_week_minutes": 840}, {"availability": [[420, 720]], "skills": ["x"]}]
    away = [("w0", MON, TUE, "Annual leave"), ("w0", TUE, TUE, "Off sick"), ("w1", THU, THU, None)]
    absences = [dict(zip(("worker", "from", "to", "kind"), row, strict=True)) for row in away]
    week = care_week([{"days": "sun", "start": 540, "skills": ["x"]}], staff, absences=absences)
    result = first_plan(week, without=["w0@fri", "w1@sat"])
    assert hours_away(result, tmp_path / "pay.csv") == [[2, 4, 8], [5, 5, 1]]


def test_a_table_that_is_called_sickness_holds_sickness(tmp_path):
    workers = "id,x,y,availability\nAnn,0,0,07:00-12:00"
    week = export(tmp_path, workers=workers, sickness=f"worker,from,to\nAnn,{TUE},{WED}")
    assert hours_away(first_plan(week), tmp_path / "pay.csv") == [[0, 10, 5]]


def test_half_a_day_off_takes_half_a_day_off_a_guarantee(tmp_path):
    hours = {"availability": [[480, 720]], "by_day": {"wed-sun": {"off": True}}}
    week = care_week([{"days": "mon-tue", "start": 540}], [hours | {"min_week_minutes": 480}])
    result = first_plan(
        week, from_plan=first_plan(week).plan, keep_before="tue 10:00", without=["w0@tue"]
    )
    assert hours_away(result, tmp_path / "pay.csv") == [[0, 2, 4]]


def test_sheets_and_letters_have_the_office_and_the_promised_time(tmp_path):
    office = {"name": "A & B <Care>", "phone": "01632 960001"}
    visit = {"date": MON, "start": "09:30", "tolerance": 45}
    result = first_plan(care_week([visit], [{}], office=office))
    wsrp.write_sheets(result, tmp_path, date=dt.date.fromisoformat(MON))
    wsrp.write_letters(result, tmp_path / "letters.html")
    sheet, letters = ((tmp_path / name).read_text() for name in ("w0.html", "letters.html"))
    assert "promised for 09:30" in sheet
    assert "A &amp; B &lt;Care&gt;: 01632 960001" in sheet
    assert "ring A &amp; B &lt;Care&gt; on 01632 960001" in letters
