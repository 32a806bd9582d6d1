"""The tables that have a row for each route, in NumPy."""

import numpy as np

from wsrp_jax.kernels.padding import pad
from wsrp_jax.lns.build.context import Context, WorkerDay
from wsrp_jax.lns.build.numbering import Numbering
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import UNASSIGNED, Contracts, People
from wsrp_jax.model.dates import MOST_DATES
from wsrp_jax.model.instance import Instance
from wsrp_jax.preprocessing.tables import limits_in_minutes


def make_contracts(day: Instance, numbering: Numbering, context: Context, spans: int) -> Contracts:
    """spans: how many of each worker's availability the search watches."""
    workers, room = day.workers, numbering.route_room
    hours = [[*(w.availability or [(-np.inf, np.inf)]) * spans][:spans] for w in workers]
    free_from, free_to = np.moveaxis(np.reshape(hours, (len(workers), spans, 2)), -1, 0)
    people = [context.contracts[worker_day.person] for worker_day in context.worker_days]
    least, most = ticks.nearest(np.array(limits_in_minutes(people), float))
    if day.rules.paid_travel:  # Work then comes in fractions of a minute.
        least = ticks.up([worker.least_minutes for worker in people])
        most = ticks.down([worker.most_minutes for worker in people])
    wage = day.rules.paid_travel * day.weights.operational / (60 * ticks.A_MINUTE)
    break_after = ticks.nearest([worker.break_after for worker in workers])
    at_a_visit = np.array([worker.break_at_visit for worker in workers])
    columns = Contracts(
        day_cost=np.array([day.weights.operational * w.day_cost for w in workers], np.float32),
        least=least,
        most=most,
        span=ticks.nearest([np.inf if w.max_span is None else w.max_span for w in workers]),
        travel_factor=np.array([worker.travel_factor for worker in workers], np.float32),
        wage=np.array([wage * worker.hourly_cost for worker in workers], np.float32),
        has_shift=np.array([worker.shift is not None for worker in workers]),
        free_from=ticks.nearest(free_from),
        free_to=ticks.nearest(free_to),
        has_break=np.array([worker.break_minutes > 0 for worker in workers]),
        break_after=np.where([worker.break_when_idle for worker in workers], -1, break_after),
        breaks_between_visits=np.array([worker.break_window is None for worker in workers]),
        anchor=numbering.first_head + np.arange(room, dtype=np.int32),
        breaks_at_a_visit=at_a_visit
        if at_a_visit.any() or context.shape.breaks_at_visits
        else None,
    )
    padded = (pad(column, room, *column.shape[1:]) for column in columns if column is not None)
    return Contracts(*padded)


def make_people(numbering: Numbering, context: Context) -> People:
    worker_days, outside, room = context.worker_days, context.outside, numbering.route_room
    route_of, routes_of = (
        {worker_day: route for route, worker_day in enumerate(worker_days)},
        dict[int, list[int]](),
    )
    for route, worker_day in enumerate(worker_days):
        routes_of.setdefault(worker_day.person, []).append(route)
    person, routes = np.arange(room, dtype=np.int32), np.full((room, MOST_DATES), room, np.int32)
    for theirs in routes_of.values():
        person[theirs], routes[theirs, : len(theirs)] = theirs[0], theirs

    def neighbours(step: int) -> np.ndarray:
        found = [
            route_of.get(WorkerDay(worker_day.person, worker_day.date + step), UNASSIGNED)
            for worker_day in worker_days
        ]
        return pad(np.array(found, np.int32), room, filler=UNASSIGNED)

    others = sum(minutes for who, minutes in outside.minutes.items() if who not in routes_of)
    all_work = sum(outside.minutes.values()) + sum(visit.duration for visit in numbering.slots)
    return People(
        person=person,
        routes=routes,
        elsewhere=pad(ticks.nearest([outside.minutes.get(p.person, 0) for p in worker_days]), room),
        share=pad(
            np.array([context.shares[worker_day.person] for worker_day in worker_days], np.float32),
            room,
        ),
        previous_day=neighbours(-1),
        next_day=neighbours(1),
        rested_by=pad(
            ticks.nearest([outside.rested_by.get(p, -np.inf) for p in worker_days]), room
        ),
        must_end_by=pad(
            ticks.nearest([outside.must_end_by.get(p, np.inf) for p in worker_days]), room
        ),
        rest=ticks.nearest(context.rest or 0),
        others=np.float32(others * ticks.A_MINUTE),
        all_work=np.float32(all_work * ticks.A_MINUTE),
    )
