"""The tables that have a row for each route, and those of travel between places, in NumPy."""

from collections.abc import Iterable

import jax
import numpy as np

from wsrp_jax.evaluation.routes import mileage_rate
from wsrp_jax.evaluation.tables import limits_in_minutes
from wsrp_jax.kernels.indexing import pad
from wsrp_jax.lns.build.numbering import Context, Numbering, Shape, WorkerDay, room_for
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import LANES, UNASSIGNED, Contracts, Legs, People, Roads
from wsrp_jax.lns.core.route_limits import LIMITS
from wsrp_jax.model.arrays import Floats, Indices, Ints
from wsrp_jax.model.dates import MOST_DATES
from wsrp_jax.model.geography import NOWHERE, Geography
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.records import ROUTE_LIMITS

ROWS_AT_ONCE = 256  # of a table with a column for each place or slot


def make_contracts(day: Horizon, numbering: Numbering, context: Context, spans: int) -> Contracts:
    """spans: how many of each worker's availability the search watches."""
    workers, room = day.workers, numbering.route_room
    hours = [[*(w.availability or [(-np.inf, np.inf)]) * spans][:spans] for w in workers]
    free_from, free_to = np.moveaxis(np.reshape(hours, (len(workers), spans, 2)), -1, 0)
    people = [context.contracts[worker_day.person] for worker_day in context.worker_days]
    least, most = ticks.nearest(np.array(limits_in_minutes(people), float))
    if day.rules.paid_travel:  # Work then comes in fractions of a minute.
        least = ticks.up([worker.least_minutes for worker in people])
        most = ticks.down([worker.most_minutes for worker in people])
    pay_rate = (
        day.weights.operational / (60 * ticks.A_MINUTE) * np.array([w.hourly_cost for w in workers])
    )
    top_ups = [context.outside.top_ups.get(each.person, 0) for each in context.worker_days]
    guaranteed = np.subtract([who.least_minutes for who in people], top_ups)
    rates, own_ways = [mileage_rate(day, w) for w in workers], day.geography.own_ways
    has_break = np.array([worker.break_minutes > 0 for worker in workers])
    break_after = ticks.nearest([worker.break_is_owed_after for worker in workers])
    break_after = np.where([worker.break_when_idle for worker in workers], -1, break_after)
    limits = {name: _in_ticks(getattr(w, name) for w in workers) for name in ROUTE_LIMITS}
    gains_by_delay = has_break & (break_after > 0)
    for most_ticks in (limits[limit.field] for limit in LIMITS if limit.gains_by_delay):
        gains_by_delay |= (most_ticks > 0) & (most_ticks < ticks.FOREVER)
    at_a_visit = np.array([worker.break_at_visit for worker in workers])
    columns = Contracts(
        day_cost=np.array([day.weights.operational * w.day_cost for w in workers], np.float32),
        least=least * (not day.rules.soft_minimum),
        most=most,
        travel_factor=np.array(
            [1 if w.travel_factor in own_ways else w.travel_factor for w in workers], np.float32
        ),
        wage=(day.rules.paid_travel * pay_rate).astype(np.float32),
        has_shift=np.array([worker.shift is not None for worker in workers]),
        free_from=ticks.nearest(free_from),
        free_to=ticks.nearest(free_to),
        has_break=has_break,
        break_after=break_after,
        gains_by_delay=gains_by_delay,
        breaks_between_visits=np.array([worker.break_window is None for worker in workers]),
        anchor=numbering.first_head + np.arange(room, dtype=np.int32),
        breaks_at_a_visit=at_a_visit
        if at_a_visit.any() or context.shape.breaks_at_visits
        else None,
        limits=limits,
        mileage=np.divide(rates, max(rates) or 1, dtype=np.float32),
        pay_rate=pay_rate.astype(np.float32),
        min_day=ticks.nearest([worker.min_day_minutes for worker in workers]),
        guaranteed=ticks.nearest(guaranteed * day.rules.soft_minimum),
    )
    return jax.tree.map(lambda column: pad(column, room, *column.shape[1:]), columns)


def _in_ticks(limits: Iterable[float | None]) -> Ints:
    return ticks.nearest([np.inf if minutes is None else minutes for minutes in limits])


def make_people(numbering: Numbering, context: Context) -> People:
    worker_days, outside, room = context.worker_days, context.outside, numbering.route_room
    route_of = {worker_day: route for route, worker_day in enumerate(worker_days)}
    routes_of = dict[int, list[int]]()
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
    most_days = [
        (context.contracts[who].max_days or MOST_DATES) - outside.days.get(who, 0)
        for who, _ in worker_days
    ]
    return People(
        person=person,
        routes=routes,
        elsewhere=pad(ticks.nearest([outside.minutes.get(p.person, 0) for p in worker_days]), room),
        most_days=pad(np.array(most_days, np.int32), room),
        is_for_resting=pad(np.array([each in context.rest_days for each in worker_days]), room),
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


def places_and_legs(day: Horizon, numbering: Numbering, shape: Shape) -> tuple[Ints, Ints, Legs]:
    """Each node's place [N], and each place's site [P]. A base and a visit never share a place."""
    geography, workers = day.geography, day.workers
    visited, slot_places = np.unique(
        geography.places(v.location for v in numbering.slots), return_inverse=True
    )
    ends = [*(w.start_location for w in workers), *(w.finish_location for w in workers)]
    bases, end_places = np.unique(geography.places(ends), return_inverse=True)
    visit_room = room_for(max(len(visited), shape.visit_places), LANES)
    everywhere = np.full(visit_room + room_for(max(len(bases), shape.bases), LANES), NOWHERE)
    everywhere[: len(visited)], everywhere[visit_room : visit_room + len(bases)] = visited, bases

    places = np.full(numbering.size, visit_room, np.int32)
    places[: numbering.slot_room] = pad(slot_places, numbering.slot_room)
    firsts = numbering.first_head, numbering.first_tail
    for first, own in zip(firsts, np.split(end_places, 2), strict=True):
        places[first : first + len(own)] += own

    size = visit_room, len(everywhere)
    has_a_matrix = day.travel.distance is not None or day.travel.minutes is not None
    legs = Legs(np.zeros((*size, 2, 2), np.int32))
    for row in range(0, len(visited), ROWS_AT_ONCE):
        here = visited[row : row + ROWS_AT_ONCE, None]
        rows = slice(row, row + len(here))
        out = _measured(day, geography, here, everywhere)
        legs.ticks_out[rows], legs.cost_out[rows] = out
        inward = _measured(day, geography, everywhere, here) if has_a_matrix else out
        legs.ticks_in[rows], legs.cost_in[rows] = inward
    return places, everywhere.astype(np.int32), legs


def make_roads(day: Horizon, numbering: Numbering, sites: Ints, legs: Legs) -> Roads | None:
    """sites: [P]."""
    if not (own := day.geography.own_ways):
        return None
    everywhere, bases = sites.astype(np.intp), slice(len(legs.ticks_out), None)
    ways = (day.geography, *own.values())
    tables = (_measured(day, way, everywhere[:, None], everywhere) for way in ways)
    lengths, cost = map(np.stack, zip(*tables, strict=True))
    lengths[:, bases, bases] = cost[:, bases, bases] = 0  # Such a route is not worked.
    number = {factor: index for index, factor in enumerate(own, start=1)}
    way = np.array([number.get(worker.travel_factor, 0) for worker in day.workers], np.int32)
    table = np.stack([lengths, cost.astype(np.float32).view(np.int32)], axis=-1)
    return Roads(pad(way, numbering.route_room), table)


def _measured(
    day: Horizon, geography: Geography, origin: Indices, destination: Indices
) -> tuple[Ints, Floats]:
    price = day.weights.operational * max(mileage_rate(day, worker) for worker in day.workers)
    distance, minutes = geography.distance_and_minutes(origin, destination)
    return np.minimum(ticks.up(minutes), ticks.LAST_START + 1), price * distance
