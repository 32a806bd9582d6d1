"""A plan as people see it: by shift, by customer, and by each worker's week."""

import datetime as dt
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.routes import Money, find_routes, find_schedules, money
from wsrp_jax.evaluation.scoring import Score, score
from wsrp_jax.evaluation.violations import date_of
from wsrp_jax.model.commitments import as_checked
from wsrp_jax.model.dates import undated
from wsrp_jax.model.horizon import Horizon, as_planned
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan, plan_for
from wsrp_jax.model.records import Location, Visit, Worker
from wsrp_jax.model.schedule import Route, Schedule, drift_of, fair_shares, in_series

STEADY = 15  # minutes by which a regular call may vary before a customer minds

SPLIT_DAY = 120  # minutes of a gap that cuts a working day in two


@dataclass(frozen=True)
class Stop:
    """One slot. `distance` and `minutes` are of the leg to it; `flags` are terms it adds to."""

    visit: Visit
    worker: str | None
    distance: float
    minutes: float
    flags: tuple[str, ...]

    @property
    def minutes_late(self) -> float:
        return assignment.beyond_slack(self.visit.minutes_late)


@dataclass(frozen=True)
class Shift:
    worker: Worker
    stops: tuple[Stop, ...]
    distance_home: float
    schedule: Schedule
    date: dt.date | None
    route: Route | None  # if they make any visit

    @property
    def minutes(self) -> float:
        """Those that count as worked."""
        return self.route.minutes if self.route else 0

    @property
    def places(self) -> list[str | None]:
        """The locations passed, from base to base."""
        stops = [stop.visit.location for stop in self.stops]
        return [self.worker.start_location, *stops, self.worker.finish_location]

    @property
    def break_place(self) -> str | None:
        pause = self.schedule.pause
        return None if pause is None else self.places[pause.leg + pause.is_after_travel]

    @property
    def distance(self) -> float:
        return sum(stop.distance for stop in self.stops) + self.distance_home

    @property
    def visit_minutes(self) -> int:
        return sum(stop.visit.duration for stop in self.stops)


@dataclass(frozen=True)
class Rota:
    plan: Plan
    instance: Horizon  # with its visits at their planned starts
    score: Score
    money: Money
    shifts: tuple[Shift, ...]  # of those who work
    idle: tuple[Shift, ...]  # of the others
    empty_slots: tuple[Stop, ...]
    skipped: tuple[Stop, ...]  # a stop for each visit that is left out at its skip_cost
    by_date: tuple["Rota", ...] = ()  # of a week, whose shifts and slots are those of all of these

    @property
    def days(self) -> tuple["Rota", ...]:
        return self.by_date or (self,)

    @property
    def penalties(self) -> float:
        """All of f(S) that is not money."""
        weights = self.instance.term_weights
        return math.fsum(weights[t] * v for t, v in self.score.terms.items() if t != "operational")

    def spending(self) -> dict[str, float]:
        """The money, by what it is for."""
        money, distance = self.money, math.fsum(shift.distance for shift in self.shifts)
        always = {
            "pay for visits": money.visit_pay,
            f"{distance:,.1f} {self.instance.geography.unit} of travel": money.travel,
        }
        if_any = {
            "pay for travel time": money.travel_pay,
            "guaranteed pay": money.guaranteed_pay,
            "day costs": money.day_costs,
        }
        return always | {name: amount for name, amount in if_any.items() if amount}

    @cached_property
    def worker_labels(self) -> dict[str, str]:
        return {worker.id: worker.label for worker in self.instance.workers}

    def place(self, location: str) -> Location:
        return self.instance.locations[self.instance.location_index[location]]

    def base(self, worker: Worker, location: str) -> str:
        """A worker's own coordinates make a location with no name but theirs."""
        label = self.place(location).label
        return "home" if label.rstrip("+") == f"at {worker.id}" else label

    def customer(self, visit: Visit) -> str:
        place = self.place(visit.location)
        # A row's own coordinates make a location with no name but the row's.
        return visit.customer_name or (
            visit.label
            if place.label in (f"at {visit.id}", f"at {undated(visit.id)}")
            else place.label
        )

    def address(self, visit: Visit) -> str | None:
        return visit.address_at(self.place(visit.location))

    def notes(self, visit: Visit) -> list[str]:
        return visit.notes_at(self.place(visit.location))

    def satisfaction_by_kind(self) -> dict[str, float]:
        """The mean over the slots of each of the three scores in rho."""
        scores = [
            assignment.wishes_met(shift.worker, stop.visit)
            for shift in self.shifts
            for stop in shift.stops
        ]
        kinds = ("preferred workers", "preferred areas", "preferred skills")
        slots = len(scores) + len(self.empty_slots)
        return {
            kind: sum(each[i] for each in scores) / slots if slots else 1.0
            for i, kind in enumerate(kinds)
        }


def make_rota(instance: Instance, plan: Plan, scored: Score | None = None) -> Rota:
    """scored: the plan's, if it is at hand."""
    instance, plan = as_checked(instance, plan)
    scored = scored or score(instance, plan)
    if not instance.is_week:
        return _of_a_day(instance, plan, scored)
    days = tuple(_of_a_day(day, plan_for(day, plan), scored) for day in instance.days.values())
    return Rota(
        plan=plan,
        instance=instance.at_starts(plan.starts),
        score=scored,
        money=money(instance, [each.route for day in days for each in day.shifts if each.route]),
        shifts=tuple(shift for day in days for shift in day.shifts),
        idle=tuple(shift for day in days for shift in day.idle),
        empty_slots=tuple(stop for day in days for stop in day.empty_slots),
        skipped=tuple(stop for day in days for stop in day.skipped),
        by_date=days,
    )


def _of_a_day(instance: Horizon, plan: Plan, scored: Score) -> Rota:
    """scored: the plan, or the week's that it is a part of."""
    day, genes = as_planned(instance, plan)
    flags: dict[tuple[str | None, str | None], list[str]] = defaultdict(list)
    for violation in scored.violations:
        if date_of(violation) in (None, day.first_date):
            flags[violation.worker, violation.visit].append(violation.term)

    def flags_of(who: str, visit: str) -> tuple[str, ...]:
        of_visit = [term for term in flags[None, visit] if term != "unassigned"]
        return tuple(dict.fromkeys(flags[who, visit] + of_visit + flags[who, None]))

    routes, shifts = find_routes(day, genes), []
    route_of = {route.worker.id: route for route in routes}
    for schedule in find_schedules(day, routes, plan.breaks):
        who, minutes = schedule.worker.id, schedule.leg_minutes
        legs = route.legs if (route := route_of.get(who)) else (0.0,)
        stops = (
            Stop(visit, who, distance, time, flags_of(who, visit.id))
            for visit, distance, time in zip(schedule.visits, legs, minutes, strict=False)
        )
        shifts.append(
            Shift(schedule.worker, tuple(stops), legs[-1], schedule, day.first_date, route)
        )
    vacant = [visit for visit, gene in zip(day.slots, genes, strict=True) if gene == EMPTY]
    skipped = {v.id: v for v in vacant if v.skip_cost is not None and not plan.team(v.id)}
    return Rota(
        plan=plan,
        instance=day,
        score=scored,
        money=money(day, routes),
        shifts=tuple(shift for shift in shifts if shift.stops),
        idle=tuple(shift for shift in shifts if not shift.stops),
        empty_slots=tuple(
            Stop(v, None, 0, 0, ("unassigned",)) for v in vacant if v.id not in skipped
        ),
        skipped=tuple(Stop(visit, None, 0, 0, ("skipped",)) for visit in skipped.values()),
    )


class CustomersVisits(NamedTuple):
    visits: list[Visit]  # in time order
    seen: Counter[str]  # how often they see each worker


class RegularCall(NamedTuple):
    visits: list[Visit]  # those that are made, from the earliest in its day to the latest
    drift: float


def by_customer(rota: Rota) -> list[CustomersVisits]:
    """In order of name."""
    visits: dict[str, list[Visit]] = {}
    for visit in {visit.id: visit for visit in rota.instance.slots}.values():
        visits.setdefault(visit.whose, []).append(visit)
    return [
        CustomersVisits(theirs, Counter(who for v in theirs for who in rota.plan.team(v.id)))
        for theirs in sorted(visits.values(), key=lambda it: rota.customer(it[0]).casefold())
    ]


def regular_calls(rota: Rota) -> list[RegularCall]:
    """Each series that is made more than once, if any can move. The least steady is first."""
    made = [visit for visit in rota.instance.visits if rota.plan.team(visit.id)]
    calls = [
        RegularCall(sorted(visits, key=lambda v: v.clock.shown(v.start)), drift_of(visits))
        for visits in in_series(made, rota.instance.series).values()
        if len(visits) > 1
    ]
    can_move = any(visit.can_move for visit in made)
    return sorted(calls, key=lambda call: -round(call.drift)) if can_move else []


class WorkersDay(NamedTuple):
    date: dt.date
    is_off: bool
    shift: Shift | None  # if they make any visit
    minutes: float  # that count as worked


@dataclass(frozen=True)
class WorkersWeek:
    worker: Worker  # off only if they are so throughout
    days: list[WorkersDay]
    fair_minutes: float  # their share of all that are worked

    @property
    def minutes(self) -> float:
        return sum(day.minutes for day in self.days)

    @property
    def is_outside_contract(self) -> bool:
        return assignment.hours_outside_limits(self.worker, self.minutes) > 0

    @property
    def contract(self) -> str:
        """What it leaves for this plan, in words."""
        limits = self.worker.least_minutes, self.worker.most_minutes
        least, most = (round(minutes / 60, 1) for minutes in limits)
        if most == math.inf:
            return f"at least {least:g} h" if least else "no limit"
        return f"{least:g} to {most:g} h" if least else f"up to {most:g} h"


def workers_weeks(rota: Rota) -> list[WorkersWeek]:
    """In the order of the week's workers."""
    week, shares = rota.instance, fair_shares(rota.instance.contracts)
    shifts = {(shift.worker.id, shift.date): shift for shift in rota.shifts}
    total = math.fsum(shift.minutes for shift in rota.shifts)

    def day(worker: Worker, date: dt.date, working: tuple[dt.date, ...]) -> WorkersDay:
        shift = shifts.get((worker.id, date))
        return WorkersDay(date, date not in working, shift, shift.minutes if shift else 0)

    return [
        WorkersWeek(
            worker,
            [day(worker, date, working) for date in week.dates],
            total * shares.get(worker.id, 0),
        )
        for worker, working in zip(week.contracts, week.working_dates, strict=True)
    ]
