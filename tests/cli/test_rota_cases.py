"""Synthetic exports whose rota was once unfit to hand out. Each figure is worked from its file."""

import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT

CASES = ROOT / "tests" / "data" / "rota"
FIRST_PLAN = ("--time-limit", 1e-9)
SEARCHED = ("--rounds", 300)


@pytest.fixture
def case(tmp_path, monkeypatch):
    return lambda name: monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))


@pytest.fixture
def searched_case(case, one_program, one_program_for_offers):
    """With paid travel, which the shared program needs, and which costs nothing in these cases."""

    def enter(name):
        case(name)
        [day] = filter(Path.is_dir, Path().iterdir())
        (day / "headings.toml").write_text("[settings]\npaid_travel = true")

    return enter


@pytest.fixture
def scored(command):
    def run(*arguments):
        status, out, errors = command(*arguments, "--json")
        assert status in (0, 3), errors
        return json.loads(out)

    return run


def payroll(path):
    rows = csv.DictReader(Path(path).read_text("utf-8-sig").splitlines())
    return {row["name"] or row["worker"]: row for row in rows}


@pytest.mark.slow
def test_no_call_is_dropped_to_fill_a_contract(searched_case, scored):
    searched_case("contract-drops-calls")
    plan = scored("solve", "day", *SEARCHED)
    assert [name for name, team in plan["assignments"].items() if not any(team)] == ["sit"]
    assert "Paid and not worked: 1.5 h, which costs 18.00." in plan["headline"]


def test_nobody_is_sent_outside_their_hours(case, scored, command):
    case("default-off-shift")
    plan = scored("solve", "day", *FIRST_PLAN)
    assert plan["assignments"] == {"101": ["Ann"], "102": [None]}
    assert "Ann is off shift (07:00-09:00)" in plan["vacancies"][0]["reason"]
    assert "Assumed, where the file does not say: firm hours, whole teams" in plan["headline"]
    bare = scored("solve", "day", "--preset", "none", *FIRST_PLAN)
    assert bare["assignments"]["102"] == ["Ann"]
    assert "Assumed" not in bare["headline"]
    status, _, errors = command("solve", "blank-shift")
    assert status == 2
    assert 'the blank hours of "Ann"' in errors


def test_a_route_that_is_on_time_at_every_leg_is_feasible(case, scored):
    case("detour-faster-than-direct")
    for plan in (
        scored("check", "day.json", "plan.csv"),
        scored("solve", "day.json"),
        scored("solve", "day.json", "--method", "lns", *FIRST_PLAN),
    ):
        assert (plan["feasible"], plan["objective"]) == (True, 30)


def test_the_genetic_algorithms_count_such_a_route_as_a_conflict():
    day = wsrp.load_instance(CASES / "detour-faster-than-direct" / "day.json")
    plan = wsrp.Plan(day.name, {visit.id: ["Oak"] for visit in day.visits})
    assert wsrp.score(day, plan, strict=True).terms["conflicts"] == 1


def test_pins_may_rely_on_a_detour():
    data = json.loads((CASES / "detour-faster-than-direct" / "day.json").read_text())
    data["visits"] = [visit | {"pinned_workers": ["Oak"]} for visit in data["visits"]]
    assert wsrp.solve(wsrp.Instance.from_dict(data), time_limit=1e-9).score.objective == 30


def test_a_limit_on_days_is_read_and_kept(case, scored):
    case("max-days-a-week")
    for preset in ("care", "none"):
        plan = scored("solve", "week", "--preset", preset, *FIRST_PLAN)
        assert plan["feasible"]
        assert max(Counter(team[0] for team in plan["assignments"].values()).values()) <= 5
    rows = "".join(f"Morning@2027-01-{day},Oak\n" for day in range(11, 18))
    Path("plan.csv").write_text(f"visit,worker\n{rows}")
    [fault] = scored("check", "week", "plan.csv")["violations"]
    assert (fault["amount"], fault["message"]) == (2, "Oak works on 7 dates, and may work on 5")


@pytest.mark.slow
def test_the_cheaper_worker_has_as_many_days_as_they_may(searched_case, scored):
    searched_case("max-days-a-week")
    plan = scored("solve", "week", "--preset", "none", *SEARCHED)
    assert Counter(team[0] for team in plan["assignments"].values()) == {"Oak": 5, "Elm": 2}
    assert plan["objective"] == 5 * 2 + 2 * 10


@pytest.mark.parametrize("preset", ["care", "none"])
@pytest.mark.parametrize(
    ("transport", "rate", "mileage"),
    [("walks", None, 0), ("walks", 0.5, 0), ("car", None, 0), ("car", 0.5, 2.99), ("car", 1, 5.98)],
)
def test_mileage_is_paid_only_at_a_stated_rate_and_not_for_walking(
    case, command, preset, transport, rate, mileage
):
    case("mileage-for-non-driver")
    workers = Path("week/workers.csv")
    workers.write_text(workers.read_text().replace("walks", transport))
    if rate:
        Path("week/settings.csv").write_text(f"setting,value\ncost_per_distance,{rate}\n")
    for copy in ("copy.json", "copy.xlsx"):
        command("convert", "week", copy, "--preset", preset)
    for day in ("week", "copy.json", "copy.xlsx"):
        command("solve", day, "--preset", preset, "--payroll", "pay.csv", *FIRST_PLAN)
        nina = payroll("pay.csv")["Nina"]
        assert (float(nina["distance_from_and_to_home"]), float(nina["mileage"])) == (5.98, mileage)
        Path("pay.csv").unlink()


@pytest.mark.slow
def test_an_offer_in_midweek_starts_from_the_first_date_that_is_left(searched_case, scored):
    searched_case("offer-midweek-says-no")
    answer = scored("offer", "week", "plan.csv", "new.csv", "--keep-before", "wed 11:00", "--out=o")
    assert [name[-2:] for name in answer["visits"]] == ["06", "07", "08", "09", "10"]
    assert answer["offers"]
    for offer in answer["offers"]:
        [start] = offer["times"].values()
        hours = f"08:00-{(start + 30) // 60:02.0f}:{(start + 30) % 60:02.0f}"
        change = f"08:00-08:30 becomes {hours} with a gap of {start - 510:g} min."
        assert offer["days"] == [f"Anna, Wed, Thu, Fri, Sat, Sun: {change}"]
    saved = wsrp.load_instance("o/with-new-visits.xlsx", dates="2027-01-11..2027-01-17")
    assert len(saved.visits) == 14


@pytest.mark.slow
def test_an_offer_follows_a_plan_that_has_a_day_off_in_it(searched_case, scored):
    searched_case("offer-midweek-says-no")
    [vacancy] = scored("solve", "week", "--out=plan.csv", *SEARCHED)["vacancies"]
    assert "(max_days)" in vacancy["reason"]
    assert scored("offer", "week", "plan.csv", "new.csv", "--keep-before", "wed 11:00")["offers"]


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx", "plan.json"])
@pytest.mark.parametrize(
    ("day", "options", "total"),
    [("day", [], 24), ("day", ["--preset=none"], 6), ("bare.json", ["--preset=care"], 24)],
)
def test_one_plan_gives_one_payroll(case, command, plan, day, options, total):
    case("preset-forgotten-payroll")
    command("convert", "day", "bare.json", "--preset=none")
    command("solve", day, *options, "--out", plan, "--payroll", "p1.csv", *FIRST_PLAN)
    assert command("check", day, plan, "--payroll", "p2.csv")[0] == 0
    assert payroll("p1.csv") == payroll("p2.csv")
    assert float(payroll("p2.csv")["Ann"]["total"]) == total
    other = "--preset=care" if total == 6 else "--preset=none"
    status, _, errors = command("check", day, plan, other, "--payroll", "p3.csv")
    assert (status, Path("p3.csv").exists()) == (2, False)
    assert "the plan was made with the preset" in errors


def test_a_call_for_two_gets_both_or_neither(case, scored):
    case("preset-half-double-up")
    assert scored("solve", "week", *FIRST_PLAN)["assignments"] == {"V1": [None, None]}


def test_a_night_of_eight_hours_is_no_rest(case, scored):
    case("preset-no-rest")
    assert scored("solve", "week", *FIRST_PLAN)["assignments"] == {"V1": ["S1"], "V2": ["S2"]}
    assert not scored("check", "week", "plan.csv")["feasible"]


@pytest.mark.parametrize("words", ["last visit", "Last Call"])
def test_a_route_can_end_at_its_last_call(case, scored, command, words):
    case("route-ends-at-last-call")
    assert not scored("check", "day", "plan.csv")["feasible"]
    workers = Path("day/workers.csv")
    workers.write_text(workers.read_text().rstrip() + words)
    for copy in ("copy.json", "copy.xlsx"):
        command("convert", "day", copy, "--preset=none")
    for day in ("day", "copy.json", "copy.xlsx"):
        plan = scored("check", day, "plan.csv", "--preset=none")
        assert (plan["feasible"], plan["objective"]) == (True, 15)


def test_a_sick_day_takes_a_fifth_off_a_guarantee_however_it_is_entered(case, command):
    case("sick-day-wipes-guarantee")
    again = ("--from", "plan.csv", "--keep-before", "wed 06:30", "--without", "Marco@wed")
    command("solve", "week", *again, "--out", "after.csv", "--payroll", "p1.csv", *FIRST_PLAN)
    command("check", "week", "after.csv", "--payroll", "p2.csv")
    command("solve", "week-absence", "--from", "plan.csv", "--payroll", "p3.csv", *FIRST_PLAN)
    for path in ("p1.csv", "p2.csv", "p3.csv"):
        marco = payroll(path)["Marco"]
        figures = [float(marco[name]) for name in ("total", "sick_hours", "leave_hours")]
        assert figures == [20 * 30, 5, 0]


def test_a_break_that_is_not_owed_is_not_planned_and_spoils_no_edit(case, scored):
    case("unowed-break")
    assert not scored("solve", "week", "--from", "plan.csv", *FIRST_PLAN)["breaks"]
    rows = "V1,S1,09:30\n(break),S1,09:45\nV2,S1,11:30\n"
    Path("edited.csv").write_text(f"visit,worker,start\n{rows}")
    assert scored("check", "week", "edited.csv")["feasible"]


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["care", "none"])
def test_the_search_plans_no_break_to_save_waiting(searched_case, scored, preset):
    searched_case("unowed-break")
    Path("week/workers.csv").write_text(
        "id,lat,lon,break_minutes,break_after\nS1,47.14,9.52,20,6 h"
    )
    assert not scored("solve", "week", "--preset", preset, *SEARCHED)["breaks"]
