"""A week as subproblems."""

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import is_legal
from tests.support.one_program import SHARED_SHAPE, with_paid_travel
from tests.support.weeks import two_place_week
from wsrp_jax import lns
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, plan_of
from wsrp_jax.lns.build.shapes import shape_of
from wsrp_jax.lns.decomposition import search
from wsrp_jax.lns.decomposition.construction import fill_date_by_date
from wsrp_jax.lns.decomposition.master_solution import MasterSolution
from wsrp_jax.lns.decomposition.subproblems import SubproblemSelector
from wsrp_jax.model.commitments import Commitments

RULES = {"windows": True, "links": True, "breaks": True}


def a_week():
    week, _ = wsrp.generate(visits=80, workers=6, week=True, **RULES)
    return with_paid_travel(week).with_weights(imbalance=0, worst_idle=2, drift=0.2)


def test_a_subproblem_changes_the_weeks_cost_by_what_it_changes_its_own():
    horizon = FlatHorizon(week := a_week(), Commitments())
    master, shape, changed = MasterSolution(horizon), SHARED_SHAPE, 0
    fill_date_by_date(master)
    selector = SubproblemSelector(master, shape, np.random.default_rng(0))
    for seed in range(20):
        before = wsrp.score(horizon.instance, horizon.unflatten(master.plan()))
        if sub := selector.draw():
            selector.release(sub)
            first = begin(sub.day, horizon.commitments, sub.context)
            first.lay(sub.plan)
            first.builder.loosen()
            start = lns.init(problem := first.finished())
            master.put(sub, plan_of(sub.day, problem, start.best.route, start.best.start))
            relaid = wsrp.score(horizon.instance, horizon.unflatten(master.plan()))
            end = lns.run(jax.random.key(seed), problem, start, 50)
            master.put(sub, plan_of(sub.day, problem, end.best.route, end.best.start))
            after = wsrp.score(horizon.instance, horizon.unflatten(master.plan()))
            assert is_legal(week, after), after.violations
            assert relaid.terms["operational"] == pytest.approx(before.terms["operational"])
            saved = float(start.best.cost.over(end.best.cost))
            assert relaid.objective - after.objective == pytest.approx(saved, abs=0.05)
            changed += saved > 1
    assert changed > 4


def test_subproblems_that_are_out_together_share_no_person_and_no_link():
    horizon = FlatHorizon(a_week(), Commitments())
    fill_date_by_date(master := MasterSolution(horizon))
    selector = SubproblemSelector(master, shape_of(horizon, 32, 8), np.random.default_rng(0), 2)
    earlier, cut_links = selector.draw(), 0
    for sub in filter(None, (selector.draw() for _ in range(40))):
        assert not {*sub.context.worker_days} & {*earlier.context.worker_days}
        for visit in horizon.day.visits:
            ends = {visit.id, visit.after}
            assert ends.isdisjoint(sub.free) or ends.isdisjoint(earlier.free)
        cut_links += len(sub.context.outside.limits)
        selector.release(earlier)
        earlier = sub
    assert cut_links


def test_a_week_in_parts_is_improved_for_just_the_rounds_that_it_is_given(monkeypatch):
    monkeypatch.setattr(search, "_MOST_NODES_OF_A_WHOLE", 0)
    monkeypatch.setattr(search, "_ROUNDS_ON_A_SUBPROBLEM", 60)
    monkeypatch.setattr(search, "_ROUNDS_IN_A_CHUNK", 20)
    monkeypatch.setattr(search, "subproblem_shape", lambda _: SHARED_SHAPE)
    first, last = (wsrp.solve(a_week(), rounds=rounds) for rounds in (0, 610))
    assert (last.run["rounds"], last.run["stopped_by"], last.lower_bound) == (610, "rounds", None)
    assert is_legal(last.instance, last.score), last.score.violations
    assert last.history["best"].iloc[-1] == pytest.approx(last.score.objective)
    assert last.score.objective < first.score.objective


def test_subproblems_fit_their_shape_and_go_round_the_week():
    horizon = FlatHorizon(a_week(), Commitments())
    fill_date_by_date(master := MasterSolution(horizon))
    shape, freed = shape_of(horizon, 32, 8)._replace(slots=20, routes=4), set()
    selector = SubproblemSelector(master, shape, np.random.default_rng(0))
    for sub in filter(None, (selector.draw() for _ in range(30))):
        assert len(sub.day.slots) <= shape.slots
        assert len(sub.day.workers) <= shape.routes
        freed |= {*sub.free}
        selector.release(sub)
    assert freed == master.visits.keys()


def test_a_weeks_hours_are_spread_over_its_dates():
    """Date by date with no thought for the next, w0 would have none left for Wednesday's."""
    visits = [{"days": "mon-wed", "start": 100}, {"days": "mon-tue", "start": 300}]
    workers = [{"max_week_minutes": 180}, {"hourly_cost": 60, "by_day": {"wed": "off"}}]
    horizon = FlatHorizon(week := two_place_week(visits, workers), Commitments())
    fill_date_by_date(master := MasterSolution(horizon))
    assert wsrp.score(week, horizon.unflatten(master.plan())).feasible
