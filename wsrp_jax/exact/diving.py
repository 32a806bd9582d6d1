"""Diving: settle the visits that the fractional plan is surest of, reoptimise, and repeat.

On a tight day this finds plans that no small set of arcs holds, because each choice changes
which arcs are promising.
"""

import math
import time
from dataclasses import replace

import numpy as np

from wsrp_jax.exact.bound import prove
from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.lagrangian import LagrangianSolver
from wsrp_jax.exact.mip import solve_flow
from wsrp_jax.exact.subproblem import Subproblem, neighbourhood, whole_day
from wsrp_jax.model.arrays import Bools, Floats, Indices

_SURE = 0.97  # a share of at least this counts as a whole worker
_FAINT = 1 - _SURE  # and one of at most this as none
_SHARE_GUESSED_A_STEP = 0.02  # of the visits in doubt
_LUCK = 0.05  # added at most to a visit's largest share, so that dives differ
_ROUNDS_A_STEP, _MEMORY = 200, 0.08
_STEP = 2e-4  # as a share of the plan's worth at its duals
_SHARE_OF_THE_DAY = 0.25, 0.7  # that a later dive plans anew: the least and the most
_DOUBTS_LEFT_TO_THE_MIP = 60  # at first; then more or fewer, as HiGHS is quick or slow
_FINISH_ARCS_A_VISIT, _FINISH_SECONDS = 12, 1.5


class Diver:
    def __init__(self, best: SharedIncumbent, solver: LagrangianSolver, rng: np.random.Generator):
        self._best, self._solver, self._rng = best, solver, rng
        self._opening_duals = solver.duals
        self._doubts_for_the_mip = float(_DOUBTS_LEFT_TO_THE_MIP)

    def run(self, regret: Floats) -> None:
        """Until the search is over: the whole day, then large subproblems of the best plan.

        regret: [K, V] as for `neighbourhood`.
        """
        best = self._best
        self.dive(whole_day(best.costs))
        while True:
            visits = len(best.assignment) * self._rng.uniform(*_SHARE_OF_THE_DAY)
            sub = neighbourhood(best.costs, best.assignment, regret, visits, self._rng)
            self._price(sub, self._opening_duals, 2 * _ROUNDS_A_STEP)
            self.dive(sub)

    def dive(self, sub: Subproblem) -> None:
        """The subproblem's duals are ready. Gives up once it cannot beat the best plan."""
        solver, is_open = self._solver, sub.demand > 0
        while sub.fixed_value + solver.value < self._best.value:
            shares = solver.shares
            in_doubt = is_open & _is_fractional(shares)
            if in_doubt.sum() <= self._doubts_for_the_mip:
                self._finish(sub)
                return
            is_sure = is_open & ~in_doubt & (shares.sum(axis=0) > _SURE * sub.demand)
            visits = np.append(np.flatnonzero(is_sure), self._best_guesses(shares, in_doubt))
            is_open[visits] = False
            sub = _settled(sub, visits, shares)
            self._price(sub, solver.duals, _ROUNDS_A_STEP)

    def _best_guesses(self, shares: Floats, in_doubt: Bools) -> Indices:
        """The few visits in doubt [V] that some worker type wants most. shares: [K, V]."""
        sureness = shares.max(axis=0) + self._rng.uniform(0, _LUCK, len(in_doubt))
        doubtful = np.flatnonzero(in_doubt)
        count = math.ceil(_SHARE_GUESSED_A_STEP * len(doubtful))
        return doubtful[np.argsort(-sureness[doubtful])[:count]]

    def _price(self, sub: Subproblem, duals: Floats, rounds: int) -> None:
        self._solver.restrict(sub)
        self._solver.restart(duals, _STEP * abs(self._best.bound - sub.fixed_value))
        self._solver.run(rounds, _MEMORY)

    def _finish(self, sub: Subproblem) -> None:
        """Leave the last doubts to HiGHS, on the subproblem's most promising arcs."""
        best, duals, began = self._best, self._solver.duals, time.perf_counter()
        horizon = float(np.abs(duals).mean()) if best.costs.is_metric else np.inf
        most_arcs = _FINISH_ARCS_A_VISIT * int(np.count_nonzero(sub.demand))
        arcs = prove(sub, duals, horizon, most_arcs, best.checkpoint).arcs
        seed = int(self._rng.integers(2**31 - 1))
        solve_flow(best, sub, arcs, sub.fixed, _FINISH_SECONDS, seed)

        was_quick = time.perf_counter() - began < _FINISH_SECONDS / 2
        next_time = self._doubts_for_the_mip * (1.15 if was_quick else 0.8)
        self._doubts_for_the_mip = min(next_time, len(duals))


def _is_fractional(shares: Floats) -> Bools:
    """shares: [K, V] -> [V] whether any worker type sends a fraction of a worker."""
    return np.abs(shares - np.rint(shares)).max(axis=0) > _FAINT


def _settled(sub: Subproblem, visits: Indices, shares: Floats) -> Subproblem:
    """The subproblem with each of these visits [N] kept for its best types. shares: [K, V]."""
    allowed = sub.allowed.copy()
    for visit in visits:
        ranked = np.argsort(-shares[:, visit])[: sub.demand[visit]]
        favourites = ranked[shares[ranked, visit] > _FAINT]
        # A visit that was settled just before may have ruled one of them out.
        if len(favourites) == 0 or not allowed[favourites, visit].all():
            continue
        if sub.sizes[favourites].sum() >= sub.demand[visit]:  # They are enough, so bar the rest.
            allowed[:, visit] = False
            allowed[favourites, visit] = True
        # A type with one worker is now busy then. A larger one has others to send elsewhere.
        lone = favourites[sub.sizes[favourites] == 1]
        allowed[lone] &= ~sub.costs.clash[visit]
    return replace(sub, allowed=allowed)
