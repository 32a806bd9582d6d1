"""Why a plan's empty slots are empty, and what would fill them. The checker tries each remedy."""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.evaluation.tables import qualifications
from wsrp_jax.evaluation.violations import Violation
from wsrp_jax.explain.insertion_checks import Obstacle, Placement, on_steps
from wsrp_jax.explain.obstacles import (
    Staff,
    minutes_off_shift,
    staff_by_date,
    with_worker,
)
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.commitments import Commitments, as_checked
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.records import NO_LINK, Visit, Worker

_MOST_NAMED = 4
_MOST_REMEDIES = 200  # Each is tried on the checker, which takes time.

_MOST_ASKED, _MOST_STARTS = 6, 3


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
    ranks, ranks_of_askable = ([(np.inf, np.inf)] * count for count in (_MOST_NAMED, _MOST_ASKED))
    for (least, can_be_asked), index in sorted(zip(staff.at_best(slot, able), able, strict=True)):
        may_be_asked = can_be_asked and (least, index) < ranks_of_askable[_MOST_ASKED - 1]
        if least and (least, index) > ranks[_MOST_NAMED - 1] and not may_be_asked:
            continue
        if obstacle := staff.obstacle(slot, index):
            obstacles[index] = obstacle
            for each in (ranks, ranks_of_askable)[: 1 + obstacle.can_be_asked]:
                insort(each, (obstacle.minutes, index))
        elif len(free := [*free, index]) == needed:
            but = openings.partners_in_the_way(visit) or if_free
            return f"{' and '.join(workers[at].label for at in free)} could make it{but}", None

    ranked = sorted(obstacles, key=lambda index: (obstacles[index].minutes, index))
    at_once = f"is free, but it takes {visit.workers_required} at once"
    named = [f"{workers[index].label} {at_once}" for index in free]
    named += [f"{workers[index].label} {obstacles[index].words}" for index in ranked[:_MOST_NAMED]]
    if len(able) > len(named):
        named.append(f"{len(able) - len(named)} more cannot either")
    askable = [index for index in ranked if obstacles[index].can_be_asked]
    return f"of those qualified, {'; '.join(named)}", (free, askable)


def _why_nobody_qualifies(day: Horizon, visit: Visit) -> str:
    held = [set(worker.skills) for worker in day.workers]
    if any(skills.issuperset(visit.skills) for skills in held):
        return "all who have its skills are excluded from it"
    if rare := [skill for skill in visit.skills if not any(skill in skills for skills in held)]:
        return f"nobody has the skill {', '.join(rare)}"
    return f"nobody has all of the skills {', '.join(visit.skills)}"


class _Recruit(NamedTuple):
    worker: Worker  # with their limits eased
    placement: Placement
    favour: str = ""  # that they are asked for, after their name


class Remedies:
    def __init__(self, staff: Staff) -> None:
        self._staff, self._day, self._plan = staff, staff.day, staff.plan
        self._visits_of: dict[str, list[Visit]] = {}
        for visit in self._day.visits:
            for who in self._plan.team(visit.id):
                self._visits_of.setdefault(who, []).append(visit)

    def of(self, slot: int, free: Sequence[int], askable: Sequence[int]) -> str:
        """free, askable: workers with no obstacle, and with one that they could waive, by ease."""
        visit = self._day.slots[slot]
        if not (starts := self._staff.openings.starts(visit)):
            finding = self._finding(slot, visit.start_windows, (), is_linked=False)
            return finding and f"loosen its link, and {finding}"
        asking = self._asking(slot, [*free, *askable[:_MOST_ASKED]])
        return ", or ".join(filter(None, (asking, self._finding(slot, starts, free))))

    def _asking(self, slot: int, workers: Sequence[int]) -> str:
        visit, short = self._day.slots[slot], self._short(slot)
        placements = {index: self._staff.placements(slot, index) for index in workers}
        firsts = (theirs[0].start for theirs in placements.values() if theirs)
        for start in [*dict.fromkeys(firsts)][:_MOST_STARTS]:
            team = self._team_at(slot, start, placements, short)
            favours = [f"{each.worker.label} {each.favour}" for each in team if each.favour]
            if len(team) == short and favours and self._passes(visit, team):
                return f"ask {' and '.join(favours)}"
        return ""

    def _finding(
        self,
        slot: int,
        starts: Sequence[tuple[float, float]],
        free: Sequence[int],
        *,
        is_linked: bool = True,
    ) -> str:
        """Of more workers, who have its skills and no limits."""
        visit, short = self._day.slots[slot], self._short(slot)
        placements = {index: self._staff.placements(slot, index) for index in free}
        theirs = (each[0].start for each in placements.values() if each)
        start = next(theirs, on_steps([*starts], self._day.start_step)[0][0])
        team = [it for it in self._team_at(slot, start, placements, short - 1) if not it.favour]
        count, new = short - len(team), max(self._day.worker_index, key=len)
        team += [
            _Recruit(Worker(id=f"{new}+{number}", skills=visit.skills), Placement(start, None))
            for number in range(count)
        ]
        if not self._passes(visit, team, is_linked=is_linked):
            return ""
        genders = (it.worker_gender for it in self._day.customer_rules.of(visit))
        who = " ".join(
            [f"{count} more", *filter(None, genders), "workers" if count > 1 else "worker"]
        )
        skills = f" with {', '.join(visit.skills)}" if visit.skills else ""
        return f"find {who}{skills} for {visit.clock.format(start, start + visit.duration)}"

    def _short(self, slot: int) -> int:
        visit = self._day.slots[slot]
        return visit.workers_required - len(self._plan.team(visit.id))

    def _team_at(
        self, slot: int, start: float, placements: Mapping[int, Sequence[Placement]], most: int
    ) -> list[_Recruit]:
        """A start between two of a worker's own may suit them too, so the checker decides."""
        visit, team = self._day.slots[slot], list[_Recruit]()
        for index, theirs in placements.items():
            if theirs and len(team) < most:
                nearest = min(theirs, key=lambda placement: abs(placement.start - start))
                recruit = self._eased(slot, index, nearest._replace(start=start))
                is_sure = abs(nearest.start - start) <= SLACK
                if is_sure or self._passes(visit, [recruit], is_whole=False):
                    team.append(recruit)
        return team

    def _eased(self, slot: int, index: int, placement: Placement) -> _Recruit:
        worker, visit = self._day.workers[index], self._day.slots[slot].starting_at(placement.start)
        favours, changes = [], dict[str, object]()
        if minutes_off_shift(worker, visit, visit.start):
            opens, closes = min(
                worker.availability, key=lambda it: max(it[0] - visit.start, visit.end - it[1])
            )
            ends = [f"from {visit.clock.format(visit.start)}"] if visit.start < opens else []
            if visit.end > closes:
                ends.append(f"until {visit.clock.format(visit.end)}")
            favours.append(f"to work {' '.join(ends)}")
            changes["availability"] = (*worker.availability, (visit.start, visit.end))
        if lacking := self._staff.openings.hours_lacking(slot, index):
            favours.append(f"to work {format_minutes(lacking)} over their maximum")
            changes["max_week_minutes"] = (worker.max_week_minutes or 0) + lacking + SLACK
        if assignment.is_outside_areas(worker, visit):
            favours.append(f"to go to {visit.area}")
            changes["areas"] = ()
        return _Recruit(worker.model_copy(update=changes), placement, " and ".join(favours))

    def _passes(
        self,
        visit: Visit,
        team: Sequence[_Recruit],
        *,
        is_linked: bool = True,
        is_whole: bool = True,
    ) -> bool:
        """Whether the checker finds no new fault, in the part of the day that this can touch."""
        day, plan = self._day, self._plan
        tied = [
            other
            for other in day.visits
            if other.id == visit.id
            or (is_linked and (other.id == visit.after or other.after == visit.id))
            or (visit.group is not None and other.group == visit.group)
        ]
        names = (who for other in tied for who in (*plan.team(other.id), *other.pinned_workers))
        workers = {who: day.workers[day.worker_index[who]] for who in names}
        workers |= {each.worker.id: each.worker for each in team}
        theirs = (other for each in team for other in self._visits_of.get(each.worker.id, ()))
        visits = {v.id: v.model_copy(update={**NO_LINK, "pinned_workers": ()}) for v in theirs}
        visits |= {v.id: v if is_linked else v.model_copy(update=NO_LINK) for v in tied}
        rules = day.rules.model_copy(update={"whole_visits": day.rules.whole_visits and is_whole})
        part = day.model_copy(
            update={"visits": (*visits.values(),), "workers": (*workers.values(),), "rules": rules}
        ).sharing(day, "geography", "extensions", "terms")
        after = before = Plan(
            day.name,
            {name: [who for who in plan.team(name) if who in workers] for name in visits},
            {name: start for name, start in plan.starts.items() if name in visits},
            {who: start for who, start in plan.breaks.items() if who in workers},
        )
        for each in team:
            after = with_worker(after, visit, each.worker.id, each.placement)
        return not new_faults(score(part, before).violations, score(part, after).violations)


def new_faults(before: Sequence[Violation], after: Sequence[Violation]) -> list[Violation]:
    """Those that a change has added, or made worse."""
    amounts = defaultdict[tuple[str | None, ...], float](float)
    for sign, violations in ((-1, before), (1, after)):
        for each in violations:
            amounts[each.term, each.worker, each.visit] += sign * each.amount
    return [each for each in after if amounts[each.term, each.worker, each.visit] > 0]
