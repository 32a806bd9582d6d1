"""What it means for one worker to make one visit, in the plainest terms."""

import math

from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.records import Visit, Worker

FULL_SATISFACTION = 3


def missing_skills(worker: Worker, visit: Visit) -> list[str]:
    return [skill for skill in visit.skills if skill not in worker.skills]


def is_qualified(worker: Worker, visit: Visit) -> bool:
    return worker.id not in visit.excluded_workers and not missing_skills(worker, visit)


def is_outside_areas(worker: Worker, visit: Visit) -> bool:
    """The paper's psi."""
    return visit.area is not None and bool(worker.areas) and visit.area not in worker.areas


def is_outside_availability(worker: Worker, visit: Visit) -> bool:
    """The paper's theta."""
    spans, slack = worker.availability, SLACK if visit.can_move else 0
    is_inside = (a - slack <= visit.start and visit.end <= b + slack for a, b in spans)
    return bool(spans) and not any(is_inside)


def is_cut_off(geography: Geography, worker: Worker, visit: Visit) -> bool:
    """Whether there is no route to it from their start, or from it to their end."""
    if not geography.lacks_routes:
        return False
    way = geography.places([worker.start_location, visit.location, worker.finish_location])
    return bool(geography.has_no_route(way[:-1], way[1:], worker.travel_factor).any())


def minutes_early(visit: Visit) -> float:
    return beyond_slack(visit.start_windows[0][0] - visit.start)


def beyond_slack(minutes: float) -> float:
    return minutes if minutes > SLACK else 0.0


def pay(worker: Worker, visit: Visit) -> float:
    return visit.pay.get(worker.id, worker.hourly_cost * visit.duration / 60)


def satisfaction(worker: Worker, visit: Visit) -> float:
    """The paper's rho, from 0 to 3."""
    person, area, skills = wishes_met(worker, visit)
    return person + area + skills


def wishes_met(worker: Worker, visit: Visit) -> tuple[float, float, float]:
    """For a person, an area and skills, each from 0 to 1. It is 1 where nothing is wished."""
    person = area = skills = 1.0
    if visit.preferred_workers:
        person = visit.preferred_workers.get(worker.id, 0.0)
    if worker.preferred_areas and visit.area is not None:
        area = worker.preferred_areas.get(visit.area, 0.0)
    if wished := visit.preferred_skills:
        skills = sum(skill in worker.skills for skill in wished) / len(wished)
    return person, area, skills


def hours_outside_limits(worker: Worker, minutes: float) -> int:
    """Started hours by which a day of `minutes` misses today's limits."""
    missed = max(worker.least_minutes - minutes, minutes - worker.most_minutes)
    slack = 0 if isinstance(minutes, int) else SLACK  # Only paid travel brings fractions.
    return math.ceil(max(missed - slack, 0) / 60)
