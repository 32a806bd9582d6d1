"""The best-plan method against enumeration, and its promises on larger days."""

import json
import random
from contextlib import suppress
from itertools import pairwise

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT, SCORED_PLANS, SMALL_DAY, random_day, tiny_day
from tests.support.enumeration import breaks_a_rule, optimum
from tests.support.lowering import calls_the_host
from tests.support.matrices import first_is_quick
from wsrp_jax.exact import lagrangian
from wsrp_jax.exact.bound import prove
from wsrp_jax.exact.costs import assignment_of, make_costs, plan_of
from wsrp_jax.exact.diving import Diver
from wsrp_jax.exact.gap_closing import prove_day
from wsrp_jax.exact.greedy import fill
from wsrp_jax.exact.incumbent import SharedIncumbent, avoidable_gaps
from wsrp_jax.exact.mip import solve_flow
from wsrp_jax.exact.search import cover
from wsrp_jax.exact.subproblem import freeing, neighbourhood, whole_day
from wsrp_jax.runtime.budget import Budget, SearchOverError
from wsrp_jax.solving import portfolio


def varied_day(seed):
    """A small random day. Some have coordinates, odd durations, or workers who are all alike."""
    data, rng = random_day(seed, slots=8, workers=3).to_dict(), random.Random(seed)
    if seed % 2:
        del data["travel"]["distance"]
        for place in data["locations"]:
            place |= {"x": rng.uniform(0, 15), "y": rng.uniform(0, 15)}
    if seed % 3 == 0:
        for visit in data["visits"]:
            visit["duration"] = rng.choice([1, 7, 61, 149])
    if seed % 5 == 0:
        model = {key: value for key, value in data["workers"][0].items() if "minutes" not in key}
        data["workers"] = [model | {"id": worker["id"]} for worker in data["workers"]]
        for visit in data["visits"]:
            visit |= dict.fromkeys(("excluded_workers", "preferred_workers", "pay"))
    return wsrp.Instance.from_dict(data)


@pytest.mark.parametrize("seed", first_is_quick(range(40), 10))
def test_it_finds_a_tiny_days_optimum_without_price_rounds(seed, monkeypatch):
    monkeypatch.delattr(lagrangian, "adjust")
    result = wsrp.solve(day := varied_day(seed))
    assert (result.run["stopped_by"], breaks_a_rule(day, result.score)) == ("proof", False)
    assert result.score.objective == pytest.approx(optimum(day), rel=1e-4, abs=1e-6)
    assert result.lower_bound <= optimum(day) * (1 + 1e-9) + 1e-9


@pytest.mark.usefixtures("by_lagrangian")
@pytest.mark.parametrize("seed", first_is_quick(range(120), 6))
def test_it_finds_the_optimum_and_no_bound_passes_it(seed):
    day = varied_day(seed)
    best, costs = optimum(day), make_costs(day)
    result = wsrp.solve(day, seed=seed)
    assert not breaks_a_rule(day, result.score)
    assert result.run["stopped_by"] == "proof"
    assert result.score.objective == pytest.approx(best, rel=1e-4, abs=1e-6)
    assert result.history["lower_bound"].max() <= best + 1e-9 * best + 1e-9
    assert result.history["best"].iloc[-1] == pytest.approx(result.score.objective)

    # The bound holds at any duals, and so does the reduced cost of each arc of the best plan.
    assignment, rng = assignment_of(day, result.plan), np.random.default_rng(seed)
    for scale in (10, 100, 30_000):
        guess = rng.uniform(-0.2, 1, len(costs.demand)) * scale
        proof = prove(whole_day(costs), guess, scale / 4, 25, lambda: None)
        assert proof.bound <= best + 1e-6
        reduced_cost = {tuple(arc)[:3]: arc["reduced_cost"] for arc in proof.arcs}
        for worker in np.flatnonzero(assignment.any(axis=0)):
            for ends in pairwise([-1, *np.flatnonzero(assignment[:, worker]), -1]):
                floor = proof.bound + reduced_cost.get(
                    (costs.type_of[worker], *ends), proof.horizon
                )
                assert floor <= result.score.objective + 1e-6


@pytest.mark.parametrize("seed", first_is_quick(range(1, 40, 2), 3))
def test_the_jax_shortest_paths_give_the_float64_bound_where_their_shortcut_is_exact(seed):
    costs = make_costs(varied_day(seed))
    guess = np.minimum(np.random.default_rng(seed).uniform(0, 300, len(costs.demand)), costs.empty)
    solver = lagrangian.LagrangianSolver(costs, lambda: None)
    solver.restart(guess, step_size=0)
    solver.run(1, memory=1)
    exact = prove(whole_day(costs), guess, 0, 1, lambda: None).bound
    assert solver.value == pytest.approx(exact, rel=1e-5, abs=0.05)


def test_it_is_the_default_and_proves_the_small_days_optimum(command):
    status, out, err = command("solve", SMALL_DAY, "--json")
    solved = json.loads(out)
    assert (status, solved["run"]["method"], "Searched for" in err) == (0, "auto", True)
    assert solved["objective"] == pytest.approx(SCORED_PLANS[0]["objective"])
    assert solved["lower_bound"] == pytest.approx(solved["objective"], rel=1e-4)
    assert "Lower bound 165.4" in command("solve", SMALL_DAY)[1]


def test_a_genetic_setting_chooses_genga_and_does_not_mix_with_auto(small_day):
    assert wsrp.solve(small_day, backend="numpy", generations=0).run["method"] == "genga"
    with pytest.raises(wsrp.InputError, match="population is not a setting of auto"):
        wsrp.solve(small_day, method="auto", population=10)
    with pytest.raises(wsrp.InputError, match="without is not a setting of ssga"):
        wsrp.solve(small_day, method="ssga", without=["w1"])


@pytest.mark.parametrize(
    ("stop", "why"),
    [({"time_limit": 1e-6}, "time_limit"), ({"on_progress": lambda _: True}, "request")],
)
def test_stopped_at_once_it_still_has_a_legal_plan_and_a_bound(stop, why):
    day = wsrp.load_instance(ROOT / "instances" / "synthetic-c1.json")
    result = wsrp.solve(day, **stop)
    assert result.run["stopped_by"] == why
    assert result.score.terms["unassigned"] == 0
    assert not breaks_a_rule(day, result.score)
    assert 0 < result.lower_bound < result.score.objective


@pytest.mark.usefixtures("by_lagrangian")
def test_a_failure_in_the_background_reaches_the_caller(small_day, monkeypatch):
    monkeypatch.setattr(lagrangian, "adjust", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        wsrp.solve(small_day)


@pytest.mark.parametrize(
    ("visits", "workers", "reason"),
    [
        ([{"skills": ["a", "b"]}], [{"skills": ["a"]}], "nobody has the skill b"),
        (
            [{"skills": ["a", "b"]}],
            [{"skills": ["a"]}, {"skills": ["b"]}],
            "nobody has all of the skills a, b",
        ),
        ([{"excluded_workers": ["w0"]}], [{}], "all who have its skills are excluded"),
        ([{"pay": {"w0": 5}}, {"start": 30}], [{}], "w0 is busy with v1 (00:30-01:30)"),
        (
            [{}],
            [{"max_week_minutes": 600, "other_week_minutes": 555}],
            "w0 is out of hours (45 min left in their contract)",
        ),
        ([{"workers_required": 2}], [{}], "w0 is on it already"),
        ([{}], [{"day_cost": 50_000}], "w0 could make it, but at more than"),
        ([{}], [{"max_week_minutes": 0}] * 9, "5 more cannot either"),
    ],
)
def test_an_empty_slot_is_explained(tmp_path, command, visits, workers, reason):
    wsrp.save(tiny_day(visits, workers), tmp_path / "day.json")
    status, out, _ = command("solve", tmp_path / "day.json", "--out", tmp_path / "plan.json")
    assert (status, reason in out) == (3, True)
    [vacancy] = json.loads((tmp_path / "plan.json").read_text())["vacancies"]
    assert (vacancy["visit"], vacancy["slots"], reason in vacancy["reason"]) == ("v0", 1, True)
    assert command("check", tmp_path / "day.json", tmp_path / "plan.json")[::2] == (3, "")


@pytest.mark.parametrize("seed", range(20))
def test_filling_a_plan_keeps_it_legal_and_values_it_as_the_checker_does(seed):
    day = random_day(seed, slots=40, workers=8)
    costs, rng = make_costs(day), np.random.default_rng(seed)
    thinned = fill(costs, costs.empty_assignment()) & (rng.random(costs.assign.shape) < 0.5)
    filled = fill(costs, thinned, appeal=rng.uniform(0, 500, thinned.shape))
    score = wsrp.score(day, plan_of(day, filled))
    assert not breaks_a_rule(day, score)
    assert (filled >= thinned).all()
    assert costs.value(filled) == pytest.approx(score.objective)
    assert score.objective <= costs.value(thinned)


@pytest.mark.slow
def test_diving_alone_comes_near_the_optimum(monkeypatch):
    monkeypatch.setattr("wsrp_jax.exact.diving._DOUBTS_LEFT_TO_THE_MIP", 2)
    day = random_day(4, slots=60, workers=14).with_weights(
        unassigned=300, hours=100, availability=20
    )
    solved, costs = wsrp.solve(day, time_limit=300), make_costs(day)
    incumbent = SharedIncumbent(costs, costs.empty_assignment(), Budget(300))
    solver = lagrangian.LagrangianSolver(costs, incumbent.checkpoint)
    solver.restart(np.zeros(len(costs.demand)), step_size=50)
    solver.run(1500, memory=0.05)
    prove_day(incumbent, solver.duals)
    assert incumbent.value > 1.05 * solved.score.objective
    with suppress(SearchOverError):
        Diver(incumbent, solver, np.random.default_rng(0)).dive(whole_day(costs))
    assert incumbent.value < 1.02 * solved.score.objective


@pytest.mark.parametrize("seed", range(6))
def test_re_planning_some_workers_keeps_the_other_routes_and_the_value_true(seed):
    day = random_day(seed, slots=40, workers=10)
    costs, rng = make_costs(day), np.random.default_rng(seed)
    start = fill(costs, costs.empty_assignment())
    regret = np.where(np.isfinite(costs.assign.T[costs.leaders]), 1.0, np.inf)
    nobody = freeing(costs, start, np.zeros(10, bool))
    for sub in (nobody, *(neighbourhood(costs, start, regret, size, rng) for size in (1, 12))):
        incumbent = SharedIncumbent(costs, start, Budget(300))
        arcs = prove(sub, np.zeros(len(start)), np.inf, 10**6, incumbent.checkpoint).arcs
        answer = solve_flow(incumbent, sub, arcs, start, seconds=300, seed=0)
        assert answer.is_finished
        assert (incumbent.assignment >= sub.fixed).all()
        assert incumbent.value <= answer.bound * 1.0001 <= costs.value(start) * 1.0002


def test_the_search_for_a_cover_hands_its_plan_to_the_day():
    """Filling in time order gives v0 to the cheaper w0, who alone could have made v1."""
    visits = [{"start": 0}, {"start": 30, "skills": ["a"]}]
    costs = make_costs(tiny_day(visits, [{"skills": ["a"]}, {"hourly_cost": 9}]))
    incumbent = SharedIncumbent(costs, np.array([[True, False], [False, False]]), Budget())
    assert avoidable_gaps(costs, incumbent.assignment) == 1
    with pytest.raises(SearchOverError):
        cover(incumbent, np.random.default_rng(0))
    assert incumbent.assignment.tolist() == [[False, True], [True, False]]


@pytest.mark.slow
def test_on_a_large_day_ruin_and_recreate_improves_the_plan(monkeypatch):
    monkeypatch.setattr(portfolio, "_MOST_ARCS", 0)
    monkeypatch.setattr(portfolio.ExactSearch, "run", lambda *_: None)  # Left to the helper.
    day = wsrp.load_instance(ROOT / "instances" / "synthetic-b3.json")
    first = wsrp.solve(day, on_progress=lambda _: True).score.objective
    result = wsrp.solve(day, time_limit=300, on_progress=lambda now: now.objective < first - 1)
    assert result.lower_bound < result.score.objective < first - 1
    assert not breaks_a_rule(day, result.score)


def test_the_price_rounds_lower_for_cuda_and_tpu():
    solver = lagrangian.LagrangianSolver(
        make_costs(random_day(1, slots=30, workers=8)), lambda: None
    )
    assert solver._problem.free_count > 0 < solver._problem.limited_count
    export = jax.export.export(lagrangian.adjust, platforms=["cuda", "tpu"])
    exported = export(solver._problem, solver._volume, np.int32(1), np.float32(0.1))
    assert not calls_the_host(exported.mlir_module())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["synthetic-b5", "italian-019", "uhhc-077"])
def test_it_proves_the_optimum_of_a_public_day(public_data, name):
    day = wsrp.load_instance(public_data / "days" / f"{name}.json")
    known = wsrp.score(day, wsrp.load_plan(public_data / "best-plans" / f"{name}.json", day))
    result = wsrp.solve(day, time_limit=300)
    assert (result.score.feasible, result.run["stopped_by"]) == (True, "proof")
    assert result.lower_bound <= known.objective + 1e-6
    assert result.score.objective <= known.objective * 1.0001
