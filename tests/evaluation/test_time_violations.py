"""The checker on extended days. Every figure is worked out from the model's definitions."""

import pytest

import wsrp_jax as wsrp
from tests.support.days import random_day
from tests.support.extended_days import two_place_day

WINDOW = {"start": 100, "latest_start": 130}
LUNCH = {"break_minutes": 30, "break_window": [200, 260]}


def scored(visits, worker, starts, pause=None):
    """One worker makes each visit that has a start."""
    day = two_place_day(visits, [worker])
    starts = {f"v{index}": start for index, start in enumerate(starts) if start is not None}
    breaks = {} if pause is None else {"w0": pause}
    return wsrp.score(day, wsrp.Plan(day.name, dict.fromkeys(starts, ("w0",)), starts, breaks))


def broken_rules(score):
    messages = [each.message for each in score.violations if each.term == "broken_rules"]
    assert score.terms["broken_rules"] == len(messages)
    assert not (messages and score.feasible)
    return messages


@pytest.mark.parametrize(("start", "late"), [(130, 0), (145, 15), (200, 0), (218, 8)])
def test_lateness_counts_from_the_last_window_to_have_opened(start, late):
    score = scored([{"windows": [[100, 130], [200, 210]], "max_late": 20}], {}, [start])
    assert (score.terms["lateness"], broken_rules(score)) == (late, [])
    assert score.objective == 20 + late  # There and back.


def test_the_worst_lateness_is_the_greatest_and_lateness_the_sum():
    visits = [{"start": start, "max_late": 60} for start in (100, 300)]
    terms = scored(visits, {}, [107, 320]).terms
    assert (terms["lateness"], terms["worst_lateness"]) == (27, 20)


def test_waiting_overtime_and_idle_time():
    worker = {"shift": [50, 360], "max_overtime": 15, **LUNCH}
    score = scored([WINDOW, {"start": 300}], worker, [110, 300], pause=220)
    # Visits at 110-170 and 300-360, a break between them, and home at 370.
    expected = {"waiting": 130 - 30, "overtime": 10, "worst_idle": 320 - 120 - 20 - 30}
    assert {term: score.terms[term] for term in expected} == expected
    assert score.feasible


@pytest.mark.parametrize(
    ("visits", "worker", "starts", "pause", "words"),
    [
        ([WINDOW], {}, [95], None, "starts 5 min early; it should start at 01:40-02:10"),
        ([WINDOW | {"max_late": 5}], {}, [140], None, "10 min late, and 5 min is allowed"),
        (
            [WINDOW, {"start": 150, "latest_start": 400, "after": "v0", "min_gap": 120}],
            {},
            [100, 200],
            None,
            "must start at least 120 min after v0",
        ),
        (
            [WINDOW, {"start": 150, "latest_start": 400, "after": "v0", "max_gap": 90}],
            {},
            [100, 200],
            None,
            "must start 0 to 90 min after v0",
        ),
        (
            [WINDOW | {"group": "g"}, {"start": 300, "group": "g", "skip_cost": 1}],
            {},
            [100, None],
            None,
            "group g is made without v1",
        ),
        ([WINDOW], {"shift": [95, 400]}, [100], None, "set off 5 min before it starts"),
        ([WINDOW], {"shift": [0, 165]}, [100], None, "finish 5 min after it ends"),
        ([WINDOW], LUNCH, [100], 190, "must start within 03:20-04:20"),
        ([{"start": 180}], LUNCH, [180], 230, "overlaps v0"),
        ([WINDOW], {"break_minutes": 30}, [100], 200, "must come between two visits"),
    ],
)
def test_each_broken_rule_is_named(visits, worker, starts, pause, words):
    [message] = broken_rules(scored(visits, worker, starts, pause))
    assert words in message


@pytest.mark.parametrize(("pause", "fits"), [(160, True), (170, True), (165, False)])
def test_a_break_is_taken_at_either_end_of_a_leg_and_not_on_it(pause, fits):
    visits = [WINDOW, {"start": 200, "location": "home"}]
    assert scored(visits, {"break_minutes": 30}, [100, 200], pause).feasible == fits


@pytest.mark.parametrize(("break_after", "missed"), [(259, 1), (260, 0)])
def test_a_break_is_owed_only_on_a_long_day_and_missing_it_is_feasible(break_after, missed):
    score = scored([WINDOW, {"start": 300}], LUNCH | {"break_after": break_after}, [100, 300])
    assert (score.terms["missed_breaks"], score.feasible) == (missed, True)
    assert score.objective == 20 + 200 * missed


def test_a_skipped_visit_costs_its_price_alone_and_voids_its_links():
    visits = [{"start": 400, "skip_cost": 7, "workers_required": 2}, WINDOW | {"after": "v0"}]
    score = scored(visits, {}, [None, 100])
    assert (score.objective, score.terms["skipped"], score.feasible) == (20 + 7, 7, True)


def test_a_route_follows_the_planned_starts():
    visits = [{"start": 100, "latest_start": 400}, {"start": 200}]
    conflicts = [scored(visits, {}, [at, 200]).terms["conflicts"] for at in (140, 141, 259, 260)]
    assert conflicts == [0, 1, 1, 0]


def test_a_term_shows_only_on_a_day_that_can_incur_it():
    fixed = random_day(1)
    assert len(wsrp.score(fixed, wsrp.Plan(fixed.name, {})).terms) == 7
    assert {"overtime", "skipped", "missed_breaks"}.isdisjoint(scored([WINDOW], {}, [100]).terms)


def test_a_visit_that_can_move_needs_a_start():
    day = two_place_day([WINDOW], [{}])
    with pytest.raises(wsrp.InputError, match="start"):
        wsrp.score(day, wsrp.Plan(day.name, {"v0": ["w0"]}))


@pytest.mark.parametrize(
    ("visits", "worker", "words"),
    [
        ([WINDOW | {"after": "v0"}], {}, "makes a circle"),
        ([WINDOW | {"after": f"v{(n + 1) % 900}"} for n in range(900)], {}, "makes a circle"),
        ([WINDOW | {"after": "v9"}], {}, 'names "v9", which is not in visits'),
        ([{"start": 100, "latest_start": 99}], {}, "the window is empty"),
        ([{"windows": [[100, 120], [300, 290]]}], {}, "closes before it opens"),
        ([WINDOW, WINDOW | {"after": "v0", "min_gap": 9, "max_gap": 8}], {}, "above max_gap"),
        ([WINDOW | {"min_gap": 5}], {}, "but no after"),
        ([WINDOW], {"shift": [100, 100]}, "has no length"),
        ([WINDOW], {"shift": [0, 100], **LUNCH}, "break does not fit"),
        ([WINDOW], {"shift": [0, 5], "end_location": "there"}, "shift is shorter than the 10 min"),
    ],
)
def test_an_impossible_day_is_refused(visits, worker, words):
    with pytest.raises(wsrp.InputError, match=words):
        two_place_day(visits, [worker])
