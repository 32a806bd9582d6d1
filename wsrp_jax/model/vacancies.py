"""Why a plan's empty slots are empty."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.clashes import Timetable
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.openings import Openings
from wsrp_jax.model.plan import EMPTY, Plan, as_planned
from wsrp_jax.model.records import Visit
from wsrp_jax.model.tables import qualifications
from wsrp_jax.model.violations import timed

_MOST_NAMED = 6


@dataclass(frozen=True)
class Vacancy:
    """A visit that is `slots` workers short."""

    visit: str
    slots: int
    reason: str


def explain_vacancies(
    instance: Instance,
    plan: Plan,
    absent: Collection[str] = (),
    keep_before: float = 0,
    if_free: str = "",
) -> Iterator[Vacancy]:
    """In slot order. The planner could not use the `absent`, nor change the past.

    `if_free` says why a slot was left although someone could take it.
    """
    day, genes = as_planned(instance, plan)
    slots = day.slots
    vacant: dict[str, list[int]] = {}
    for slot in np.flatnonzero(genes == EMPTY):
        if slots[slot].skip_cost is None or plan.team(slots[slot].id):
            vacant.setdefault(slots[slot].id, []).append(int(slot))
    if not vacant:
        return
    openings = Openings(day, plan, genes, keep_before) if day.wider_fields else None
    staff = _Staff(day, genes, absent, if_free, openings)
    for name, empty in vacant.items():
        visit = slots[empty[0]]
        last_start = visit.start if plan.team(name) else visit.start_windows[-1][1] + visit.max_late
        is_past = last_start < keep_before
        reason = "it was empty, and is in the past" if is_past else staff.why_not(empty[0])
        yield Vacancy(name, len(empty), reason)


class _Staff:
    def __init__(
        self,
        instance: Instance,
        genes: Ints,
        absent: Collection[str],
        if_free: str,
        openings: Openings | None,
    ) -> None:
        """openings: for a wider day, on which a clash at one time is not the whole story."""
        self._instance, self._genes, self._if_free = instance, genes, if_free
        self._openings = openings
        slots, workers = instance.slots, instance.workers
        self._qualified = qualifications(instance)
        self._timetable = Timetable(instance)
        self._is_absent = np.array([worker.id in absent for worker in workers])
        is_held, minutes = genes != EMPTY, np.array([visit.duration for visit in slots])
        worked = np.bincount(genes[is_held], minutes[is_held], len(workers))
        self._spare = np.array([worker.most_minutes for worker in workers]) - worked

    def why_not(self, slot: int) -> str:
        visit, workers = self._instance.slots[slot], self._instance.workers
        able = np.flatnonzero(self._qualified[slot])
        if len(able) == 0:
            return self._why_nobody_qualifies(visit)
        if self._openings and (reason := self._openings.link_in_the_way(visit)):
            return reason
        busy_with, obstacles = self._engagements(slot), []
        for index in able.tolist():
            if (obstacle := self._obstacle(visit, index, busy_with[index])) is None:
                partners = self._openings and self._openings.partners_in_the_way(visit)
                return f"{workers[index].id} could make it{partners or self._if_free}"
            obstacles.append(f"{workers[index].id} {obstacle}")
        if (unnamed := len(obstacles) - _MOST_NAMED) > 0:
            obstacles[_MOST_NAMED:] = [f"{unnamed} more cannot either"]
        return f"of those qualified, {'; '.join(obstacles)}"

    def _obstacle(self, visit: Visit, worker: int, busy_with: int) -> str | None:
        if self._is_absent[worker]:
            return "is absent"
        if self._openings:
            if obstacle := self._openings.obstacle(visit, worker):
                return obstacle
        elif busy_with != EMPTY:
            other = self._instance.slots[busy_with]
            return "is on it already" if other is visit else f"is busy with {timed(other)}"
        if self._spare[worker] < visit.duration:
            return f"is out of hours ({max(self._spare[worker], 0):g} min left)"
        return None

    def _engagements(self, slot: int) -> NDArray[np.intp]:
        """[W] a slot of each worker's that clashes with this one, or EMPTY."""
        others = np.flatnonzero(self._genes != EMPTY)
        clashing = others[self._timetable.clash(np.minimum(others, slot), np.maximum(others, slot))]
        busy_with = np.full(len(self._spare), EMPTY, np.intp)
        busy_with[self._genes[clashing]] = clashing
        return busy_with

    def _why_nobody_qualifies(self, visit: Visit) -> str:
        held = [set(worker.skills) for worker in self._instance.workers]
        if any(skills.issuperset(visit.skills) for skills in held):
            return "all who have its skills are excluded from it"
        if rare := [skill for skill in visit.skills if not any(skill in skills for skills in held)]:
            return f"nobody has the skill {', '.join(rare)}"
        return f"nobody has all of the skills {', '.join(visit.skills)}"
