"""Why a plan's empty slots are empty."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.clashes import Timetable
from wsrp_jax.model.clock import format_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.records import Visit
from wsrp_jax.model.tables import qualifications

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
    genes, slots = plan.to_genes(instance), instance.slots
    vacant: dict[str, list[int]] = {}
    for slot in np.flatnonzero(genes == EMPTY):
        vacant.setdefault(slots[slot].id, []).append(int(slot))
    if not vacant:
        return
    staff = _Staff(instance, genes, absent, if_free)
    for name, empty in vacant.items():
        is_past = slots[empty[0]].start < keep_before
        reason = "it was empty, and is in the past" if is_past else staff.why_not(empty[0])
        yield Vacancy(name, len(empty), reason)


class _Staff:
    def __init__(
        self, instance: Instance, genes: Ints, absent: Collection[str], if_free: str
    ) -> None:
        self._instance, self._genes, self._if_free = instance, genes, if_free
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
        busy_with = self._engagements(slot)
        is_free = ~self._is_absent[able] & (busy_with[able] == EMPTY)
        if len(free := able[is_free & (self._spare[able] >= visit.duration)]):
            return f"{workers[free[0]].id} could make it{self._if_free}"

        def obstacle(index: int) -> str:
            who = workers[index].id
            if self._is_absent[index]:
                return f"{who} is absent"
            if busy_with[index] == EMPTY:
                return f"{who} is out of hours ({max(self._spare[index], 0):g} min left)"
            other = self._instance.slots[busy_with[index]]
            when = f"{format_clock(other.start)}-{format_clock(other.end)}"
            return (
                f"{who} is on it already"
                if other is visit
                else f"{who} is busy with {other.id} ({when})"
            )

        obstacles = [obstacle(index) for index in able[:_MOST_NAMED]]
        if unnamed := len(able) - len(obstacles):
            obstacles.append(f"{unnamed} more cannot either")
        return f"of those qualified, {'; '.join(obstacles)}"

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
