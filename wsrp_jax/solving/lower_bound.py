"""The exact method beside ruin and recreate, on a day with fixed times and rules beyond its own."""

import time
from collections.abc import Callable
from functools import partial

from wsrp_jax.exact.incumbent import Board, is_close_enough
from wsrp_jax.exact.replanning import Task
from wsrp_jax.exact.search import Search
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import Crew

_SHARE_OF_TIME = 0.4
_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_WIND_UP = 0.1


class Bounder:
    """It solves the day's relaxation, and offers that plan when it is proven or its time is up."""

    def __init__(
        self,
        day: Instance,
        commitments: Commitments,
        seed: int,
        crew: Crew,
        deadline: float,
        offer: Callable[[Plan], None],
    ) -> None:
        self._task = Task(day, commitments)
        own_deadline = deadline - (1 - _SHARE_OF_TIME) * (deadline - time.perf_counter())
        self._board = Board(self._task.costs, self._task.start, own_deadline)
        crew.start(partial(self._search, seed, crew, offer))

    @property
    def bound(self) -> float | None:
        """On f(S), with the price of any changes."""
        return self._board.bound * self._task.costs.unit if self._task.gives_a_bound else None

    @property
    def is_of_the_whole_day(self) -> bool:
        return self._task.is_the_whole_day

    def proves(self, value: float) -> bool:
        return self.bound is not None and is_close_enough(value, self.bound)

    def _search(self, seed: int, main: Crew, offer: Callable[[Plan], None]) -> None:
        if search_beside(main, self._board, seed, covers_first=False):
            offer(self._task.plan(self._board.staffing))


def search_beside(main: Crew, board: Board, seed: int, *, covers_first: bool) -> bool:
    """Until the board is proven or its time is up. False if the main search ends first."""
    Search(board, seed, crew := Crew(board.is_over), covers_first=covers_first)
    try:
        while board.seconds_left > 0 and not board.is_over.wait(_SECONDS_BETWEEN_LOOKS):
            if main.is_over.is_set():
                return False
    finally:
        crew.finish(_SECONDS_TO_WIND_UP)
    return True
