"""Making room in a plan for a few more visits, by searching only round them."""

from collections.abc import Collection, Mapping

import numpy as np

from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.decomposition.construction import fill_date_by_date, refill
from wsrp_jax.lns.decomposition.master_solution import MasterSolution
from wsrp_jax.lns.decomposition.subproblems import (
    SETTLING_FROM,
    SubproblemSelector,
    improved,
    subproblem_shape,
)
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import NO_WINDOW, Visit
from wsrp_jax.runtime.budget import Budget

_ROUNDS = 300  # on a subproblem


class RoomSearch:
    """Each attempt goes on from the last, so room that was hard to make is not made twice.

    Times are elapsed minutes. Its `seconds` start once it is compiled.
    """

    def __init__(
        self,
        instance: Horizon,
        commitments: Commitments,
        new: Collection[str],
        seed: int,
        seconds: float,
    ) -> None:
        self._horizon = FlatHorizon(instance, commitments)
        self._master, self._rng = MasterSolution(self._horizon), np.random.default_rng(seed)
        self._temperature = fill_date_by_date(self._master)
        self._selector = SubproblemSelector(self._master, subproblem_shape(self._master), self._rng)
        self._opens = {visit.id: visit.start for visit in instance.visits if visit.id in new}
        self._new = [self._master.visits[name] for name in new]
        self._to_come = [visit for visit in self._new if visit.last_start >= commitments.now]
        for visit in self._to_come[:1]:
            self._improve_round(visit, rounds=0)
        self._budget = Budget(seconds)

    @property
    def has_time(self) -> bool:
        return not self._budget.is_over

    def plan(self) -> Plan:
        return self._horizon.unflatten(self._master.plan())

    def hold(self, starts: Mapping[str, float], without: Collection[str]) -> None:
        """From now on the new visits have these starts, and none of these workers but by a pin."""
        day, context, now = self._horizon.day, self._horizon.context, self._master.plan()
        people = (context.contracts[each.person].id for each in context.worker_days)
        barred = [
            route.id for route, who in zip(day.workers, people, strict=True) if who in without
        ]
        leaving = []
        for visit in self._new:
            start = visit.start + starts[visit.id] - self._opens[visit.id]
            excluded = (
                *visit.excluded_workers,
                *(w for w in barred if w not in visit.pinned_workers),
            )
            changes = NO_WINDOW | {"start": start, "excluded_workers": excluded}
            self._master.restrict(visit.model_copy(update=changes))
            if now.starts.get(visit.id, start) != start or {*excluded} & {*now.team(visit.id)}:
                leaving.append(visit.id)
        refill(self._master, leaving)

    def fill(self, patience: int) -> None:
        """Until no new visit lacks a worker, or one still does after so many subproblems."""
        for visit in self._to_come:
            for _ in range(patience):
                if self._master.lacks(visit) and self.has_time:
                    self._improve_round(visit)
            if self._master.lacks(visit):
                return

    def polish(self) -> None:
        """Once on each date. It undoes the changes that only an earlier attempt needed."""
        for visit in {self._horizon.context.date_of(v): v for v in self._to_come}.values():
            if self.has_time:
                self._improve_round(visit)

    def _improve_round(self, visit: Visit, rounds: int = _ROUNDS) -> None:
        if (sub := self._selector.draw(visit)) is not None:
            seed = int(self._rng.integers(2**32))
            plan = improved(self._horizon, sub, seed, self._temperature, SETTLING_FROM, [rounds])
            if plan is not None:
                self._master.put(sub, plan)
            self._selector.release(sub)
