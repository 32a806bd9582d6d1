"""A week as subproblems."""

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import is_legal
from wsrp_jax import lns
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin, plan_of
from wsrp_jax.lns.build.shapes import shape_of
from wsrp_jax.lns.decomposition.construction import fill_date_by_date
from wsrp_jax.lns.decomposition.master_solution import MasterSolution
from wsrp_jax.lns.decomposition.subproblems import SubproblemSelector
from wsrp_jax.model.commitments import Commitments

RULES = {"windows": True, "links": True, "breaks": True}


def a_week():
    return wsrp.generate(visits=120, workers=8, week=True, **RULES)[0].with_weights(
        imbalance=0, worst_idle=2
    )


@pytest.mark.slow
def test_a_subproblem_changes_the_weeks_cost_by_what_it_changes_its_own():
    horizon = FlatHorizon(week := a_week(), Commitments())
    master, shape, changed = MasterSolution(horizon), shape_of(horizon, 32, 8), 0
    fill_date_by_date(master)
    selector = SubproblemSelector(master, shape, np.random.default_rng(0))
    for seed in range(40):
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
