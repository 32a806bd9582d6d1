"""The checker on an agency's rules. Every figure is worked out from the model's definitions."""

import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day

PLACES = [{"id": "home", "x": 0, "y": 0}, {"id": "there", "x": 10, "y": 0}]
FURTHER = [*PLACES, {"id": "beyond", "x": 30, "y": 0}]


def scored(visits, workers, teams, breaks=None, **rest):
    day = two_place_day(visits, workers, **rest)
    assignments = {f"v{index}": team.split() for index, team in enumerate(teams)}
    return wsrp.score(day, wsrp.Plan(day.name, assignments, breaks=breaks or {}))


@pytest.mark.parametrize(
    ("visit", "worker", "rules", "words"),
    [
        ({}, {"availability": [[0, 150]]}, {"firm_availability": True}, "is off shift"),
        ({"workers_required": 2}, {}, {"whole_visits": True}, "is part-staffed"),
        ({}, {"off": True}, {}, "is off today"),
        ({}, {"availability": "Sick"}, {}, "is off today"),
        ({}, {"max_span": 50}, {}, "10 min over their span of 50 min"),
        ({"pinned_workers": ["w1"]}, {}, {}, "w1 is pinned to v0"),
    ],
)
def test_each_broken_rule_counts_one_and_is_named(visit, worker, rules, words):
    score = scored([{"start": 100, **visit}], [worker, {}], ["w0"], rules=rules)
    [message] = [each.message for each in score.violations if each.term == "broken_rules"]
    assert (words in message, score.terms["broken_rules"], score.feasible) == (True, 1, False)


def test_one_who_is_off_owes_no_minimum_and_is_not_idle():
    away = {"off": True, "min_week_minutes": 300, "shift": [0, 600]}
    score = scored([{"start": 100}], [{}, away], ["w0"])
    assert (score.terms["hours"], score.terms["worst_idle"], score.feasible) == (0, 0, True)


def test_priority_multiplies_empty_slots_and_adds_no_term():
    score = scored([{"start": 100, "workers_required": 3, "priority": 2.5}], [{}], ["w0"])
    assert (score.terms["unassigned"], len(score.terms)) == (5, 7)


@pytest.mark.parametrize(("second", "conflicts"), [(205, 0), (204, 1)])
def test_a_pace_multiplies_the_way_and_parking_is_added_to_it(second, conflicts):
    """The first ends at 160. Then 20 minutes, twice over, and 5 to park."""
    visits = [{"start": 100}, {"start": second, "location": "beyond"}]
    travel = {"speed": 60, "extra_minutes": 5}
    score = scored(visits, [{"travel_factor": 2}], ["w0"] * 2, locations=FURTHER, travel=travel)
    assert score.terms["conflicts"] == conflicts


def test_nobody_parks_between_two_visits_at_one_place():
    travel = {"speed": 60, "extra_minutes": 5}
    assert scored([{"start": 100}, {"start": 160}], [{}], ["w0"] * 2, travel=travel).feasible


@pytest.mark.parametrize(("most", "hours"), [(140, 0), (139, 1)])
def test_paid_travel_is_that_between_visits_and_counts_as_work(most, hours):
    visits = [{"start": 100}, {"start": 300, "location": "beyond"}]
    worker, rules = {"hourly_cost": 12, "max_week_minutes": most}, {"paid_travel": True}
    terms = scored(visits, [worker], ["w0"] * 2, locations=FURTHER, rules=rules).terms
    assert (terms["operational"], terms["hours"]) == (60 + 24 + 4, hours)


def test_a_long_gap_counts_once_even_with_a_break_in_it():
    visits = [{"start": start} for start in (100, 180, 600)]
    worker, rules = {"break_minutes": 30}, {"long_gap": 90}
    assert scored(visits, [worker], ["w0"] * 3, {"w0": 400}, rules=rules).terms["waiting"] == 110


@pytest.mark.parametrize(
    ("teams", "extra"),
    [(["w0 w1", "w0", "w2"], 0), (["w0 w1", "w2", "w2"], 1), (["", "", ""], 0)],
)
def test_continuity_counts_workers_beyond_the_largest_team_and_never_pays(teams, extra):
    visits = [
        {"start": 100, "workers_required": 2},
        {"start": 300},
        {"start": 500, "customer": "B"},
    ]
    assert scored(visits, [{}] * 3, teams, weights={"continuity": 7}).terms["continuity"] == extra


def test_minutes_alone_give_distances_by_the_speed():
    travel = {"minutes": [[0, 12], [18, 0]], "speed": 20}
    places = [{"id": "home"}, {"id": "there"}]
    assert scored([{"start": 100}], [{}], ["w0"], locations=places, travel=travel).objective == 10


@pytest.mark.parametrize("matrix", ["distance", "minutes"])
def test_no_route_is_a_broken_rule_from_a_base_and_a_clash_between_visits(matrix):
    travel = {matrix: [[0, 1, "no route"], [1, 0, "no route"], [1, 1, 0]]}
    visits = [{"start": 100}, {"start": 900, "location": "beyond"}]
    score = scored(visits, [{}], ["w0"] * 2, locations=FURTHER, travel=travel)
    assert (score.terms["conflicts"], score.terms["broken_rules"]) == (1, 1)
    assert all("has no route" in violation.message for violation in score.violations)


def test_text_for_people_needs_version_2_and_changes_no_score():
    plain = two_place_day([{"start": 100}], [{}])
    day = two_place_day([{"start": 100, "notes": "Dog", "customer": "A"}], [{"name": "Ann"}])
    plan = wsrp.Plan(day.name, {"v0": ["w0"]})
    assert (day.to_dict()["version"], day.extensions) == (2, ())
    assert wsrp.score(day, plan) == wsrp.score(plain, plan)
