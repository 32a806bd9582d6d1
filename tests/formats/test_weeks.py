"""Weeks and their plans in files, on the page, and in sheets."""

import datetime as dt
import json

import icalendar
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.formats.test_exports import read
from tests.support.days import ROOT, with_unlikely_figures
from tests.support.matrices import first_is_quick
from tests.support.weeks import MON, SUN, THU, TUE, WED, random_week, two_place_week
from wsrp_jax.formats.template import template_week


def dates_of(week):
    return {visit.id: str(visit.date) for visit in week.visits}


@with_unlikely_figures
@pytest.mark.parametrize(
    ("week_file", "plan_file"),
    first_is_quick([("w", "p.csv"), ("w.json", "p.json"), ("w.xlsx", "p.xlsx")]),
)
def test_a_week_and_its_plan_come_back_whole(tmp_path, week_file, plan_file):
    for index, week in enumerate([template_week(), *map(random_week, range(5))]):
        (folder := tmp_path / str(index)).mkdir()
        plan = wsrp.solve(week, time_limit=1e-6).plan
        wsrp.save(week, folder / week_file)
        wsrp.save(plan, folder / plan_file, instance=week)
        again = wsrp.load_instance(folder / week_file)
        assert (again, again.to_dict()) == (week, week.to_dict())
        assert wsrp.score(week, wsrp.load_plan(folder / plan_file, week)) == wsrp.score(week, plan)


def test_a_care_plan_is_saved_as_one_row():
    week = two_place_week([{"days": "fri-mon", "start": 600}], [{}])
    assert list(dates_of(week).values()) == [MON, "2027-01-08", "2027-01-09", SUN]
    [row] = week.to_dict()["visits"]
    assert (row["id"], row["days"], "date" in row) == ("v0", ["mon", "fri", "sat", "sun"], False)


@pytest.mark.parametrize(
    "visits",
    [
        [{"Datum": "04.01.2027"}, {"Datum": "05.01.2027"}],
        [{"Date": "04/01/2027"}, {"Date": "05/01/2027"}],
        [{"Date": "01/04/2027"}, {"Date": "01/05/2027"}],
        [{"start": f"{MON} 08:00"}, {"start": dt.datetime(2027, 1, 5, 10)}],
        [{"Day": "Mon 4 Jan 2027"}, {"Day": dt.date(2027, 1, 5)}],
    ],
)
def test_an_export_of_several_dates_is_a_week(visits):
    week, warned = read(visits)
    assert (dates_of(week), warned) == ({"v": MON, "u": TUE}, "")


def test_an_id_that_is_on_several_dates_gains_them():
    week, _ = read([{"date": MON}, {"id": "v", "date": TUE}])
    assert list(dates_of(week)) == [f"v@{MON}", f"v@{TUE}"]
    assert len(week.locations) == 1


@pytest.mark.parametrize(
    ("days", "count"),
    [("Mon, Wed", 2), ("Mo. bis Fr.", 5), ("Daily", 7), ("weekends", 2), ("Thu", 1)],
)
def test_weekdays_repeat_from_the_first_date(days, count):
    rows = [{"Days": days}, {"Days": "sun"}]
    for options in ({"settings": {"first_date": MON}}, {"dates": f"{MON}..{SUN}"}):
        assert len(read(rows, **options)[0].visits) == count + 1
    with pytest.raises(wsrp.InputError, match="no first_date"):
        read(rows)


def test_a_table_of_shifts_stands_over_the_usual_hours():
    shifts = pd.DataFrame(
        {
            "Carer": ["w0"] * 3,
            "Day": ["mon", "mon", TUE],
            "From": ["7:00", "16:00", "off"],
            "To": ["9:00", "18:00", None],
        }
    )
    visits = [{"date": MON}, {"date": WED}]
    week, warned = read(visits, [{"availability": "10:00-12:00"}], shifts=shifts)
    hours = [week.workers[0].on(date) for date in week.dates]
    assert [each.off or each.availability for each in hours] == [
        ((420, 540), (960, 1080)),
        True,
        ((600, 720),),
    ]
    assert (week.rules.firm_availability, warned) == (True, "")
    for usual in ({}, {"availability": "off"}):
        week, _ = read(visits, [usual], shifts=shifts)
        assert [week.workers[0].on(date).off for date in week.dates] == [False, True, True]
    week, _ = read(visits, [{"availability": "sick"}], shifts=shifts)
    assert all(week.workers[0].on(date).off for date in week.dates)


def test_one_with_a_row_for_each_dated_shift_is_off_on_the_other_dates():
    rows = [
        {"id": "w", "Date": date, "Shift Start": "7:00", "Shift End": "14:00"}
        for date in (MON, WED)
    ]
    week, warned = read([{"date": MON}, {"date": THU}], rows)
    assert ([week.workers[0].on(date).off for date in week.dates], warned) == (
        [False, True, False, True],
        "",
    )


def hours_of(week, worker=0):
    hours = map(week.workers[worker].on, week.dates)
    return ["off" if each.off else each.availability for each in hours]


def test_workers_may_have_a_column_for_each_weekday():
    rows = [
        {"Mon": "7:00-9:00", "Tuesday": "holiday", "Mi": None, "Thu": "any"},
        {"availability": "10:00-12:00", "Mon": "Y", "Tuesday": "-", "Thu": "7-9; 16-18"},
        {"Status": "sick", "Mon": "7:00-9:00"},
    ]
    week, _ = read([{"date": MON}, {"date": THU}], rows)
    usual = ((600, 720),)
    assert hours_of(week, 0) == [((420, 540),), "off", "off", ()]
    assert hours_of(week, 1) == [usual, "off", usual, ((420, 540), (960, 1080))]
    assert hours_of(week, 2) == ["off"] * 4
    assert read([{"date": TUE}], rows, dates=TUE)[0].workers[0].off
    with pytest.raises(wsrp.InputError, match='row 2, column "Mon" is "Early"'):
        read([{"date": MON}, {"date": THU}], [{"Mon": "Early"}])
    with pytest.raises(wsrp.InputError, match='"Mon" of the workers; set first_date'):
        read(workers=rows[:1])


def test_a_row_of_weekdays_is_not_taken_for_the_header():
    day, _ = read(workers=[{"first": "Mon", "second": "Tue"}], ignore_unread=True)
    assert [worker.id for worker in day.workers] == ["w0"]


def test_rows_that_disagree_on_whether_someone_is_in_are_refused():
    def shift(status, start=None, end=None, **others):
        return {"id": "w", "Status": status, "Shift Start": start, "Shift End": end} | others

    morning = shift("active", "7:00", "12:00")
    for absence in (
        shift("sick"),
        shift("sick", "7:00", "12:00"),
        shift("leave", "11:00", "15:00"),
    ):
        with pytest.raises(wsrp.InputError, match="row 2 has them at work"):
            read(workers=[morning, absence])
    day, _ = read(workers=[morning, shift("leave", "16:00", "20:00")])
    assert (day.workers[0].off, day.workers[0].availability) == (False, ((420, 720),))
    with pytest.raises(wsrp.InputError, match="is away here, and their other rows"):
        read([{"date": MON}, {"date": TUE}], [morning | {"Date": MON}, shift("sick")])


def test_a_link_or_a_group_that_reaches_another_date_is_warned_of():
    for tie, words in (({"after": "v"}, 'link of "u" is void'), ({"group": "g"}, 'group "g" has')):
        visits = [{"date": MON, "group": tie.get("group")}, {"date": TUE} | tie]
        assert read(visits, settings={"version": 2})[1] == ""
        assert words in read(visits, settings={"version": 2}, dates=f"{TUE}..{WED}")[1]
    with pytest.warns(wsrp.InputWarning, match='link of "v1" is void'):
        two_place_week(
            [{"days": "mon", "start": 600}, {"date": WED, "start": 600, "after": f"v0@{TUE}"}], [{}]
        )


def test_more_than_seven_dates_are_refused_until_some_are_chosen():
    visits = [{"date": MON}, {"date": "2027-01-11"}]
    with pytest.raises(wsrp.InputError, match=f"{MON} to 2027-01-11.*--dates {MON}..{SUN}"):
        read(visits)
    assert dates_of(read(visits, dates=f"{TUE}..2027-01-11")[0]) == {"u": "2027-01-11"}
    day, _ = read(visits, dates=MON)
    assert (day.is_week, [visit.id for visit in day.visits], str(day.first_date)) == (
        False,
        ["v"],
        MON,
    )
    for dates, words in (
        (f"{MON}..2027-01-11", "up to 7 dates"),
        (WED, "has no visit"),
        ("soon", "YYYY"),
    ):
        with pytest.raises(wsrp.InputError, match=words):
            read(visits, dates=dates)


@pytest.mark.parametrize(
    ("visits", "worker", "words"),
    [
        ([{"days": "mon"}, {}], {}, "has no date, and others have"),
        ([{"days": "mon", "date": MON}], {}, "both a date and days"),
        ([{"days": "someday"}], {}, "write weekdays like"),
        ([{"date": "2027-01-03"}], {}, "but first_date is"),
        ([{"days": "mon"}, {"id": f"v0@{MON}", "date": MON}], {}, "a repeat's too"),
        ([{"days": "mon"}], {"by_day": {"mon": {"of": True}}}, 'write "off"'),
        ([{"days": "mon"}], {"by_day": {"mon": {}, "mon-tue": {}}}, "mon stands twice"),
        (
            [{"days": "mon"}],
            {"by_day": {"mon": {"shift": [0, 5]}}, "end_location": "there"},
            "shorter",
        ),
        ([{"days": "daily"}] * 1429, {}, "10003 visits, and the limit is 10000"),
        ([{"date": MON}] * 10_001, {}, "10001 entries, and the limit is 10000"),
    ],
)
def test_a_bad_week_is_refused(visits, worker, words):
    with pytest.raises(wsrp.InputError, match=words):
        two_place_week([{"start": 600} | visit for visit in visits], [worker])


def test_an_edited_plan_may_name_a_repeat_by_its_id_and_a_date(tmp_path):
    week = two_place_week([{"days": "mon-tue", "start": 600}], [{"break_minutes": 5}])
    (path := tmp_path / "plan.csv").write_text(
        "visit,worker,date,start\nv0,w0,05/01/2027,\n(break),w0,tue,12:00\n"
    )
    plan = wsrp.load_plan(path, week)
    assert (plan.assignments, plan.breaks) == ({f"v0@{TUE}": ("w0",)}, {f"w0@{TUE}": 720})


def test_an_earlier_plan_may_cover_other_dates_too(tmp_path):
    week = two_place_week([{"days": "mon-tue", "start": 600}], [{"break_minutes": 5}])
    plan = wsrp.Plan(
        week.name, {v.id: ["w0"] for v in week.visits}, {}, {f"w0@{MON}": 700, f"w0@{TUE}": 800}
    )
    wsrp.save(plan, tmp_path / "plan.csv", instance=week)
    read = wsrp.load_plan(tmp_path / "plan.csv", week.on(TUE), is_earlier=True)
    assert (read.assignments, read.breaks) == ({f"v0@{TUE}": ("w0",)}, {"w0": 800})


def test_the_command_takes_a_date_out_of_the_bundled_week(tmp_path, command):
    path = ROOT / "instances" / "weeks" / "synthetic-week.json"
    assert command("convert", path, tmp_path / "day.json", "--dates", THU)[0] == 0
    day, week = wsrp.load_instance(tmp_path / "day.json"), wsrp.load_instance(path)
    assert (day.visits, day.workers) == (week.on(THU).visits, week.on(THU).workers)
    status, _, err = command("solve", path, "--method", "genga")
    assert (status, "is a week" in err) == (2, True)


@pytest.mark.slow
def test_the_page_opens_on_the_week_and_a_sheet_covers_it(tmp_path, opened):
    visits = [
        {"days": "mon-wed", "start": 600, "customer": "<i>Alder"},
        {"date": TUE, "start": "25:00", "customer": "Birch"},
    ]
    workers = [{"name": "<b>Ann", "max_week_minutes": 90, "by_day": {"wed": "off"}}, {"name": "Bo"}]
    week = two_place_week(visits, workers)
    teams = {f"v0@{MON}": ["w0"], f"v0@{TUE}": ["w0"], f"v0@{WED}": ["w1"], "v1": ["w1"]}
    wsrp.write_page(plan := wsrp.Plan(week.name, teams), tmp_path / "week.html", instance=week)
    page = opened(tmp_path / "week.html")
    assert page.locator("h2").all_inner_texts()[:2] == ["The week", "Continuity"]
    ann = [
        " ".join(text.split())
        for text in page.locator(".week tbody tr:first-child > *").all_inner_texts()
    ]
    assert ann == [
        "<b>Ann",
        *["10:00-11:00 1 visit, 1.0 h"] * 2,
        "off",
        *[""] * 4,
        "2.0 h (up to 1.5 h)",
    ]
    assert page.locator(".continuity b").all_inner_texts() == ["<i>Alder: 2", "Birch: 1"]
    assert (page.locator(".timeline").count(), page.locator(".track .visit").count()) == (3, 4)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate("document.querySelector('.week').parentElement.scrollWidth") <= 390

    wsrp.write_sheets(plan, tmp_path, instance=week)
    assert opened(tmp_path / "b-Ann.html").locator("h4").all_inner_texts() == [
        "Mon 4 Jan",
        "Tue 5 Jan",
        "Wed 6 Jan",
    ]
    assert "Birch" not in (tmp_path / "b-Ann.html").read_text()
    events = icalendar.Calendar.from_ical((tmp_path / "Bo.ics").read_bytes()).walk("VEVENT")
    assert [event.start for event in events] == [dt.datetime(2027, 1, 6, hour) for hour in (1, 10)]


@pytest.mark.slow
def test_the_templates_week_can_be_covered(tmp_path, command):
    command("template", "--week", path := tmp_path / "week.xlsx")
    outputs = "--report", tmp_path / "week.html", "--sheets", tmp_path / "sheets"
    status, out, err = command("solve", path, "--rounds=10000", "--json", *outputs)
    assert (status, "warning" in err, json.loads(out)["terms"]["missed_breaks"]) == (0, False, 0)
