"""A week as one flat horizon, whose workers are people on dates and whose clock never goes back."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wsrp_jax.evaluation.between_dates import days_to_drop, rest_can_bind
from wsrp_jax.evaluation.tables import qualifications, ruled_out
from wsrp_jax.lns.build.numbering import Context, InSeries, WorkerDay, shares_of
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import dated, undated
from wsrp_jax.model.horizon import Horizon, in_elapsed_minutes, on_the_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit, Worker

_DIGITS = 6  # of a time, after a midnight has been added or taken away


class FlatHorizon:
    """`instance` is the horizon, and `day` is that flattened. For one day they are the same."""

    def __init__(self, instance: Instance, commitments: Commitments) -> None:
        self.given = instance, commitments
        if commitments.plan is not None:
            commitments = replace(
                commitments, plan=in_elapsed_minutes(instance, commitments.plan)[1]
            )
        self.instance = week = commitments.excusing(Horizon.of(instance))
        if not week.is_week:
            self.day, self.commitments, self.context = week, commitments, Context.of_a_day(week)
            return
        daily = {date: commitments.on(week, date) for date in week.days}
        self._dates = {v.id: date for date, day in week.days.items() for v in day.visits}
        self._midnights = {name: week.midnight_of(date) for name, date in self._dates.items()}
        self._midnights_of_breaks = {
            dated(who, on): week.midnight_of(on) for on in week.dates for who in week.worker_index
        }
        worker_days = sorted(_worker_days(week, daily))
        visits = tuple(_on_the_flat_clock(week, visit) for visit in week.one_off_visits)
        workers = tuple(_as_a_worker(week, worker_day) for worker_day in worker_days)
        day = week.model_copy(update={"visits": visits, "workers": workers})
        self.day = day.sharing(week, "geography", "location_index", "extensions", "terms")
        self.commitments = replace(
            commitments,
            plan=commitments.plan and self.flatten(commitments.plan),
            absent={dated(who, date) for date, its in daily.items() for who in its.absent},
        )
        self.context = Context(
            worker_days,
            week.contracts,
            shares_of(week.contracts),
            dates={name: week.dates.index(date) for name, date in self._dates.items()},
            rest=week.rules.min_rest if rest_can_bind(week) else None,
            series={
                visit.id: InSeries(week.series[visit.id], self._midnight_by_the_clock(visit))
                for visit in week.visits
                if visit.id in week.series
            },
            rest_days=_rest_days(week, daily),
        )

    def _midnight_by_the_clock(self, visit: Visit) -> float:
        return self._midnights[visit.id] + visit.start - visit.clock.shown(visit.start)

    def flatten(self, plan: Plan) -> Plan:
        """A plan for the instance, as one for the flat horizon."""
        if not self.instance.is_week:
            return plan
        teams = {
            name: tuple(who and dated(who, self._dates[name]) for who in team)
            for name, team in plan.assignments.items()
        }
        starts, breaks = self._times(plan, 1)
        return Plan(plan.instance, teams, starts, breaks)

    def unflatten(self, plan: Plan) -> Plan:
        """The reverse."""
        if not self.instance.is_week:
            return plan
        given = plan.assignments.items()
        teams = {name: tuple(who and undated(who) for who in team) for name, team in given}
        starts, breaks = self._times(plan, -1)
        return Plan(plan.instance, teams, starts, breaks)

    def as_given(self, plan: Plan) -> Plan:
        """A plan for the flat horizon, with times like those of the day that was given."""
        return on_the_clock(self.given[0], self.unflatten(plan))

    def _times(self, plan: Plan, sign: int) -> Iterator[dict[str, float]]:
        pairs = (plan.starts, self._midnights), (plan.breaks, self._midnights_of_breaks)
        for times, midnights in pairs:
            yield {key: round(at + sign * midnights[key], _DIGITS) for key, at in times.items()}


def _worker_days(week: Horizon, daily: dict[dt.date, Commitments]) -> set[WorkerDay]:
    """Where someone is not off, or has worked already. Everyone has one, to bear their terms."""
    worker_days = set()
    for date, day in week.days.items():
        people = [person for person, worker in enumerate(day.workers) if not worker.off]
        people += day.indices_of(daily[date].have_worked(day))
        worker_days |= {WorkerDay(person, week.dates.index(date)) for person in people}
    without = set(range(len(week.workers))) - {worker_day.person for worker_day in worker_days}
    return worker_days | {
        WorkerDay(person, week.dates.index(next(iter(week.days)))) for person in without
    }


def _rest_days(week: Horizon, daily: dict[dt.date, Commitments]) -> set[WorkerDay]:
    """For each who must have days off, the dates on which the others can best do without them."""
    if not any(to_drop := days_to_drop(week)):
        return set()
    able = {on: qualifications(day) & ~ruled_out(day, daily[on]) for on, day in week.days.items()}
    takers = {on: table.sum(axis=1) for on, table in able.items()}  # [T] of each slot

    def need(person: int, date: dt.date) -> float:
        """Their share of the slots that they could take."""
        return float(np.sum(1 / takers[date][able[date][:, person]]))

    rest_days = set()
    for person in np.flatnonzero(to_drop).tolist():
        dates = [on for on in week.working_dates[person] if on in able]
        for date in sorted(dates, key=partial(need, person))[: to_drop[person]]:
            takers[date] -= able[date][:, person]
            rest_days.add(WorkerDay(person, week.dates.index(date)))
    return rest_days


def _as_a_worker(week: Horizon, worker_day: WorkerDay) -> Worker:
    midnight = week.midnight_of(date := week.dates[worker_day.date])
    worker, contract = week.days[date].workers[worker_day.person], week.contracts[worker_day.person]
    worker = worker.excused() if worker.off else worker
    return worker.retimed(lambda minutes: minutes + midnight).model_copy(
        update={
            "id": dated(worker.id, date),
            "min_week_minutes": contract.min_week_minutes,
            "max_week_minutes": contract.max_week_minutes,
        }
    )


def _on_the_flat_clock(week: Horizon, visit: Visit) -> Visit:
    date, midnight = visit.date, week.midnight_of(visit.date)
    assert date is not None
    changes: dict[str, Any] = {"date": None}
    for field in ("excluded_workers", "pinned_workers"):
        changes[field] = tuple(dated(who, date) for who in getattr(visit, field))
    for field in ("preferred_workers", "pay"):
        changes[field] = {dated(who, date): value for who, value in getattr(visit, field).items()}
    return visit.retimed(lambda minutes: minutes + midnight).model_copy(update=changes)
