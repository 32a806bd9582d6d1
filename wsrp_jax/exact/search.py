"""The search's outline. It runs in background threads, so that its caller can keep any deadline."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wsrp_jax.exact.costs import Costs
from wsrp_jax.exact.greedy import fill
from wsrp_jax.exact.incumbent import CoverIncumbent, SharedIncumbent, avoidable_gaps
from wsrp_jax.exact.task import Task
from wsrp_jax.model.arrays import Bools, Floats
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.budget import Budget

if TYPE_CHECKING:
    from wsrp_jax.exact.lagrangian import LagrangianSolver

FEW_ARCS = 2000

_FULL_REACH = 1e12
_OPENING_STEP = 0.02  # as a share of the opening duals' sum
_ROUNDS_A_STAGE, _FEWEST_STAGES, _MOST_STAGES = 100, 6, 80
_SHARE_OF_TIME_FOR_THE_BOUND = 0.5


class ExactSearch:
    """Improves a day's assignment and bound until the two meet, or the budget is over."""

    rounds = None

    def __init__(self, day: Horizon, commitments: Commitments, budget: Budget) -> None:
        self.task, self.commitments = Task(day, commitments), commitments
        self.best = SharedIncumbent(self.task.costs, self.task.start, budget)
        self.bounds_f = self.task.is_the_whole_day

    @property
    def budget(self) -> Budget:
        return self.best.budget

    @property
    def value(self) -> float:
        return self.best.value * self.task.costs.unit

    @property
    def bound(self) -> float | None:
        return self.best.bound * self.task.costs.unit if self.task.gives_a_bound else None

    def best_plan(self) -> Plan:
        return self.task.plan(self.best.assignment)

    def run(self, seed: int, covers_first: bool = True) -> None:
        """covers_first: whether a second thread first looks for a plan with no empty slot."""
        # These load JAX and HiGHS, which the first plan need not wait for.
        from wsrp_jax.exact.diving import Diver
        from wsrp_jax.exact.gap_closing import GapCloser, prove_day, regrets

        best, budget, rng, covering = self.best, self.budget, np.random.default_rng(seed), None
        if len(best.assignment) ** 2 * len(best.costs.worker_types) <= FEW_ARCS:
            # HiGHS can take them all, and is done before the volume algorithm has compiled.
            duals = _opening_duals(best.costs)
            GapCloser(best, duals, prove_day(best, duals, _FULL_REACH), rng).solve_whole()
            best.checkpoint()
        elif covers_first and avoidable_gaps(best.costs, best.assignment):
            covering = budget.start(partial(cover, best, *rng.spawn(1)))
        solver = _maximise_bound(best)
        duals, shares = solver.duals, solver.shares
        proof = prove_day(best, duals)
        closer_rng, diver_rng = rng.spawn(2)
        budget.start(lambda: Diver(best, solver, diver_rng).run(regrets(best, proof)))
        if covering:  # It has this thread's core until it ends.
            covering.join()
        GapCloser(best, duals, proof, closer_rng).run(shares)


def cover(main: SharedIncumbent, rng: np.random.Generator) -> None:
    from wsrp_jax.exact.gap_closing import GapCloser, prove_day

    solver = _maximise_bound(best := CoverIncumbent(main))
    GapCloser(best, solver.duals, prove_day(best, solver.duals), rng).run(solver.shares)


def _is_coverable(costs: Costs) -> Bools:
    return np.isfinite(costs.assign).sum(axis=1) >= costs.demand


def _opening_duals(costs: Costs) -> Floats:
    arriving = np.minimum(costs.first, costs.leg.min(axis=0)[:, None])
    cheapest = np.minimum((costs.assign + arriving).min(axis=1), costs.empty)
    return np.where(_is_coverable(costs), cheapest, costs.empty)


def _maximise_bound(best: SharedIncumbent) -> "LagrangianSolver":
    """Raise the bound until it stalls, rounding the fractional plan now and then on the way."""
    from wsrp_jax.exact.lagrangian import LagrangianSolver

    costs, duals = best.costs, _opening_duals(best.costs)
    scale = max(np.abs(duals[_is_coverable(costs)]).sum(), 1e-3 * abs(best.value))
    with best.budget.paused():  # The first round compiles.
        solver = LagrangianSolver(costs, best.checkpoint)
        solver.restart(duals, _OPENING_STEP * scale)
        solver.run(1, memory=1.0)
    reserve = (1 - _SHARE_OF_TIME_FOR_THE_BOUND) * best.budget.seconds_left
    for stage in range(1, _MOST_STAGES + 1):
        solver.run(_ROUNDS_A_STAGE, memory=np.clip(0.4 / stage, 0.01, 0.1))
        has_settled = stage >= _FEWEST_STAGES and solver.has_stalled
        is_last = has_settled or best.budget.seconds_left < reserve
        if is_last or stage.bit_count() == 1:
            appeal = solver.shares.T[:, costs.type_of] * costs.empty[:, None]
            best.offer(fill(costs, costs.empty_assignment(), appeal))
        if is_last:
            break
    return solver
