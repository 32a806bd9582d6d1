"""No command destroys a file, or shows someone what is another's. All cases are synthetic."""

import shutil
from pathlib import Path

import pytest

import wsrp_jax as wsrp
from tests.report.test_sheets import events
from tests.support.days import RELEASES, ROOT

DATA = ROOT / "tests" / "data"


@pytest.fixture
def enter(command, monkeypatch, tmp_path):
    def run(words):
        bare = ["--preset=none"] if words.startswith("solve") else []  # It needs no compiling.
        status, out, err = command(*words.split(), *bare)
        return status, err + out

    def in_case(case):
        monkeypatch.chdir(shutil.copytree(DATA / case, tmp_path / "case"))
        return run

    return in_case


@pytest.mark.parametrize(
    "words",
    [
        *(f"solve day --{it} my-week.xlsx" for it in ("out", "payroll", "report", "letters")),
        "convert day my-week.xlsx",
        "generate --out my-week.xlsx",
        "generate --plan-out my-week.xlsx",
    ],
)
def test_a_filled_in_week_is_replaced_only_by_force(enter, words):
    run, week = enter("writing/overwrites-other-file"), Path("my-week.xlsx")
    before = week.read_bytes()
    status, said = run(words)
    assert (status, "give --force" in said, week.read_bytes() == before) == (2, True, True)
    assert (run(f"{words} --force")[0], week.read_bytes() == before) == (0, False)


@pytest.mark.parametrize(
    ("option", "other", "name"),
    [
        ("out", "payroll", "it.csv"),
        ("out", "report", "it.json"),
        ("payroll", "out", "it.xlsx"),
        ("report", "letters", "it.html"),
        ("letters", "report", "it.html"),
    ],
)
def test_an_output_replaces_its_own_kind_and_no_other(enter, option, other, name):
    run = enter("writing/overwrites-other-file")
    statuses = [run(f"solve day --{each} {name}")[0] for each in (option, option, other)]
    assert statuses == [0, 0, 2]


def test_folders_keep_what_is_someone_elses(enter):
    run = enter("writing/overwrites-other-file")
    shutil.copytree(RELEASES[0] / "study", "study")
    Path("theirs").mkdir()
    for name, words in (
        ("Ann.html", "solve day --sheets theirs"),
        ("visits.csv", "convert day theirs"),
        ("index.html", "report study --out theirs"),
    ):
        (path := Path("theirs", name)).write_text("mine")
        assert (run(words)[0], path.read_text()) == (2, "mine")


@pytest.mark.slow
def test_an_enquiry_leaves_an_accepted_offer_whole(enter):
    run = enter("writing/offer-overwrites-accepted")
    assert run("offer day plan.csv will.csv --out offers")[0] == 3
    assert [*Path("offers").iterdir()] == []
    assert run("convert day offers/with-new-visits.xlsx")[0] == 0
    before = Path("offers/with-new-visits.xlsx").read_bytes()
    for words, status in (("vera.csv", 2), ("will.csv", 2), ("will.csv --force", 3)):
        assert run(f"offer day plan.csv {words} --out offers")[0] == status
        assert Path("offers/with-new-visits.xlsx").read_bytes() == before


@pytest.mark.parametrize("day", ["flat", "with-phones"])
def test_namesakes_have_a_letter_each(enter, day):
    assert enter("writing/namesake-letter")(f"solve {day} --letters letters.html")[0] == 0
    _, first, second = Path("letters.html").read_text().split("<section")
    assert ["Dear Mary Smith" in letter for letter in (first, second)] == [True, True]
    assert ["1 Elm Road" in first, "9 Oak Lane" in second] == [True, True]
    assert ["08:00" in first, "08:00" in second] == [True, False]


def test_an_uncovered_call_names_its_customer_who_is_to_be_rung(enter):
    run = enter("writing/no-client-name")
    said = run("solve week --report page.html")[1]
    for text in (said, Path("page.html").read_text()):
        assert "Berta Sele, Tea (16:00-16:30) has no worker" in text
        assert "Anna is busy with Hedwig Amann, Tea" in text
    Path("last.csv").write_text("visit,worker,date,location,start\nV0,S1,2026-12-28,C1,16:00")
    to_ring = run("solve week --from last.csv")[1].partition("Customers to ring:")[2]
    assert to_ring.split()[:2] == ["Berta", "Sele"]
    assert "the visit at 16:00: nobody comes" in to_ring


def test_an_offices_comments_stay_in_the_office(enter):
    assert enter("writing/office-comments-on-sheet")("solve day --sheets s --with-notes")[0] == 0
    sent = "".join(path.read_text() for path in Path("s").iterdir())
    assert [words in sent for words in ("4711", "investigation", "overdue")] == [True, False, False]


@pytest.mark.parametrize("option", ["--from plan.csv", ""])
def test_one_who_has_left_has_their_sheet_withdrawn(enter, option):
    run = enter("writing/stale-sheet")
    assert run("solve before --out plan.csv --sheets s")[0] == 0
    assert run(f"solve after {option} --sheets s")[0] == 0
    page = Path("s/Ann.html").read_text()
    assert ("No visits" in page, "4711" in page) == (True, False)
    assert [event["STATUS"] for event in events(Path("s/Ann.ics"))] == ["CANCELLED"]


def test_another_teams_sheets_in_the_folder_stand(enter):
    run = enter("writing/stale-sheet")
    run("solve before --sheets s")
    before = Path("s/Ann.ics").read_bytes()
    Path("after/workers.csv").write_text("id\nBea\nCal\nDee")
    assert run("solve after --sheets s")[0] == 0
    assert Path("s/Ann.ics").read_bytes() == before


def test_a_rescued_plan_is_for_its_owner_alone(enter, monkeypatch):
    run = enter("writing/overwrites-other-file")

    def fail(*_):
        raise wsrp.InputError("the disk is full")

    monkeypatch.setattr(wsrp, "save", fail)
    assert run("solve day --out plan.csv")[0] == 2
    [kept] = Path().glob("wsrp-plan-*.json")
    assert kept.stat().st_mode & 0o777 == 0o600
    assert wsrp.load_plan(kept, wsrp.load_instance("day")).team("v1") == ["Ann"]


def test_a_genetic_option_does_not_send_one_who_is_off(enter):
    run = enter("planning/genetic-ignores-rules")
    status, said = run("solve day --generations 20 --backend numpy --out plan.csv")
    assert (status, Path("plan.csv").exists()) == (2, False)
    assert all(word in said for word in ("pinned_workers", "off", "auto", "in_the_papers_model"))
