"""Closing the gap with integer programs: over the most promising arcs, and over neighbourhoods."""

import time
from dataclasses import replace

import numpy as np

from wsrp_jax.exact.bound import Arcs, Proof, prove
from wsrp_jax.exact.costs import BASE
from wsrp_jax.exact.incumbent import Board
from wsrp_jax.exact.mip import FlowAnswer, solve_flow
from wsrp_jax.exact.subproblem import Part, neighbourhood, whole_day
from wsrp_jax.model.arrays import Floats

_CORE_ARCS_A_VISIT = 5
_CORE_SECONDS = 2.0
_VISITS_A_CORE_SECOND = 150
_LISTED_ARCS_A_VISIT = 200
_NEIGHBOURHOOD_VISITS = 30
_NEIGHBOURHOOD_ARCS_A_VISIT = 25
_NEIGHBOURHOOD_SECONDS = 1.0


def prove_day(board: Board, prices: Floats, reach: float = 1.0) -> Proof:
    """Raise the board's bound. A greater `reach` lists more arcs."""
    costs = board.costs
    # Listing arcs out to a typical visit's price is enough to begin with, and far quicker.
    typical = float(np.median(np.abs(prices[costs.demand > 0]))) if costs.is_metric else np.inf
    horizon = reach * max(typical, 1e-6 * abs(board.value), 1e-9)
    most_arcs = int(reach * _LISTED_ARCS_A_VISIT * len(prices))
    proof = prove(whole_day(costs), prices, horizon, most_arcs, board.checkpoint)
    board.raise_bound(proof.bound)
    return proof


def dislikes(board: Board, proof: Proof) -> Floats:
    """[K, V] the least excess of a route of each cohort through each visit."""
    arcs = proof.arcs[proof.arcs["head"] != BASE]
    least = np.full((len(board.costs.cohorts), len(board.costs.demand)), np.inf)
    np.minimum.at(least, (arcs["cohort"], arcs["head"]), np.maximum(arcs["excess"], 0))
    return least


def arcs_within(part: Part, arcs: Arcs) -> Arcs:
    allowed = np.pad(part.allowed, ((0, 0), (0, 1)), constant_values=True)  # BASE is the last
    return arcs[allowed[arcs["cohort"], arcs["tail"]] & allowed[arcs["cohort"], arcs["head"]]]


class Closer:
    def __init__(
        self, board: Board, prices: Floats, proof: Proof, rng: np.random.Generator
    ) -> None:
        self._board, self._prices, self._proof, self._rng = board, prices, proof, rng
        self._day, self._dislike = whole_day(board.costs), dislikes(board, proof)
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
            elif self._proof.bound + self._proof.horizon < self._board.value:
                reach *= 4
                self._proof = prove_day(self._board, self._prices, reach)
                self._dislike = dislikes(self._board, self._proof)
            else:  # Every arc that could help was in, yet a clash far apart keeps the gap open.
                self._search_neighbourhoods(seconds)

    def solve_whole(self) -> None:
        """One try, with every arc that could help."""
        self._solve_core(len(self._proof.arcs), _CORE_SECONDS)

    def _solve_core(self, count: int, seconds: float) -> bool:
        """The whole day on the arcs of least excess. A plan with any other pays that excess."""
        proof = self._proof
        arcs = self._useful_arcs()[:count]
        left_out = proof.arcs["excess"][len(arcs)] if len(arcs) < len(proof.arcs) else proof.horizon
        answer = self._solve(self._day, arcs, seconds)
        self._board.raise_bound(min(answer.bound, proof.bound + left_out))
        return answer.is_finished

    def _search_neighbourhoods(self, seconds: float) -> None:
        board, until = self._board, time.perf_counter() + seconds
        while (began := time.perf_counter()) < until:
            start, size = board.staffing, self._neighbourhood_visits
            part = neighbourhood(board.costs, start, self._dislike, size, self._rng)
            arcs = arcs_within(part, self._useful_arcs())[: int(_NEIGHBOURHOOD_ARCS_A_VISIT * size)]
            solve_flow(board, part, arcs, start, _NEIGHBOURHOOD_SECONDS, self._seed())
            was_quick = time.perf_counter() - began < _NEIGHBOURHOOD_SECONDS / 3
            self._neighbourhood_visits = np.clip(
                size * (1.1 if was_quick else 0.9), 5, len(start) + 5
            )

    def _useful_arcs(self) -> Arcs:
        """Those that a plan better than the best so far could use."""
        arcs = self._proof.arcs
        return arcs[: np.searchsorted(arcs["excess"], self._board.value - self._proof.bound)]

    def _solve(self, part: Part, arcs: Arcs, seconds: float) -> FlowAnswer:
        return solve_flow(self._board, part, arcs, self._board.staffing, seconds, self._seed())

    def _seed(self) -> int:
        return int(self._rng.integers(2**31 - 1))
