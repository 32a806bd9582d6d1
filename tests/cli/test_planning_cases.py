"""Days as coordinators have them. All are synthetic."""

import json
import warnings

import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT

CASES = ROOT / "tests" / "data" / "planning"


@pytest.fixture
def run(command, monkeypatch):
    """By each file's own rules. test_rota_cases.py has the preset's."""

    def in_case(case, *arguments):
        monkeypatch.chdir(CASES / case)
        day = next(path.name for path in sorted((CASES / case).glob("day*")))
        status, out, err = command(arguments[0], day, "--preset=none", *arguments[1:])
        return status, err + out

    return in_case


def load(path, **options):
    with warnings.catch_warnings(action="ignore"):
        return wsrp.load_instance(CASES / path, **options)


@pytest.mark.parametrize(
    ("case", "status", "words"),
    [
        ("blank-availability", 2, 'the blank hours of "Bea"'),
        ("carer-not-in-today", 0, 'ignoring the preferred "Bea": not among the workers'),
        ("diagonal-sentinel", 3, "to itself is 99999"),
        ("export-columns", 2, 'every visit is cancelled ("v1")'),
        ("half-double-up", 3, "1 part-staffed visit. Set the rule whole_visits"),
        ("hours-as-minutes", 0, '"2 h" in a table'),
        ("hours-as-minutes", 0, '"37.5 h" in a table'),
        ("latlon-under-xy", 0, "x and y look like degrees"),
        (
            "night-visit-to-day-worker",
            0,
            "02:00 is before every shift; for the next morning write 26:00",
        ),
        ("off-shift-feasible", 0, "Feasible, but with 1 off-shift call."),
        (
            "off-shift-reason",
            3,
            "Ann is off shift (07:00-14:00). To cover it, ask Ann to work until 20:40",
        ),
        ("seconds-matrix", 3, "w1 is 300 min away"),
        ("seconds-matrix", 3, "travel is at 0.43 units an hour"),
        ("shift-12-hour", 2, "write 14:00 for the afternoon"),
        ("unreachable-first-leg", 0, 'it takes 2147483647 min from "office" to "a"'),
        ("week-as-one-day", 0, "2027-01-14 to 2027-01-15"),
    ],
)
def test_the_fault_is_named(run, case, status, words):
    ended, said = run(case, "solve")
    assert (ended, words in said) == (status, True), said


@pytest.mark.parametrize(
    ("case", "flags", "words"),
    [
        ("cancel-then-replan", "--from plan.csv", "Ann\n    cancelled: v2"),
        (
            "replan-leaves-in-past",
            "--from plan.csv --keep-before 11am --without ann",
            "Bea is 44.5 min away at 11:00",
        ),
        ("without-case", "--without carer\u00a0two", "1 worker absent: Carer Two."),
        ("without-case", "--without Carer_Two", 'is "Carer Two" meant?'),
    ],
)
def test_planning_again(run, case, flags, words):
    assert words in run(case, "solve", *flags.split(" "))[1]


def test_times_are_read_as_they_are_meant():
    assert load("dated-end-two-days/day").visits[0].duration == 36 * 60
    assert load("dates-from-1904/day.xlsx").visits[1].start == 25 * 60 + 30
    german = load("german-times/day")
    assert [(visit.start, visit.duration) for visit in german.visits] == [(390, 60), (870, 30)]
    assert german.workers[0].availability == ((420, 840),)


@pytest.mark.parametrize(
    ("case", "rule", "teams"),
    [
        ("half-double-up", "whole_visits", {"hoist": [], "insulin": ["Ann"]}),
        ("off-shift-feasible", "firm_availability", {"bed": []}),
    ],
)
def test_a_rule_puts_it_right(tmp_path, case, rule, teams):
    (headings := tmp_path / "rules.toml").write_text(f"[settings]\n{rule} = true")
    plan = wsrp.solve(load(f"{case}/day", headings=headings, preset="none")).plan
    assert {visit: plan.team(visit) for visit in teams} == teams


def test_the_agencys_export_loads_unedited():
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(wsrp.InputError, match=r'--from too\n(.*\n)+"Carer" = "ignore"'),
    ):
        wsrp.load_instance(CASES / "agency-day" / "export.xlsx")
    with pytest.warns(wsrp.InputWarning) as caught:
        day = wsrp.load_instance(CASES / "agency-day" / "export.xlsx", ignore_unread=True)
    assert 'the cancelled visits "88120", "88150"' in str(caught[0].message)
    assert (len(day.visits), len(day.locations), str(day.first_date)) == (94, 40 + 14, "2027-01-14")
    visit, worker = day.visits[0], day.workers[1]
    assert (visit.label, visit.address, visit.workers_required) == (
        "Synthetic Client 01",
        "ZZ4 1ZZ",
        2,
    )
    assert (worker.availability, worker.max_week_minutes) == (((420, 870),), 1800)
    assert [each.label for each in day.workers if each.off] == ["Synthetic Carer 05"]
    assert day.rules.firm_availability
    with warnings.catch_warnings(action="ignore"):
        plan = wsrp.load_plan(CASES / "agency-day" / "export.xlsx", day, is_earlier=True)
    assert plan.team("88100") == ["E100", "E101"]


@pytest.mark.slow
def test_with_two_absent_the_agencys_plan_keeps_the_rules_and_every_red_call(tmp_path, command):
    (headings := tmp_path / "rules.toml").write_text(
        "[settings]\nfirm_availability = true\nwhole_visits = true\ncontinuity = 15\n"
        '[defaults.workers]\nbreak_minutes = 30\nbreak_after = "6 h"\n'
    )
    path, absent = (
        CASES / "agency-day" / "from-template.xlsx",
        ["Synthetic Carer 03", "Synthetic Carer 07"],
    )
    options = "--headings", headings, "--rounds=20000", "--json", "--without", *absent
    solved = json.loads(command("solve", path, *options)[1])
    assert [
        solved["terms"][term] for term in ("availability", "missed_breaks", "broken_rules")
    ] == [0] * 3
    visits = {visit.id: visit for visit in load(path).visits}
    left = [(visits[vacancy["visit"]], vacancy["slots"]) for vacancy in solved["vacancies"]]
    assert {(visit.priority, slots == visit.workers_required) for visit, slots in left} == {
        (1, True)
    }
    assert solved["details"]["visits"]["Synthetic Client 01 Morning"]["notes"] == "Key safe 7579"
