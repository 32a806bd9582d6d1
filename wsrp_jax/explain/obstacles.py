"""What keeps each worker from a visit that lacks one, while the rest of the plan stays."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.between_dates import rest_lacking
from wsrp_jax.evaluation.routes import find_routes
from wsrp_jax.evaluation.tables import soonest_starts
from wsrp_jax.evaluation.violations import hours_of
from wsrp_jax.explain.insertion_checks import A_RULE, Obstacle, Placement, openings_of
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import dated
from wsrp_jax.model.horizon import Horizon, as_planned
from wsrp_jax.model.plan import Plan, plan_for
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import Route, minutes_worked

_RestCheck = Callable[[str, Visit, float, float], Obstacle | None]


def staff_by_date(
    instance: Horizon, plan: Plan, commitments: Commitments, visits: Sequence[Visit]
) -> Iterator["Staff"]:
    """For the dates of these visits."""
    if not instance.is_week:
        yield from [Staff(instance, plan, commitments, lambda *_: None)] if visits else ()
        return
    dates = sorted({visit.date for visit in visits if visit.date})
    routes = {
        date: find_routes(*as_planned(day, plan_for(day, plan)))
        for date, day in (instance.days.items() if dates else ())
    }
    for date in dates:
        day = instance.days[date]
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
        its, rest = commitments.on(instance, date), _rest_in_the_way(instance, routes, date)
        yield Staff(day, plan_for(day, plan), its, rest)


def _rest_in_the_way(
    week: Horizon, routes: Mapping[dt.date, Sequence[Route]], date: dt.date
) -> _RestCheck:
    """That of the nights on either side, and of days off."""
    previous, following = (routes.get(date + dt.timedelta(step), ()) for step in (-1, 1))
    worked = Counter(route.worker.id for each in routes.values() for route in each)
    is_in = {route.worker.id for route in routes[date]}
    lasts = {route.worker.id: route.visits[-1] for route in previous}
    firsts = {route.worker.id: route.visits[0] for route in following}

    def check(who: str, visit: Visit, earliest: float, latest: float) -> Obstacle | None:
        most = week.workers[week.worker_index[who]].max_days
        if most and worked[who] >= most and who not in is_in:
            return Obstacle.of_a_rule(f"works on {worked[who]} other dates", "max_days")
        if who in lasts and (lacking := rest_lacking(week, lasts[who], visit.starting_at(latest))):
            return Obstacle.of_a_rule(
                f"must rest until {visit.clock.format(latest + lacking)}", "min_rest"
            )
        if who in firsts and rest_lacking(week, visit.starting_at(earliest), firsts[who]):
            return Obstacle.of_a_rule("must rest before their visits of the next day", "min_rest")
        return None

    return check


class Staff:
    """Of one date. Slots and workers go by their indices in `day`, whose visits are as planned."""

    def __init__(self, day: Horizon, plan: Plan, commitments: Commitments, rest: _RestCheck):
        self.day, self.genes = as_planned(day, plan)
        self.plan, self.commitments, self._rest = plan, commitments, rest
        self.openings = openings_of(self.day, plan, self.genes, commitments.now)
        self._soonest = soonest_starts(self.day, commitments) if commitments.now else None

    def slot_of(self, visit: str) -> int:
        return next(slot for slot, each in enumerate(self.day.slots) if each.id == visit)

    def obstacle(self, slot: int, index: int) -> Obstacle | None:
        """For one who is qualified."""
        day, openings = self.day, self.openings
        visit, worker = day.slots[slot], day.workers[index]
        if self.commitments.is_away(worker):
            return Obstacle("is absent" if worker.id in self.commitments.absent else "is off today")
        if worker.id in self.plan.team(visit.id):
            return Obstacle("is on it already")
        if assignment.is_cut_off(day.geography, worker, visit):
            return Obstacle("has no route between it and their base")
        starts = openings.starts(visit)
        if self._soonest is not None and self._soonest[slot, index] > starts[-1][1] + SLACK:
            away = format_minutes(self._soonest[slot, index] - self.commitments.now)
            return Obstacle(f"is {away} away at {visit.clock.format(self.commitments.now)}")
        engagement, lacking = openings.engagement(slot, index), openings.hours_lacking(slot, index)
        if off := _least_off_shift(worker, visit, starts):
            words = f"is off shift ({hours_of(worker)})"
            return (
                Obstacle(words)
                if engagement or lacking
                else Obstacle(words, off, can_be_asked=True)
            )
        if engagement:
            return engagement
        if resting := self._rest(worker.id, visit, starts[0][0], starts[-1][1]):
            return resting
        if lacking:
            left = format_minutes(max(openings.minutes_left[index], 0))
            return Obstacle(
                f"is out of hours ({left} left in their contract)", lacking, can_be_asked=True
            )
        if assignment.is_outside_areas(worker, visit):
            return Obstacle(f"works only in {', '.join(worker.areas)}", 0, can_be_asked=True)
        return None

    def at_best(self, slot: int, indices: Sequence[int]) -> list[tuple[float, bool]]:
        """The least `minutes` that each one's obstacle can have, and whether they may be free to
        be asked. It takes a fraction of the time of finding the obstacles.
        """
        visit, openings = self.day.slots[slot], self.openings
        starts, has_room = openings.starts(visit), openings.may_have_room(slot)

        def of(index: int) -> tuple[float, bool]:
            if off := _least_off_shift(self.day.workers[index], visit, starts):
                is_free = has_room[index] and not openings.hours_lacking(slot, index)
                return (off, True) if is_free else (math.inf, False)
            if has_room[index]:
                return min(openings.hours_lacking(slot, index), A_RULE), True
            return A_RULE, False

        return [*map(of, indices)]

    def placements(self, slot: int, index: int) -> list[Placement]:
        """Those that they can reach and be rested for, the least outside their hours first."""
        visit, worker = self.day.slots[slot], self.day.workers[index]
        soonest = 0 if self._soonest is None else self._soonest[slot, index] - SLACK
        found = [
            each
            for each in self.openings.placements(slot, index)
            if each.start >= soonest and not self._rest(worker.id, visit, each.start, each.start)
        ]
        return sorted(found, key=lambda it: minutes_off_shift(worker, visit, it.start))


def minutes_off_shift(worker: Worker, visit: Visit, start: float) -> float:
    """By which the nearest span of their availability would have to grow."""
    end, spans = start + visit.duration, worker.availability
    off = min((max(a - start, 0) + max(end - b, 0) for a, b in spans), default=0)
    return off if off > SLACK or not visit.can_move else 0


def _least_off_shift(worker: Worker, visit: Visit, starts: Sequence[tuple[float, float]]) -> float:
    nearest = (min(max(a, opens), b) for a, b in starts for opens, _ in worker.availability)
    return min((minutes_off_shift(worker, visit, start) for start in nearest), default=0)


def with_worker(plan: Plan, visit: Visit, who: str, placement: Placement) -> Plan:
    """visit: with its date, if the plan is a week's."""
    teams = {**plan.assignments, visit.id: (*plan.team(visit.id), who)}
    starts = {**plan.starts, visit.id: placement.start} if visit.can_move else plan.starts
    key = dated(who, visit.date) if visit.date else who
    pause = {} if placement.break_start is None else {key: placement.break_start}
    return replace(plan, assignments=teams, starts=starts, breaks={**plan.breaks, **pause})


def without_worker(plan: Plan, visit: str, who: str) -> Plan:
    team = tuple(other for other in plan.team(visit) if other != who)
    starts = {name: start for name, start in plan.starts.items() if team or name != visit}
    return replace(plan, assignments={**plan.assignments, visit: team}, starts=starts)
