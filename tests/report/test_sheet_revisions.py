"""Sheets and calendars reach the right person, and say what has changed."""

import datetime as dt
import re
import shutil

import pytest

import wsrp_jax as wsrp
from tests.report.test_sheets import DATE, events, write
from tests.support.days import ROOT
from tests.support.extended_days import two_place_day

CASES = ROOT / "tests" / "data" / "writing"


@pytest.fixture
def run(command, monkeypatch, tmp_path):
    def in_case(case, *lines):
        monkeypatch.chdir(folder := shutil.copytree(CASES / case, tmp_path / case))
        assert [command(*line.split(), "--preset=none")[0] for line in lines] == [0] * len(lines)
        return folder

    return in_case


def stems(folder):
    return sorted(path.stem for path in folder.glob("*.ics"))


def test_names_keep_their_vowels_and_notes_stay_out_of_calendars(run):
    check = "check day plan.csv --date 2027-03-01 --sheets"
    folder = run("sheet-names-lose-vowels", f"{check} plain", f"{check} noted --with-notes")
    assert stems(folder / "plain") == ["रानी", "रीना"]
    [plain], [noted] = (events(folder / name / "रीना.ics") for name in ("plain", "noted"))
    assert ("जाँच" in plain.get("DESCRIPTION", ""), "जाँच" in noted["DESCRIPTION"]) == (False, True)
    assert "जाँच" in (folder / "plain" / "रीना.html").read_text("utf-8")


def test_namesakes_keep_their_own_files(run):
    days = (f"solve {day}.json --sheets s" for day in ("monday", "tuesday"))
    folder = run("namesakes-swap-sheets", *days) / "s"
    assert stems(folder) == ["Ann-Lee-w1", "Ann-Lee-w2", "Bob"]
    assert [events(folder / f"Ann-Lee-{who}.ics")[0].start.day for who in ("w1", "w2")] == [4, 5]


@pytest.mark.filterwarnings("ignore:.*also holds sheets")
def test_a_name_does_not_pass_to_a_newcomer(tmp_path):
    ann, newcomer = ({"id": who, "name": "Ann"} for who in ("a", "b"))
    for workers in ([ann], [newcomer], [newcomer, ann]):
        write(tmp_path, [{"start": 100}], workers, ["a"] * (ann in workers))
    assert stems(tmp_path) == ["Ann", "Ann-b"]
    assert [events(tmp_path / name)[0]["SUMMARY"] for name in ("Ann.ics", "Ann-b.ics")] == [
        "v0",
        "No visits",
    ]


def test_an_event_has_a_place_and_a_calendar_has_an_event(run):
    [event] = events(run("calendar-no-place", "check day plan.csv --sheets s") / "s" / "Ann.ics")
    assert (event["GEO"].latitude, event["GEO"].longitude) == (52.96, -1.17)
    assert event["LOCATION"] == "52.96, -1.17"
    folder = run("ics-empty-calendar", "check day plan.csv --sheets s --date 2027-03-01")
    [event] = events(folder / "s" / "Bob.ics")
    assert (event["SUMMARY"], str(event.start)) == ("No visits", "2027-03-01")


def test_a_visit_with_no_id_keeps_its_event_when_it_moves(run):
    lines = (f"solve {day} --sheets {day}-sheets --date 2027-03-01" for day in ("before", "after"))
    folder = run("ics-id-changes-with-start", *lines)
    [before], [after] = (
        events(folder / f"{day}-sheets" / "Ann.ics") for day in ("before", "after")
    )
    assert (after["UID"], after.start.minute) == (before["UID"], 30)


def test_rotas_that_share_their_ids_share_no_event(tmp_path):
    rotas = [
        ({}, {}),
        ({}, {"name": "north"}),
        ({"customer": "Elm"}, {}),
        ({"location": "home"}, {}),
    ]
    for index, (visit, rest) in enumerate(rotas):
        write(tmp_path / str(index), [{"start": 100} | visit], [{}], ["w0"], **rest)
    assert len({events(path)[0]["UID"] for path in tmp_path.glob("*/w0.ics")}) == len(rotas)


def test_a_sheet_marks_what_changed_and_a_calendar_cancels_what_went(tmp_path):
    def visits(second):
        return [{"start": "08:00"}, {"start": second}, {"start": "14:00"}, {"start": "16:00"}]

    write(tmp_path, visits("10:00"), [{}, {}], ["w0", "w0", "w0", "w1"])
    before = events(tmp_path / "w0.ics")
    assert 'class="changed"' not in (tmp_path / "w0.html").read_text()
    for _ in range(2):
        write(tmp_path, visits("11:00"), [{}, {}], ["w0", "w0", "w1", "w0"])
        page, after = (tmp_path / "w0.html").read_text(), events(tmp_path / "w0.ics")
        assert page.count('class="changed"') == 3
        assert all(
            words in page for words in ("Moved from 10:00-11:00", ">New<", "<s>14:00-15:00 v2")
        )
        now = {event["UID"]: event for event in after}
        assert [now[event["UID"]].get("STATUS") for event in before] == [None, None, "CANCELLED"]
        assert all(now[event["UID"]]["SEQUENCE"] > event["SEQUENCE"] for event in before)
    write(tmp_path, visits("11:00"), [{}, {}], ["w0"] * 4)
    assert [event.get("STATUS") for event in events(tmp_path / "w0.ics")] == [None] * 4


def test_one_who_has_left_the_rota_has_their_events_cancelled(tmp_path):
    write(tmp_path, [{"start": 100}], [{}, {}], ["w1"])
    [before] = events(tmp_path / "w1.ics")
    write(tmp_path, [{"start": 100}], [{}], ["w0"])
    [after] = events(tmp_path / "w1.ics")
    assert (after["UID"], after["STATUS"]) == (before["UID"], "CANCELLED")


def test_a_replan_cancels_events_in_a_new_folder_too(tmp_path):
    day, plan = write(tmp_path / "old", [{"start": 100}], [{}, {}], ["w0"])
    wsrp.write_sheets(wsrp.solve(day, from_plan=plan, without=["w0"]), tmp_path / "new")
    [before], [after] = (events(tmp_path / name / "w0.ics") for name in ("old", "new"))
    assert (after["UID"], after["STATUS"]) == (before["UID"], "CANCELLED")


def test_a_sheet_says_home_and_why_someone_is_away(run, tmp_path):
    page = (
        run("leave-at-staff-number", "solve week --sheets s") / "s" / "Hannah-Voss.html"
    ).read_text()
    heading, _, days = page.partition("</thead>")
    assert ("07700 900017" in heading, "07700" in days, "Leave home by 07:58" in days) == (
        True,
        False,
        True,
    )
    absences = [{"worker": "w0", "from": DATE, "kind": "Annual leave"}]
    day = two_place_day([{"start": 100}], [{}], first_date=DATE, absences=absences)
    wsrp.write_sheets(wsrp.Plan(day.name, {}), tmp_path, instance=day)
    assert "Annual leave." in (tmp_path / "w0.html").read_text()


def test_the_list_to_ring_has_numbers_and_no_codes(run):
    solve = "solve day --from plan.csv --without Grace --report"
    folder = run(
        "ring-list-shows-key-safe", f"{solve} plain.html", f"{solve} noted.html --with-notes"
    )
    plain, noted = (
        (folder / name).read_text().partition("Whom to ring")[2].partition("<h2")[0]
        for name in ("plain.html", "noted.html")
    )
    assert all(number in plain for number in ("01632 960001", "07700 900005"))
    assert ("6146" in plain, "6146" in noted) == (False, True)


def test_a_floating_event_never_has_one_end_in_utc(tmp_path):
    visit = {"start": 30, "duration": 120, "date": "2027-10-31"}  # It ends at the second 01:30.
    day = two_place_day([visit], [{}], time_zone="Europe/London").noting(is_time_zone_inferred=True)
    wsrp.write_sheets(wsrp.Plan(day.name, {"v0": ["w0"]}), tmp_path, instance=day)
    [event] = events(tmp_path / "w0.ics")
    assert event.start == dt.datetime(2027, 10, 30, 23, 30, tzinfo=dt.UTC)
    assert event.end - event.start == dt.timedelta(hours=2)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_cancelled_event_keeps_the_zone_that_it_was_sent_in(tmp_path, zone):
    for name, time_zone in (("old", "Europe/London"), ("new", zone)):
        visit = {"id": name, "start": 600, "date": "2027-01-14"}
        day = two_place_day([visit], [{}], time_zone=time_zone)
        wsrp.write_sheets(wsrp.Plan(day.name, {name: ["w0"]}), tmp_path, instance=day)
    text = (tmp_path / "w0.ics").read_text()
    used, defined = (set(re.findall(it, text)) for it in (";TZID=(.+):", "\nTZID:(.+)"))
    assert used == defined == {"Europe/London", zone} - {None}
