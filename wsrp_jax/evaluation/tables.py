"""A day as the tables that solvers read: its costs, and who may make which visit, how soon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.errors import InputError
from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.evaluation.route_rules import longest_visit
from wsrp_jax.evaluation.violations import Timetable
from wsrp_jax.model.arrays import Bools, Floats, Ints
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance, check_is_an_instance
from wsrp_jax.model.limits import MAX_MINUTES, MAX_SLOTS
from wsrp_jax.model.records import Visit, Worker

UNLIMITED_MINUTES = MAX_SLOTS * MAX_MINUTES


@dataclass(frozen=True)
class Tables:
    """Costs are unweighted, and in money."""

    minutes: Ints  # [T]
    least_minutes: Ints  # [W]
    most_minutes: Ints  # [W]
    clash: Bools  # [T, T] symmetric, False on the diagonal
    qualified: Bools  # [T, W]
    preferred: Bools  # [T, W] the customer gave this worker a score above 0
    unavailable: NDArray[np.int8]  # [T, W] psi + theta
    shortfall: Floats  # [T, W] 3 - rho
    pay: Floats  # [T, W]
    first_leg: Floats  # [T, W] from the worker's base, with their day cost
    last_leg: Floats  # [T, W] to the worker's base
    leg: Floats  # [T, T] from the row's slot to the column's


@dataclass(frozen=True)
class Pairs:
    """What depends on a slot and a worker alone. All [T, W], and unweighted."""

    qualified: Bools
    preferred: Bools
    off_area: Bools  # psi
    off_span: Bools  # theta
    shortfall: Floats
    pay: Floats


def tabulate_pairs(instance: Instance) -> Pairs:
    slots = instance.slots
    wishes = np.zeros((len(slots), len(instance.workers)))
    _overwritten(instance, wishes, [visit.preferred_workers for visit in slots])
    hourly_costs = [worker.hourly_cost for worker in instance.workers]
    hourly_pay = np.outer([visit.duration for visit in slots], hourly_costs)
    hourly_pay /= 60
    return Pairs(
        qualified=qualifications(instance),
        preferred=wishes > 0,
        off_area=_outside_areas(instance),
        off_span=_outside_spans(instance),
        shortfall=FULL_SATISFACTION - _satisfaction(instance, wishes),
        pay=_overwritten(instance, hourly_pay, [visit.pay for visit in slots]),
    )


def limits_in_minutes(workers: Sequence[Worker]) -> tuple[Ints, Ints]:
    """[W] today's least and most. Visits take whole minutes, so rounding in changes no term."""
    least = [math.ceil(worker.least_minutes) for worker in workers]
    most = [int(min(worker.most_minutes, UNLIMITED_MINUTES)) for worker in workers]
    return np.array(least, np.int32), np.array(most, np.int32)


def check_is_a_day(instance: Instance) -> None:
    check_is_an_instance(instance)
    if instance.is_week:
        date = next(iter(Horizon.of(instance).days))
        raise InputError(
            f"{instance.name}: is a week, and genetic algorithms and studies take one day; take a "
            f'date out with --dates {date}, or in Python with .on("{date}")'
        )


def tabulate(instance: Instance, travel_factor: float = 1.0) -> Tables:
    check_is_a_day(instance)
    slots, workers, geography = instance.slots, instance.workers, instance.geography
    minutes = np.array([visit.duration for visit in slots], np.int32)
    places = geography.places(visit.location for visit in slots)[:, None]
    bases = geography.places(worker.start_location for worker in workers)[None, :]
    finishes = geography.places(worker.finish_location for worker in workers)[None, :]
    price = instance.travel.cost_per_distance

    every = np.arange(len(slots))
    clash = np.triu(Timetable(instance).clash(every[:, None], every[None, :], travel_factor), 1)
    out = price * geography.distance(bases, places)
    is_the_way_back = geography.is_metric and np.array_equal(bases, finishes)
    pairs, (least, most) = tabulate_pairs(instance), limits_in_minutes(workers)
    return Tables(
        minutes=minutes,
        least_minutes=least,
        most_minutes=most,
        clash=clash | clash.T,
        qualified=pairs.qualified,
        preferred=pairs.preferred,
        unavailable=pairs.off_area.astype(np.int8) + pairs.off_span,
        shortfall=pairs.shortfall,
        pay=pairs.pay,
        first_leg=out + [w.day_cost for w in workers],
        last_leg=out if is_the_way_back else price * geography.distance(places, finishes),
        leg=price * geography.distance(places, places.T),
    )


def _overwritten(instance: Instance, table: Floats, rows: Sequence[dict[str, float]]) -> Floats:
    """table: [T, W], changed in place by each slot's {worker id: value}."""
    for slot, row in enumerate(rows):
        for worker in filter(instance.worker_index.__contains__, row):
            table[slot, instance.worker_index[worker]] = row[worker]
    return table


def _skills_held(instance: Instance, wanted: Sequence[Sequence[str]]) -> Ints:
    """[T, W] how many of each slot's wanted skills each worker has."""
    holders: dict[str, list[int]] = {}
    for index, worker in enumerate(instance.workers):
        for skill in worker.skills:
            holders.setdefault(skill, []).append(index)
    columns = {skill: np.array(indices) for skill, indices in holders.items()}
    held = np.zeros((len(wanted), len(instance.workers)), np.int32)
    for slot, skills in enumerate(wanted):
        for skill in columns.keys() & skills:
            held[slot, columns[skill]] += 1
    return held


def qualifications(instance: Instance) -> Bools:
    """[T, W] who has every skill that a slot needs, and is not excluded from it."""
    needs = [visit.skills for visit in instance.slots]
    qualified: Bools = _skills_held(instance, needs) == np.array([[len(need)] for need in needs])
    for slot, visit in enumerate(instance.slots):
        qualified[slot, instance.indices_of(visit.excluded_workers)] = False
    return qualified


def _by_area(instance: Instance, scores: Sequence[dict[str, float]]) -> Floats:
    """[T, W] from each worker's {area: score}; 1 if they name none, or the visit has no area."""
    row_of = {area: row for row, area in enumerate({visit.area for visit in instance.visits})}
    table = np.ones((len(row_of), len(scores)))
    named = [row for area, row in row_of.items() if area]
    table[np.ix_(named, np.flatnonzero([*map(len, scores)]))] = 0
    for worker, score in enumerate(scores):
        for area in score.keys() & row_of:
            table[row_of[area], worker] = score[area]
    return table[[row_of[visit.area] for visit in instance.slots]]


def _outside_areas(instance: Instance) -> Bools:
    allowed = _by_area(instance, [dict.fromkeys(worker.areas, 1.0) for worker in instance.workers])
    return allowed < 1


def _outside_spans(instance: Instance) -> Bools:
    starts, ends = np.array([(visit.start, visit.end) for visit in instance.slots]).T
    outside = np.zeros((len(instance.workers), len(starts)), bool)
    for index, worker in enumerate(instance.workers):
        if worker.availability:
            opens, closes = np.array(worker.availability).T
            span = np.searchsorted(opens, starts, side="right") - 1
            outside[index] = (span < 0) | (closes[span] < ends)
    return np.ascontiguousarray(outside.T)


def _satisfaction(instance: Instance, wishes: Floats) -> Floats:
    """[T, W] rho. wishes: [T, W] scores from `preferred_workers`."""
    slots = instance.slots
    rho = np.where([[bool(visit.preferred_workers)] for visit in slots], wishes, 1.0)
    rho += _by_area(instance, [worker.preferred_areas for worker in instance.workers])
    is_wishful = np.array([bool(visit.preferred_skills) for visit in slots])
    wished = [visit.preferred_skills for visit in slots if visit.preferred_skills]
    rho[is_wishful] += _skills_held(instance, wished) / np.array([*map(len, wished)])[:, None]
    np.add(rho, 1.0, out=rho, where=~is_wishful[:, None])
    return rho


def ruled_out(day: Horizon, commitments: Commitments) -> Bools:
    """[T, W] by absence, pins, routes, the clock or working hours. Skills are another matter."""
    slots, workers = day.slots, day.workers
    is_out = np.tile([commitments.is_away(worker) for worker in workers], (len(slots), 1))
    if commitments.now:
        last_starts = np.array([visit.last_start for visit in slots])
        is_out |= soonest_starts(day, commitments) > last_starts[:, None] + SLACK
    if not day.extensions:
        return is_out
    for slot, visit in enumerate(slots):
        if len(pins := commitments.pins(visit)) == visit.workers_required:
            is_out[slot] |= [worker.id not in pins for worker in workers]
    return is_out | cut_off(day) | _outside_working_hours(day)


def cut_off(day: Horizon) -> Bools:
    """[T, W] there is no route to the slot from the worker's start, or from it to their end."""
    workers, geography = day.workers, day.geography
    if not geography.lacks_routes:
        return np.zeros((len(day.slots), len(workers)), bool)
    places = geography.places(visit.location for visit in day.slots)[:, None]
    starts = geography.places(worker.start_location for worker in workers)
    ends = geography.places(worker.finish_location for worker in workers)
    factors = [worker.travel_factor for worker in workers]
    return geography.has_no_route(starts, places, factors) | geography.has_no_route(
        places, ends, factors
    )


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
