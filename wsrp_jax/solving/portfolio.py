"""The searches of the methods auto and lns, and which of them suits an instance."""

import math
from functools import partial
from typing import TYPE_CHECKING, Protocol

from wsrp_jax.evaluation.between_dates import limits_can_bind, ties_by_price_or_link
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.incumbent import is_close_enough
from wsrp_jax.exact.search import ExactSearch
from wsrp_jax.exact.task import can_be_relaxed, is_exact
from wsrp_jax.lns.steering import USUAL_RECIPE
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan, joined
from wsrp_jax.runtime.budget import Budget
from wsrp_jax.solving.settings import AutoSettings

if TYPE_CHECKING:
    from wsrp_jax.lns.chains import ParallelChains

# Of one iteration of the bound. From about here, it does not settle in the default time limit.
_MOST_ARCS = 4e9
_SECONDS_BETWEEN_OFFERS = 2.0
_SHARE_FOR_A_RELAXATION = 0.4  # of the time
_SHARE_FOR_DATES_IF_LIMITS_CAN_BIND = 0.6  # The rest is kept for a search of the whole week.
_SHORTEST_TURN, _SECONDS_TO_END_A_TURN = 1.0, 0.1


class Search(Protocol):
    """Making one makes a first plan. It can be read while `run` improves on that in a thread."""

    @property
    def budget(self) -> Budget: ...

    @property
    def value(self) -> float:
        """The best plan's f(S), with the price of any changes."""

    @property
    def bound(self) -> float | None:
        """A lower bound on that value, if there is one."""

    @property
    def rounds(self) -> int | None:
        """Those of ruin and recreate, or the memetic method's generations, if it makes the plan."""

    @property
    def bounds_f(self) -> bool:
        """Whether that is a bound on f(S) itself, with nothing kept or waived."""

    def run(self, seed: int) -> None:
        """Search until the budget is over, or end it with a reason."""

    def best_plan(self) -> Plan: ...


def search_for(
    instance: Horizon, commitments: Commitments, settings: AutoSettings, budget: Budget
) -> Search:
    is_auto_on_a_day = settings.method == "auto" and not instance.is_week
    if is_auto_on_a_day and is_exact(instance):
        kind = _ExactWithHelp if _is_large(instance) else ExactSearch
        return kind(instance, commitments, budget)

    # These load JAX, which the exact method's first plan need not wait for.
    from wsrp_jax.lns.chains import ParallelChains
    from wsrp_jax.lns.decomposition.search import DecomposedSearch, needs_decomposition

    given = instance, commitments, budget, settings.threads, settings.steps
    if settings.recipe != USUAL_RECIPE:
        return ParallelChains(*given, settings.recipe)
    if instance.is_week and needs_decomposition(instance):
        return DecomposedSearch(*given)
    if is_auto_on_a_day and can_be_relaxed(instance) and not _is_large(instance):
        relaxation = ExactSearch(instance, commitments, budget.part(_SHARE_FOR_A_RELAXATION))
        return _ChainsWithABound(ParallelChains(*given), relaxation)
    return ParallelChains(*given)


def _is_large(day: Horizon) -> bool:
    return len(day.slots) ** 2 * len(day.workers) >= _MOST_ARCS


class _ExactWithHelp(ExactSearch):
    """For a day too large for the exact method to find a plan soon. Ruin and recreate helps it."""

    def run(self, seed: int, covers_first: bool = False) -> None:
        self.budget.start(partial(super().run, seed, covers_first))
        # It ends early, to leave time for its last offer.
        early = Budget(self.budget.seconds_left - _SECONDS_BETWEEN_OFFERS / 2, within=self.budget)
        with early.paused():
            from wsrp_jax.lns.chains import ParallelChains

            chains = ParallelChains(self.task.instance, self.commitments, early)
        early.start(partial(chains.run, seed))
        offered, is_over = math.inf, False
        while not is_over:
            is_over = early.wait(_SECONDS_BETWEEN_OFFERS)
            self.budget.check()
            if chains.value < offered:
                offered = chains.value
                self.best.offer(self.task.assignment(chains.best_plan()))


class _ChainsWithABound:
    """For fixed times with rules beyond the exact method's, which bounds the day without those."""

    def __init__(self, chains: "ParallelChains", relaxation: ExactSearch) -> None:
        self._chains, self._relaxation = chains, relaxation
        self.budget, self.best_plan = chains.budget, chains.best_plan
        self.bounds_f = relaxation.bounds_f

    @property
    def value(self) -> float:
        return self._chains.value

    @property
    def bound(self) -> float | None:
        bound = self._relaxation.bound
        return self._chains.bound if bound is None else bound

    @property
    def rounds(self) -> int:
        return self._chains.rounds

    def run(self, seed: int) -> None:
        chains, relaxation = self._chains, self._relaxation
        self.budget.start(partial(chains.run, seed))
        relaxation.budget.start(partial(relaxation.run, seed, covers_first=False))
        while not relaxation.budget.wait():
            self._end_if_proven()
        relaxation.budget.end()
        self.budget.check()
        chains.offer(relaxation.best_plan())
        self._end_if_proven()
        while not self.budget.wait():
            self._end_if_proven()

    def _end_if_proven(self) -> None:
        if (bound := self.bound) is None or not is_close_enough(self.value, bound):
            return
        if is_close_enough(self._chains.checked_value(), bound):
            self.budget.end("proof")


class DateByDate:
    """A week as so many days for the exact method, if what ties them turns out not to matter."""

    rounds = None

    @staticmethod
    def suits(week: Horizon) -> bool:
        if ties_by_price_or_link(week):
            return False
        return all(is_exact(day) and not _is_large(day) for day in map(week.on, week.days))

    def __init__(self, week: Horizon, commitments: Commitments, whole: Budget) -> None:
        self._week, self._can_bind = week, limits_can_bind(week)
        self.budget = whole.part(_SHARE_FOR_DATES_IF_LIMITS_CAN_BIND if self._can_bind else 1)
        self._days = {}
        for date in week.days:
            own = commitments.on(week, date)
            self._days[date] = ExactSearch(own.excusing(week.on(date)), own, self.budget.part())
        self.bounds_f = all(day.bounds_f for day in self._days.values())

    @property
    def value(self) -> float:
        return sum(day.value for day in self._days.values())

    @property
    def bound(self) -> float:
        return sum(day.bound or 0 for day in self._days.values())

    def best_plan(self) -> Plan:
        return joined(self._week.name, {on: day.best_plan() for on, day in self._days.items()})

    def keeps_the_weeks_limits(self) -> bool:
        """Whether the best plan does: those of contracts and of rest."""
        if not self._can_bind:
            return True
        terms = score(self._week, self.best_plan()).terms
        return not (terms["hours"] or terms["broken_rules"])

    def run(self, seed: int) -> None:
        """Each date has an equal share of the time left. One not proven may get another turn."""
        while waiting := [day for day in self._days.values() if not day.best.is_proven]:
            for done, day in enumerate(waiting):
                share = self.budget.seconds_left / (len(waiting) - done)
                day.best.budget = turn = Budget(max(share, _SHORTEST_TURN), within=self.budget)
                turn.start(partial(day.run, seed))
                while not turn.wait():
                    pass
                turn.finish(_SECONDS_TO_END_A_TURN)
                self.budget.check()
            seed += 1
        self.budget.end("proof")
