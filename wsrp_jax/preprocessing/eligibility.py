"""Who may make which visit, and how soon, whatever else they do. T slots, W workers."""

import numpy as np

from wsrp_jax.evaluation.route_rules import longest_visit
from wsrp_jax.model.arrays import Bools, Floats
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.records import Visit


def ruled_out(day: Horizon, commitments: Commitments) -> Bools:
    """[T, W] by absence, pins, routes, the clock or working hours. Skills are another matter."""
    slots, workers, geography = day.slots, day.workers, day.geography
    is_out = np.tile([commitments.is_away(worker) for worker in workers], (len(slots), 1))
    if commitments.now:
        last_starts = np.array([visit.last_start for visit in slots])
        is_out |= soonest_starts(day, commitments) > last_starts[:, None] + SLACK
    if not day.extensions:
        return is_out
    for slot, visit in enumerate(slots):
        if len(pins := commitments.pins(visit)) == visit.workers_required:
            is_out[slot] |= [worker.id not in pins for worker in workers]
    if geography.lacks_routes:
        places = geography.places(visit.location for visit in slots)[:, None]
        bases = geography.places(worker.start_location for worker in workers)
        factors = [worker.travel_factor for worker in workers]
        is_out |= geography.has_no_route(bases, places, factors)
        bases = geography.places(worker.finish_location for worker in workers)
        is_out |= geography.has_no_route(places, bases, factors)
    return is_out | _outside_working_hours(day)


def soonest_starts(day: Horizon, commitments: Commitments) -> Floats:
    """[T, W] in a re-plan, in which nobody sets off in the past.

    A worker leaves from their last visit, or their start. But they may be on the way already to
    their next visit of the earlier plan, and may keep that plan or go on from there.
    """
    geography, workers = day.geography, day.workers
    promised = {v.id: at for v in day.visits if (at := commitments.previous_start(v)) is not None}
    here = {worker.id: worker.start_location for worker in workers}
    coming: dict[str, list[Visit]] = {}
    for visit in sorted((v for v in day.visits if v.id in promised), key=lambda v: promised[v.id]):
        for who in filter(here.__contains__, commitments.team(visit)):
            if commitments.is_past(visit):
                here[who] = visit.location
            else:
                coming.setdefault(who, []).append(visit)

    places = geography.places(visit.location for visit in day.slots)
    factors = np.array([worker.travel_factor for worker in workers])
    legs = geography.minutes(geography.places(here.values()), places[:, None], factors)
    soonest, ids = commitments.now + legs, np.array([visit.id for visit in day.slots], object)
    for who, visits in coming.items():
        index, there = day.worker_index[who], geography.places([visits[0].location])
        onward = promised[visits[0].id] + geography.minutes(there, places, factors[index])
        for visit in visits:
            np.minimum(onward, promised[visit.id], out=onward, where=ids == visit.id)
        soonest[:, index] = np.minimum(soonest[:, index], onward)
    return soonest


def _outside_working_hours(day: Horizon) -> Bools:
    """[T, W] no start that the visit may have puts it inside their shift and firm availability."""
    first, last, duration = np.array([(v.start, v.last_start, v.duration) for v in day.slots]).T
    slack = np.where(last > first, SLACK, 0)
    is_out = np.zeros((len(day.workers), len(first)), bool)
    for index, worker in enumerate(day.workers):
        if worker.shift:
            opens, closes = worker.shift[0], worker.shift[1] + worker.max_overtime
            is_out[index] = np.maximum(first, opens) > np.minimum(last, closes - duration) + SLACK
        if day.rules.firm_availability and worker.availability:
            opens_at, closes_at = np.array(worker.availability).T[..., None]
            start = np.maximum(first, opens_at - slack)
            is_out[index] |= ((start > last) | (start + duration > closes_at + slack)).all(axis=0)
        is_out[index] |= duration > longest_visit(worker) + SLACK
    return is_out.T
