"""The reason and the remedy for one empty slot, worked by hand. It is the last visit's."""

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import PLACES, plan_on, two_place_day
from tests.support.weeks import MON, TUE, WED
from wsrp_jax.explain.insertion_checks import on_steps
from wsrp_jax.explain.unassigned import explain_vacancies
from wsrp_jax.model.commitments import Commitments

FAR, MOVABLE = {"location": "far"}, {"latest_start": 541}


def vacancy(visits, workers, now=None, breaks=None, **rest):
    """A visit's `team` makes it, at its earliest start."""
    teams = {f"v{index}": it.get("team", "") for index, it in enumerate(visits)}
    visits = [{key: value for key, value in it.items() if key != "team"} for it in visits]
    day = two_place_day(visits, workers, locations=PLACES, **rest)
    starts = {v.id: v.start for v in day.visits if v.can_move and teams[v.id]}
    plan = plan_on(day, starts, breaks, **teams)
    *_, last = explain_vacancies(day, plan, now and Commitments(plan, now=now))
    return last.reason.removeprefix("of those qualified, "), last.remedy


def of_w0(start, **more):
    return {"start": start, "team": "w0", **more}


@pytest.mark.parametrize("window", [{}, {"max_late": 0.001}], ids=["fixed", "movable"])
@pytest.mark.parametrize(
    ("others", "reason"),
    [
        ([of_w0(100), of_w0(500), of_w0(800)], "is busy with v1 (08:20-09:20)"),
        ([of_w0(100), of_w0(599), of_w0(800)], "is busy with v1 (09:59-10:59)"),
        ([of_w0(100), of_w0(480, **FAR), of_w0(800)], "is 20 min away, at v1 (08:00-09:00)"),
        ([of_w0(470), of_w0(600, **FAR), of_w0(800)], "is 20 min away, at v1 (10:00-11:00)"),
        ([of_w0(460, **FAR), of_w0(620, **FAR)], "could make it"),
    ],
)
def test_the_visit_that_is_in_the_way_is_named(others, reason, window):
    assert vacancy([*others, {"start": 540, **window}], [{}])[0] == f"w0 {reason}"


@pytest.mark.parametrize(
    ("visit", "worker", "remedy"),
    [
        ({}, {"availability": [[560, 700]]}, "to work from 09:00"),
        ({}, {"availability": [[0, 100], [400, 590], [700, 800]]}, "to work until 10:00"),
        ({}, {"availability": [[0, 100], [540, 590]]}, "to work until 10:00"),
        ({}, {"availability": [[550, 600], [900, 999]]}, "to work from 09:00"),
        ({}, {"availability": [[550, 590]]}, "to work from 09:00 until 10:00"),
        ({"latest_start": 570}, {"availability": [[580, 900]]}, "to work from 09:30"),
        ({}, {"max_week_minutes": 45}, "to work 15 min over their maximum"),
        (MOVABLE, {"max_week_minutes": 45}, "to work 15 min over their maximum"),
        ({"area": "North"}, {"areas": ["South"]}, "to go to North"),
    ],
)
def test_the_least_favour_is_asked(visit, worker, remedy):
    found = vacancy([{"start": 540, **visit}], [worker])[1]
    assert found == f"ask w0 {remedy}, or find 1 more worker for 09:00-10:00"


@pytest.mark.parametrize("window", [{}, MOVABLE], ids=["fixed", "movable"])
def test_of_many_workers_those_who_are_nearest_to_making_it_are_named_and_asked(window):
    """w0 to w7 are busy, and w8 is both busy and off shift. Each later one is off by less."""
    busy = [{"start": 530, "team": f"w{index}"} for index in range(9)]
    off = [{"availability": [[0, 600 - minutes]]} for minutes in (1, 200, 100, 50, 40, 30)]
    workers = [*[{}] * 8, *off, {"max_week_minutes": 25}]
    reason, remedy = vacancy([*busy, {"start": 540, **window}], workers)
    assert reason.split("; ") == [
        "w13 is off shift (00:00-09:30)",
        "w14 is out of hours (25 min left in their contract)",
        "w12 is off shift (00:00-09:20)",
        "w11 is off shift (00:00-09:10)",
        "11 more cannot either",
    ]
    assert remedy.startswith("ask w13 to work until 10:00, or")


def test_one_who_can_be_asked_is_found_behind_many_who_cannot():
    busy = [{"start": 530, "team": f"w{index}"} for index in range(7)]
    workers = [*[{}] * 7, {"availability": [[0, 500]]}]
    assert vacancy([*busy, {"start": 540}], workers)[1].startswith("ask w7 to work until 10:00")


def test_a_team_is_made_up_of_who_is_free_who_can_be_asked_and_who_must_be_found():
    visit = {"start": 540, "latest_start": 600, "skills": ["a"]}
    hours = [[570, 900]], [[0, 620]], [[0, 1]]
    workers = [{"skills": ["a"], "availability": each} for each in hours]
    workers[1]["max_week_minutes"] = workers[2]["max_week_minutes"] = 50
    whole = {"rules": {"whole_visits": True}}
    reason, remedy = vacancy([visit | {"workers_required": 2}], workers, **whole)
    assert reason.startswith("w0 is free, but it takes 2 at once; w1 is out of hours")
    assert remedy == (
        "ask w1 to work until 10:30 and to work 10 min over their maximum, "
        "or find 1 more worker with a for 09:30-10:30"
    )
    _, remedy = vacancy([visit | {"workers_required": 3}], workers, **whole)
    assert remedy == "find 2 more workers with a for 09:30-10:30"


def test_only_a_pinned_worker_is_spoken_of():
    visits = [of_w0(540), {"start": 540, "pinned_workers": ["w0"]}]
    assert vacancy(visits, [{}, {}])[0] == "w0 is busy with v0 (09:00-10:00)"


@pytest.mark.parametrize("is_the_later", [False, True])
def test_a_link_that_leaves_no_start_is_the_reason(is_the_later):
    link = {"min_gap": 300}
    visits = [of_w0(700, after="v1", **link), {"start": 540}]
    if is_the_later:
        visits = [of_w0(400), {"start": 540, "after": "v0", **link}]
    reason, remedy = vacancy(visits, [{}])
    assert reason.startswith("no start that it may have keeps its link with v0")
    assert remedy == "loosen its link, and find 1 more worker for 09:00-10:00"


def test_paid_travel_counts_by_the_detour_that_it_adds():
    """Between two visits that are 20 minutes away, it adds 40 minutes to its own 60."""
    visits = [of_w0(400), of_w0(700, **FAR), of_w0(900), {"start": 540, "location": "home"}]
    worker, rules = {"max_week_minutes": 290}, {"paid_travel": True}
    reason, remedy = vacancy(visits, [worker], rules=rules)
    assert reason == "w0 is out of hours (70 min left in their contract)"
    assert remedy.startswith("ask w0 to work 10 min over their maximum")


@pytest.mark.parametrize(("now", "reason"), [(510, "could make it"), (511, "is 30 min away at")])
def test_in_a_replan_nobody_sets_off_in_the_past(now, reason):
    visits = [{"start": 100}, {"windows": [[200, 200], [530, 540]], **FAR}]
    assert vacancy(visits, [{}], now)[0].startswith(f"w0 {reason}")


@pytest.mark.parametrize(("overtime", "is_free"), [(10, True), (9, False)])
def test_overtime_is_time_in_which_to_get_home(overtime, is_free):
    reason, _ = vacancy([{"start": 540}], [{"shift": [0, 600], "max_overtime": overtime}])
    assert reason.startswith("w0 could make it" if is_free else "w0 cannot fit it")


@pytest.mark.parametrize(
    ("window", "reason"),
    [([550, 610], "could make it"), ([470, 550], "could make it"), ([550, 590], "has their break")],
)
def test_a_break_makes_way_within_its_window(window, reason):
    worker = {"break_minutes": 30, "break_window": window}
    visits = [of_w0(400), of_w0(700, **FAR), {"start": 540}]
    assert vacancy(visits, [worker], breaks={"w0": 550})[0].startswith(f"w0 {reason}")


@pytest.mark.parametrize(
    ("windows", "reason"),
    [
        ([[400, 539]], "must rest until 09:00"),
        ([[400, 410], [500, 540]], "could make it"),
        ([[780, 800], [900, 900]], "could make it"),
        ([[781, 800]], "must rest before their visits of the next day"),
    ],
)
def test_a_rest_runs_from_the_last_visit_of_a_date_to_the_first_of_the_next(windows, reason):
    others = [of_w0(at, date=on) for on, at in ((MON, 400), (MON, 1200), (WED, 120), (WED, 900))]
    found = vacancy([*others, {"date": TUE, "windows": windows}], [{}], rules={"min_rest": 720})
    assert found[0].startswith(f"w0 {reason}")


@pytest.mark.parametrize(
    ("span", "stepped"),
    [
        ((541, 559), (545, 555)),
        ((540, 560), (540, 560)),
        ((541, 546), (545, 545)),
        ((541, 544),) * 2,
    ],
)
def test_a_start_is_on_a_step_if_its_span_holds_one(span, stepped):
    assert on_steps([span], 5) == [stepped]


def test_another_worker_is_priced_at_the_step_in_their_hours_that_the_customer_likes_best():
    visit = {"start": 500, "latest_start": 700, "preferred_start": 602}
    workers = [{}, {"availability": [[0, 633]]}, {"availability": [[647, 900]]}]
    day = two_place_day([visit], workers, rules={"start_step": 5}, weights={"off_time": 1})
    found = wsrp.explain_visit(day, plan_on(day), "v0")
    assert [(it.worker, it.start) for it in found] == [("w0", 600), ("w1", 570), ("w2", 650)]


def test_on_a_large_plan_only_a_few_are_priced_unless_they_are_named(monkeypatch):
    monkeypatch.setattr("wsrp_jax.solving.alternatives._SLOTS_TO_CHECK", 0)
    day = two_place_day([{"start": 540}], [{}] * 5)
    found = wsrp.explain_visit(day, plan_on(day), "v0")
    assert [it.plan is not None for it in found] == [True] * 3 + [False] * 2
    assert found[-1].reason == "is free for it; name them to have that priced"
    assert wsrp.explain_visit(day, plan_on(day), "v0", worker="w4")[0].plan is not None
