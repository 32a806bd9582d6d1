"""Exports that were once misread in silence. All are synthetic, and worked by hand."""

import datetime as dt
import json
import shutil
import warnings

import icalendar
import pytest

import wsrp_jax as wsrp
from tests.support.days import AGENCY_WEEK, ROOT

CASES = ROOT / "tests" / "data" / "reading"


@pytest.fixture
def run(command, monkeypatch, tmp_path):
    """By each file's own rules. test_rota_cases.py has the preset's."""

    def in_case(case, words):
        monkeypatch.chdir(shutil.copytree(CASES / case, tmp_path / case, dirs_exist_ok=True))
        status, out, err = command(*words.split(), "--preset=none")
        return status, out if "--json" in words else err + out

    return in_case


def load(path, **options):
    with warnings.catch_warnings(action="ignore"):
        return wsrp.load_instance(CASES / path, ignore_unread=True, **options)


@pytest.mark.parametrize(
    ("case", "words", "status", "said"),
    [
        ("clock-change-night", "check spring plan.csv", 3, "sit (22:00-31:00) on Sat 27 Mar"),
        ("days-off-taken-for-header", "check week", 0, "2 visits, 2 slots, 1 workers"),
        ("excel-formula-never-calculated", "check day.xlsx", 2, '"=B2*1.5"; it has no saved'),
        ("excel-formula-never-calculated", "check day.xlsx", 2, '(1,0,0)"; it has no saved'),
        ("excel-hidden-sheet", "check day.xlsx", 2, 'NOT READ: the hidden sheet "visits"'),
        ("fortnightly", "check week", 2, "no first_date of the visit's own"),
        ("fortnightly", "check week --headings begun.toml", 0, "7 visits"),
        (
            "fortnightly",
            "check week --headings begun.toml --dates 2027-01-11..2027-01-17",
            0,
            "5 visits",
        ),
        ("leave-range-first-day-only", "check week --headings ours.toml", 2, "table of absences"),
        ("matrix-not-read", "check day plan.csv", 2, 'NOT READ: "duration_matrix_DRIVE.csv"'),
        ("matrix-not-read", "check day plan.csv --ignore-unread", 0, 'heeded: "duration_matrix'),
        ("driver-yes-no", "check week --headings h.toml", 2, 'column "Driver?" is "N"'),
        ("excluded-carer-sent", "solve day", 2, '[names]\n"Bob Brown" = "Robert Brown"'),
        ("excluded-carer-sent", "solve day --ignore-unread", 2, '"Bob Brown", who is not among'),
        ("excluded-carer-sent", "solve day-fuller-name", 2, '"Ann Brown" = "Ann"'),
        ("finish-by-window", "check day too-late.csv", 3, "Infeasible"),
        ("gender-column-green", "solve week", 2, '"Carer Gender Pref" = "worker_gender"'),
        ("no-coordinates", "check week", 2, "[defaults.visits]\nx = 0\ny = 0"),
        ("priority-one-dropped", "solve day", 2, "could be the most urgent or the least"),
        ("same-worker-link", "check day plan.csv", 2, 'NOT READ: the column "Same Carer As"'),
        ("text-benchmark-format", "check day.txt", 2, "HHCRSP's text layout; give the JSON"),
        ("total-travel-limit", "check day plan.csv", 2, "could limit each journey"),
        ("unread-columns", "solve absence", 2, '"Bob Brown" = "Robert Brown"'),
        ("unread-columns", "solve avoid", 2, '"Avoid" = "excluded_workers"'),
        ("unread-columns", "convert avoid avoid.xlsx", 2, 'NOT READ: the column "Avoid"'),
        ("unread-columns", "solve carers", 2, '"Carers" = "workers_required"'),
        ("unread-columns", "solve double-call", 2, '"Double Call" = "workers_required"'),
        ("unread-columns", "solve gender-pref", 2, '"Gender Pref" = "worker_gender"'),
        ("unread-columns", "solve no-carers", 2, '"No. Carers" = "workers_required"'),
        ("unread-columns", "solve staff-req", 2, '"Staff Req" = "workers_required"'),
        ("repeat-end-date", "check week", 0, "8 visits"),
        ("utc-visits-local-shifts", "check day plan.csv", 2, "set time_zone, which may be UTC"),
        ("weekday-hours-not-firm", "solve week", 3, "1 uncovered visit."),
        ("weekdays-read-as-one-day", "check week", 2, "there is no first_date"),
        ("worker-name-edit-ignored", "check day plan.csv", 2, 'is "Marta Wood"; worker gives it'),
    ],
)
def test_what_is_said(run, case, words, status, said):
    ended, text = run(case, words)
    assert (ended, said in text) == (status, True), text


@pytest.mark.parametrize(
    ("case", "words", "objective"),
    [
        ("clock-change-night", "check autumn plan.csv", 30),
        ("dated-night-call", "solve week", 40),
        ("finish-by-window", "solve day --time-limit=1e-9", 4),
        ("night-split-at-midnight", "check week plan.csv", 20),
        ("parking-between-housemates", "check day plan.csv", 0),
        ("parking-between-housemates", "solve day", 0),
        ("km-labelled-miles", "solve day", pytest.approx(4.35, abs=0.005)),
    ],
)
def test_what_a_feasible_plan_costs(run, case, words, objective):
    status, out = run(case, f"{words} --json")
    assert (status, json.loads(out)["objective"]) == (0, objective)


@pytest.mark.parametrize(
    ("case", "day", "workers"),
    [
        ("client-exclusion-ignored", "day", ["Ann Pell"]),
        ("excel-leave-merged-across", "day.xlsx", ["Bob"] * 3),
        ("leave-range-first-day-only", "week", ["Ann"] * 3),
    ],
)
def test_one_who_is_barred_or_away_is_not_sent_though_they_are_cheaper(run, case, day, workers):
    status, out = run(case, f"solve {day} --json")
    assert (status, [who for [who] in json.loads(out)["assignments"].values()]) == (0, workers)


@pytest.mark.parametrize("season", ["spring", "autumn"])
def test_a_night_ends_in_the_calendar_when_the_clock_says(run, tmp_path, season):
    run("clock-change-night", f"check {season} plan.csv --sheets sheets")
    content = (tmp_path / "clock-change-night" / "sheets" / "Ann.ics").read_bytes()
    assert icalendar.Calendar.from_ical(content).walk("VEVENT")[0].end.timetz() == dt.time(7)


@pytest.mark.parametrize(
    ("case", "day", "teams"),
    [
        ("excluded-carer-sent", "day", {"101": ["Bea"]}),
        ("gender-column-green", "week", {"V1": ["S2"]}),
        ("no-coordinates", "week", {"a": ["Oak"], "b": ["Oak"], "c": ["Elm"]}),
        ("priority-one-dropped", "day", {"101": ["Ann"], "102": [None]}),
        ("unread-columns", "absence", {"v1": ["Bea"]}),
        ("unread-columns", "avoid", {"101": ["Bea"]}),
        ("unread-columns", "carers", {"101": ["Ann", "Bea"]}),
        ("unread-columns", "double-call", {"101": ["Ann", "Bea"]}),
    ],
)
def test_the_lines_of_the_message_settle_it_as_they_stand(run, tmp_path, case, day, teams):
    said = run(case, f"solve {day}")[1]
    (tmp_path / case / day / "headings.toml").write_text(said.partition("headings.toml:")[2])
    assignments = json.loads(run(case, f"solve {day} --json")[1])["assignments"]
    assert {visit: sorted(assignments[visit]) for visit in teams} == teams


def test_a_priority_that_the_headings_do_not_translate_is_still_in_doubt(tmp_path):
    (ours := tmp_path / "ours.toml").write_text('[values.visits.Priority]\n1 = "red"')
    with pytest.raises(wsrp.InputError, match='"3" = 1'):
        wsrp.load_instance(CASES / "priority-one-dropped" / "day", headings=ours)


def test_a_headings_file_translates_cells(tmp_path):
    text = '[workers]\n"Driver?" = "travel_factor"\n[values.workers."Driver?"]\nY = "car"\nn = 5'
    (ours := tmp_path / "ours.toml").write_text(text)
    assert load("driver-yes-no/week", headings=ours).workers[0].travel_factor == 5


def test_an_ambiguous_first_date_is_one_error(run):
    status, said = run("first-date-day-first", "check week")
    assert (status, said.count("error:"), "4 January or 1 April" in said) == (2, 1, True)


def test_too_many_rows_are_refused_with_the_one_remedy(tmp_path):
    (tmp_path / "workers.csv").write_text("id\nw")
    rows = (f"v{index},0,0,08:00,30,2027-01-{1 + index % 28:02}\n" for index in range(50_001))
    (tmp_path / "visits.csv").write_text("id,x,y,start,duration,date\n" + "".join(rows))
    with pytest.raises(wsrp.InputError, match=r"the limit is 50000; export fewer dates$"):
        wsrp.load_instance(tmp_path, dates="2027-01-04")


def test_values():
    assert [visit.id for visit in load("excel-hidden-sheet/day.xlsx").visits] == ["new"]
    hours = load("excel-leave-merged-across/hours.xlsx")
    assert [len(dates) for dates in hours.working_dates] == [3]
    floats = load("float-ids/day")
    assert [visit.location for visit in floats.visits] == ["156", "174"]
    assert floats.workers[1].travel_factor == 5
    assert load("date-serial/day").first_date == dt.date(2027, 1, 14)
    assert [visit.latest_start for visit in load("finish-by-window/day").visits] == [690, 675]
    iso = load("iso-durations/day")
    assert [visit.duration for visit in iso.visits] == [30, 75]
    assert [(w.travel_factor, w.off) for w in iso.workers] == [(2, False), (1, True)]
    namesakes = load("namesake-cancelled/week").visits
    assert (len(namesakes), [v.whose for v in namesakes if v.date.day == 13]) == (13, ["C2"])
    assert [date.day for date in load("usual-off-beats-shifts/week").working_dates[0]] == [4, 5]
    # Two of her five working days are left.
    assert load("leave-keeps-full-contract/week").contracts[0].min_week_minutes == 600 * 2 / 5


def test_an_agencys_week_loads_as_it_is(command):
    week = load(AGENCY_WEEK)
    assert (len(week.visits), len(week.workers), week.rules.firm_availability) == (381, 18, True)
    morning, lunch, tea, _ = week.visits[:4]
    assert morning.start_windows == ((405, 465),)
    assert (lunch.after, tea.after, tea.min_gap) == (morning.id, lunch.id, 240)
    barred = {visit.customer: set(visit.excluded_workers) for visit in week.visits}
    assert (barred["Harold Dove"], [*barred.values()].count({"S04", "S09", "S14"})) == ({"S04"}, 6)
    assert [date.day for date in week.working_dates[week.worker_index["S15"]]] == [11, 12]
    status, out, errors = command("check", AGENCY_WEEK)
    unread = [line.split("  ")[1] for line in out.splitlines() if line.endswith("(not read)")]
    assert (status, unread) == (2, ["Contracted Hours", "Area"])
    assert all(f'"{heading}"' in errors for heading in unread)


@pytest.mark.parametrize(
    "day",
    [
        AGENCY_WEEK,
        "client-exclusion-ignored/day",
        "repeat-end-date/week",
        "matrix-not-read/day",
    ],
)
def test_the_headings_that_check_writes_change_nothing_until_they_are_edited(
    command, tmp_path, day
):
    ours = tmp_path / "ours.toml"
    assert command("check", CASES / day, "--write-headings", ours, "--ignore-unread")[0] == 0
    before, after = load(day), load(day, headings=ours)
    assert (after, after.provenance) == (before, before.provenance)
    ours.write_text(ours.read_text().replace('# "', '"'))
    assert load(day, headings=ours).provenance.unread == ()
    assert command("check", CASES / day, "--write-headings", ours)[0] == 2


def test_headings_are_written_for_a_day_that_is_refused_for_want_of_them(command, tmp_path):
    (day := tmp_path / "day").mkdir()
    (day / "workers.csv").write_text("id\nw")
    (day / "visits.csv").write_text('id,x,y,"At ""about""",duration\nv,0,0,08:00,30')
    ours = tmp_path / "ours.toml"
    assert command("check", day, "--write-headings", ours)[0] == 2
    line = '"At \\"about\\"" = '
    ours.write_text(ours.read_text().replace(f'# {line}"ignore"', f'{line}"start"'))
    assert wsrp.load_instance(day, headings=ours).visits[0].start == 480
