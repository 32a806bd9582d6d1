"""A caller's parameters, stages and terms, and the mistakes that are answered."""

import subprocess
import sys
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.days import ROOT
from tests.support.extended_days import routing_day
from wsrp_jax import ga, lns
from wsrp_jax.lns.chains import Chain
from wsrp_jax.lns.steering import Recipe
from wsrp_jax.runtime.budget import Budget

KEY = jax.random.key(0)


@pytest.fixture(scope="module")
def day():
    return routing_day()


@pytest.fixture(scope="module")
def problem(day):
    return lns.make_problem(day)


@pytest.fixture(scope="module")
def first(problem):
    return lns.init(problem)


def infos(problem, state, rounds, progress, params=lns.Params(), **stages):  # noqa: B008
    """The last state, and each round's info."""
    every = []
    for _ in range(rounds):
        state, info = lns.step_with_info(KEY, problem, state, progress, params, **stages)
        every.append(info)
    return state, lns.Info(*map(np.array, zip(*jax.device_get(every), strict=True)))


def test_one_key_serves_a_whole_run(problem, first):
    state = first
    for index in range(256):
        state = lns.step(KEY, problem, state, index / 256)
    assert state.objective == lns.run(KEY, problem, first, 256).objective < first.objective


def test_info_tells_what_each_round_did(problem, first):
    last, info = infos(problem, first, 200, 0.3)
    before = np.append(first.objective, info.objective[:-1])
    np.testing.assert_array_equal(info.objective, np.where(info.accepted, info.candidate, before))
    best = np.minimum.accumulate(np.append(first.objective, info.candidate))
    clear = np.abs(info.candidate - best[:-1]) > 1e-3
    np.testing.assert_array_equal(info.improved[clear], (info.candidate < best[:-1])[clear])
    assert (last.objective, last.best_round) == (best[-1], np.flatnonzero(info.improved)[-1] + 1)
    assert 0 < info.accepted.mean() < 1


def test_the_search_cools_and_takes_no_worse_plan_when_cold(problem, first):
    def share_uphill(progress, **params):
        _, info = infos(problem, first, 300, progress, lns.Params(**params))
        return np.mean(np.diff(info.objective) > 1e-3)

    hot, cooled = share_uphill(0.0), share_uphill(1.0)
    assert hot > 3 * cooled
    assert share_uphill(1.0, final_temperature=1) > 3 * cooled
    assert share_uphill(0.0, temperature=0) == 0


@pytest.mark.parametrize("removed", [1, 3, 6])
def test_strings_take_out_about_so_many_visits(removed):
    problem = lns.make_problem(routing_day(visits=28, workers=8))
    params = lns.Params(removed=removed, trade_share=0, temperature=100)
    _, info = infos(problem, lns.init(problem), 300, 0.0, params)
    assert info.removed.mean() == pytest.approx(removed, rel=0.35)


def test_routes_show_the_plan_by_slot(day, problem, first):
    routes, plan = jax.device_get(lns.routes(problem, first)), lns.to_plan(day, problem, first)
    assert routes.cost.sum() == pytest.approx(wsrp.score(day, plan).objective, rel=1e-5)
    for slot, visit in enumerate(day.slots):
        assert day.workers[routes.workers[slot]].id in plan.team(visit.id)
        assert routes.starts[slot] == pytest.approx(plan.starts[visit.id])
        theirs = np.flatnonzero(routes.workers == routes.workers[slot])
        order = [-1, *theirs[np.argsort(routes.starts[theirs])], -1]
        at = order.index(slot)
        assert (routes.previous[slot], routes.next[slot]) == (order[at - 1], order[at + 1])
    assert {
        *np.stack([routes.workers, routes.previous, routes.next])[:, len(day.slots) :].flat
    } == {-1}


def test_a_problem_shows_its_day(day, problem):
    slots, places = day.slots, {place.id: (place.x, place.y) for place in day.locations}
    count, where = len(slots), np.array([places[visit.location] for visit in slots])
    assert (problem.slot_count, problem.worker_count) == (count, 5)
    shown = problem.earliest_start, problem.latest_start, problem.minutes
    expected = [(visit.start, visit.latest_start, visit.duration) for visit in slots]
    np.testing.assert_array_equal(np.transpose(shown)[:count], expected)
    apart = np.linalg.norm(where[:, None] - where, axis=-1)
    np.testing.assert_allclose(problem.travel_minutes[:count, :count], apart, atol=2e-3)
    able = [[{*visit.skills} <= {*who.skills} for who in day.workers] for visit in slots]
    np.testing.assert_array_equal(problem.qualified[:count, :5], able)
    assert problem.qualified.sum() == np.sum(able)


def one_slot(key, problem, routes):
    return jnp.arange(len(routes.workers)) == jax.random.randint(key, (), 0, problem.slot_count)


def dearest_first(key, problem, routes):
    return routes.cost


def only_when_done(key, candidate, current, progress):
    return (progress == 1) & (candidate <= current)


STAGES = {"ruin": one_slot, "order": dearest_first, "accept": only_when_done}


@pytest.mark.slow
def test_a_callers_ruin_and_acceptance_are_obeyed(day, problem, first):
    refused, info = infos(problem, first, 100, 0.0, **STAGES)
    assert {*info.removed} == {1, 2}  # A team and a link leave together.
    assert not info.accepted.any()
    np.testing.assert_array_equal(lns.routes(problem, refused), lns.routes(problem, first))
    assert refused.objective == info.candidate.min() < first.objective  # The best is not lost.
    _, info = infos(problem, first, 100, 1.0, **STAGES)
    assert np.all(np.diff(info.objective) <= 0)
    assert info.objective[-1] < first.objective
    assert wsrp.first_difference(day, method="lns", rounds=20, **STAGES) is None


@pytest.mark.slow
def test_the_greatest_in_a_callers_order_is_put_back_first():
    """Two visits at one time, and one worker: whichever goes first is made."""
    data = routing_day().to_dict()
    fixed = {"start": 500, "latest_start": 500, "max_late": 0, "duration": 60}
    data["visits"] = [visit | fixed for visit in data["visits"][6:8]]
    day = wsrp.Instance.from_dict(data | {"workers": data["workers"][:1]})
    problem = lns.make_problem(day)

    @jax.jit
    def made(sign):
        state = lns.step(
            *(KEY, problem, lns.init(problem), 0.0, lns.Params(blink_rate=0)),
            ruin=lambda key, problem, routes: routes.workers >= -1,
            order=lambda key, problem, routes: sign * jnp.arange(len(routes.workers)),
            accept=lambda *_: True,
        )
        return lns.routes(problem, state).workers[:2]

    assert [made(-1).tolist(), made(1).tolist()] == [[0, -1], [-1, 0]]


def slots_of_w0(problem, routes):
    return jnp.sum(routes.workers == 0)


@pytest.mark.slow
def test_a_callers_term_is_searched_by_and_told(day):
    terms = {"w0": (slots_of_w0, 1000)}
    usual, own = (wsrp.solve(day, rounds=400, terms=each) for each in (None, terms))
    assert 0 in usual.plan.to_genes(day)
    assert 0 not in own.plan.to_genes(day)
    assert (own.own_terms, own.run["method"]) == ({"w0": 0}, "lns")

    problem, count = lns.make_problem(day, terms=terms), np.sum(usual.plan.to_genes(day) == 0)
    found = lns.evaluate(problem, *lns.encode(day, problem, usual.plan))
    assert found.terms["w0"] == count
    assert found.objective == pytest.approx(usual.score.objective + 1000 * count, rel=1e-5)


def test_solve_takes_params_and_patience(day, problem, first):
    params = lns.Params(removed=3, temperature=0)
    result = wsrp.solve(day, rounds=300, params=params)
    expected = lns.run(KEY, problem, first, 300, params).objective
    assert result.score.objective == pytest.approx(float(expected), rel=1e-5)
    assert result.run["settings"]["params"]["removed"] == 3

    _, info = infos(problem, first, 300, 0.0, params)
    gains = [0, *np.flatnonzero(info.improved) + 1, 300]
    last = next(at for at, later in pairwise(gains) if later > at + 15)
    stopped = wsrp.solve(day, rounds=300, params=params, patience=15).run
    assert (stopped["rounds"], stopped["stopped_by"]) == (last + 15, "patience")
    assert wsrp.solve(day, time_limit=600, patience=15).run["stopped_by"] == "patience"


def test_patience_counts_from_the_last_gain(problem, first):
    chain = Chain(KEY, problem, first, 10**4, recipe=Recipe(patience=200))
    for _ in chain.chunks(stops=range(10**4)):
        assert chain.has_stalled == (chain.done == chain.state.best_round + 200)
    assert chain.has_stalled
    assert chain.state.best_round > 0


def test_with_time_to_spare_a_run_makes_all_its_rounds_and_cools_over_them(problem, first):
    chain = Chain(KEY, problem, first, 300, Budget(1e9))
    assert sum(chain.chunks()) == 300
    assert chain.progress == pytest.approx(1)


def two_of(tree):
    return jax.tree.map(lambda array: np.stack([array, array]), tree)


OTHER = routing_day(1)
MISTAKES = {
    "comes before the problem": lambda d, p, s: lns.step(KEY, s, p, 0.5),
    r"key has shape \(2,\)": lambda d, p, s: lns.step(jax.random.split(KEY), p, s, 0.5),
    r"state holds \(2,\) runs": lambda d, p, s: lns.to_plan(d, p, two_of(s)),
    r"problem holds \(2,\) days": lambda d, p, s: lns.init(two_of(p)),
    "of another problem": lambda d, p, s: lns.to_plan(OTHER, lns.make_problem(OTHER), s),
    "state is of another": lambda d, p, s: lns.run(
        KEY, lns.make_problem(d.with_weights(lateness=9)), s, 1
    ),
    "not the day that this problem": lambda d, p, s: lns.to_plan(OTHER, p, s),
    "use lns.make_problem": lambda d, p, s: lns.init(d),
    "progress is 7": lambda d, p, s: lns.step(KEY, p, s, 7),
    "rounds is 2.5": lambda d, p, s: lns.run(KEY, p, s, 2.5),
    "rounds is -1": lambda d, p, s: lns.run(KEY, p, s, -1),
    "give an lns.Params": lambda d, p, s: lns.step(KEY, p, s, 0.5, ga.Rates()),
    "blink_rate is 2": lambda d, p, s: lns.step(KEY, p, s, 0.5, lns.Params(blink_rate=2)),
    "removed is 0": lambda d, p, s: wsrp.solve(d, params=lns.Params(removed=0)),
    "removed has shape": lambda d, p, s: lns.step(KEY, p, s, 0.5, lns.Params(np.ones(2))),
    "ruin is of type str": lambda d, p, s: lns.step(KEY, p, s, 0.5, ruin="strings"),
    "ruin must return booleans": lambda d, p, s: lns.step(KEY, p, s, 0.5, ruin=dearest_first),
    "order must return numbers": lambda d, p, s: lns.step(KEY, p, s, 0.5, order=lambda *_: 1.0),
    r"workers\[0\] is 5": lambda d, p, s: lns.evaluate(p, [5] * 23, [0] * 23),
    "workers has type float": lambda d, p, s: lns.evaluate(p, [0.0] * 23, [0] * 23),
    "priority is .* of shape": lambda d, p, s: lns.evaluate(p, [0] * 23, [0] * 3),
    "lns.encode makes those": lambda d, p, s: lns.init(p, start=lns.to_plan(d, p, s)),
    "is a built-in term": lambda d, p, s: lns.make_problem(d, terms={"hours": (slots_of_w0, 1)}),
    "population is 1": lambda d, p, s: lns.memetic.init(p, 1),
    "day is of type str; give": lambda d, p, s: wsrp.solve("day.json", generations=1),
    "day is of type str; give what": lambda d, p, s: lns.make_problem("day.json"),
    "plan is of type list": lambda d, p, s: wsrp.score(d, [lns.to_plan(d, p, s)] * 2),
    "crossover is not a setting of memetic": lambda d, p, s: wsrp.solve(
        d, method="memetic", crossover="ux"
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_an_ordinary_mistake_is_named(day, problem, first, message):
    with pytest.raises(wsrp.InputError, match=message):
        MISTAKES[message](day, problem, first)


BESIDE_HIGHS = """
import highspy, wsrp_jax as wsrp
from tests.support.extended_days import two_place_day

def own_run():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 4)
    solver.addVariable(0, 1)
    return solver.run() == highspy.HighsStatus.kOk

visits = [{"start": 60, "max_late": 100}, {"start": 200}]
day = two_place_day(visits, [{}], weights={"waiting": 3})
cost = lambda: wsrp.solve(day, rounds=0).score.terms["waiting"]
print(cost(), own_run(), cost(), own_run())
"""


@pytest.mark.slow
def test_a_scripts_own_highs_and_ours_leave_each_other_alone():
    """Only the timing LP finds that being 80 minutes late is cheaper than waiting for as long."""
    told = subprocess.check_output([sys.executable, "-c", BESIDE_HIGHS], text=True, cwd=ROOT)
    assert told.split() == ["0.0", "True", "0.0", "True"]


def test_a_string_has_a_stop_at_least_and_no_more_than_its_longest(problem, first):
    """One string of one stop. A team or a link brings one more with it."""
    _, info = infos(problem, first, 60, 0.5, lns.Params(removed=1, longest_string=1, trade_share=0))
    assert {*info.removed.tolist()} == {1, 2}
