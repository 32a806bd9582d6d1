import json

import pytest

import wsrp_jax as wsrp
from tests.support.days import SCORED_PLANS, SMALL_DAY, random_day, tiny_day
from tests.support.enumeration import optimum
from wsrp_jax.model.commitments import as_checked


def visits_of(plan, worker):
    return {visit for visit, team in plan.assignments.items() if worker in team}


@pytest.mark.parametrize("seed", range(30))
def test_the_new_plan_is_the_best_that_keeps_the_past(seed):
    day = random_day(seed, slots=8, workers=3)
    before, now, change_cost = wsrp.solve(day).plan, 60 * (seed % 5), 40 * (seed % 3)
    past = {visit.id for visit in day.visits if visit.start < now}

    def may_take(worker, visits):
        keeps_the_past = past & set(visits) == past & visits_of(before, worker)
        return keeps_the_past and (worker != "w0" or past >= set(visits))

    def changes(worker, visits):
        return 0 if worker == "w0" else change_cost * len(visits_of(before, worker) - set(visits))

    result = wsrp.solve(
        day, from_plan=before, without=["w0"], keep_before=now, change_cost=change_cost
    )
    routes = [(worker.id, visits_of(result.plan, worker.id)) for worker in day.workers]
    assert all(may_take(*route) for route in routes)
    value = result.score.objective + sum(changes(*route) for route in routes)
    excused, _ = as_checked(day, result.plan)
    assert value == pytest.approx(optimum(excused, may_take, changes), rel=1e-4, abs=1e-6)
    assert result.history["best"].iloc[-1] == pytest.approx(value)
    assert result.lower_bound is None


def test_the_cost_of_a_change_keeps_the_rest_stable():
    day = tiny_day([{}, {}], [{"hourly_cost": 20}, {"hourly_cost": 10}, {"hourly_cost": 30}])
    before = wsrp.Plan(day.name, {"v0": ["w0"], "v1": ["w2"]})
    for change_cost, changed in ((25, []), (15, ["v1"]), (0, ["v0", "v1"])):
        result = wsrp.solve(day, from_plan=before, change_cost=change_cost)
        assert [change.visit for change in result.changes] == changed


def test_a_broken_rule_is_mended_in_the_future_and_left_in_the_past():
    day = tiny_day([{"skills": ["a"]}] * 3 + [{"start": 10}], [{}, {"skills": ["a"]}])
    before = wsrp.Plan(day.name, dict.fromkeys(("v0", "v1", "v2"), ("w0",)))
    result = wsrp.solve(day, from_plan=before, keep_before="02:00")
    assert result.plan.assignments == {"v0": ("w0",), "v1": ("w1",), "v2": ("w1",), "v3": (None,)}
    assert "in the past" in result.vacancies[0].reason
    assert wsrp.solve(day, from_plan=before, keep_before="23:00").changes == ()


def test_the_command_lists_what_changed_and_excuses_an_absent_workers_minimum(
    tmp_path, small_day, command
):
    wsrp.save(
        wsrp.Plan("small-day", SCORED_PLANS[0]["assignments"]), plan := tmp_path / "plan.json"
    )
    flags = ("--from", plan, "--keep-before", "08:30", "--without", "w3", "w1")
    status, out, _ = command("solve", SMALL_DAY, *flags, "--json")
    solved = json.loads(out)
    assert (status, solved["terms"]["hours"], solved["assignments"]["v1"]) == (0, 0, ["w1", "w3"])
    was = {change["visit"]: change["before"] for change in solved["changes"]}
    assert was == {"v3": ["w3"], "v6": ["w1"], "v7": ["w1"], "v8": ["w3"]}
    assert "Changed visits: 4" in command("solve", SMALL_DAY, *flags)[1]


def test_a_visit_left_to_the_absent_says_so():
    [vacancy] = wsrp.solve(tiny_day([{}], [{}]), without=["w0"]).vacancies
    assert vacancy.reason == "of those qualified, w0 is absent"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--without", "w9"], 'without names "w9"'),
        (["--keep-before", "09:00"], "need an earlier plan"),
        (["--keep-before", "half nine"], "write a time like 07:30"),
        (["w1"], "one argument too many"),
    ],
)
def test_bad_replanning_is_refused(command, flags, message):
    status, _, err = command("solve", SMALL_DAY, *flags)
    assert (status, message in err) == (2, True)
