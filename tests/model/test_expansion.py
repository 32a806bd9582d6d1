"""Repeats, nights, absences, customers and tolerances. Every value is worked from the manual."""

import csv
import datetime as dt
import re
import warnings

import openpyxl
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.formats.test_exports import read
from tests.support.extended_days import two_place_day
from tests.support.weeks import FRI, MON, SAT, SUN, THU, TUE, WED, planned, two_place_week
from wsrp_jax.formats.cells.text import as_text
from wsrp_jax.model.horizon import Horizon

FROM_MONDAY = {"first_date": MON}
NIGHTS = {"availability": [["22:00", "07:00"]]}


def week_of(visits, workers=({},), **rest):
    return two_place_week([{"start": 600} | visit for visit in visits], workers, version=3, **rest)


def days_of(week):
    return [visit.date.day for visit in week.visits]


@pytest.mark.parametrize(
    ("row", "days"),
    [
        ({"Days": "daily", "Start Date": WED, "End Date": FRI}, [6, 7, 8]),
        ({"Days": "mon-fri", "Except": f"{TUE}; {THU} to {SUN}"}, [4, 6]),
        ({"Days": "tue; thu", "Valid From": "21/12/2026", "Frequency": "Fortnightly"}, [5, 7]),
        ({"Days": "tue; thu", "first_date": "2026-12-23", "every_weeks": 2}, [7]),
        ({"Days": "tue; thu", "first_date": "2026-12-23", "every_weeks": "2.0"}, [7]),
        ({"Start Date": "2026-12-10", "Frequency": "Every 4 weeks"}, [7]),
        ({"Start Date": "2026-12-10", "Repeats": "weekends"}, [9, 10]),
        ({"Start Date": FRI, "Frequency": "Once"}, [8]),
        ({"Days": "wed"}, [6]),
        ({"Days": "sat-sun", "End Date": "Ongoing"}, [9, 10]),
        ({"Days": "daily", "Valid From": "13/12/2026", "Valid To": "06/01/2027"}, [4, 5, 6]),
        ({"Days": "daily", "Valid From": "12/13/2026", "Valid To": "01/06/2027"}, [4, 5, 6]),
    ],
)
def test_a_repeat_keeps_to_its_bounds(row, days):
    week, warned = read([row], settings=FROM_MONDAY)
    assert (days_of(week), warned) == (days, "")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"Days": "daily", "End Date": "06/01/2027"}, "6 January or 1 June"),
        ({"Days": "daily", "every_weeks": 2}, "no first_date of the visit's own"),
        ({"Days": "daily", "every_weeks": "monthly"}, "write weekly, fortnightly"),
        ({"Days": "daily", "first_date": FRI, "last_date": TUE}, "before first_date"),
        ({"Start Date": MON, "End Date": FRI}, "give it days"),
    ],
)
def test_a_repeat_that_is_not_clear_is_refused(row, words):
    with pytest.raises(wsrp.InputError, match=words):
        read([row], settings=FROM_MONDAY)


def test_the_order_of_dates_may_be_set():
    row, first = {"Days": "daily", "End Date": "06/01/2027"}, {"first_date": "04/01/2027"}
    assert days_of(read([row], settings=first | {"date_order": "day first"})[0]) == [4, 5, 6]


def test_what_a_visit_with_a_date_says_of_repeating_is_named():
    day, _ = read([{"Date": MON, "Days": "mon-fri", "Frequency": "Weekly"}], ignore_unread=True)
    assert [re.findall('"(.*)"', what) for what in day.provenance.unread] == [
        ["Days"],
        ["Frequency"],
    ]


@pytest.mark.parametrize(
    ("cancelled", "days"),
    [
        ({"id": "v", "Date": WED}, [4, 5, 7]),
        ({"id": f"v@{WED}", "Date": WED, "Client": None}, [4, 5, 7]),
        ({"Date": WED, "start": "8:00"}, [4, 5, 7]),
        ({"Date": WED}, [4, 5, 6, 7]),  # another of their calls
        ({"id": "v", "Days": "daily", "Valid From": TUE, "Valid To": WED}, [4, 7]),
    ],
)
def test_a_cancelled_row_is_an_exception_to_its_repeat(cancelled, days):
    rows = [
        {"Days": "mon-thu", "Client": "Elm"},
        {"Client": "Elm", "Status": "Cancelled"} | cancelled,
    ]
    assert days_of(read(rows, settings=FROM_MONDAY)[0]) == days


def test_a_repeat_that_is_not_due_this_week_is_saved_for_the_next():
    week = week_of(
        [{"days": "mon-tue"}, {"days": "wed", "every_weeks": 2, "first_date": "2026-12-28"}]
    )
    following = wsrp.Instance.from_dict(week.to_dict(), dates="2027-01-11..2027-01-17")
    assert (days_of(week), days_of(following)) == ([4, 5], [11, 12, 13])


def test_a_call_in_the_small_hours_is_of_the_night_that_holds_it():
    calls = [
        {"date": TUE, "start": "02:00"},
        {"date": "2027-01-11", "start": "02:00"},
        {"date": TUE, "start": "06:00"},
    ]
    week = week_of(calls, [NIGHTS, {"availability": [["06:00", "14:00"]]}])
    assert [(str(visit.date), visit.start) for visit in week.visits] == [
        (MON, 1560),
        (SUN, 1560),
        (TUE, 360),
    ]
    with pytest.warns(
        wsrp.InputWarning, match=f"early on {MON} is left to the plan for the night before"
    ):
        nightly = week_of([{"days": "daily", "start": "02:00"}], [NIGHTS])
    assert [(visit.date.day, visit.start) for visit in nightly.visits] == [
        (day, 1560) for day in range(4, 11)
    ]
    with pytest.warns(wsrp.InputWarning, match="the night after its date"):
        day = week_of([{"date": MON, "start": "23:00"}, {"date": MON, "start": "02:00"}], [NIGHTS])
    assert [visit.start for visit in day.visits] == [1380, 1560]


def test_a_night_is_found_from_a_shift_dated_the_evening_before():
    day, _ = read(
        [{"start": f"{TUE} 02:00"}], [{"Shift Start": f"{MON} 22:00", "Shift End": f"{TUE} 07:00"}]
    )
    assert (str(day.first_date), day.visits[0].start, day.workers[0].off) == (MON, 1560, False)


def test_whole_dates_that_meet_at_midnight_are_no_night():
    whole = {day: {"availability": [["00:00", "24:00"]]} for day in (MON, TUE)}
    week = week_of([{"days": "mon-tue", "start": "02:00"}], [{"by_day": whole}])
    assert [day.workers[0].availability for day in Horizon.of(week).each_day] == [((0, 1440),)] * 2


@pytest.mark.parametrize("row", [f"{MON},26:15", f"{MON},02:15", f"{TUE},02:15"])
def test_a_break_in_the_small_hours_is_of_its_night(tmp_path, row):
    night = {"shift": ["22:00", "07:00"], "break_minutes": 30, "break_window": ["02:00", "03:00"]}
    worker = night | {"by_day": {"tue": "off"}}
    week = week_of([{"days": "mon; wed", "start": "23:00"}], [worker])
    (path := tmp_path / "plan.csv").write_text(f"visit,worker,date,start\n(break),w0,{row}")
    assert wsrp.load_plan(path, week).breaks == {f"w0@{MON}": 1575}
    assert week.on("mon").workers[0].break_window == (1560, 1620)


def absent(absence, worker):
    """On each of Tuesday to Thursday."""
    with warnings.catch_warnings(action="ignore"):
        week = week_of([{"days": "daily"}], [worker], absences=[{"worker": "w0"} | absence])
    each = (week.on(day).workers[0] for day in (TUE, WED, THU))
    return ["off" if one.off else one.availability for one in each], week


DAYS = ((420, 900),)


@pytest.mark.parametrize(
    ("absence", "hours", "share"),
    [
        ({"from": WED}, [DAYS, "off", DAYS], 4 / 5),
        ({"from": WED, "to": SUN}, [DAYS, "off", "off"], 2 / 5),
        ({"from": f"{WED} 00:00", "to": f"{WED} 00:00"}, [DAYS, "off", DAYS], 4 / 5),
        (
            {"from": f"{WED} 09:00", "to": f"{WED}T11:00"},
            [DAYS, ((420, 540), (660, 900)), DAYS],
            4.75 / 5,
        ),
        (
            {"from": f"{TUE} 11:00", "to": f"{THU} 11:00"},
            [((420, 660),), "off", ((660, 900),)],
            3 / 5,
        ),
        ({"from": SAT, "to": SUN}, [DAYS] * 3, 1),
    ],
)
def test_an_absence_takes_its_hours_and_its_share_of_the_minimum(absence, hours, share):
    worker = {"availability": DAYS, "min_week_minutes": 1000, "by_day": {"sat-sun": "off"}}
    left, week = absent(absence, worker)
    assert (left, week.contracts[0].least_minutes) == (hours, pytest.approx(1000 * share))


def test_a_night_that_began_before_a_date_of_leave_is_worked():
    assert absent({"from": WED}, NIGHTS)[0] == [((1320, 1860),), "off", ((1320, 1860),)]
    assert absent({"from": f"{WED} 03:00", "to": WED}, NIGHTS)[0][0] == ((1320, 1620),)


def test_an_absence_with_times_is_a_rule_whatever_the_other_hours_are():
    _, week = absent({"from": f"{WED} 10:30", "to": f"{WED} 12:00"}, {})
    assert planned(week, {f"v0@{WED}": "w0", f"v0@{THU}": "w0"}).terms["broken_rules"] == 1
    assert wsrp.solve(week, time_limit=1e-6).plan.team(f"v0@{WED}") == []


@pytest.mark.parametrize(
    ("row", "ends"),
    [
        ({"Start Date": "13/01/2027", "End Date": "15/01/2027"}, ["2027-01-13", "2027-01-15"]),
        ({"Date": WED, "From": "9:00", "To": "1 pm"}, [f"{WED} 09:00", f"{WED} 13:00"]),
        (
            {"Date": WED, "Start Time": "22:00", "End Time": "07:00"},
            [f"{WED} 22:00", f"{THU} 07:00"],
        ),
        ({"From": f"{WED} 00:00", "To": f"{THU} 23:59"}, [WED, THU]),
        ({"From": WED, "To": None, "Reason": "Off sick"}, [WED, "9999-12-31"]),
        (
            {"From": "6th Jan 2027 13:30", "To": "January 7, 2027 2 pm"},
            [f"{WED} 13:30", f"{THU} 14:00"],
        ),
        ({"From": WED, "Status": "Declined"}, None),
        ({"Carer": None, "Name": "w0", "From": WED, "To": THU, "Days": 2}, [WED, THU]),
    ],
)
def test_a_table_of_absences(row, ends):
    absences = pd.DataFrame([{"Carer": "w0"} | row], dtype=object)
    week, _ = read([{"date": MON}, {"date": FRI}], absences=absences)
    assert [[it["from"], it["to"]] for it in week.to_dict().get("absences", [])] == [ends] * bool(
        ends
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"worker": "Tracy", "from": WED}, 'is "Tracey Bloor" meant'),
        ({"worker": "Tracey", "from": WED}, 'is "Tracey Bloor" meant'),
        ({"from": THU, "to": TUE}, "row 2: it does not end after it starts"),
        ({"worker": "Bloor, T.", "from": WED}, 'is "Tracey Bloor" meant'),
        ({"from": WED, "Days": 3}, "at which the absence ends"),
        ({"from": "next week"}, "write a date like"),
        ({"from": None, "to": WED}, "give the absence its date"),
    ],
)
def test_an_absence_that_is_not_clear_is_refused(row, words):
    absences = pd.DataFrame([{"worker": "Tracey Bloor"} | row], dtype=object)
    with pytest.raises(wsrp.InputError, match=words):
        read([{"date": MON}], [{"id": "Tracey Bloor"}], absences=absences)


def test_leave_and_sickness_may_each_have_a_table_and_a_stranger_in_one_is_named(tmp_path):
    wsrp.save(week_of([{"days": "mon-wed"}]), tmp_path)
    (tmp_path / "Holidays.csv").write_text(f"Name,Date\nw0,{MON}")
    (tmp_path / "Sickness.csv").write_text(f"Name,Date\nw0,{TUE}\nZoe,{WED}")
    with pytest.raises(wsrp.InputError, match='"Zoe", who is not among the workers'):
        wsrp.load_instance(tmp_path, ignore_unread=True)
    (tmp_path / "headings.toml").write_text('[names]\nZoe = "not listed"')
    assert wsrp.load_instance(tmp_path).working_dates[0][0].day == 6


def test_absences_are_not_read_for_a_day_with_no_date():
    with pytest.raises(wsrp.InputError, match="the absences, since the visits have no date"):
        read(absences=pd.DataFrame({"worker": ["w0"], "from": [MON]}))


def test_a_customers_rules_join_those_of_each_of_their_visits():
    customers = [
        {
            "id": "there",
            "excluded_workers": ["w1"],
            "skills": ["hoist"],
            "preferred_workers": ["w0"],
        },
        {"id": "C2", "name": "Elm", "worker_gender": "F"},
    ]
    visits = [
        {"skills": ["pills"], "preferred_workers": {"w0": 0.5}},
        {"customer": "Elm"},
        {"location": "home"},
    ]
    workers = [{"gender": "Female"}, {"gender": "woman"}, {"gender": "M"}, {}]
    with pytest.warns(wsrp.InputWarning, match='with no gender, "w3" cannot be sent'):
        day = two_place_day(
            [{"start": 60} | v for v in visits], workers, version=3, customers=customers
        )
    assert [visit.excluded_workers for visit in day.visits] == [("w1",), ("w2", "w3"), ()]
    assert (day.visits[0].skills, day.visits[0].preferred_workers) == (
        ("pills", "hoist"),
        {"w0": 0.5},
    )
    assert (day.extensions, day.version, "excluded_workers" in day.to_dict()["visits"][0]) == (
        (),
        3,
        False,
    )


def test_namesakes_among_customers_keep_their_own_rules():
    customers = pd.DataFrame(
        {"Ref": ["C1", "C2"], "Name": ["Mary Smith"] * 2, "Do not send": ["w0", None]}
    )
    visits = [{"Client Ref": ref, "Client": "Mary Smith"} for ref in ("C2", "C1")]
    day, _ = read(visits, [{}, {}], customers=customers)
    assert [visit.excluded_workers for visit in day.visits] == [(), ("w0",)]


def test_a_customer_who_is_spelt_two_ways_is_named_and_none_is_no_rule():
    customers = pd.DataFrame(
        {"Name": ["Edith", "Ron"], "Exclusions": ["w0", "None"], "Skills": "n/a"}
    )
    visits = [{"Client": "Mrs Edith"}, {"Client": "Ron"}]
    with pytest.raises(wsrp.InputError, match='if "Mrs Edith" is the same'):
        read(visits, customers=customers)
    day, _ = read(visits, customers=customers, ignore_unread=True)
    assert day.provenance.unread == ('the rules of the customer "Edith"',)
    assert (day.visits[1].skills, day.visits[1].excluded_workers) == ((), ())


def test_a_wish_for_a_gender_may_be_on_a_visit_and_is_named_if_workers_have_none():
    visits = [{"Client": "Elm", "Carer Gender": "Females only"}, {"Client": "Elm"}]
    day, _ = read(visits, [{"Sex": "m"}, {"Sex": "f"}])
    assert [visit.excluded_workers for visit in day.visits] == [("w0",)] * 2
    with pytest.raises(wsrp.InputError, match="the column gender of the workers is missing"):
        read(visits)
    with pytest.raises(wsrp.InputError, match="the one gender"):
        read([{"Client": "Elm", "Carer Gender": "no men"}, {"Carer Gender": "male"}])


def test_a_tolerance_is_a_window_round_the_preferred_start():
    day, _ = read([{"Tolerance (hrs)": 0.5}, {"start": "00:10", "Tolerance (hrs)": "20 min"}])
    assert [(v.start_windows, v.preferred_start) for v in day.visits] == [
        (((450, 510),), 480),
        (((0, 30),), 10),
    ]
    assert day.to_dict()["visits"][0].items() >= {"start": "08:00", "tolerance": 30}.items()
    with pytest.raises(wsrp.InputError, match="tolerance as well as a window"):
        read([{"tolerance": 5, "latest_start": "9:00"}])


def test_miles_change_a_journeys_cost_and_not_its_time():
    days = [
        read([{}, {"lat": 53.1}], settings={"distance_unit": unit})[0] for unit in ("km", "Miles")
    ]
    (km, minutes), (miles, same) = (
        day.geography.distance_and_minutes(*day.geography.places(v.location for v in day.visits))
        for day in days
    )
    assert (km / miles, same) == (pytest.approx(1.609344), pytest.approx(minutes))
    assert "distances stay in km" in read(settings={"distance_unit": "leagues"})[1]


def whole_week():
    visits = [
        {"days": "daily", "tolerance": 15, "except_dates": [TUE, "2027-02-13"], "customer": "Elm"},
        {"days": "fri", "every_weeks": 2, "first_date": "2026-12-28", "last_date": "2027-06-01"},
        {"date": WED, "start": "25:30"},
    ]
    absences = [
        {"worker": "w0", "from": WED, "to": THU, "kind": "Leave"},
        {"worker": "w1", "from": f"{FRI} 09:00", "to": f"{FRI} 13:30"},
    ]
    customers = [
        {"id": "Elm", "phone": "01632 960000", "worker_gender": "female", "skills": ["hoist"]},
        {"id": "Fir"},
    ]
    return week_of(
        visits,
        [{"gender": "f"}, {"gender": "m"}],
        time_zone="Europe/London",
        absences=absences,
        customers=customers,
    )


@pytest.mark.parametrize("name", ["week.json", "week.xlsx", "week"])
def test_a_week_with_the_new_tables_comes_back_whole(tmp_path, name):
    wsrp.save(week := whole_week(), tmp_path / name)
    assert (wsrp.load_instance(tmp_path / name), week.version) == (week, 3)


def as_dates(cell):
    is_a_date = isinstance(cell, str) and re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", cell)
    return dt.datetime.fromisoformat(cell) if is_a_date else cell


@pytest.mark.parametrize("form", [None, r"\3/\2/\1", r"\2/\3/\1", r"\3.\2.\1"])
def test_a_week_reads_the_same_however_its_dates_are_saved(tmp_path, form):
    wsrp.save(week := whole_week(), path := tmp_path / "week.xlsx")
    book = openpyxl.load_workbook(path)
    if form is None:
        for cell in (cell for sheet in book for row in sheet for cell in row):
            cell.value = as_dates(cell.value)
        book.save(path)
    else:
        (path := tmp_path / "week").mkdir()
        for sheet in book:
            cells = (
                [re.sub(r"(\d{4})-(\d\d)-(\d\d)", form, as_text(c)) for c in row]
                for row in sheet.values
            )
            with (path / f"{sheet.title}.csv").open("w", encoding="utf-16", newline="") as file:
                csv.writer(file, delimiter=";").writerows(cells)
    assert wsrp.load_instance(path) == week
