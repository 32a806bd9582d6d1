"""The search's outline. It runs in background threads, so that its caller can keep any deadline."""

from typing import TYPE_CHECKING

import numpy as np

from wsrp_jax.auto.board import Board
from wsrp_jax.auto.greedy import fill
from wsrp_jax.kernels.background import Crew

if TYPE_CHECKING:
    from wsrp_jax.auto.auction import Auction

_OPENING_STRIDE = 0.02  # as a share of the opening prices' sum
_ROUNDS_A_STAGE, _FEWEST_STAGES, _MOST_STAGES = 100, 6, 80
_SHARE_OF_TIME_FOR_PRICES = 0.5


class Search:
    """Improves the board's staffing and bound until the board says that the search is over."""

    def __init__(self, board: Board, seed: int, crew: Crew) -> None:
        self._board, self._rng, self._crew = board, np.random.default_rng(seed), crew
        crew.start(self._search)

    def _search(self) -> None:
        from wsrp_jax.auto.auction import Auction
        from wsrp_jax.auto.closing import Closer, dislikes, prove_day
        from wsrp_jax.auto.diving import Diver

        board = self._board
        auction = Auction(board.costs, board.checkpoint)
        self._find_prices(auction)
        prices, shares = auction.prices, auction.shares
        proof = prove_day(board, prices)

        closer_rng, diver_rng = self._rng.spawn(2)
        self._crew.start(lambda: Closer(board, prices, proof, closer_rng).run(shares))
        Diver(board, auction, diver_rng).run(dislikes(board, proof))

    def _find_prices(self, auction: "Auction") -> None:
        """Raise the bound until it stalls, rounding the fractional plan now and then on the way."""
        board, costs = self._board, self._board.costs
        arriving = np.minimum(costs.first, costs.leg.min(axis=0)[:, None])
        is_coverable = np.isfinite(costs.assign).sum(axis=1) >= costs.demand
        prices = np.where(
            is_coverable,
            np.minimum((costs.assign + arriving).min(axis=1), costs.empty),
            costs.empty,
        )
        auction.restart(
            prices,
            _OPENING_STRIDE * max(np.abs(prices[is_coverable]).sum(), 1e-3 * abs(board.value)),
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
                return
