"""Each worker's own page and calendar."""

import datetime as dt
import io

import icalendar
import pypdf
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT
from tests.support.extended_days import two_place_day

DATE = dt.date(2027, 1, 14)


def write(folder, visits, workers, teams, *, with_notes=False, **rest):
    day = two_place_day(visits, workers, first_date=DATE, **rest)
    plan = wsrp.Plan(day.name, {f"v{index}": team.split() for index, team in enumerate(teams)})
    wsrp.write_sheets(plan, folder, instance=day, with_notes=with_notes)
    return day, plan


def events(path):
    return icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")


def test_a_worker_is_told_of_their_own_visits_and_no_others(tmp_path, opened):
    alder = {"customer": "Alder", "address": "3 Example Street", "notes": "Key safe 1234"}
    birch = {"customer": "Birch", "address": "9 Other Road", "notes": "Code 9999", "after": "v0"}
    visits = [{"start": "25:30", "workers_required": 2, **alder}, {"start": "27:00", **birch}]
    workers = [{"name": "Larch"}, {"name": "Maple", "address": "Private Lane"}, {"name": "Oak"}]
    write(tmp_path, visits, workers, ["w0 w1", "w1"])
    shown = opened(tmp_path / "Larch.html").inner_text("body")
    assert all(words in shown for words in (*alder.values(), "With Maple", "14 January 2027"))
    for name in ("Larch.html", "Larch.ics"):
        text = (tmp_path / name).read_text().replace("\n ", "")
        assert not any(words in text for words in ("Birch", "Other Road", "9999", "Private Lane"))
    [event] = events(tmp_path / "Larch.ics")
    assert (event.start, event.end) == (
        dt.datetime(2027, 1, 15, 1, 30),
        dt.datetime(2027, 1, 15, 2, 30),
    )
    assert (event["SUMMARY"], event["LOCATION"]) == ("Alder", "3 Example Street")
    assert "No visits" in opened(tmp_path / "Oak.html").inner_text("body")


def test_a_new_plan_replaces_a_sheet_and_keeps_each_events_id(tmp_path):
    visits, workers = [{"start": 100}, {"start": 300}], [{}, {}, {}]
    write(tmp_path, visits, workers, ["w0", "w1"])
    [before] = events(tmp_path / "w0.ics")
    write(tmp_path, visits, workers[:2], ["w0", "w0"])
    first, second = events(tmp_path / "w0.ics")
    assert first["UID"] == before["UID"] != second["UID"]
    assert [event["STATUS"] for event in events(tmp_path / "w1.ics")] == ["CANCELLED"]


def test_names_and_notes_stay_text_and_in_the_folder(tmp_path, opened):
    text = "<b id='planted'>; a, b\\c\nEND:VEVENT\nBEGIN:VEVENT " + "ü" * 90
    names = ["../../x", "X", "con", "…", text]
    visit = {"start": 100, "name": text, "address": text, "notes": text, "workers_required": 2}
    folder = tmp_path / "in" / "sheets"
    write(folder, [visit], [{"name": name} for name in names], ["w0 w4"], with_notes=True)
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in written} == {folder}
    assert len({path.name.casefold() for path in written}) == 2 * len(names)
    [event] = events(folder / "x-w0.ics")
    assert (event["SUMMARY"], event["LOCATION"], event["DESCRIPTION"].count(text)) == (
        text,
        text,
        2,
    )
    assert max(map(len, (folder / "x-w0.ics").read_bytes().split(b"\r\n"))) <= 75
    page = opened(folder / "x-w0.html")
    assert (page.locator("#planted").count(), page.text_content(".note")) == (0, text)


def test_a_calendar_escapes_what_rfc_5545_says(tmp_path):
    """By its bytes, since a lenient parser would forgive a bare semicolon."""
    write(tmp_path, [{"start": 100, "address": "a;b,c\\d\ne:f"}], [{}], ["w0"])
    assert rb"LOCATION:a\;b\,c\\d\ne:f" in (tmp_path / "w0.ics").read_bytes().split(b"\r\n")


@pytest.mark.slow
def test_a_sheet_has_its_name_on_every_printed_page(tmp_path, opened):
    visits = [{"start": 20 * n, "duration": 15, "notes": "Ring twice"} for n in range(1, 50)]
    day, plan = write(tmp_path, visits, [{"name": "Larch"}], ["w0"] * len(visits))
    wsrp.write_page(plan, tmp_path / "plan.html", instance=day)
    for name in ("Larch.html", "plan.html"):
        pages = [
            p.extract_text()
            for p in pypdf.PdfReader(io.BytesIO(opened(tmp_path / name).pdf())).pages
        ]
        sheets = [text for text in pages if "Ring twice" in text]
        assert len(sheets) > 1
        assert all("Larch" in text for text in sheets)


@pytest.mark.slow
def test_on_a_phone_nothing_overprints_and_no_word_is_broken(tmp_path, command, opened):
    case = ROOT / "tests" / "data" / "planning" / "phone-sheet"
    outputs = "--report", tmp_path / "plan.html", "--sheets", tmp_path, "--date", "14.1.2027"
    assert command("check", case / "day", case / "plan.csv", *outputs)[0] == 0
    for name in ("plan.html", "Tracey-Bell.html"):
        page = opened(tmp_path / name)
        page.set_viewport_size({"width": 390, "height": 800})
        time, title = (each.bounding_box() for each in page.locator(".call b").all())
        assert time["x"] + time["width"] < title["x"]
        assert title["height"] == time["height"]
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert events(tmp_path / "Tracey-Bell.ics")[0].start == dt.datetime(2027, 1, 14, 7)


def test_a_day_with_no_date_is_taken_for_today_aloud_and_a_doubtful_date_is_refused(tmp_path):
    day = two_place_day([{"start": 100}], [{}])
    with pytest.warns(wsrp.InputWarning, match="has no date, so the sheets are for today"):
        wsrp.write_sheets(wsrp.Plan(day.name, {}), tmp_path, instance=day)
    with pytest.raises(wsrp.InputError, match="write it like"):
        wsrp.write_sheets(wsrp.Plan(day.name, {}), tmp_path, instance=day, date="01/02/2027")
