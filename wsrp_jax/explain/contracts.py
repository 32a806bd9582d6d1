"""Finding a visit that is left empty so that a worker reaches their weekly minimum."""

from collections.abc import Iterator
from itertools import islice

from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.scoring import score
from wsrp_jax.explain.obstacles import minutes_off_shift, staff_by_date, with_worker, without_worker
from wsrp_jax.explain.remedies import new_faults
from wsrp_jax.explain.rota import Rota
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit, Worker

_SLOTS_TO_CHECK = 3000  # over all trials, each of which scores the whole plan
_NEAR = 30  # minutes between two visits, within which travel may keep them from one worker


def dropped_for_a_contract(rota: Rota, now: float) -> tuple[Visit, Worker] | None:
    """One that the worker could make, covering more in all, if only they could fall short."""
    instance, before = rota.instance, rota.score
    commitments = Commitments(rota.plan, rota.plan.absent, now)
    trials = islice(_trades(rota, now), _SLOTS_TO_CHECK // len(instance.slots))
    for visit, worker, given_up in trials:
        freed = rota.plan
        for other in given_up:
            freed = without_worker(freed, other.id, worker.id)
        if (plan := _given(rota, commitments, freed, visit, [worker])) is None:
            continue
        for other in given_up:
            plan = _given(rota, commitments, plan, other, [*instance.workers]) or plan
        after = score(instance, plan)
        faults = {each.term for each in new_faults(before.violations, after.violations)}
        covers_more = after.terms["unassigned"] < before.terms["unassigned"]
        if covers_more and faults - {"unassigned"} == {"hours"}:
            return visit, worker
    return None


def _trades(rota: Rota, now: float) -> Iterator[tuple[Visit, Worker, list[Visit]]]:
    """Each visit and worker, with what is in the way, where giving that up leaves them short."""
    instance = rota.instance
    if instance.rules.soft_minimum or not rota.empty_slots:
        return
    visits, vacant = {v.id: v for v in instance.visits}, {it.visit.id for it in rota.empty_slots}
    for worker in (worker for worker in instance.contracts if worker.least_minutes):
        shifts = [shift for shift in rota.shifts if shift.worker.id == worker.id]
        spare = sum(shift.minutes for shift in shifts) - worker.least_minutes
        made = [visits[stop.visit.id] for shift in shifts for stop in shift.stops]
        made = [v for v in made if instance.midnight_of(v.date) + v.start >= now]
        if spare >= sum(visit.duration for visit in made):
            continue
        for visit in (visits[name] for name in sorted(vacant)):
            near = [other for other in made if _is_in_the_way(other, visit)]
            is_short = sum(other.duration for other in near) - visit.duration > max(spare, 0)
            if is_short and assignment.is_qualified(worker, visit):
                yield visit, worker, near


def _is_in_the_way(other: Visit, visit: Visit) -> bool:
    opens, ends = visit.start_windows[0][0], visit.last_start + visit.duration
    return other.date == visit.date and opens - _NEAR < other.end and other.start < ends + _NEAR


def _given(
    rota: Rota, commitments: Commitments, plan: Plan, visit: Visit, workers: list[Worker]
) -> Plan | None:
    """To the first of these who is free for it."""
    staff = next(staff_by_date(rota.instance, plan, commitments, [visit]))
    slot = staff.slot_of(visit.id)
    qualified = (worker.id for worker in workers if assignment.is_qualified(worker, visit))
    for index in rota.instance.indices_of(qualified):
        worker = staff.day.workers[index]
        for placement in () if staff.obstacle(slot, index) else staff.placements(slot, index)[:1]:
            if not minutes_off_shift(worker, visit.starting_at(placement.start)):
                return with_worker(plan, visit, worker.id, placement)
    return None
