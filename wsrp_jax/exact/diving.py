"""Diving: settle the visits that the fractional plan is surest of, price again, and repeat.

On a tight day this finds plans that no small set of arcs holds, because each choice changes
which arcs are promising.
"""

import math
import time
from dataclasses import replace

import numpy as np

from wsrp_jax.exact.bound import prove
from wsrp_jax.exact.incumbent import Board
from wsrp_jax.exact.lagrangian import Auction
from wsrp_jax.exact.mip import solve_flow
from wsrp_jax.exact.subproblem import Part, neighbourhood, whole_day
from wsrp_jax.model.arrays import Bools, Floats, Indices

_SURE = 0.97  # a share of at least this counts as a whole worker
_FAINT = 1 - _SURE  # and one of at most this as none
_SHARE_GUESSED_A_STEP = 0.02  # of the visits in doubt
_LUCK = 0.05  # added at most to a visit's largest share, so that dives differ
_ROUNDS_A_STEP, _MEMORY = 200, 0.08
_STRIDE = 2e-4  # as a share of the plan's worth at its prices
_SHARE_OF_THE_DAY = 0.25, 0.7  # that a later dive plans anew: the least and the most
_DOUBTS_LEFT_TO_THE_MIP = 60  # at first; then more or fewer, as HiGHS is quick or slow
_FINISH_ARCS_A_VISIT, _FINISH_SECONDS = 12, 1.5


class Diver:
    def __init__(self, board: Board, auction: Auction, rng: np.random.Generator) -> None:
        self._board, self._auction, self._rng = board, auction, rng
        self._opening_prices = auction.prices
        self._doubts_for_the_mip = float(_DOUBTS_LEFT_TO_THE_MIP)

    def run(self, dislike: Floats) -> None:
        """Until the search is over: the whole day, then large parts of the best plan.

        dislike: [K, V] as for `neighbourhood`.
        """
        board = self._board
        self.dive(whole_day(board.costs))
        while True:
            visits = len(board.staffing) * self._rng.uniform(*_SHARE_OF_THE_DAY)
            part = neighbourhood(board.costs, board.staffing, dislike, visits, self._rng)
            self._price(part, self._opening_prices, 2 * _ROUNDS_A_STEP)
            self.dive(part)

    def dive(self, part: Part) -> None:
        """The auction has priced the part. Gives up once it cannot beat the best plan."""
        auction, is_open = self._auction, part.demand > 0
        while part.fixed_value + auction.value < self._board.value:
            shares = auction.shares
            in_doubt = is_open & _is_fractional(shares)
            if in_doubt.sum() <= self._doubts_for_the_mip:
                self._finish(part)
                return
            is_sure = is_open & ~in_doubt & (shares.sum(axis=0) > _SURE * part.demand)
            visits = np.append(np.flatnonzero(is_sure), self._best_guesses(shares, in_doubt))
            is_open[visits] = False
            part = _settled(part, visits, shares)
            self._price(part, auction.prices, _ROUNDS_A_STEP)

    def _best_guesses(self, shares: Floats, in_doubt: Bools) -> Indices:
        """The few visits in doubt [V] that some cohort wants most. shares: [K, V]."""
        sureness = shares.max(axis=0) + self._rng.uniform(0, _LUCK, len(in_doubt))
        doubtful = np.flatnonzero(in_doubt)
        count = math.ceil(_SHARE_GUESSED_A_STEP * len(doubtful))
        return doubtful[np.argsort(-sureness[doubtful])[:count]]

    def _price(self, part: Part, prices: Floats, rounds: int) -> None:
        self._auction.restrict(part)
        self._auction.restart(prices, _STRIDE * abs(self._board.bound - part.fixed_value))
        self._auction.run(rounds, _MEMORY)

    def _finish(self, part: Part) -> None:
        """Leave the last doubts to HiGHS, on the part's most promising arcs."""
        board, prices, began = self._board, self._auction.prices, time.perf_counter()
        horizon = float(np.abs(prices).mean()) if board.costs.is_metric else np.inf
        most_arcs = _FINISH_ARCS_A_VISIT * int(np.count_nonzero(part.demand))
        arcs = prove(part, prices, horizon, most_arcs, board.checkpoint).arcs
        seed = int(self._rng.integers(2**31 - 1))
        solve_flow(board, part, arcs, part.fixed, _FINISH_SECONDS, seed)

        was_quick = time.perf_counter() - began < _FINISH_SECONDS / 2
        next_time = self._doubts_for_the_mip * (1.15 if was_quick else 0.8)
        self._doubts_for_the_mip = min(next_time, len(prices))


def _is_fractional(shares: Floats) -> Bools:
    """shares: [K, V] -> [V] whether any cohort sends part of a worker."""
    return np.abs(shares - np.rint(shares)).max(axis=0) > _FAINT


def _settled(part: Part, visits: Indices, shares: Floats) -> Part:
    """The part with each of these visits [N] kept for its favourite cohorts. shares: [K, V]."""
    allowed = part.allowed.copy()
    for visit in visits:
        ranked = np.argsort(-shares[:, visit])[: part.demand[visit]]
        favourites = ranked[shares[ranked, visit] > _FAINT]
        # A visit that was settled just before may have ruled one of them out.
        if len(favourites) == 0 or not allowed[favourites, visit].all():
            continue
        if part.sizes[favourites].sum() >= part.demand[visit]:  # They are enough, so bar the rest.
            allowed[:, visit] = False
            allowed[favourites, visit] = True
        # A cohort of one is now busy then. A larger one has others to send elsewhere.
        lone = favourites[part.sizes[favourites] == 1]
        allowed[lone] &= ~part.costs.clash[visit]
    return replace(part, allowed=allowed)
