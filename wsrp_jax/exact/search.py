"""The search's outline. It runs in background threads, so that its caller can keep any deadline."""

from functools import partial
from threading import Thread
from typing import TYPE_CHECKING

import numpy as np

from wsrp_jax.exact.costs import Costs
from wsrp_jax.exact.covering import CoverBoard, avoidable_gaps
from wsrp_jax.exact.greedy import fill
from wsrp_jax.exact.incumbent import Board
from wsrp_jax.model.arrays import Bools, Floats
from wsrp_jax.runtime.threads import Crew

if TYPE_CHECKING:
    from wsrp_jax.exact.lagrangian import Auction

FEW_ARCS = 2000

_FULL_REACH = 1e12
_OPENING_STRIDE = 0.02  # as a share of the opening prices' sum
_ROUNDS_A_STAGE, _FEWEST_STAGES, _MOST_STAGES = 100, 6, 80
_SHARE_OF_TIME_FOR_PRICES = 0.5


class Search:
    """Improves the board's staffing and bound until the board says that the search is over."""

    def __init__(self, board: Board, seed: int, crew: Crew, *, covers_first: bool) -> None:
        self._board, self._rng, self._crew = board, np.random.default_rng(seed), crew
        self._cover: Thread | None = None
        self._is_tiny = len(board.staffing) ** 2 * len(board.costs.cohorts) <= FEW_ARCS
        if covers_first and not self._is_tiny and avoidable_gaps(board.costs, board.staffing):
            self._cover = crew.start(partial(cover, board, *self._rng.spawn(1)))
        crew.start(self._search)

    def _search(self) -> None:
        from wsrp_jax.exact.diving import Diver
        from wsrp_jax.exact.gap_closing import Closer, dislikes, prove_day

        board = self._board
        if self._is_tiny:
            # HiGHS can take them all, and is done before the price rounds have compiled.
            prices = _opening_prices(board.costs)
            Closer(board, prices, prove_day(board, prices, _FULL_REACH), self._rng).solve_whole()
            board.checkpoint()
        auction = _priced(board)
        prices, shares = auction.prices, auction.shares
        proof = prove_day(board, prices)

        closer_rng, diver_rng = self._rng.spawn(2)
        self._crew.start(lambda: Diver(board, auction, diver_rng).run(dislikes(board, proof)))
        if self._cover:  # It has this thread's core until it ends.
            self._cover.join()
        Closer(board, prices, proof, closer_rng).run(shares)


def cover(main: Board, rng: np.random.Generator) -> None:
    from wsrp_jax.exact.gap_closing import Closer, prove_day

    auction = _priced(board := CoverBoard(main))
    Closer(board, auction.prices, prove_day(board, auction.prices), rng).run(auction.shares)


def _is_coverable(costs: Costs) -> Bools:
    return np.isfinite(costs.assign).sum(axis=1) >= costs.demand


def _opening_prices(costs: Costs) -> Floats:
    arriving = np.minimum(costs.first, costs.leg.min(axis=0)[:, None])
    cheapest = np.minimum((costs.assign + arriving).min(axis=1), costs.empty)
    return np.where(_is_coverable(costs), cheapest, costs.empty)


def _priced(board: Board) -> "Auction":
    """Raise the bound until it stalls, rounding the fractional plan now and then on the way."""
    from wsrp_jax.exact.lagrangian import Auction

    costs, auction = board.costs, Auction(board.costs, board.checkpoint)
    prices = _opening_prices(costs)
    auction.restart(
        prices,
        _OPENING_STRIDE * max(np.abs(prices[_is_coverable(costs)]).sum(), 1e-3 * abs(board.value)),
    )
    auction.run(1, memory=1.0)
    time_to_spare = (1 - _SHARE_OF_TIME_FOR_PRICES) * board.seconds_left
    for stage in range(1, _MOST_STAGES + 1):
        auction.run(_ROUNDS_A_STAGE, memory=np.clip(0.4 / stage, 0.01, 0.1))
        is_last = (
            stage >= _FEWEST_STAGES and auction.has_stalled
        ) or board.seconds_left < time_to_spare
        if is_last or stage.bit_count() == 1:
            appeal = auction.shares.T[:, costs.cohort_of] * costs.empty[:, None]
            board.offer(fill(costs, costs.empty_staffing(), appeal))
        if is_last:
            break
    return auction
