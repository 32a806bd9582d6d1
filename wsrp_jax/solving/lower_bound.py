"""The exact method beside ruin and recreate, on a day with fixed times and rules beyond its own."""

import time
from collections.abc import Callable
from functools import partial

from wsrp_jax.exact.incumbent import SharedIncumbent, is_close_enough
from wsrp_jax.exact.replanning import Task
from wsrp_jax.exact.search import Search
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup

_SHARE_OF_TIME = 0.4
_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_WIND_UP = 0.1


class RelaxationBound:
    """It solves the day's relaxation, and offers that plan when it is proven or its time is up."""

    def __init__(
        self,
        day: Instance,
        commitments: Commitments,
        seed: int,
        group: ThreadGroup,
        deadline: float,
        offer: Callable[[Plan], None],
    ) -> None:
        self._task = Task(day, commitments)
        own_deadline = deadline - (1 - _SHARE_OF_TIME) * (deadline - time.perf_counter())
        self._incumbent = SharedIncumbent(self._task.costs, self._task.start, own_deadline)
        group.start(partial(self._search, seed, group, offer))

    @property
    def bound(self) -> float | None:
        """On f(S), with the price of any changes."""
        return self._incumbent.bound * self._task.costs.unit if self._task.gives_a_bound else None

    @property
    def is_of_the_whole_day(self) -> bool:
        return self._task.is_the_whole_day

    def proves(self, value: float) -> bool:
        return self.bound is not None and is_close_enough(value, self.bound)

    def _search(self, seed: int, main: ThreadGroup, offer: Callable[[Plan], None]) -> None:
        if search_beside(main, self._incumbent, seed, covers_first=False):
            offer(self._task.plan(self._incumbent.assignment))


def search_beside(
    main: ThreadGroup, incumbent: SharedIncumbent, seed: int, *, covers_first: bool
) -> bool:
    """Until the incumbent is proven or its time is up. False if the main search ends first."""
    Search(incumbent, seed, group := ThreadGroup(incumbent.is_over), covers_first=covers_first)
    try:
        while incumbent.seconds_left > 0 and not incumbent.is_over.wait(_SECONDS_BETWEEN_LOOKS):
            if main.is_over.is_set():
                return False
    finally:
        group.finish(_SECONDS_TO_WIND_UP)
    return True
