"""Tables from rostering systems are read rightly, refused, or warned of by name."""

import datetime as dt
import re
import warnings

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsrp_jax as wsrp
from tests.support.days import tiny_day
from tests.support.extended_days import agency_day, of_one_shape, two_place_day

VISIT = {"id": "v", "lat": 53, "lon": -1.1, "start": "08:00", "duration": 30}
SECOND = VISIT | {"id": "u", "start": "10:00"}


def read(visits=({},), workers=({},), **others):
    """The day, and its warnings. A column whose value is ... is taken away."""
    tables = {
        "visits": [base | row for base, row in zip((VISIT, SECOND), visits, strict=False)],
        "workers": [{"id": f"w{index}"} | row for index, row in enumerate(workers)],
    }
    frames = {
        name: pd.DataFrame(
            [{k: v for k, v in row.items() if v is not ...} for row in rows], dtype=object
        )
        for name, rows in tables.items()
    }
    with warnings.catch_warnings(record=True, action="always") as caught:
        day = wsrp.from_frames(**frames, **others)
    return day, "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("row", "field", "value"),
    [
        ({"start": ..., "Beginn": "7 Uhr"}, "start", 420),
        ({"start": "7.30 Uhr"}, "start", 450),
        ({"start": ..., "duration": ..., "Time": "7.15-8.00"}, "duration", 45),
        ({"duration": ..., "Duration (hours)": 0.75}, "duration", 45),
        ({"duration": ..., "Dauer in Stunden": "0,33"}, "duration", 20),
        ({"duration": ..., "duration_seconds": 1800}, "duration", 30),
        ({"duration": ..., "Ende": "9.15"}, "duration", 75),
        (
            {"duration": ..., "start": "06/03/2026 09:00", "end": "07/03/2026 08:30"},
            "duration",
            1410,
        ),
        (
            {"duration": ..., "start": "2026-03-29T01:30+01:00", "end": "2026-03-29T03:30+02:00"},
            "duration",
            60,
        ),
        (
            {"duration": ..., "Date": "6.3.26", "End Date": "7.3.26", "end": "07:00"},
            "duration",
            1380,
        ),
        ({"duration": "P0DT0H44M60S"}, "duration", 45),
        ({"duration": "PT1.5H"}, "duration", 90),
        ({"start": "23:00", "Finish By": "01:00"}, "latest_start", 1470),
        ({"start": ..., "Start (minutes)": 600}, "start", 600),
        ({"Anzahl Mitarbeiter": 2}, "workers_required", 2),
        ({"Double Up": "Y"}, "workers_required", 2),
        ({"Priorität": "hoch"}, "priority", 100),
        (
            {"Straße": "Weg 1", "PLZ": "44135", "Ort": "Dortmund"},
            "address",
            "Weg 1, 44135, Dortmund",
        ),
        ({"id": ..., "Service User": "Alder"}, "id", "Alder 08:00"),
        ({"Status": "Not cancelled", "Cancelled": "no"}, "id", "v"),
    ],
)
def test_a_visits_column_is_understood(row, field, value):
    day, warned = read([row])
    assert (getattr(day.visits[0], field), warned) == (value, "")


@pytest.mark.parametrize(
    ("row", "field", "value"),
    [
        ({"Shift Start": dt.time(15), "Shift End": "10 pm"}, "availability", ((900, 1320),)),
        ({"Dienstbeginn": "22:00", "Dienstende": "6:00"}, "availability", ((1320, 1800),)),
        ({"Verfügbarkeit": "7-11 und 16 bis 20 Uhr"}, "availability", ((420, 660), (960, 1200))),
        ({"max_week_hours": 37.5}, "max_week_minutes", 2250),
        ({"Max. Stunden": "30 Std."}, "max_week_minutes", 1800),
        ({"Break (mins)": 20}, "break_minutes", 20),
        ({"travel_factor": "Walks"}, "travel_factor", 5),
        ({"Transport": "Pedestrian"}, "travel_factor", 5),
        ({"id": ..., "Vorname": "Anke", "Nachname": "B"}, "id", "Anke B"),
        *(({"availability": word}, "off", True) for word in ("OFF", "Annual leave", "krank")),
        ({"Shift Start": "off", "Shift End": None}, "off", True),
        ({"Status": "Urlaub"}, "off", True),
        ({"Active": "No"}, "off", True),
        ({"Sick": "no", "Status": "Active"}, "off", False),
    ],
)
def test_a_workers_column_is_understood(row, field, value):
    day, warned = read(workers=[row])
    assert (getattr(day.workers[0], field), warned) == (value, "")


def test_a_row_for_each_shift_makes_one_worker():
    shifts = [{"id": "w", "From": a, "To": b} for a, b in (("7:00", "11:00"), ("16:00", "20:00"))]
    [worker] = read(workers=shifts)[0].workers
    assert worker.availability == ((420, 660), (960, 1200))


@pytest.mark.parametrize("row", [{"Status": "Cancelled by client"}, {"Storniert": "x"}])
def test_a_cancelled_visit_is_left_out_by_name_and_its_link_is_void(row):
    day, warned = read([row, {"after": "v", "min_gap": 60}])
    assert [(visit.id, visit.after) for visit in day.visits] == [("u", None)]
    assert 'the cancelled visits "v"' in warned


@pytest.mark.parametrize(
    ("visits", "workers", "words"),
    [
        ([{"duration": 2700}], [{}], "if seconds are meant, write 45"),
        ([{}], [{"break_minutes": 30, "break_after": 6}], '"6 h"'),
        ([{}], [{"min_week_minutes": "20 h"}], "leaves 1200 min to work today"),
        ([{}], [{"availability": "07:00-02:00"}], "19 hours; if it ends at 14:00"),
        ([{}, {"lat": -1.1, "lon": 53}], [{}], "look swapped"),
        ([{}, {"lat": 0, "lon": 0}], [{}], "check their coordinates"),
        ([{"preferred_workers": "w7"}], [{}], 'ignoring the preferred "w7"'),
    ],
)
def test_what_may_be_wrong_is_warned_of(visits, workers, words):
    assert words in read(visits, workers)[1]


@pytest.mark.parametrize(
    ("visits", "workers", "words"),
    [
        ([{"Day": "Mon"}, {"Day": "Tuesday"}], [{}], "no first_date"),
        ([{"Day": 1}, {"Day": 2}], [{}], 'which has "1"; write dates'),
        ([{"Arrive by": "08:15"}], [{}], 'NOT READ: the column "Arrive by"'),
        ([{"Status": "Tentative"}], [{}], '"Tentative" = "booked"  # or "cancelled"'),
        ([{"Priority": "Red"}, {"Priority": "tbc"}], [{}], 'is "tbc"'),
        ([{"Priority": 1}, {"Priority": None}], [{}], "the most urgent or the least"),
        ([{"Tag": "north"}], [{}], 'NOT READ: the column "Tag"'),
        ([{"Group": "Elderly"}], [{}], "could be a label"),
        ([{}], [{"Notes": "Do not tell her"}], "for the office or for their own sheets"),
        ([{}], [{"availability": "1400-2200"}], "1400 could be 14:00 or 23:20"),
        ([{"Latest End": "08:20"}], [{}], "cannot end by then"),
        ([{"pay": "w7:15"}], [{}], '"w7", who is not among the workers'),
        (
            [{"Date": "2027-01-14"}],
            [{"Shift Start": "2027-01-15 07:00", "Shift End": "14:00"}],
            "another date",
        ),
        ([{"start": "2027-01-14 08:00Z"}, {"start": "2027-01-14 10:00+01:00"}], [{}], "time zone"),
        ([{"duration": ..., "start": "11:30", "end": "1:00"}], [{}], "write 13:00"),
        ([{"duration": dt.datetime(2027, 1, 14, 0, 30)}], [{}], "it is a date"),
        ([{"start": "2027-01-14 08:00", "end": "2027-01-13 08:30"}], [{}], "date is before"),
        ([{"start": 0.25}], [{}], "could be a time of day"),
        ([{}], [{"availability": "9-5"}], "write 17:00"),
        ([{}], [{"Shift Start": "7:00", "Shift End": dt.time(2)}], "write 14:00"),
        ([{}], [{"Shift Start": "7:00", "Shift End": None}], "both a start and an end"),
        ([{"excluded_workers": "Anne"}], [{"id": "Ann"}], 'is "Ann" meant?'),
        ([{"pinned_workers": "w0; w7"}], [{}], '"w7", who is not among the workers'),
    ],
)
def test_what_cannot_be_right_is_refused(visits, workers, words):
    with pytest.raises(wsrp.InputError, match=re.escape(words)):
        read(visits, workers)


def test_a_column_that_was_read_keeps_its_place_before_a_usual_name():
    day, warned = read([{"From": "09:00"}], ignore_unread=True)
    assert (day.visits[0].start, 'NOT READ: the column "From"' in warned) == (480, True)


def test_german_sheets_with_a_table_of_customers(tmp_path):
    for name, text in {
        "Einsätze": "Einsatznummer;Kundennummer;Von;Bis\n1;K7;7.30;8.00",
        "Mitarbeiter": "Personalnummer;Name\n9;Anke",
        "Kunden": "Kundennummer;Name;Breitengrad;Längengrad\nK7;Erle;51,5;7,46",
        "Urlaub": "Name;Von;Bis",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    day = wsrp.load_instance(tmp_path)
    (tmp_path / "Urlaub.csv").write_text("Name\nAnke")
    with pytest.raises(wsrp.InputError, match=r"Urlaub\.csv, row 1: has no column from"):
        wsrp.load_instance(tmp_path, ignore_unread=True)
    assert (day.visits[0].location, day.visits[0].duration) == ("K7", 30)
    assert (day.locations[0].name, day.locations[0].lon, day.workers[0].label) == (
        "Erle",
        7.46,
        "Anke",
    )


def test_minutes_alone_and_no_route_in_tables(tmp_path):
    (tmp_path / "visits.csv").write_text("id,location,start,duration\nv,b,8:00,30")
    (tmp_path / "workers.csv").write_text("id\nw")
    (tmp_path / "minutes.csv").write_text(",a,b\na,0,No route\nb,5,0")
    day = wsrp.load_instance(tmp_path)
    assert day.to_dict()["travel"]["minutes"] == [[0, "no route"], [5, 0]]
    wsrp.save(day, tmp_path / "day.xlsx")
    assert wsrp.load_instance(tmp_path / "day.xlsx") == day


def test_a_users_own_headings(tmp_path):
    (tmp_path / "Runs.csv").write_text(
        "Slot,Opens,Len,lat,lon,start,Flag\nv,8:00,0.5,53,-1,9:00,yes"
    )
    (tmp_path / "workers.csv").write_text("id,break_minutes\nw,\nu,45")
    (headings := tmp_path / "ours.toml").write_text(
        '[sheets]\nRuns = "visits"\n[visits]\nSlot = "id"\nOpens = "start"\nstart = "ignore"\n'
        'Len = "duration (hours)"\nFlag = "ignore"\n[defaults.workers]\nbreak_minutes = 20'
    )
    day = wsrp.load_instance(tmp_path, headings=headings)
    assert (day.visits[0].id, day.visits[0].start, day.visits[0].duration) == ("v", 480, 30)
    assert [worker.break_minutes for worker in day.workers] == [20, 45]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Call Ref = id", "is not TOML"),
        ('Ref = "id"', "is no section"),
        ('[visits]\nLen = "duraton"', 'write "duration"'),
        ("[visits]\nLen = [1]", "is not known"),
        ("[settings]\nwhole_visit = true", 'write "whole_visits"'),
        ('[settings]\nwhole_visits = "perhaps"', "write yes or no"),
        ("[defaults.workers]\nbrake_minutes = 3", "is no column"),
        ("version = 3", "upgrade"),
        ('[values.workers]\nY = "car"', "write lines like"),
        ("[names]\nBob = 3", "give a worker in quotes"),
    ],
)
def test_a_bad_headings_file_is_refused(tmp_path, text, words):
    (headings := tmp_path / "ours.toml").write_text(text)
    with pytest.raises(wsrp.InputError, match=words):
        read(headings=headings)


@pytest.mark.filterwarnings("ignore::wsrp_jax.InputWarning")
@pytest.mark.parametrize("name", ["day.json", "day.xlsx", "day"])
def test_every_rule_comes_back_from_every_format(tmp_path, name):
    data = of_one_shape(agency_day, 1)[0].to_dict() | {"first_date": "2027-01-14"}
    texts = {"name": "=A1", "address": '1, "The Lodge"\n\u200fx', "notes": "-_x000D_ 007"}
    for table in ("visits", "workers", "locations"):
        data[table][0] |= texts
    data["visits"][1]["pinned_workers"], data["workers"][1]["off"] = ["w0"], True
    data["travel"]["distance_unit"] = "miles"
    wsrp.save(day := wsrp.Instance.from_dict(data), tmp_path / name)
    assert wsrp.load_instance(tmp_path / name) == day


def test_a_long_cell_survives_csv_and_is_refused_by_a_workbook_before_the_search(tmp_path, command):
    day = two_place_day([{"start": 100, "notes": "x" * 200_000}], [{}])
    wsrp.save(day, tmp_path / "day")
    assert wsrp.load_instance(tmp_path / "day") == day
    assert (
        command("solve", tmp_path / "day", "--time-limit=1e-9", "--out", tmp_path / "plan.csv")[0]
        == 0
    )
    assert wsrp.load_plan(tmp_path / "plan.csv", day).team("v0") == ["w0"]
    for arguments in (["convert", tmp_path / "day"], ["solve", tmp_path / "day", "--out"]):
        status, _, err = command(*arguments, tmp_path / "out.xlsx")
        assert (status, "32,767 characters" in err, "Searched" in err) == (2, True, False)
    assert not (tmp_path / "out.xlsx").exists()


ids = st.one_of(
    st.sampled_from(["Total", "visit", "_x0041_", "e\u0301", "A / B", "a\u200b"]),
    st.text(" aA,;'\"=\r\n\t/", max_size=3).map(lambda text: f"{text}a{text}"),
)


@given(st.lists(ids, min_size=2, max_size=2, unique=True))
def test_a_plan_with_any_ids_reads_back(tmp_path_factory, names):
    day = tiny_day([{"id": name} for name in names], [{"id": name} for name in names])
    plan = wsrp.Plan(day.name, {name: (name,) for name in names})
    for name in ("plan.csv", "plan.xlsx"):
        wsrp.save(plan, path := tmp_path_factory.mktemp("ids") / name, instance=day)
        assert wsrp.load_plan(path, day) == plan


def test_a_plan_that_a_table_would_lose_is_not_written(tmp_path):
    day = tiny_day([{}], [{"id": " "}])
    with pytest.raises(wsrp.InputError, match="write JSON"):
        wsrp.save(wsrp.Plan(day.name, {"v0": [" "]}), tmp_path / "plan.csv", instance=day)
    assert list(tmp_path.iterdir()) == []


def test_the_template_has_the_rules_on_and_explains_each_column(tmp_path, command):
    command("template", path := tmp_path / "day.xlsx")
    day, book = wsrp.load_instance(path), openpyxl.load_workbook(path)
    wanted = {
        "latest_start",
        "break_minutes",
        "firm_availability",
        "whole_visits",
        "weights.continuity",
    }
    assert wanted <= set(day.extensions)
    assert all(place.lat for place in day.locations)
    columns = {(t, cell.value) for t in ("visits", "workers", "locations") for cell in book[t][1]}
    columns |= {("settings", cell.value) for cell in book["settings"]["A"][1:]}
    columns |= {("settings", f"weights.{term}") for term in type(day.weights).model_fields}
    assert columns <= {row[:2] for row in book["guide"].values}
