"""No pin is dropped that enumeration can keep."""

import random
from itertools import combinations, product

import jax
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import GRID, is_legal, two_place_day
from tests.support.one_program import checked, shared_problem, with_paid_travel
from tests.support.weeks import MON, TUE, two_place_week
from wsrp_jax import lns
from wsrp_jax.lns.build.pin_search import PinSearch
from wsrp_jax.lns.incumbent import Incumbent
from wsrp_jax.model.commitments import Commitments

WORKERS = "w0", "w1", "w2"


def pinned_day(seed):
    """Four visits with pins, links, groups and teams, for three workers. Times are on the grid."""
    rng = random.Random(seed)

    def steps(least, most):
        return GRID * rng.randint(least, most)

    def visit(index):
        start, team, least = steps(3, 9), rng.choice([1, 1, 1, 2]), steps(0, 3)
        link = {"min_gap": least, "max_gap": rng.choice([None, least, least + steps(1, 2)])}
        return {
            "id": f"v{index}",
            "location": rng.choice("abc"),
            "duration": steps(1, 3),
            "workers_required": team,
            "windows": [[start, start + steps(0, 5)], [start + 120] * 2][: rng.choice([1, 1, 2])],
            "pinned_workers": rng.sample(WORKERS[:2], rng.choice([0, 0, 1, 1, team])),
            "skip_cost": rng.choice([None, None, 30]),
            "group": rng.choice([None, None, "g"]),
            **(
                link | {"after": f"v{rng.randrange(index)}"} if index and rng.random() < 0.4 else {}
            ),
        }

    def worker(name):
        return {
            "id": name,
            "start_location": rng.choice("abc"),
            "shift": [steps(0, 2), steps(18, 24)],
            "availability": rng.choice([None, [[0, steps(5, 7)], [steps(8, 9), 600]]]),
            "max_span": rng.choice([None, None, steps(5, 10)]),
            "max_week_minutes": rng.choice([None, None, steps(5, 10)]),
        }

    return wsrp.Instance.from_dict(
        {
            "format": "wsrp-instance",
            "version": 2,
            "name": f"pinned-{seed}",
            "locations": [{"id": at, "x": GRID * rng.randint(0, 1), "y": 0} for at in "abc"],
            "travel": {"speed": 60},
            "rules": {rule: rng.random() < 0.5 for rule in ("whole_visits", "firm_availability")}
            | {"paid_travel": True},
            "workers": [*map(worker, WORKERS)],
            "visits": [*map(visit, range(4))],
        }
    )


def can_keep_its_pins(day):
    """By the checker alone. A visit with no pin in it or its group can only be in the way."""
    groups = {visit.group for visit in day.visits if visit.pinned_workers} - {None}
    needed = [visit for visit in day.visits if visit.pinned_workers or visit.group in groups]

    def choices(visit):
        size = visit.workers_required if day.rules.whole_visits else len(visit.pinned_workers) or 1
        teams = (team for team in combinations(WORKERS, size) if {*visit.pinned_workers} <= {*team})
        starts = [at for a, b in visit.start_windows for at in range(int(a), int(b) + 1, GRID)]
        return product(teams, starts)

    ids = [visit.id for visit in needed]
    for chosen in product(*map(choices, needed)):
        teams, starts = (dict(zip(ids, each, strict=True)) for each in zip(*chosen, strict=True))
        if is_legal(day, wsrp.score(day, wsrp.Plan(day.name, teams, starts))):
            return True
    return False


def first_score(instance):
    return wsrp.score(instance, Incumbent(instance, Commitments()).plan)


def first_plan_keeps_its_pins(day):
    try:
        score = first_score(day)
    except wsrp.InputError:
        return False
    assert all("is pinned to" in v.message for v in score.violations if v.term == "broken_rules")
    return is_legal(day, score)


@pytest.mark.parametrize(
    "count", [40, pytest.param(500, marks=[pytest.mark.slow, pytest.mark.exhaustive])]
)
def test_a_first_plan_drops_no_pin_that_enumeration_can_keep(count, monkeypatch):
    days = [*map(pinned_day, range(count))]
    dropped = [day for day in days if not first_plan_keeps_its_pins(day)]
    assert [day.name for day in dropped if can_keep_its_pins(day)] == []
    assert 0 < len(dropped) < count / 2

    monkeypatch.setattr(PinSearch, "stops_for", lambda *_: {})
    assert sum(not first_plan_keeps_its_pins(day) for day in days) > len(dropped)


@pytest.mark.parametrize(
    "count", [20, pytest.param(500, marks=[pytest.mark.slow, pytest.mark.exhaustive])]
)
def test_the_search_keeps_the_pins_of_its_first_plan(count):
    for day in filter(first_plan_keeps_its_pins, map(pinned_day, range(count))):
        problem = shared_problem(day)
        state = lns.run(jax.random.key(0), problem, lns.init(problem), 30)
        assert state.objective < float("inf"), day.name
        assert is_legal(day, checked(day, problem, state)), day.name


PINNED = {"pinned_workers": ["w0"]}


def test_an_earlier_pin_is_put_off_to_keep_a_rest_for_a_later_one():
    visits = [
        {"date": TUE, "start": 300, "latest_start": 600, **PINNED},
        {"date": MON, "windows": [[1000, 1240]], **PINNED},
        {"date": MON, "start": 1030, "duration": 200, **PINNED},
        {"date": MON, "windows": [[900, 900], [1240, 1240]], **PINNED},
    ]
    week = with_paid_travel(two_place_week(visits, [{}], rules={"min_rest": 660}))
    assert is_legal(week, first_score(week))


def test_a_new_pin_moves_what_was_promised_and_not_the_past():
    visits = [
        {"start": 100},
        {"start": 200, "latest_start": 400, **PINNED},
        {"start": 230, **PINNED},
    ]
    day = two_place_day(visits, [{}])
    earlier = wsrp.Plan(day.name, {"v0": ["w0"], "v1": ["w0"]}, {"v1": 200})
    plan = Incumbent(day, Commitments(earlier, now=150)).plan
    assert (plan.starts, set(plan.assignments.values())) == ({"v1": 290}, {("w0",)})


def test_a_few_hard_pins_are_kept_among_many_easy_ones():
    """Each worker's first pin must wait for their second."""
    pair = {"start": 100, "latest_start": 400}, {"start": 130}
    visits = [each | {"pinned_workers": [f"w{who}"]} for who in range(100) for each in pair]
    day = two_place_day(visits, [{}] * 100)
    assert is_legal(day, first_score(day))
