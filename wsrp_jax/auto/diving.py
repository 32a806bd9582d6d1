"""Diving: settle the visits that the fractional plan is surest of, price again, and repeat.

On a tight day this finds plans that no small set of arcs holds, because each choice changes
which arcs are promising.
"""

import math
import time
from dataclasses import replace

import numpy as np

from wsrp_jax.auto.auction import Auction
from wsrp_jax.auto.board import Board
from wsrp_jax.auto.bound import prove
from wsrp_jax.auto.mip import solve_flow
from wsrp_jax.auto.part import Part, neighbourhood, whole_day
from wsrp_jax.model.arrays import Bools, Floats, Indices

_SURE = 0.97
_SHARE_SETTLED_A_STEP = 0.02  # of the visits in doubt
_ROUNDS_A_STEP, _MEMORY = 200, 0.08
_STRIDE = 2e-4  # as a share of the plan's worth at its prices
_DOUBTS_LEFT_TO_THE_MIP = 60
_FINISH_ARCS_A_VISIT, _FINISH_SECONDS = 12, 1.5


class Diver:
    def __init__(self, board: Board, auction: Auction, rng: np.random.Generator) -> None:
        self._board, self._auction, self._rng = board, auction, rng
        self._opening_prices = auction.prices
        self._doubts_left = float(_DOUBTS_LEFT_TO_THE_MIP)

    def run(self, dislike: Floats) -> None:
        """Until the search is over: the whole day, then large parts of the best plan."""
        board = self._board
        self.dive(whole_day(board.costs))
        while True:
            visits = len(board.roster) * self._rng.uniform(0.25, 0.7)
            part = neighbourhood(board.costs, board.roster, dislike, visits, self._rng)
            self._price(part, self._opening_prices, 2 * _ROUNDS_A_STEP)
            self.dive(part)

    def dive(self, part: Part) -> None:
        """The auction has priced the part. Gives up once it cannot beat the best plan."""
        auction, board = self._auction, self._board
        is_settled = part.demand == 0
        while part.fixed_value + auction.value < board.value:
            shares = auction.shares
            in_doubt = ~is_settled & (np.abs(shares - np.rint(shares)) > 1 - _SURE).any(axis=0)
            if in_doubt.sum() <= self._doubts_left:
                self._finish(part)
                return
            part = self._settle(part, shares, is_settled, in_doubt)
            self._price(part, auction.prices, _ROUNDS_A_STEP)

    def _settle(self, part: Part, shares: Floats, is_settled: Bools, in_doubt: Bools) -> Part:
        """Keep the sure visits, and a few of the rest, for their favourite teams."""
        sureness = shares.max(axis=0) + self._rng.uniform(0, 0.05, len(in_doubt))
        doubtful = np.flatnonzero(in_doubt)
        few = doubtful[
            np.argsort(-sureness[doubtful])[: math.ceil(_SHARE_SETTLED_A_STEP * len(doubtful))]
        ]
        sure = np.flatnonzero(~is_settled & ~in_doubt & (shares.sum(axis=0) > _SURE * part.demand))
        allowed = part.allowed.copy()
        for visit in (*sure, *few):
            is_settled[visit] = True
            ranked: Indices = np.argsort(-shares[:, visit])[: part.demand[visit]]
            favourites = ranked[shares[ranked, visit] > 1 - _SURE]
            if len(favourites) and allowed[favourites, visit].all():
                if part.sizes[favourites].sum() >= part.demand[visit]:
                    allowed[:, visit] = False
                    allowed[favourites, visit] = True
                allowed[favourites[part.sizes[favourites] == 1]] &= ~part.costs.clash[visit]
        return replace(part, allowed=allowed)

    def _price(self, part: Part, prices: Floats, rounds: int) -> None:
        self._auction.restrict(part)
        self._auction.restart(prices, _STRIDE * abs(self._board.bound - part.fixed_value))
        self._auction.run(rounds, _MEMORY)

    def _finish(self, part: Part) -> None:
        board, began = self._board, time.perf_counter()
        prices = self._auction.prices
        horizon = float(np.abs(prices).mean()) if board.costs.is_metric else np.inf
        most_arcs = _FINISH_ARCS_A_VISIT * int(np.count_nonzero(part.demand))
        arcs = prove(part, prices, horizon, most_arcs, board.checkpoint).arcs
        seed = int(self._rng.integers(2**31 - 1))
        solve_flow(board, part, arcs, part.fixed, _FINISH_SECONDS, seed)
        was_quick = time.perf_counter() - began < _FINISH_SECONDS / 2
        self._doubts_left = min(self._doubts_left * (1.15 if was_quick else 0.8), len(prices))
