"""The checker on weeks, against cases worked by hand."""

import datetime as dt

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from tests.support.weeks import FRI, MON, SUN, THU, TUE, WED, planned, two_place_week


@pytest.mark.parametrize(
    ("evening", "morning", "date", "broken"),
    [
        ("21:00", "09:00", TUE, 0),  # 22:00 to 09:00 is 11 hours.
        ("21:00", "08:59", TUE, 1),
        ("24:30", "12:30", TUE, 0),  # It ends at 01:30.
        ("24:30", "12:29", TUE, 1),
        ("24:30", "00:00", WED, 0),
    ],
)
def test_rest_runs_from_the_last_end_to_the_first_start_across_midnight(
    evening, morning, date, broken
):
    visits = [{"date": MON, "start": evening}, {"date": date, "start": morning}]
    visits += [{"date": MON, "start": "08:00"}, {"date": date, "start": "20:00"}]
    week = two_place_week(visits, [{}, {}], rules={"min_rest": 660})
    score = planned(week, dict.fromkeys(("v0", "v1", "v2", "v3"), "w0"))
    assert (score.terms["broken_rules"], score.feasible) == (broken, not broken)
    assert ["rests 659 min" in each.message for each in score.violations] == [True] * broken
    assert planned(week, {"v0": "w0", "v1": "w1", "v2": "w0", "v3": "w1"}).feasible


def test_with_no_rest_set_a_night_visit_still_may_not_overlap_the_next_dates():
    week = two_place_week([{"date": MON, "start": "30:00"}, {"date": TUE, "start": "06:30"}], [{}])
    [violation] = planned(week, {"v0": "w0", "v1": "w0"}).violations
    assert (violation.term, "overlap" in violation.message) == ("broken_rules", True)


@pytest.mark.parametrize(
    ("contract", "hours"),
    [
        ({"min_week_minutes": 180, "max_week_minutes": 180}, 0),
        ({"max_week_minutes": 179}, 1),
        ({"max_week_minutes": 600, "other_week_minutes": 500}, 2),  # 80 minutes over
        ({"min_week_minutes": 301}, 3),
        ({"min_week_minutes": 301, "other_week_minutes": 121}, 0),
        ({"min_week_minutes": 301, "by_day": {"sat-sun": {"off": True}}}, 3),
    ],
)
def test_a_contract_holds_for_the_sum_of_the_dates(contract, hours):
    week = two_place_week([{"days": "mon; wed; fri", "start": 600}], [contract | {"day_cost": 7}])
    score = planned(week, {f"v0@{date}": "w0" for date in (MON, WED, FRI)})
    assert score.terms["hours"] == hours
    assert score.terms["operational"] == 3 * (20 + 7)


def test_a_minimum_is_waived_only_for_one_who_is_off_throughout():
    visits, least = [{"days": "mon-tue", "start": 600}], {"min_week_minutes": 60}
    workers = [
        least | {"by_day": {"daily": "off"}},
        least | {"off": True, "by_day": {SUN: {"off": False}}},
    ]
    owed = [v.worker for v in planned(two_place_week(visits, workers), {}).violations if v.worker]
    assert owed == ["w1"]


def test_a_date_comes_before_a_weekday_and_that_before_the_usual_hours():
    by_day = {
        "mon-wed": {"availability": [[0, 100]]},
        TUE: {"availability": [[500, 700]]},
        FRI: "off",
    }
    worker = {"availability": [[600, 660]], "by_day": by_day}
    week = two_place_week([{"days": "mon-fri", "start": 600}], [worker])
    score = planned(week, {visit.id: "w0" for visit in week.visits})
    assert {(each.term, each.visit) for each in score.violations} == {
        ("availability", f"v0@{MON}"),
        ("availability", f"v0@{WED}"),
        ("broken_rules", f"v0@{FRI}"),
    }


def test_continuity_counts_the_workers_of_the_whole_week():
    visits = [{"days": "mon-thu", "start": 600}, {"date": FRI, "start": 600, "workers_required": 2}]
    week = two_place_week(visits, [{}] * 4, weights={"continuity": 15})
    teams = {f"v0@{MON}": "w0", f"v0@{TUE}": "w1", f"v0@{WED}": "w2", f"v0@{THU}": "w0"}
    score = planned(week, teams | {"v1": "w0 w3"})
    assert (score.terms["continuity"], score.objective) == (4 - 2, 6 * 20 + 2 * 15)


@pytest.mark.parametrize(
    ("workers", "imbalance"),
    [
        ([{}, {}], 60 + 60),  # 180 and 60, against 120 each
        ([{"max_week_minutes": 900}, {"max_week_minutes": 300}], 0),
        ([{"max_week_minutes": 900, "other_week_minutes": 800}, {"max_week_minutes": 300}], 240),
        ([{"max_week_minutes": 900}, {}], 120),
        ([{}, {}, {}], 100 + 20 + 80),
        ([{}, {}, {"off": True}], 120),
        ([{}, {}, {"by_day": {"mon-sat": "off"}}], 200),
    ],
)
def test_imbalance_is_the_minutes_away_from_each_share(workers, imbalance):
    week = two_place_week([{"days": "mon-thu", "start": 600}], workers)
    teams = {f"v0@{date}": "w0" for date in (MON, TUE, WED)} | {f"v0@{THU}": "w1"}
    assert planned(week, teams).terms["imbalance"] == pytest.approx(imbalance)


def test_a_day_may_weigh_imbalance_too():
    day = two_place_day([{"start": 600}], [{}, {}], weights={"imbalance": 2})
    assert planned(day, {"v0": "w0"}).objective == 20 + 2 * (30 + 30)


def test_a_break_and_a_span_are_for_each_date():
    visits = [{"days": "mon-tue", "start": 600}, {"days": "mon-tue", "start": 900}]
    week = two_place_week(visits, [{"break_minutes": 30, "max_span": 360}])
    score = planned(week, {v.id: "w0" for v in week.visits}, breaks={f"w0@{TUE}": 700})
    assert [(each.term, each.message[:9]) for each in score.violations] == [
        ("missed_breaks", "Mon 4 Jan")
    ]
    with pytest.raises(wsrp.InputError, match="worker@date"):
        planned(week, {}, breaks={"w0": 700})


def test_links_and_groups_repeat_with_their_visits():
    first = {"days": "mon-tue", "start": 600, "group": "g", "skip_cost": 1}
    second = first | {"days": "mon-wed", "start": 700, "after": "v0", "min_gap": 101}
    week = two_place_week([first, second], [{}])
    score = planned(week, {f"v0@{MON}": "w0", f"v1@{MON}": "w0", f"v1@{WED}": "w0"})
    assert [each.visit for each in score.violations] == [f"v1@{MON}"]
    assert [each.visit for each in planned(week, {f"v0@{TUE}": "w0"}).violations] == [f"v1@{TUE}"]


@pytest.mark.parametrize(("gap", "broken"), [(2 * 1440 - 100, 0), (2 * 1440 - 99, 1)])
def test_a_link_or_a_group_of_dated_visits_spans_their_dates(gap, broken):
    visits = [
        {"date": MON, "start": 600},
        {"date": WED, "start": 500, "after": "v0", "min_gap": gap},
    ]
    week = two_place_week([visit | {"group": "g"} for visit in visits], [{}])
    assert planned(week, {"v0": "w0", "v1": "w0"}).terms["broken_rules"] == broken
    assert planned(week, {"v0": "w0"}).terms["broken_rules"] == 1


def test_a_date_can_be_taken_out_as_a_day():
    worker = {
        "min_week_minutes": 100,
        "max_week_minutes": 500,
        "by_day": {"tue": {"availability": [[1, 2]]}},
    }
    week = two_place_week([{"days": "mon-tue", "start": 600}], [worker])
    day = week.on("tue")
    assert (day, day.is_week, day.first_date) == (
        week.on(dt.date(2027, 1, 5)),
        False,
        dt.date(2027, 1, 5),
    )
    [visit], [worker] = day.visits, day.workers
    assert (visit.id, worker.availability) == (f"v0@{TUE}", ((1, 2),))
    assert (worker.min_week_minutes, worker.max_week_minutes) == (0, 500)
    assert wsrp.Instance.from_dict(day.to_dict()) == day
    assert wsrp.solve(day, backend="numpy", generations=1).plan.team(visit.id) == ["w0"]
    for date, words in (
        ("wed", "has no visits"),
        ("2027-02-01", f"{MON} to {SUN}"),
        ("mon-tue", "one date"),
    ):
        with pytest.raises(wsrp.InputError, match=words):
            week.on(date)


def test_the_genetic_algorithms_and_studies_refuse_a_week():
    from wsrp_jax import ga

    week = two_place_week([{"days": "mon-tue", "start": 600}], [{}])
    for attempt in (
        lambda: wsrp.solve(week, method="ssga"),
        lambda: ga.make_problem(week),
        lambda: wsrp.sweep({"instances": [week], "generations": 1}),
    ):
        with pytest.raises(wsrp.InputError, match=f"is a week.*--dates {MON}"):
            attempt()
