"""Why a plan's empty slots are empty, and what would fill them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wsrp_jax.explain.obstacles import Obstacle, Staff, staff_by_date
from wsrp_jax.explain.remedies import Remedies
from wsrp_jax.model.commitments import Commitments, as_checked
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.records import Visit
from wsrp_jax.preprocessing.tables import qualifications

_MOST_NAMED = 4
_MOST_REMEDIES = 200  # Each is tried on the checker, which takes time.


@dataclass(frozen=True)
class Vacancy:
    """A visit that is `slots` workers short."""

    visit: str
    slots: int
    reason: str
    remedy: str = ""


def explain_vacancies(
    instance: Instance, plan: Plan, commitments: Commitments | None = None, if_free: str = ""
) -> Iterator[Vacancy]:
    """In slot order. `if_free` says why a slot was left although someone could take it."""
    instance, plan = as_checked(instance, plan)
    commitments, count = commitments or Commitments(absent=plan.absent), 0
    for staff in staff_by_date(instance, plan, commitments, short_of_workers(instance, plan)):
        day, now = staff.day, staff.commitments.now
        qualified, remedies = qualifications(day), Remedies(staff)
        empty = np.flatnonzero(staff.genes == EMPTY).tolist()
        short, wanted = Counter(day.slots[slot].id for slot in empty), short_of_workers(day, plan)
        slot_of = {day.slots[slot].id: slot for slot in reversed(empty)}
        for visit in sorted(wanted, key=lambda visit: slot_of[visit.id]):
            if (visit.start if plan.team(visit.id) else visit.last_start) < now:
                yield Vacancy(visit.id, short[visit.id], "it was empty, and is in the past")
                continue
            slot, count = slot_of[visit.id], count + 1
            able = np.flatnonzero(qualified[slot]).tolist()
            reason, helpers = _why_not(staff, slot, short[visit.id], able, if_free)
            remedy = remedies.of(slot, *helpers) if helpers and count <= _MOST_REMEDIES else ""
            yield Vacancy(visit.id, short[visit.id], reason, remedy)


def short_of_workers(instance: Horizon, plan: Plan) -> list[Visit]:
    """Other than those that are left out at their skip_cost."""
    teams = ((visit, len(plan.team(visit.id))) for visit in instance.visits)
    return [v for v, has in teams if has < v.workers_required and (has or v.skip_cost is None)]


def _why_not(
    staff: Staff, slot: int, short: int, able: list[int], if_free: str
) -> tuple[str, tuple[list[int], list[int]] | None]:
    """The reason. Unless it could be made as things are, also who is free and who can be asked."""
    day, openings = staff.day, staff.openings
    visit, workers = day.slots[slot], day.workers
    if not able:
        return _why_nobody_qualifies(day, visit), ([], [])
    if reason := openings.link_in_the_way(visit):
        return reason, ([], [])
    if len(pins := visit.pinned_workers) == visit.workers_required:
        able = [index for index in able if workers[index].id in pins] or able

    needed = short if day.rules.whole_visits else 1
    free, obstacles = list[int](), dict[int, Obstacle]()
    for index in able:
        if obstacle := staff.obstacle(slot, index):
            obstacles[index] = obstacle
        elif len(free := [*free, index]) == needed:
            but = openings.partners_in_the_way(visit) or if_free
            return f"{' and '.join(workers[at].label for at in free)} could make it{but}", None

    ranked = sorted(obstacles, key=lambda index: obstacles[index].minutes)
    at_once = f"is free, but it takes {visit.workers_required} at once"
    named = [f"{workers[index].label} {at_once}" for index in free]
    named += [f"{workers[index].label} {obstacles[index].words}" for index in ranked[:_MOST_NAMED]]
    named += [f"{len(ranked) - _MOST_NAMED} more cannot either"] * (len(ranked) > _MOST_NAMED)
    askable = [index for index in ranked if obstacles[index].can_be_asked]
    return f"of those qualified, {'; '.join(named)}", (free, askable)


def _why_nobody_qualifies(day: Horizon, visit: Visit) -> str:
    held = [set(worker.skills) for worker in day.workers]
    if any(skills.issuperset(visit.skills) for skills in held):
        return "all who have its skills are excluded from it"
    if rare := [skill for skill in visit.skills if not any(skill in skills for skills in held)]:
        return f"nobody has the skill {', '.join(rare)}"
    return f"nobody has all of the skills {', '.join(visit.skills)}"
