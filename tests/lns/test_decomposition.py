"""A week as subproblems."""

import jax
import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import is_legal
from wsrp_jax import lns
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.build.make_problem import begin
from wsrp_jax.lns.build.shapes import shape_of
from wsrp_jax.lns.decode import plan_of
from wsrp_jax.lns.decomposition.construction import fill_date_by_date
from wsrp_jax.lns.decomposition.master_solution import MasterSolution
from wsrp_jax.lns.decomposition.subproblems import SubproblemSelector
from wsrp_jax.model.commitments import Commitments


@pytest.mark.slow
def test_a_subproblem_changes_the_weeks_cost_by_what_it_changes_its_own():
    week, _ = wsrp.generate(visits=120, workers=8, week=True, windows=True, links=True, breaks=True)
    horizon = FlatHorizon(week.with_weights(imbalance=0), Commitments())
    master, shape, changed = MasterSolution(horizon), shape_of(horizon, 32, 8), 0
    fill_date_by_date(master)
    selector = SubproblemSelector(master, shape, np.random.default_rng(0))
    for seed in range(40):
        before = wsrp.score(horizon.instance, horizon.unflatten(master.plan()))
        for sub in selector.draw(1):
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
