"""The search's outline. It runs in background threads, so that its caller can keep any deadline."""

from functools import partial
from threading import Thread
from typing import TYPE_CHECKING

import numpy as np

from wsrp_jax.exact.costs import Costs
from wsrp_jax.exact.covering import CoverIncumbent, avoidable_gaps
from wsrp_jax.exact.greedy import fill
from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.model.arrays import Bools, Floats
from wsrp_jax.runtime.threads import ThreadGroup

if TYPE_CHECKING:
    from wsrp_jax.exact.lagrangian import LagrangianSolver

FEW_ARCS = 2000

_FULL_REACH = 1e12
_OPENING_STEP = 0.02  # as a share of the opening duals' sum
_ROUNDS_A_STAGE, _FEWEST_STAGES, _MOST_STAGES = 100, 6, 80
_SHARE_OF_TIME_FOR_THE_BOUND = 0.5


class Search:
    """Improves the incumbent's assignment and bound until the search is over."""

    def __init__(self, best: SharedIncumbent, seed: int, group: ThreadGroup, *, covers_first: bool):
        self._best, self._rng, self._group = best, np.random.default_rng(seed), group
        self._cover: Thread | None = None
        self._is_tiny = len(best.assignment) ** 2 * len(best.costs.worker_types) <= FEW_ARCS
        if covers_first and not self._is_tiny and avoidable_gaps(best.costs, best.assignment):
            self._cover = group.start(partial(cover, best, *self._rng.spawn(1)))
        group.start(self._search)

    def _search(self) -> None:
        from wsrp_jax.exact.diving import Diver
        from wsrp_jax.exact.gap_closing import GapCloser, prove_day, regrets

        best = self._best
        if self._is_tiny:
            # HiGHS can take them all, and is done before the volume algorithm has compiled.
            duals = _opening_duals(best.costs)
            GapCloser(best, duals, prove_day(best, duals, _FULL_REACH), self._rng).solve_whole()
            best.checkpoint()
        solver = _maximise_bound(best)
        duals, shares = solver.duals, solver.shares
        proof = prove_day(best, duals)

        closer_rng, diver_rng = self._rng.spawn(2)
        self._group.start(lambda: Diver(best, solver, diver_rng).run(regrets(best, proof)))
        if self._cover:  # It has this thread's core until it ends.
            self._cover.join()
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

    costs, solver = best.costs, LagrangianSolver(best.costs, best.checkpoint)
    duals = _opening_duals(costs)
    solver.restart(
        duals,
        _OPENING_STEP * max(np.abs(duals[_is_coverable(costs)]).sum(), 1e-3 * abs(best.value)),
    )
    solver.run(1, memory=1.0)
    reserve = (1 - _SHARE_OF_TIME_FOR_THE_BOUND) * best.seconds_left
    for stage in range(1, _MOST_STAGES + 1):
        solver.run(_ROUNDS_A_STAGE, memory=np.clip(0.4 / stage, 0.01, 0.1))
        is_last = (stage >= _FEWEST_STAGES and solver.has_stalled) or best.seconds_left < reserve
        if is_last or stage.bit_count() == 1:
            appeal = solver.shares.T[:, costs.type_of] * costs.empty[:, None]
            best.offer(fill(costs, costs.empty_assignment(), appeal))
        if is_last:
            break
    return solver
