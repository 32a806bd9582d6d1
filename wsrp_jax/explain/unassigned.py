"""Why a plan's empty slots are empty, and what would fill them."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.multi_day_violations import rest_lacking
from wsrp_jax.evaluation.routes import find_routes
from wsrp_jax.evaluation.violations import hours_of
from wsrp_jax.explain.insertion_checks import openings_of
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan, as_planned, plan_for
from wsrp_jax.model.real_time import in_real_time
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import Route, minutes_worked
from wsrp_jax.preprocessing.eligibility import soonest_starts
from wsrp_jax.preprocessing.tables import qualifications

_MOST_NAMED = 4
_A_SMALL_FAVOUR = 90  # minutes

_RestCheck = Callable[[str, Visit, float, float], str | None]


@dataclass(frozen=True)
class Vacancy:
    """A visit that is `slots` workers short."""

    visit: str
    slots: int
    reason: str
    remedy: str = ""


class _Obstacle(NamedTuple):
    words: str  # to follow the worker's name
    minutes: float = np.inf  # of their time that would remove it, if any would
    remedy: str = ""


def explain_vacancies(
    instance: Instance, plan: Plan, commitments: Commitments | None = None, if_free: str = ""
) -> Iterator[Vacancy]:
    """In slot order. `if_free` says why a slot was left although someone could take it."""
    (instance, plan), commitments = in_real_time(instance, plan), commitments or Commitments()
    if not instance.is_week:
        yield from _of_a_day(instance, plan, commitments, if_free, lambda *_: None)
        return
    if all(len(plan.team(visit.id)) == visit.workers_required for visit in instance.visits):
        return
    routes = {
        date: find_routes(*as_planned(day, plan_for(day, plan)))
        for date, day in instance.days.items()
    }
    for date, day in instance.days.items():
        elsewhere = minutes_worked([r for other in routes if other != date for r in routes[other]])
        workers = tuple(
            worker.model_copy(
                update={
                    "max_week_minutes": contract.max_week_minutes,
                    "other_week_minutes": contract.other_week_minutes + elsewhere.get(worker.id, 0),
                }
            )
            for worker, contract in zip(day.workers, instance.workers, strict=True)
        )
        day = day.model_copy(update={"workers": workers}).sharing(day, "geography", "extensions")
        beside = (routes.get(date + dt.timedelta(step), ()) for step in (-1, 1))
        its, rest = commitments.on(instance, date), _rest_in_the_way(instance, *beside)
        yield from _of_a_day(day, plan_for(day, plan), its, if_free, rest)


def _rest_in_the_way(
    week: Instance, previous: Sequence[Route], following: Sequence[Route]
) -> _RestCheck:
    """previous, following: the routes of the dates on either side."""
    lasts = {route.worker.id: route.visits[-1] for route in previous}
    firsts = {route.worker.id: route.visits[0] for route in following}

    def check(who: str, visit: Visit, earliest: float, latest: float) -> str | None:
        if who in lasts and (lacking := rest_lacking(week, lasts[who], visit.starting_at(latest))):
            return f"must rest until {visit.clock.format(latest + lacking)}"
        if who in firsts and rest_lacking(week, visit.starting_at(earliest), firsts[who]):
            return "must rest before their visits of the next day"
        return None

    return check


def _of_a_day(
    instance: Instance, plan: Plan, commitments: Commitments, if_free: str, rest: _RestCheck
) -> Iterator[Vacancy]:
    day, genes = as_planned(instance, plan)
    slots = day.slots
    vacant: dict[str, list[int]] = {}
    for slot in np.flatnonzero(genes == EMPTY):
        if slots[slot].skip_cost is None or plan.team(slots[slot].id):
            vacant.setdefault(slots[slot].id, []).append(int(slot))
    if not vacant:
        return
    staff = _Staff(day, plan, genes, commitments, if_free, rest)
    for name, empty in vacant.items():
        visit = slots[empty[0]]
        if (visit.start if plan.team(name) else visit.last_start) < commitments.now:
            yield Vacancy(name, len(empty), "it was empty, and is in the past")
        else:
            yield Vacancy(name, len(empty), *staff.why_not(empty[0], len(empty)))


class _Staff:
    def __init__(
        self,
        day: Instance,
        plan: Plan,
        genes: Ints,
        commitments: Commitments,
        if_free: str,
        rest: _RestCheck,
    ) -> None:
        self._rest = rest
        self._day, self._plan, self._commitments, self._if_free = day, plan, commitments, if_free
        self._openings = openings_of(day, plan, genes, commitments.now)
        self._qualified = qualifications(day)
        self._soonest = soonest_starts(day, commitments) if commitments.now else None

    def why_not(self, slot: int, short: int) -> tuple[str, str]:
        """The reason, and the remedy."""
        visit, workers, openings = self._day.slots[slot], self._day.workers, self._openings
        able, pins = np.flatnonzero(self._qualified[slot]).tolist(), visit.pinned_workers
        if not able:
            return self._why_nobody_qualifies(visit), _remedy(visit, short, [])
        if reason := openings.link_in_the_way(visit):
            return reason, "widen its window or its link"
        if len(pins) == visit.workers_required:
            able = [index for index in able if workers[index].id in pins] or able

        needed = short if self._day.rules.whole_visits else 1
        free: list[str] = []
        obstacles: list[tuple[str, _Obstacle]] = []
        for index in able:
            if obstacle := self._obstacle(slot, index):
                obstacles.append((workers[index].label, obstacle))
            elif len(free := [*free, workers[index].label]) == needed:
                but = openings.partners_in_the_way(visit) or self._if_free
                return f"{' and '.join(free)} could make it{but}", ""

        ranked = sorted(obstacles, key=lambda pair: pair[1].minutes)
        named = [f"{who} is free, but it takes {visit.workers_required} at once" for who in free]
        named += [f"{who} {obstacle.words}" for who, obstacle in ranked[:_MOST_NAMED]]
        named += [f"{len(ranked) - _MOST_NAMED} more cannot either"] * (len(ranked) > _MOST_NAMED)
        asks = [f"{who} {obstacle.remedy}" for who, obstacle in ranked if obstacle.remedy]
        return f"of those qualified, {'; '.join(named)}", _remedy(visit, short - len(free), asks)

    def _obstacle(self, slot: int, index: int) -> _Obstacle | None:
        day, openings = self._day, self._openings
        visit, worker = day.slots[slot], day.workers[index]
        if self._commitments.is_away(worker):
            return _Obstacle(
                "is absent" if worker.id in self._commitments.absent else "is off today"
            )
        if worker.id in self._plan.team(visit.id):
            return _Obstacle("is on it already")
        if assignment.is_cut_off(day.geography, worker, visit):
            return _Obstacle("has no route between it and their base")
        starts = openings.starts(visit)
        if self._soonest is not None and self._soonest[slot, index] > starts[-1][1] + SLACK:
            away = format_minutes(self._soonest[slot, index] - self._commitments.now)
            return _Obstacle(f"is {away} away at {visit.clock.format(self._commitments.now)}")
        engagement, lacking = openings.engagement(slot, index), openings.hours_lacking(slot, index)
        if off_shift := _off_shift(worker, visit, starts):
            return _Obstacle(off_shift.words) if engagement or lacking else off_shift
        if engagement:
            # It is named after those who need only stay a little, and before the others.
            return _Obstacle(engagement, _A_SMALL_FAVOUR)
        if lacking:
            left = format_minutes(max(openings.minutes_left[index], 0))
            more = f"to work {format_minutes(lacking)} over their maximum"
            return _Obstacle(f"is out of hours ({left} left)", lacking, more)
        if resting := self._rest(worker.id, visit, starts[0][0], starts[-1][1]):
            return _Obstacle(resting, _A_SMALL_FAVOUR)
        if assignment.is_outside_areas(worker, visit):
            return _Obstacle(
                f"works only in {', '.join(worker.areas)}", 0, f"to go to {visit.area}"
            )
        return None

    def _why_nobody_qualifies(self, visit: Visit) -> str:
        held = [set(worker.skills) for worker in self._day.workers]
        if any(skills.issuperset(visit.skills) for skills in held):
            return "all who have its skills are excluded from it"
        if rare := [skill for skill in visit.skills if not any(skill in skills for skills in held)]:
            return f"nobody has the skill {', '.join(rare)}"
        return f"nobody has all of the skills {', '.join(visit.skills)}"


def _off_shift(worker: Worker, visit: Visit, starts: list[tuple[float, float]]) -> _Obstacle | None:
    """If no start puts the visit inside their availability: with the least stretch that would."""
    stretches = [
        (max(opens - start, 0) + max(end - closes, 0), start < opens, start, end)
        for first, last in starts
        for opens, closes in worker.availability
        for start in [min(max(first, opens), last)]
        for end in [start + visit.duration]
    ]
    if not stretches or min(stretches)[0] <= SLACK * visit.can_move:
        return None
    minutes, is_early, start, end = min(stretches)
    ask = (
        f"to work from {visit.clock.format(start)}"
        if is_early
        else f"to work until {visit.clock.format(end)}"
    )
    return _Obstacle(f"is off shift ({hours_of(worker)})", minutes, ask)


def _remedy(visit: Visit, short: int, asks: list[str]) -> str:
    who = "1 more worker" if short == 1 else f"{short} more workers"
    skills = f" with {', '.join(visit.skills)}" * bool(visit.skills)
    find = f"find {who}{skills} for {visit.clock.format(visit.start, visit.end)}"
    return f"ask {' and '.join(asks[:short])}, or {find}" if len(asks) >= short else find
