"""Closing the gap with integer programs: over the most promising arcs, and over neighbourhoods."""

import time
from dataclasses import replace

import numpy as np

from wsrp_jax.exact.bound import Arcs, Proof, prove
from wsrp_jax.exact.costs import BASE
from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.mip import FlowAnswer, solve_flow
from wsrp_jax.exact.subproblem import Subproblem, neighbourhood, whole_day
from wsrp_jax.model.arrays import Floats

_CORE_ARCS_A_VISIT = 5
_CORE_SECONDS = 2.0
_VISITS_A_CORE_SECOND = 150
_LISTED_ARCS_A_VISIT = 200
_NEIGHBOURHOOD_VISITS = 30
_NEIGHBOURHOOD_ARCS_A_VISIT = 25
_NEIGHBOURHOOD_SECONDS = 1.0


def prove_day(best: SharedIncumbent, duals: Floats, reach: float = 1.0) -> Proof:
    """Raise the incumbent's bound. A greater `reach` lists more arcs."""
    costs = best.costs
    # Listing arcs out to a typical visit's dual is enough to begin with, and far quicker.
    typical = float(np.median(np.abs(duals[costs.demand > 0]))) if costs.is_metric else np.inf
    horizon = reach * max(typical, 1e-6 * abs(best.value), 1e-9)
    most_arcs = int(reach * _LISTED_ARCS_A_VISIT * len(duals))
    proof = prove(whole_day(costs), duals, horizon, most_arcs, best.checkpoint)
    best.raise_bound(proof.bound)
    return proof


def regrets(best: SharedIncumbent, proof: Proof) -> Floats:
    """[K, V] the least reduced cost of a route of each worker type through each visit."""
    arcs = proof.arcs[proof.arcs["head"] != BASE]
    least = np.full((len(best.costs.worker_types), len(best.costs.demand)), np.inf)
    np.minimum.at(least, (arcs["worker_type"], arcs["head"]), np.maximum(arcs["reduced_cost"], 0))
    return least


def arcs_within(sub: Subproblem, arcs: Arcs) -> Arcs:
    allowed = np.pad(sub.allowed, ((0, 0), (0, 1)), constant_values=True)  # BASE is the last
    types = arcs["worker_type"]
    return arcs[allowed[types, arcs["tail"]] & allowed[types, arcs["head"]]]


class GapCloser:
    def __init__(
        self, best: SharedIncumbent, duals: Floats, proof: Proof, rng: np.random.Generator
    ) -> None:
        self._best, self._prices, self._proof, self._rng = best, duals, proof, rng
        self._day, self._regret = whole_day(best.costs), regrets(best, proof)
        self._neighbourhood_visits = float(_NEIGHBOURHOOD_VISITS)

    def run(self, shares: Floats) -> None:
        """Until the search is over. shares: [K, V] the fractional plan."""
        visits = len(self._prices)
        seconds = max(_CORE_SECONDS, visits / _VISITS_A_CORE_SECOND)
        count, reach = _CORE_ARCS_A_VISIT * visits, 1.0
        supported = replace(self._day, allowed=shares > 0.02)
        self._solve(self._day, arcs_within(supported, self._proof.arcs)[: 2 * count], seconds / 2)
        while True:
            if not self._solve_core(count, seconds):
                self._search_neighbourhoods(3 * seconds)
                seconds *= 2
            elif count < len(self._useful_arcs()):
                count *= 2
            elif self._proof.bound + self._proof.horizon < self._best.value:
                reach *= 4
                self._proof = prove_day(self._best, self._prices, reach)
                self._regret = regrets(self._best, self._proof)
            else:  # Every arc that could help was in, yet rounding keeps the gap open.
                self._search_neighbourhoods(seconds)

    def solve_whole(self) -> None:
        """One try, with every arc that could help."""
        self._solve_core(len(self._proof.arcs), _CORE_SECONDS)

    def _solve_core(self, count: int, seconds: float) -> bool:
        """The whole day on the arcs of least reduced cost. A plan with any other pays for it."""
        proof = self._proof
        arcs = self._useful_arcs()[:count]
        is_cut = len(arcs) < len(proof.arcs)
        left_out = proof.arcs["reduced_cost"][len(arcs)] if is_cut else proof.horizon
        answer = self._solve(self._day, arcs, seconds)
        self._best.raise_bound(min(answer.bound, proof.bound + left_out))
        return answer.is_finished

    def _search_neighbourhoods(self, seconds: float) -> None:
        best, until = self._best, time.perf_counter() + seconds
        while (began := time.perf_counter()) < until:
            start, size = best.assignment, self._neighbourhood_visits
            sub = neighbourhood(best.costs, start, self._regret, size, self._rng)
            arcs = arcs_within(sub, self._useful_arcs())[: int(_NEIGHBOURHOOD_ARCS_A_VISIT * size)]
            solve_flow(best, sub, arcs, start, _NEIGHBOURHOOD_SECONDS, self._seed())
            was_quick = time.perf_counter() - began < _NEIGHBOURHOOD_SECONDS / 3
            size *= 1.1 if was_quick else 0.9
            self._neighbourhood_visits = np.clip(size, 5, len(start) + 5)

    def _useful_arcs(self) -> Arcs:
        """Those that a plan better than the best so far could use."""
        arcs = self._proof.arcs
        return arcs[: np.searchsorted(arcs["reduced_cost"], self._best.value - self._proof.bound)]

    def _solve(self, sub: Subproblem, arcs: Arcs, seconds: float) -> FlowAnswer:
        return solve_flow(self._best, sub, arcs, self._best.assignment, seconds, self._seed())

    def _seed(self) -> int:
        return int(self._rng.integers(2**31 - 1))
