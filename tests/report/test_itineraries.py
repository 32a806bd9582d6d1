"""What a worker's own sheet and calendar say, read back by another library."""

import datetime as dt
import re

import icalendar
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import plan_on, two_place_day
from tests.support.weeks import MON, TUE, two_place_week
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.report.calendars import Calendar, format_calendar, read_calendar
from wsrp_jax.report.itinerary import itineraries_by_worker
from wsrp_jax.report.sheets import check_holds_only_sheets, file_stems


def itineraries(day, *times, **teams):
    rota = make_rota(day, plan_on(day, *times, **teams))
    return {who: it for who, [it] in itineraries_by_worker(rota, with_the_idle=False).items()}


def events(path):
    return icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")


def test_a_link_is_told_from_each_end_and_names_only_the_readers_own_customers():
    visits = [{"start": 100 * index + 100, "customer": who} for index, who in enumerate("ABC")]
    visits[1] |= {"after": "v0", "min_gap": 90}
    visits[2] |= {"after": "v1", "min_gap": 60, "max_gap": 120}
    told = itineraries(two_place_day(visits, [{}, {}, {}]), v0="w0", v1="w0", v2="w1")
    there = "10 min to get there (10.0 units)"
    assert {who: [call.details for call in it.calls] for who, it in told.items()} == {
        "w0": [
            ["B starts at least 90 min after this", there],
            ["starts at least 90 min after A", "another visit starts 60 to 120 min after this"],
        ],
        "w1": [["starts 60 to 120 min after another visit", there]],
    }


def test_a_call_has_its_partners_its_place_and_its_faults_with_a_short_team_first():
    visits = [{"start": 100, "workers_required": 2, "name": "Lunch"}]
    visits += [{"start": 200, "workers_required": 2, "skills": ["a"], "address": "1 Elm Road"}]
    calls = itineraries(two_place_day(visits, [{}, {}]), v0="w0 w1", v1="w0")["w0"].calls
    assert [(it.partners, it.address, it.faults) for it in calls] == [
        (["w1"], "there", []),
        ([], "1 Elm Road", ["Takes 2 workers, and has 1.", "Not qualified for this visit."]),
    ]


@pytest.mark.parametrize(("start", "said"), [(10, ["Leave home by 00:00."]), (9.5, [])])
def test_nobody_is_told_to_leave_on_the_day_before(start, said):
    assert itineraries(two_place_day([{"start": start}], [{}]), v0="w0")["w0"].summary[1:] == said


@pytest.mark.parametrize(
    ("date", "said"), [("2027-03-28", "forward at 01:00"), ("2027-10-31", "back at 02:00")]
)
def test_a_worker_who_is_out_as_the_clocks_change_is_told(date, said):
    visits = [{"start": 30, "duration": 180}, {"start": 600}]
    day = two_place_day(visits, [{}, {}], first_date=date, time_zone="Europe/London")
    told = itineraries(day, v0="w0", v1="w1")
    assert told["w0"].summary[-1] == f"The clocks go {said}."
    assert "clocks" not in told["w1"].summary[-1]


def test_a_calendar_has_a_break_after_the_visit_that_it_follows_and_a_free_week_whole(tmp_path):
    visits = [{"date": MON, "start": at} for at in (100, 200, 300)] + [{"date": TUE, "start": 100}]
    week = two_place_week(visits, [{"break_minutes": 30}, {}])
    plan = plan_on(week, {}, {f"w0@{MON}": 265}, v0="w0", v1="w0", v2="w0")
    wsrp.write_sheets(plan, tmp_path, instance=week)
    notes = [str(event.get("DESCRIPTION", "")) for event in events(tmp_path / "w0.ics")]
    assert ["Then a break, 04:25-04:55" in each for each in notes] == [False, True, False]
    assert sum("Then" in each for each in notes) == 1
    [free] = events(tmp_path / "w1.ics")
    assert (free.start, free.end) == (dt.date(2027, 1, 4), dt.date(2027, 1, 6))
    assert "Monday 4 January 2027 to Tuesday 5 January 2027" in (tmp_path / "w0.html").read_text()


def test_a_visit_that_goes_clears_the_marks_of_the_revision_before(tmp_path):
    day = two_place_day([{"start": 100}, {"start": 200}], [{}], first_date=MON)
    marks = []
    for made in (["v0"], ["v0", "v1"], ["v0", "v1"], ["v1"]):
        wsrp.write_sheets(plan_on(day, **dict.fromkeys(made, "w0")), tmp_path, instance=day)
        marks.append([str(it.get("X-WSRP-CHANGE", "")) for it in events(tmp_path / "w0.ics")])
    assert marks == [[""], ["", "New"], ["", "New"], ["", "01:40-02:40 v0"]]


def test_any_text_comes_back_from_a_calendar_whose_lines_are_short(tmp_path):
    text = "Zoë; née O'Néill,\nC:\\Notes " * 9
    event = {"UID": "1", "DTSTART": "20270104T090000", "DESCRIPTION": text}
    (path := tmp_path / "a.ics").write_bytes(format_calendar(Calendar("a", [], [event], "r")))
    assert max(map(len, path.read_bytes().splitlines())) == 75
    assert read_calendar(path) == Calendar("a", [MON], [event], "r")


def test_sheets_do_not_replace_a_strangers_file_of_their_name(tmp_path):
    day = two_place_day([{"start": 100}], [{}, {}], first_date=MON)
    (tmp_path / "w1.html").write_text("mine")
    with pytest.raises(wsrp.InputError, match=r"w1\.html: is there already"):
        check_holds_only_sheets(day, tmp_path)


def test_every_worker_has_a_file_name_that_windows_allows(tmp_path):
    workers = [{"name": "Con"}, {"id": "?"}, {"id": "a b"}, {"id": "a-b"}, *[{"name": "Ann"}] * 2]
    stems = file_stems(two_place_day([{"start": 100}], workers).workers, tmp_path).values()
    unmarked = [re.sub("[0-9a-f]{12}", "#", stem) for stem in stems]
    assert unmarked == ["worker-Con", "worker", "a-b-#", "a-b-#", "Ann-w4", "Ann-w5"]


@pytest.mark.parametrize(
    ("kind", "leave", "sick"), [("Holiday", 8, 0), ("Sickness", 0, 8), ("without", 0, 8)]
)
def test_a_days_payroll_has_the_hours_of_whoever_is_away(tmp_path, kind, leave, sick):
    workers = [{"hourly_cost": 10}, {"availability": [[480, 960]]}]
    absences = [] if kind == "without" else [{"worker": "w1", "from": MON, "kind": kind}]
    day = two_place_day(
        [{"start": 100, "duration": 20}], workers, first_date=MON, absences=absences
    )
    plan = wsrp.Plan(day.name, {"v0": ["w0"]}, absent=[] if absences else ["w1"])
    wsrp.write_payroll(plan, tmp_path / "pay.csv", instance=day)
    paid = pd.read_csv(tmp_path / "pay.csv")[["leave_hours", "sick_hours", "visit_pay", "total"]]
    assert paid.to_numpy().tolist() == [[0, 0, 3.33, 3.33], [leave, sick, 0, 0]]
