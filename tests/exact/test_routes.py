"""Each part of the exact method against a list of every route that each worker could have."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import wsrp_jax as wsrp
from tests.support.days import random_day, tiny_day
from tests.support.enumeration import breaks_a_rule
from wsrp_jax.exact.bound import prove
from wsrp_jax.exact.costs import BASE, make_costs, plan_of, visits_in_order
from wsrp_jax.exact.diving import Diver
from wsrp_jax.exact.gap_closing import prove_day, regrets
from wsrp_jax.exact.greedy import fill
from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.lagrangian import LagrangianSolver
from wsrp_jax.exact.search import ExactSearch
from wsrp_jax.exact.subproblem import neighbourhood, whole_day
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.runtime.budget import Budget, SearchOverError

VISITS, SEEDS = 6, range(8)


@cache
def enumerated(seed):
    """A day, its costs, and each worker's {route: what the checker says that it adds to f(S)}.

    Visits are in time order, and last whole half hours, so that minutes are counted exactly.
    """
    rng = random.Random(f"routes {seed}")
    places = [{"id": f"p{i}", "x": rng.uniform(0, 9), "y": rng.uniform(0, 9)} for i in range(9)]
    visits = [
        {"location": f"p{i}", "start": start, "duration": rng.choice([30, 60])}
        | {"workers_required": rng.choice([1, 1, 2]), "skills": ["a"] * (i == 1)}
        for i, start in enumerate(sorted(rng.sample(range(0, 400, 10), VISITS)))
    ]
    twin = {"start_location": "p6", "hourly_cost": 9, "day_cost": 5}
    limited = [{"max_week_minutes": 90}, {"min_week_minutes": 150, "max_week_minutes": 180}]
    workers = [twin, twin, *({"start_location": "p7", "skills": ["a"]} | it for it in limited)]
    workers[2] |= {"end_location": "p8", "hourly_cost": rng.uniform(0, 9)}
    day = tiny_day(visits, workers, locations=places).with_weights(unassigned=40, hours=12)
    nobody, routes = wsrp.score(day, wsrp.Plan(day.name, {})).objective, []
    for worker in day.workers:
        every = (it for size in range(VISITS + 1) for it in combinations(range(VISITS), size))
        plans = {it: wsrp.Plan(day.name, {f"v{i}": [worker.id] for i in it}) for it in every}
        scores = {route: wsrp.score(day, plan) for route, plan in plans.items()}
        routes.append(
            {r: it.objective - nobody for r, it in scores.items() if not breaks_a_rule(day, it)}
        )
    assert visits_in_order(day) == [*day.visits]
    return day, make_costs(day), nobody, routes


def at_duals(seed, scale):
    """Duals [V], the bound at them, and each worker's {route: cost beyond their cheapest}."""
    _, costs, nobody, routes = enumerated(seed)
    duals = np.random.default_rng(seed).uniform(0, scale, VISITS)
    gain = costs.empty - duals
    net = [{r: added + gain[[*r]].sum() for r, added in its.items()} for its in routes]
    bound = nobody - gain @ costs.demand + sum(min(its.values()) for its in net)
    return duals, bound, [{r: it - min(its.values()) for r, it in its.items()} for its in net]


@pytest.mark.parametrize("scale", [15, 60])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_and_each_arcs_reduced_cost_are_those_of_the_cheapest_routes(seed, scale):
    costs, (duals, bound, beyond) = enumerated(seed)[1], at_duals(seed, scale)
    arcs = {}
    for kind, leader in enumerate(costs.leaders):
        for route, cost in sorted(beyond[leader].items(), key=lambda pair: -pair[1]):
            arcs |= {(kind, *ends): cost for ends in pairwise((BASE, *route, BASE)) if route}
    for horizon, most in ((np.inf, 999), (10, 999), (np.inf, 5)):
        proof = prove(whole_day(costs), duals, horizon, most, lambda: None)
        listed = {tuple(arc)[:3]: arc["reduced_cost"] for arc in proof.arcs}
        assert (proof.bound, len(listed) <= most) == (pytest.approx(bound), True)
        assert listed == pytest.approx({arc: arcs[arc] for arc in listed})
        assert all(arcs[arc] >= proof.horizon - 1e-9 for arc in arcs.keys() - listed)
        assert proof.horizon == horizon or len(listed) == most

    proof = prove(whole_day(costs), duals, np.inf, 999, lambda: None)
    through = [
        [min((c for r, c in its.items() if visit in r), default=np.inf) for visit in range(VISITS)]
        for its in (beyond[leader] for leader in costs.leaders)
    ]
    best = SharedIncumbent(costs, costs.empty_assignment(), Budget())
    np.testing.assert_allclose(regrets(best, proof), through, atol=1e-9)


@pytest.mark.parametrize("scale", [15, 60])
@pytest.mark.parametrize("seed", SEEDS)
def test_in_jax_each_worker_answers_the_duals_with_their_cheapest_route(seed, scale):
    costs, (duals, bound, beyond) = enumerated(seed)[1], at_duals(seed, scale)
    solver = LagrangianSolver(costs, lambda: None)
    solver.restart(duals, step_size=0)
    solver.run(1, memory=1)
    takers = np.zeros_like(solver.shares)
    for worker, its in enumerate(beyond):
        takers[costs.type_of[worker], [*min(its, key=its.get)]] += 1
    assert solver.value == pytest.approx(bound, abs=1e-3)
    np.testing.assert_array_equal(solver.shares, takers)


def over_all_routes(seed, **options):
    """The least f(S) when each worker takes one route, or a mixture."""
    _, costs, nobody, routes = enumerated(seed)
    columns = [(who, *pair) for who, its in enumerate(routes) for pair in its.items()]
    makes = [[visit in route for _, route, _ in columns] for visit in range(VISITS)]
    whose = [[who == worker for who, *_ in columns] for worker in range(len(routes))]
    added = [cost for *_, cost in columns]
    return nobody + linprog(added, makes, costs.demand, whose, [1] * len(routes), **options).fun


def settled(seed):
    costs = enumerated(seed)[1]
    solver = LagrangianSolver(costs, lambda: None)
    solver.restart(np.zeros(VISITS), step_size=5)
    solver.run(600, memory=0.1)
    return costs, solver


@pytest.mark.parametrize("seed", SEEDS)
def test_the_duals_climb_to_the_bound_of_the_linear_program(seed):
    costs, solver = settled(seed)
    assert solver.value == pytest.approx(over_all_routes(seed), rel=2e-3)
    assert (solver.shares.sum(axis=0) <= costs.demand + 0.1).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dive_that_leaves_no_doubt_to_highs_ends_near_the_optimum(seed, monkeypatch):
    monkeypatch.setattr("wsrp_jax.exact.diving._DOUBTS_LEFT_TO_THE_MIP", 0)
    costs, solver = settled(seed)
    best = SharedIncumbent(costs, costs.empty_assignment(), Budget())
    with suppress(SearchOverError):
        prove_day(best, solver.duals)
        Diver(best, solver, np.random.default_rng(0)).dive(whole_day(costs))
    assert best.value == pytest.approx(over_all_routes(seed, integrality=1), rel=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_empty_slot_goes_to_whoever_adds_least_if_that_is_worth_it(seed):
    day, costs, *_ = enumerated(seed)
    full = fill(costs, costs.empty_assignment())
    for visit, leaving in zip(*np.nonzero(full), strict=True):
        (short := full.copy())[visit, leaving] = False
        # The other gaps are no gaps.
        only = replace(costs, demand=full.sum(axis=1))
        ways = [short | np.outer(np.arange(VISITS) == visit, who) for who in np.eye(4, dtype=bool)]
        scores = [wsrp.score(day, plan_of(day, way)) for way in (short, *ways)]
        least = min(it.objective for it in scores if not breaks_a_rule(day, it))
        assert wsrp.score(day, plan_of(day, fill(only, short))).objective == pytest.approx(least)


def first_teams(visits, workers, **rest):
    day = tiny_day(visits, workers, version=2, **rest).with_weights(unassigned=100, preference=0)
    plan = wsrp.solve(day, time_limit=1e-9).plan
    return [plan.team(visit.id) for visit in day.visits]


def test_a_first_plan_sends_a_dear_worker_if_a_whole_team_is_worth_it():
    workers, whole = [{"hourly_cost": 10}, {"hourly_cost": 150}], {"whole_visits": True}
    assert first_teams([{"workers_required": 2}], workers, rules=whole) == [["w0", "w1"]]
    assert first_teams([{"workers_required": 2}], workers) == [["w0"]]


def test_a_first_plan_leaves_the_least_urgent_of_visits_that_clash():
    visits = [{"start": 10 * index, "priority": it} for index, it in enumerate((1, 10, 100))]
    assert [*map(len, first_teams(visits, [{}, {}]))] == [0, 1, 1]


PINNED = {"pinned_workers": ["w1"]}


@pytest.mark.parametrize(
    ("visits", "rest", "bound"),
    [
        ([{"skip_cost": 5, "workers_required": 2}], {"weights": {"skipped": 3}}, 15),
        ([{}, {"location": "there"}], {"rules": {"paid_travel": True}}, 2 * (24 + 10 + 4)),
        ([PINNED, {"start": 30}], {}, 2 * (60 + 12)),
        ([PINNED | {"workers_required": 2}], {}, 2 * (60 + 12)),
    ],
)
def test_rules_beyond_the_method_are_allowed_for_in_its_costs(visits, rest, bound):
    """w0 and w2 cost 12 an hour, and w1 60. Money counts twice, and "there" is 20 minutes away."""
    places = [{"id": "here", "x": 0, "y": 0}, {"id": "there", "x": 10, "y": 0}]
    workers = [{"hourly_cost": 12}, {"hourly_cost": 60}, {"hourly_cost": 12, "day_cost": 30}]
    day = tiny_day(visits, workers, version=2, locations=places, **rest).with_weights(operational=2)
    search = ExactSearch(Horizon.of(day), Commitments(), Budget())
    with suppress(SearchOverError):
        search.run(seed=0)
    assert search.bound == pytest.approx(bound, rel=2e-4)


@pytest.mark.parametrize(("most", "teams"), [(120, [["w0"], ["w0"]]), (119, [["w0"], ["w1"]])])
def test_a_replan_counts_the_minutes_that_are_worked_already(most, teams):
    day = tiny_day([{}, {}], [{"max_week_minutes": most}, {"hourly_cost": 9}])
    result = wsrp.solve(day, from_plan=wsrp.Plan(day.name, {"v0": ["w0"]}), keep_before=1)
    assert [result.plan.team(visit.id) for visit in day.visits] == teams


@pytest.mark.parametrize("seed", range(3))
def test_a_neighbourhood_frees_about_as_many_visits_as_it_is_asked_for(seed):
    costs = make_costs(random_day(seed, slots=80, workers=20))
    full, rng = fill(costs, costs.empty_assignment()), np.random.default_rng(seed)
    regret = np.where(np.isfinite(costs.assign.T[costs.leaders]), 1.0, np.inf)
    for size in (10, 25):
        freed = full[:, neighbourhood(costs, full, regret, size, rng).is_free].any(axis=1).sum()
        assert size - 1 <= freed <= size + 2 * full.sum(axis=0).max()
