"""One worker's day at the edge of each rule, and the tables that must agree with the checker."""

import math

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import PLACES, plan_on, two_place_day
from wsrp_jax.evaluation.pins import check_pins, pin_surcharge
from wsrp_jax.evaluation.route_rules import new_breach
from wsrp_jax.evaluation.tables import ruled_out, soonest_starts, tabulate_pairs
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon

BREAK, PINNED = {"break_minutes": 30}, {"pinned_workers": ["w0"]}


def worked(starts, worker, pause=None, places=("there",) * 9):
    """(the schedule, the messages), when one worker makes visits of an hour."""
    visits = [{"start": start, "location": at} for start, at in zip(starts, places, strict=False)]
    day = two_place_day(visits, [worker], locations=PLACES)
    teams = {visit.id: "w0" for visit in day.visits}
    rota = make_rota(day, plan_on(day, {}, {} if pause is None else {"w0": pause}, **teams))
    return rota.shifts[0].schedule, [it.message for it in rota.score.violations]


@pytest.mark.parametrize(
    ("worker", "pause", "fault"),
    [
        ({}, 20, "must come between two visits"),
        ({}, 500, "must come between two visits"),
        ({}, 150, "overlaps v0 (01:40-02:40) or v1 (03:20-04:20), or the travel"),
        ({}, 290, "overlaps v1 (03:20-04:20) or v2 (05:00-06:00), or the travel"),
        ({"break_window": [0, 90]}, 90, "overlaps v0 (01:40-02:40), or the travel"),
        ({"break_window": [0, 90]}, 160, "must start within 00:00-01:30"),
    ],
)
def test_a_misplaced_break_is_told_what_it_is_in_the_way_of(worker, pause, fault):
    [message] = worked([100, 200, 300], BREAK | worker, pause)[1]
    assert message.endswith(f") {fault}")


@pytest.mark.parametrize(
    ("pause", "fault"), [(55, "must be at a visit"), (80, "overlaps v0"), (150, "overlaps v0")]
)
def test_a_break_that_must_be_at_a_visit_needs_the_time_to_get_there(pause, fault):
    worker = BREAK | {"break_window": [0, 900], "break_at_visit": True, "shift": [50, 900]}
    [message] = worked([100], worker, pause)[1]
    assert fault in message


@pytest.mark.parametrize(
    ("pause", "overtime", "is_kept"),
    [(160, 0, True), (161, 0, False), (161, 1, True), (170, 0, True), (171, 0, False)],
)
def test_a_break_that_is_not_owed_lapses_if_it_would_end_the_shift_late(pause, overtime, is_kept):
    """From 02:50 it is at home. Before that, the journey follows it."""
    worker = {"shift": [0, 200], "max_overtime": overtime, "break_window": [0, 900]}
    schedule, faults = worked([100], BREAK | worker | {"break_after": 300}, pause)
    assert (schedule.pause is not None, faults) == (is_kept, [])


@pytest.mark.parametrize(
    ("starts", "pause", "stretch"),
    [
        ([100, 209, 300], None, (100, 360)),
        ([100, 210, 300], None, (210, 360)),  # The journey leaves a wait as long as a break.
        ([100, 190, 300], 270, (100, 250)),
    ],
)
def test_a_stretch_runs_to_a_break_or_a_wait_as_long(starts, pause, stretch):
    schedule, _ = worked(starts, BREAK, pause, ("there", "far", "there"))
    assert schedule.longest_stretch == stretch


@pytest.mark.parametrize(
    ("worker", "bad", "worse"),
    [
        ({"max_span": 100}, [100, 170], [100, 171]),
        ({"shift": [100, 200]}, [105, 170], [104, 170]),
        ({"shift": [100, 200]}, [105, 170], [105, 171]),
        (BREAK | {"max_stretch": 100}, [100, 170], [100, 171]),
    ],
)
def test_a_rule_that_is_broken_already_is_broken_anew_only_by_more(worker, bad, worse):
    before, after = (worked(starts, worker)[0] for starts in (bad, worse))
    assert new_breach(before, after) is not None
    assert new_breach(before, before) is new_breach(after, before) is None


def test_a_day_that_is_too_long_is_told_from_its_first_start_to_its_last_end():
    assert worked([100, 200], {"max_span": 150})[1] == [
        "w0 works 01:40-04:20, 10 min over their span of 150 min"
    ]


def test_a_broken_link_says_how_far_apart_the_visits_are():
    visits = [{"start": 200}, {"start": 0, "latest_start": 900, "after": "v0", "max_gap": 0}]
    day = two_place_day(visits, [{}, {}])
    for start, apart in ((199.5, "0.5 min before"), (200.5, "0.5 min after")):
        [fault] = wsrp.score(day, plan_on(day, {"v1": start}, v0="w0", v1="w1")).violations
        assert fault.message.endswith(f"{apart} v0 (03:20-04:20), but must start together with v0")


def test_a_short_team_counts_by_its_priority_and_a_soft_minimum_leaves_the_maximum_hard():
    visits = [{"start": 100, "workers_required": 3, "priority": 2}]
    workers = [{"min_week_minutes": 60, "max_week_minutes": 60}, {"max_week_minutes": 59}]
    day = two_place_day(visits, workers, rules={"soft_minimum": True})
    faults = wsrp.score(day, plan_on(day, v0="w0 w1")).violations
    assert [(it.amount, it.message) for it in faults] == [
        (2, "v0 (01:40-02:40) has 2 of the 3 workers it needs"),
        (1, "w1 works 60 min, 1 min over today's maximum of 59 min"),
    ]


@pytest.mark.parametrize("cut", [(0, 1), (1, 0)], ids=["there", "back"])
def test_no_route_either_way_rules_a_worker_out(cut):
    minutes = np.array([[0, 10], [10, 0.0]])
    minutes[cut] = math.inf
    day = two_place_day(
        [{"start": 100}], [{}, {"start_location": None}], travel={"minutes": minutes}
    )
    assert ruled_out(Horizon.of(day), Commitments()).tolist() == [[True, False]]
    scores = [wsrp.score(day, plan_on(day, v0=who)) for who in ("w0", "w1")]
    assert [it.terms["broken_rules"] for it in scores] == [1, 0]
    assert [it.terms["operational"] for it in scores] == [10, 0]


def test_a_full_set_of_pins_rules_out_the_others_and_a_score_of_0_is_no_preference():
    liked = {"preferred_workers": {"w0": 0, "w1": 0.1}}
    visits = [{"start": 100, **PINNED, **liked}, {"start": 200, "workers_required": 2, **PINNED}]
    day = Horizon.of(two_place_day(visits, [{}, {}]))
    assert ruled_out(day, Commitments()).tolist() == [[False, True], *[[False, False]] * 2]
    assert tabulate_pairs(day).preferred[0].tolist() == [False, True]


def test_a_worker_who_is_on_the_way_to_a_visit_can_go_on_from_there():
    """At 01:39 they are due at v0, 30 minutes from home, in a minute."""
    visits = [{"start": 100 * n, "location": at} for n, at in enumerate(("far", "home", "far"), 1)]
    day = Horizon.of(two_place_day([*visits, {"start": 400}], [{}], locations=PLACES))
    replan = Commitments(plan_on(day, v0="w0", v1="w0"), now=99)
    assert soonest_starts(day, replan).ravel().tolist() == [100, 99, 100, 109]


def refusal(visits, worker, now=0, **rest):
    """In a re-plan, w0 has made the first visit."""
    day = two_place_day(visits, [worker, {}], locations=PLACES, **rest)
    try:
        check_pins(day, Commitments(plan_on(day, v0="w0"), now=now) if now else Commitments())
    except wsrp.InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize(
    ("latest", "worker", "now", "words"),
    [
        (180, {}, 0, None),
        (179, {}, 0, "cannot fit all of them"),
        (180, {}, 101, None),
        (179, {}, 101, "cannot fit it"),
        (300, {"max_week_minutes": 120}, 101, None),
        (300, {"max_week_minutes": 119}, 101, "may work only 119 min"),
        (300, {"availability": [[0, 240], [500, 900]]}, 0, None),
        (300, {"availability": [[0, 239], [500, 900]]}, 0, "cannot fit all of them"),
    ],
)
def test_a_pin_needs_time_after_what_is_done_or_pinned(latest, worker, now, words):
    visits = [{"start": 100, **PINNED}, {"start": 150, "latest_start": latest, "location": "far"}]
    visits[1] |= PINNED
    found = refusal(visits, worker, now, rules={"firm_availability": True})
    assert found is None if words is None else words in found


@pytest.mark.parametrize(("span", "is_refused"), [(230, False), (229, True)])
def test_pins_are_put_off_as_far_as_the_travel_allows_to_keep_a_span(span, is_refused):
    """Three visits, 10 and 30 minutes apart, of which the last is at 10:00."""
    late = {"windows": [[0, 50], [100, 520]]}
    visits = [late, late | {"location": "home"}, {"start": 600, "location": "far"}]
    visits[1] |= {"windows": [[500, 500]]}
    found = refusal([each | PINNED for each in visits], {"max_span": span})
    assert (found is not None) == is_refused


@pytest.mark.parametrize(("who", "is_refused"), [("w0", True), ("w1", False)])
def test_visits_that_start_together_cannot_be_pinned_to_one_worker(who, is_refused):
    window = {"start": 100, "latest_start": 400}
    visits = [window | PINNED, window | {"after": "v0", "max_gap": 0, "pinned_workers": [who]}]
    assert (refusal(visits, {}) is not None) == is_refused


def test_dropping_a_pin_costs_more_than_all_else_that_a_plan_could_lose():
    visits = [{"start": 100, "priority": 10**6, "workers_required": 2}, {"start": 300}]
    visits[1]["skip_cost"] = 10**10
    day = two_place_day(visits, [{"min_week_minutes": 6000}], weights={"hours": 10**8})
    assert pin_surcharge(Horizon.of(day)) > wsrp.score(day, plan_on(day)).objective
