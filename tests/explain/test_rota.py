"""What a coordinator is told of a plan: its headline, its figures, and whom to ring."""

import pytest

from tests.support.extended_days import plan_on, two_place_day
from tests.support.weeks import MON, TUE, WED, two_place_week
from wsrp_jax.explain.headline import dropped_for_a_contract, make_headline
from wsrp_jax.explain.notifications import changed_days, notifications
from wsrp_jax.explain.rota import make_rota, regular_calls, workers_weeks
from wsrp_jax.model.plan import Change


def rota_of(day, *times, **teams):
    return make_rota(day, plan_on(day, *times, **teams))


@pytest.mark.parametrize(
    ("teams", "tone", "verdict"),
    [
        ({"v0": "w0", "v1": "w0", "v2": "w0"}, "good", "Feasible."),
        ({"v0": "w0", "v1": "w0"}, "soft", "Feasible, but with 1 visit left out."),
        ({"v2": "w0"}, "bad", "Infeasible, with 2 uncovered visits."),
    ],
)
def test_the_verdict_counts_the_faults(teams, tone, verdict):
    day = two_place_day([{"start": 100}, {"start": 200}, {"start": 300, "skip_cost": 5}], [{}])
    headline = make_headline(rota := rota_of(day, **teams))
    assert (headline.tone, headline.verdict) == (tone, verdict)
    assert [stop.visit.id for stop in rota.skipped] == ([] if "v2" in teams else ["v2"])
    assert rota.penalties == pytest.approx(rota.score.objective - 20)


@pytest.mark.parametrize(
    ("run", "said"),
    [
        ({"gap": 0.05}, "Time ran out 5% from the bound"),
        ({"gap": 0.04, "rounds": 0}, ""),
        ({"rounds": 0}, "Time ran out before the first round"),
        ({"rounds": 1}, ""),
    ],
)
def test_a_search_that_was_cut_short_says_so_if_that_matters(run, said):
    rota = rota_of(two_place_day([{"start": 100}], [{}]), v0="w0")
    notes = make_headline(rota, run | {"stopped_by": "time_limit"}).notes
    assert [note[: len(said)] for note in notes] == ([said] if said else [])


def test_guaranteed_pay_and_the_presets_limits_are_told_in_hours():
    day = two_place_day([{"start": 100}], [{"hourly_cost": 12, "min_day_minutes": 660}])
    rota = rota_of(day.with_preset("care"), v0="w0")
    assert rota.money.total == 12 * 11
    assert "Paid and not worked: 10 h, which costs 120.00." in make_headline(rota).notes
    assert "days of up to 13 h, a break within 6 h, journeys of up to 1 h." in str(
        make_headline(rota)
    )


@pytest.mark.parametrize(
    ("left", "least", "is_for_the_contract"),
    [
        ({}, 120, True),
        ({}, 31, True),
        ({}, 30, False),  # They would reach it either way.
        ({"duration": 120}, 120, False),
        ({"skills": ["rare"]}, 120, False),
        ({"start": 400}, 120, False),  # Nothing is in its way.
        ({"start": 665, "location": "home"}, 120, True),  # Only the travel is.
        ({"start": 505, "location": "home"}, 120, True),
    ],
)
def test_a_visit_that_is_left_for_the_sake_of_a_minimum_is_found(left, least, is_for_the_contract):
    """w1 could take over the long visit, and then w0 could make the short one."""
    visits = [
        {"start": 540, "duration": 120},
        {"start": 560, "duration": 30, "skills": ["a"]} | left,
    ]
    day = two_place_day(visits, [{"skills": ["a"], "min_week_minutes": least}, {}])
    found = dropped_for_a_contract(rota := rota_of(day, v0="w0"), 0)
    assert (found and (found[0].id, found[1].id)) == (("v1", "w0") if is_for_the_contract else None)
    assert dropped_for_a_contract(rota, 541) is None  # By then the long one has begun.


def test_nothing_is_left_for_a_minimum_if_nobody_could_take_over():
    visits = [{"start": 540, "duration": 120}, {"start": 560, "duration": 30}]
    day = two_place_day(visits, [{"min_week_minutes": 120}])
    assert dropped_for_a_contract(rota_of(day, v0="w0"), 0) is None


def test_each_stop_is_flagged_for_its_own_faults_its_visits_and_its_workers():
    visits = [{"start": 100, "workers_required": 2}, {"start": 300, "skills": ["a"]}]
    day = two_place_day(visits, [{"max_week_minutes": 100}], rules={"whole_visits": True})
    [shift] = rota_of(day, v0="w0", v1="w0").shifts
    assert [it.flags for it in shift.stops] == [("broken_rules", "hours"), ("unqualified", "hours")]


def test_a_workers_week_stands_beside_their_contract_and_their_share():
    limits = (60, 630), (120, 210), (0, 420)
    workers = [{"min_week_minutes": least, "max_week_minutes": most} for least, most in limits]
    workers[2]["by_day"] = {"tue": "off"}
    week = two_place_week([{"days": "mon-wed", "start": 540}], workers)
    teams = {f"v0@{on}": who for on, who in ((MON, "w0"), (TUE, "w1"), (WED, "w0"))}
    weeks = workers_weeks(rota_of(week, **teams))
    assert [(it.minutes, it.fair_minutes, it.is_outside_contract, it.contract) for it in weeks] == [
        (120, 90, False, "1 to 10.5 h"),
        (60, 30, True, "2 to 3.5 h"),
        (0, 60, False, "up to 7 h"),
    ]
    assert [day.is_off for day in weeks[2].days[:3]] == [False, True, False]


def test_the_least_steady_call_is_first_and_one_that_is_made_once_is_none():
    week = two_place_week([{"days": "mon-tue", "start": 0, "latest_start": 900}] * 3, [{}])
    starts = {f"v0@{MON}": 100, f"v0@{TUE}": 110, f"v1@{MON}": 330, f"v1@{TUE}": 300}
    starts[f"v2@{MON}"] = 600
    calls = regular_calls(rota_of(week, starts, **dict.fromkeys(starts, "w0")))
    assert [([v.start for v in it.visits], it.drift) for it in calls] == [
        ([300, 330], 30),
        ([100, 110], 10),
    ]


CALL = "v0 (09:00-10:00)"


@pytest.mark.parametrize(
    ("needs", "change", "news"),
    [
        (1, (["w0"], ["w1"]), {"w0": "no longer: v0 at 09:00", "w1": f"new: {CALL}"}),
        (1, (["w0"], []), {"w0": "no longer: v0"}),
        (1, (["w0"], ["w0"], 539, 540), {"w0": f"moved: {CALL}; it was at 08:59"}),
        (1, (["w0"], ["w0"], 539.5, 540), {}),
        (
            2,
            (["w0", "w1"], ["w0"]),
            {"w0": f"new team: {CALL}, alone", "w1": "no longer: v0 at 09:00"},
        ),
        (
            2,
            (["w0"], ["w0", "w1"]),
            {"w0": f"new team: {CALL}, with w1", "w1": f"new: {CALL}, with w0"},
        ),
    ],
)
def test_each_worker_is_told_what_changes_for_them(needs, change, news):
    visit = {"start": 540, "latest_start": 600, "workers_required": needs}
    rota = rota_of(two_place_day([visit], [{}, {}]), {"v0": 540}, v0=" ".join(change[1]))
    workers, _ = notifications(rota, [Change("v0", *change)])
    assert {it.to: it.news for it in workers} == {who: [words] for who, words in news.items()}


def test_whoever_is_affected_soonest_is_rung_first():
    visits = [{"date": on, "start": at} for on, at in ((TUE, 100), (MON, 900), (MON, 500))]
    workers = [{"notes": "Ring 0163296000, not 123456789"}, {}, {}]
    rota = rota_of(two_place_week(visits, workers), v0="w0", v1="w1", v2="w2")
    rung, _ = notifications(rota, [Change(f"v{at}", [], [f"w{at}"]) for at in range(3)])
    assert [(it.to, it.phone) for it in rung] == [("w2", None), ("w1", None), ("w0", "0163296000")]


def test_a_change_to_a_workers_day_is_told_by_its_hours():
    day = two_place_day([{"start": at} for at in (100, 170, 240, 420, 700)], [{}, {}, {}])
    before = rota_of(day, v0="w1", v1="w1", v2="w1", v4="w0")
    assert changed_days(before, rota_of(day, v0="w1", v2="w1", v4="w0", v1="w2")) == (
        "w1: 60 min less of visits, in the same hours.",
        "w2: a free day becomes 02:50-03:50.",
    )
    assert changed_days(before, rota_of(day, v0="w1", v1="w1", v2="w1", v3="w1", v4="w0")) == (
        "w1: 01:40-05:00 becomes 01:40-08:00 with a gap of 120 min.",
    )
