"""Remedies, the headline's remarks, breaks, and each worker's reason for not having a visit."""

import re

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from tests.support.weeks import MON, TUE, random_rota_week, two_place_week
from wsrp_jax.explain.headline import make_headline
from wsrp_jax.explain.notifications import changed_days
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.explain.unassigned import explain_vacancies

FIRM = {"firm_availability": True}


def plan_of(day, teams, starts=None, breaks=None):
    return wsrp.Plan(
        day.name, {v: who.split() for v, who in teams.items()}, starts or {}, breaks or {}
    )


def headline(day, *plan):
    return str(make_headline(make_rota(day, plan_of(day, *plan))))


@pytest.mark.parametrize(("next_call", "ask"), [(570, "08:20"), (600, "08:30"), (515, None)])
def test_an_earlier_start_is_asked_only_if_the_next_call_can_still_be_made(next_call, ask):
    visits = [{"start": 450, "latest_start": 510, "location": "home"}, {"start": next_call}]
    day = two_place_day(visits, [{"availability": [[min(next_call, 555), 900]]}], rules=FIRM)
    [vacancy] = explain_vacancies(day, plan_of(day, {"v1": "w0"}))
    asking = f"ask w0 to work from {ask}, or " * bool(ask)
    assert vacancy.remedy == f"{asking}find 1 more worker for 07:30-08:30"


def test_two_who_are_asked_for_one_visit_are_asked_for_one_time():
    visit = {"start": 600, "latest_start": 700, "workers_required": 2}
    workers = [{"availability": [[0, 650]]}, {"availability": [[720, 900]]}]
    day = two_place_day([visit], workers, rules=FIRM | {"whole_visits": True})
    [vacancy] = explain_vacancies(day, plan_of(day, {}))
    assert vacancy.remedy.startswith("ask w0 to work until 11:00 and w1 to work from 10:00, or")


def test_a_worker_who_is_to_be_found_keeps_the_visits_link_and_its_customers_wish():
    later = {"start": 100, "latest_start": 600, "after": "v0", "min_gap": 240, "skills": ["x"]}
    customers = [{"id": "there", "worker_gender": "female"}]
    day = two_place_day([{"start": 100}, later], [{"gender": "f"}], version=3, customers=customers)
    [vacancy] = explain_vacancies(day, plan_of(day, {"v0": "w0"}))
    assert vacancy.remedy == "find 1 more female worker with x for 05:40-06:40"


def test_nothing_is_suggested_for_one_visit_of_a_group_that_would_break_it():
    day = two_place_day([{"start": at, "group": "g", "skills": ["x"]} for at in (100, 300)], [{}])
    assert [vacancy.remedy for vacancy in explain_vacancies(day, plan_of(day, {}))] == ["", ""]


@pytest.mark.parametrize(("minimum", "is_said"), [(180, True), (60, False), (0, False)])
def test_the_headline_says_when_a_call_is_dropped_to_fill_a_contract(minimum, is_said):
    pills = {"start": 600, "duration": 60, "skills": ["meds"]}
    day = two_place_day(
        [pills, {"start": 600, "duration": 180}],
        [{"skills": ["meds"], "min_week_minutes": minimum}, {}],
    )
    said = (
        "v0 (10:00-11:00) is left so that w0 reaches their minimum hours. Set the rule soft_minimum"
    )
    assert (said in headline(day, {"v1": "w0"})) == is_said


def test_the_headline_names_the_worst_journey_and_the_worst_day():
    visits = [{"date": MON, "start": 600}, {"date": TUE, "start": 480}, {"date": TUE, "start": 900}]
    week = two_place_week(visits, [{"travel_factor": 5}, {}])
    said = headline(week, {"v0": "w0", "v1": "w1", "v2": "w1"})
    assert "The longest journey is 50 min, for w0 on Mon 4 Jan to v0 (10:00-11:00)." in said
    assert "The worst day is for w1 on Tue 5 Jan: out 07:50-16:10, for 120 min of visits." in said


def test_the_headline_names_a_break_that_comes_too_late():
    visits = [{"start": 420, "duration": 480}, {"start": 930, "duration": 15}]
    day = two_place_day(visits, [{"break_minutes": 30, "break_after": 360}])
    said = headline(day, {"v0": "w0", "v1": "w0"}, {}, {"w0": 900})
    assert "There is no break in 07:00-15:00 for w0; set max_stretch" in said


@pytest.mark.parametrize("limit", ["break_after", "max_stretch"])
def test_the_long_gap_is_the_break(limit):
    visits = [{"start": 430, "duration": 30}, {"start": 485}, {"start": 970}]
    day = two_place_day(visits, [{"break_minutes": 20, limit: 360}], version=3)
    assert wsrp.solve(day, method="lns", time_limit=1e-9).plan.breaks == {"w0": 545}


@pytest.fixture
def explained():
    workers = [
        {"skills": ["x"], "hourly_cost": 10},
        {"skills": ["x"], "hourly_cost": 16},
        {},
        {"skills": ["x"], "availability": [[0, 90]]},
        {"skills": ["x"]},
        {"skills": ["x"], "start_location": "there", "hourly_cost": 12},
        {"skills": ["x"], "off": True},
    ]
    day = two_place_day([{"start": 100, "skills": ["x"]}, {"start": 130}], workers)
    return day, plan_of(day, {"v0": "w0", "v1": "w4"})


def test_each_worker_has_a_reason_or_a_price(explained):
    found = [(it.worker, it.reason or it.extra_cost) for it in wsrp.explain_visit(*explained, "v0")]
    assert found == [
        ("w5", 2 - 20),
        ("w1", 6),
        ("w2", "lacks x"),
        ("w3", "is off shift (00:00-01:30)"),
        ("w4", "is busy with v1 (02:10-03:10)"),
        ("w6", "is off today"),
    ]


def test_the_command_explains_for_one_worker_and_refuses_a_stranger(explained, tmp_path, command):
    files = tmp_path / "day.json", tmp_path / "plan.json"
    for document, path in zip(explained, files, strict=True):
        wsrp.save(document, path)
    status, out, _ = command("explain", *files, "V0", "--worker", "w1")
    assert (status, out.splitlines()[1:]) == (
        0,
        ["w1 could make it at 01:40 in place of w0: f(S) +6.00, money +6.00."],
    )
    for words, said in ((["v9"], 'visit is "v9"'), (["v0", "--worker", "Zed"], 'worker is "Zed"')):
        status, _, errors = command("explain", *files, *words)
        assert (status, said in errors) == (2, True)


def test_a_repeating_visit_needs_its_date():
    week = two_place_week([{"days": "mon-tue", "start": 480}], [{}])
    with pytest.raises(wsrp.InputError, match=re.escape(f"choose v0@{MON}, v0@{TUE}")):
        wsrp.explain_visit(week, plan_of(week, {}), "v0")


def test_whoever_could_make_a_visit_can_by_the_checker_at_that_price():
    priced = 0
    for week in map(random_rota_week, range(4)):
        plan = wsrp.solve(week, method="lns", time_limit=1e-9).plan
        before = wsrp.score(week, plan)
        for visit in week.visits:
            for each in (it for it in wsrp.explain_visit(week, plan, visit.id) if it.plan):
                after, priced = wsrp.score(week, each.plan), priced + 1
                assert after.objective - before.objective == pytest.approx(each.extra_cost)
                theirs = [v for v in after.violations if v.worker == each.worker]
                assert not {"conflicts", "unqualified", "broken_rules"} & {v.term for v in theirs}
    assert priced > 10


def test_each_worker_is_told_how_their_day_changes():
    day = two_place_day([{"start": start} for start in (540, 600, 660, 900)], [{}, {}, {}])
    before = make_rota(day, plan_of(day, {"v0": "w0", "v1": "w1", "v2": "w0", "v3": "w2"}))
    after = make_rota(day, plan_of(day, {"v0": "w0", "v1": "w0", "v2": "w0", "v3": "w2"}))
    assert changed_days(before, after) == (
        "w0: 60 min more of visits, in the same hours.",
        "w1: 10:00-11:00 becomes a free day.",
    )


@pytest.mark.parametrize(("break_start", "minutes_over"), [(600, 10), (610, 10), (620, 20)])
def test_a_closing_break_counts_towards_the_end_of_a_shift(break_start, minutes_over):
    """The visit ends at 10:00, and home is 10 minutes away. The break is taken at either."""
    worker = {"shift": [480, 630], "max_overtime": 60, "break_minutes": 30}
    day = two_place_day([{"start": 540}], [worker | {"break_window": [600, 700]}])
    score = wsrp.score(day, plan_of(day, {"v0": "w0"}, {}, {"w0": break_start}))
    assert score.terms["overtime"] == minutes_over


@pytest.mark.parametrize(("most", "left"), [(60, "0 min"), (100, "40 min")])
def test_one_who_is_out_of_hours_is_said_to_have_what_they_have_left(most, left):
    day = two_place_day([{"start": 540}, {"start": 700}], [{"max_week_minutes": most}])
    [vacancy] = explain_vacancies(day, plan_of(day, {"v0": "w0"}))
    assert f"({left} left in their contract)" in vacancy.reason
