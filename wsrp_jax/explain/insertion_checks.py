"""Whether a worker's planned day has room for one more visit, and if not, why not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from wsrp_jax.evaluation.route_rules import new_breach
from wsrp_jax.evaluation.routes import find_routes, find_schedules, paid_minutes
from wsrp_jax.evaluation.violations import Timetable, timed
from wsrp_jax.model.arrays import Bools, Floats, Indices, Ints
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.geography import UNREACHABLE_MINUTES
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.precedence import gaps_from_others
from wsrp_jax.model.records import FIELDS, Visit
from wsrp_jax.model.schedule import Schedule

# In minutes of a favour. One whom a rule keeps out is named before one who is only busy.
A_RULE, _BUSY = 80, 90
_Spans = list[tuple[float, float]]

_OF_WHOLE_ROUTES = {name for name, about in FIELDS.items() if about.scope == "route"}


class Placement(NamedTuple):
    start: float
    break_start: float | None  # their break may have to make way


class Obstacle(NamedTuple):
    words: str  # to follow the worker's name
    minutes: float = np.inf  # of their time that would remove it, if any would
    can_be_asked: bool = False  # to work longer, or elsewhere

    @classmethod
    def of_a_rule(cls, words: str, field: str) -> Self:
        return cls(f"{words} ({field})", A_RULE) if field else cls(words, _BUSY)


def openings_of(day: Horizon, plan: Plan, genes: Ints, now: float) -> "Openings":
    """day: with its visits at their planned starts, where the others stay. genes: [slots]."""
    can_move = any(visit.can_move for visit in day.visits)
    is_by_route = can_move or not _OF_WHOLE_ROUTES.isdisjoint(day.extensions)
    return (_RouteOpenings if is_by_route else Openings)(day, plan, genes, now)


class Openings:
    """Where only a clash between two visits can be in the way. Those are found for all at once."""

    def __init__(self, day: Horizon, plan: Plan, genes: Ints, now: float) -> None:
        self._day, self._plan, self._genes, self._now = day, plan, genes, now
        self._routes, self._timetable = find_routes(day, genes), Timetable(day)
        worked = {route.worker.id: route.minutes for route in self._routes}
        self.minutes_left = [w.most_minutes - worked.get(w.id, 0) for w in day.workers]
        self._factors = np.array([worker.travel_factor for worker in day.workers])
        self._clashes_with = lru_cache(maxsize=1)(self._clashes)
        self._linked = gaps_from_others(day.visits)

    def starts(self, visit: Visit) -> _Spans:
        """When it may start, given its team and links."""
        if self._plan.team(visit.id):
            return [(visit.start, visit.start)]
        earliest, latest = self._now, math.inf
        for other, least, most in self._linked.get(visit.id, ()):
            if self._plan.team(other.id):
                earliest = max(earliest, other.start + least)
                latest = min(latest, other.start + most)
        return _overlap([(a, b + visit.max_late) for a, b in visit.start_windows], earliest, latest)

    def link_in_the_way(self, visit: Visit) -> str | None:
        linked = (other for other, *_ in self._linked.get(visit.id, ()))
        made = [timed(other) for other in linked if self._plan.team(other.id)]
        if self.starts(visit) or not made:
            return None
        return f"no start that it may have keeps its link with {' and '.join(made)}"

    def partners_in_the_way(self, visit: Visit) -> str | None:
        """To follow "could make it"."""
        if visit.group is None or self._plan.team(visit.id):
            return None
        return f", but the rest of group {visit.group} could not be made with it for less"

    def placements(self, slot: int, worker: int) -> list[Placement]:
        """Those that the worker's other visits and rules leave, whatever their availability."""
        start, who = self._day.slots[slot].start, self._day.workers[worker].id
        return (
            [] if self.engagement(slot, worker) else [Placement(start, self._plan.breaks.get(who))]
        )

    def may_have_room(self, slot: int) -> Bools:
        """[workers] False for those who are sure to have an `engagement`."""
        has_room = np.ones(len(self._day.workers), bool)
        has_room[[*self._clashes_with(slot)]] = False
        return has_room

    def hours_lacking(self, slot: int, worker: int) -> float:
        """The minutes by which it would pass their maximum."""
        return max(self._day.slots[slot].duration - self.minutes_left[worker], 0)

    def engagement(self, slot: int, worker: int) -> Obstacle | None:
        """What else they have to do then."""
        if (clash := self._clashes_with(slot).get(worker)) is None:
            return None
        visit, (other, minutes) = self._day.slots[slot], clash
        starts = [(visit.start, visit.start)]
        return Obstacle(_busy_or_far(starts, visit, self._day.slots[other], minutes), _BUSY)

    def _clashes(self, slot: int) -> dict[int, tuple[int, float]]:
        """By worker, a slot of theirs that is in the way, and the minutes of travel to it."""
        held = self._neighbours(slot)
        pairs = np.minimum(held, slot), np.maximum(held, slot), self._factors[self._genes[held]]
        rows = np.stack([self._genes[held], held, self._timetable.travel(*pairs)], axis=1)
        clashing = rows[self._timetable.clash(*pairs)].tolist()
        return {int(who): (int(other), far) for who, other, far in clashing}

    def _neighbours(self, slot: int) -> Indices:
        """Each worker's last slot before this one, and their first after it."""
        held = np.flatnonzero(self._genes != EMPTY)
        sides = held[held < slot][::-1], held[held >= slot]
        return np.concatenate(
            [it[np.unique(self._genes[it], return_index=True)[1]] for it in sides]
        )


class _RouteOpenings(Openings):
    """Where the visit is tried in each gap of a worker's route, and the checker is asked."""

    def __init__(self, day: Horizon, plan: Plan, genes: Ints, now: float) -> None:
        super().__init__(day, plan, genes, now)
        self._schedules = find_schedules(day, self._routes, plan.breaks)
        gaps = [(index, *gap) for index, it in enumerate(self._schedules) for gap in _gaps(it)]
        whose, origins, free, destinations, due = zip(*gaps, strict=True)
        self._whose, self._free, self._due = np.array(whose), np.array(free), np.array(due)
        self._ends = day.geography.places(origins), day.geography.places(destinations)
        self._legs_to = lru_cache(maxsize=1)(self._every_leg)

    def may_have_room(self, slot: int) -> Bools:
        visit, (there, back) = self._day.slots[slot], self._legs_to(slot)
        earliest, latest = self._free + there, self._due - back - visit.duration
        has_room = np.zeros(len(self._schedules), bool)
        for opens, closes in self.starts(visit):
            fits = np.maximum(earliest, opens) <= np.minimum(latest, closes) + 2 * SLACK
            has_room[self._whose[fits]] = True
        return has_room

    def hours_lacking(self, slot: int, worker: int) -> float:
        visit, schedule = self._day.slots[slot], self._schedules[worker]
        added = float(visit.duration)
        if self._day.rules.paid_travel:
            gap = sum(other.start <= visit.start for other in schedule.visits)
            legs = _inserted(schedule, gap, visit, *self._legs(slot, worker)).leg_minutes
            added += paid_minutes(self._day, legs) - paid_minutes(self._day, schedule.leg_minutes)
        return max(added - self.minutes_left[worker], 0)

    def engagement(self, slot: int, worker: int) -> Obstacle | None:
        visit, schedule = self._day.slots[slot], self._schedules[worker]
        who, starts = schedule.worker, self.starts(visit)
        (there, back), idle = self._legs(slot, worker), Schedule(who, (), (0.0,), None)
        if not any(self._trials(idle, visit, starts, there[:1], back[-1:])):
            alone = _inserted(idle, 0, visit.starting_at(starts[0][0]), there[:1], back[-1:])
            if breach := new_breach(idle, alone):
                return Obstacle.of_a_rule(breach.obstacle, breach.rule)
        if self._day.rules.firm_availability and who.availability:
            inside = (_overlap(starts, a, b - visit.duration) for a, b in who.availability)
            starts = [span for spans in inside for span in spans] or starts
        breaches = []
        for trial in self._trials(schedule, visit, starts, there, back):
            if (breach := new_breach(schedule, trial)) is None:
                return None
            breaches.append(breach)
        if breaches:
            return Obstacle.of_a_rule(breaches[0].obstacle, breaches[0].rule)
        return Obstacle(self._nearest_in_the_way(starts, visit, schedule), _BUSY)

    def placements(self, slot: int, worker: int) -> list[Placement]:
        visit, schedule = self._day.slots[slot], self._schedules[worker]
        step, hours = self._day.start_step, schedule.worker.availability
        liked = (step * round(at / step) if step else at for at in [visit.preferred_start] if at)
        fitting = on_steps([(a, b - visit.duration) for a, b in hours], step)
        wished = [*liked, visit.start, *(at for span in fitting for at in span)]
        legs, found = self._legs(slot, worker), []
        for trial in self._trials(schedule, visit, self.starts(visit), *legs, wished):
            if new_breach(schedule, trial) is None:
                start = next(each.start for each in trial.visits if each.id == visit.id)
                found.append(Placement(start, trial.break_start))
        return found

    def _trials(
        self,
        schedule: Schedule,
        visit: Visit,
        starts: _Spans,
        there: Floats,
        back: Floats,
        wished: Sequence[float] | None = None,
    ) -> Iterator[Schedule]:
        """With the visit in each gap that has room for it, as early and as late as it can be.

        wished: more starts to come near. With these, each start is on the day's step if it can be.
        """
        who, pause = schedule.worker, schedule.pause
        _, ends, _, begins = zip(*_gaps(schedule), strict=True)
        free, due = there + ends, begins - back
        for gap in np.flatnonzero(free + visit.duration <= due + SLACK).tolist():
            spans = _overlap(starts, free[gap], due[gap] - visit.duration)
            if who.max_stretch is not None:  # A wait as long as their break ends a stretch.
                spans += _overlap(spans, free[gap] + who.break_minutes, math.inf)
            spans = spans if wished is None else on_steps(spans, self._day.start_step)
            tried = (min(max(at, a), b) for a, b in spans for at in (*(wished or ()), a, b))
            for start in dict.fromkeys(map(float, tried)):
                yield (trial := _inserted(schedule, gap, visit.starting_at(start), there, back))
                if pause and pause.leg == gap and pause.start >= self._now:  # It may make way.
                    end, (opens, _) = start + visit.duration, who.break_window or (0, 0)
                    for moved in (ends[gap], free[gap], end, end + back[gap]):
                        yield replace(trial, break_start=max(moved, opens, self._now))

    def _legs(self, slot: int, worker: int) -> tuple[Floats, Floats]:
        """[their gaps] the minutes to the visit from the stop before each, and on to the next."""
        theirs = slice(*np.searchsorted(self._whose, [worker, worker + 1]))
        there, back = self._legs_to(slot)
        return there[theirs], back[theirs]

    def _every_leg(self, slot: int) -> tuple[Floats, Floats]:
        """[gaps] likewise, for everyone."""
        geography, factors = self._day.geography, self._factors[self._whose]
        origins, destinations = self._ends
        here = geography.places([self._day.slots[slot].location])
        there = geography.minutes(origins, here, factors)
        return there, geography.minutes(here, destinations, factors)

    def _nearest_in_the_way(self, starts: _Spans, visit: Visit, schedule: Schedule) -> str:
        def apart(other: Visit) -> float:
            return max(other.start - starts[0][0] - visit.duration, starts[0][0] - other.end)

        if not schedule.visits:
            return "cannot make it in time"
        other, geography = min(schedule.visits, key=apart), self._day.geography
        ends = geography.places(v.location for v in sorted((visit, other), key=lambda v: v.start))
        minutes = geography.minutes(ends[:1], ends[1:], schedule.worker.travel_factor)[0]
        return _busy_or_far(starts, visit, other, minutes)


def _gaps(schedule: Schedule) -> Iterator[tuple[str | None, float, str | None, float]]:
    """Before each visit and after the last: where and when it begins, and likewise its end."""
    who, (opens, closes) = schedule.worker, schedule.shift
    here, free = who.start_location, opens
    for visit in schedule.visits:
        yield here, free, visit.location, visit.start
        here, free = visit.location, visit.end
    yield here, free, who.finish_location, closes + who.max_overtime


def _inserted(schedule: Schedule, gap: int, visit: Visit, there: Floats, back: Floats) -> Schedule:
    """there, back: from `_legs`."""
    visits, legs = [*schedule.visits], [*schedule.leg_minutes]
    visits[gap:gap], legs[gap : gap + 1] = [visit], (there[gap], back[gap])
    return replace(schedule, visits=tuple(visits), leg_minutes=tuple(legs))


def _busy_or_far(starts: _Spans, visit: Visit, other: Visit, minutes_apart: float) -> str:
    """The travel is named if it alone keeps the two visits from one worker."""

    def both_fit(travel: float) -> bool:
        before = starts[0][0] + visit.duration + travel <= other.start
        return before or other.end + travel <= starts[-1][1]

    if not both_fit(0) or both_fit(minutes_apart):
        return f"is busy with {timed(other)}"
    if minutes_apart == UNREACHABLE_MINUTES:
        return f"has no route between it and {timed(other)}"
    return f"is {format_minutes(minutes_apart)} away, at {timed(other)}"


def on_steps(spans: _Spans, step: int) -> _Spans:
    """Each that holds a multiple of the step, from its first to its last."""
    if not step:
        return spans
    inner = ((step * math.ceil((a - SLACK) / step), step * ((b + SLACK) // step)) for a, b in spans)
    return [ends if ends[0] <= ends[1] else span for ends, span in zip(inner, spans, strict=True)]


def _overlap(spans: _Spans, start: float, end: float) -> _Spans:
    return [(max(a, start), min(b, end)) for a, b in spans if max(a, start) <= min(b, end) + SLACK]
