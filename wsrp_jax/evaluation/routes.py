"""A plan read worker by worker, and what it pays each."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.evaluation import assignment
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import Route, Schedule


def find_routes(instance: Horizon, genes: NDArray[np.int32]) -> list[Route]:
    """The route of each worker who has one, in the day's order of workers. genes: [slots]."""
    visits_of: dict[int, list[Visit]] = {}
    for visit, gene in zip(instance.slots, genes.tolist(), strict=True):
        if gene != EMPTY:
            visits_of.setdefault(gene, []).append(visit)
    rounds = [(instance.workers[gene], visits_of[gene]) for gene in sorted(visits_of)]

    origins: list[str | None] = []
    destinations: list[str | None] = []
    factors: list[float] = []
    for worker, visits in rounds:
        stops = [visit.location for visit in visits]
        origins += [worker.start_location, *stops]
        destinations += [*stops, worker.finish_location]
        factors += [worker.travel_factor] * (len(stops) + 1)
    geography = instance.geography
    ends = geography.places(origins), geography.places(destinations)
    distances = iter(geography.distance(*ends, factors).tolist())
    times = iter(geography.minutes(*ends, factors).tolist())
    routes = []
    for worker, visits in rounds:
        legs, minutes = (tuple(islice(of, len(visits) + 1)) for of in (distances, times))
        routes.append(Route(worker, tuple(visits), legs, minutes, paid_minutes(instance, minutes)))
    return routes


def paid_minutes(instance: Horizon, leg_minutes: Sequence[float]) -> float:
    """The travel on a route that counts as work."""
    return math.fsum(leg_minutes[1:-1]) if instance.rules.paid_travel else 0


def find_schedules(
    day: Horizon, routes: Sequence[Route], breaks: Mapping[str, float]
) -> list[Schedule]:
    """One for every worker, idle or not, in the day's order."""
    rounds = {route.worker.id: (route.visits, route.leg_minutes) for route in routes}
    return [
        Schedule(worker, *rounds.get(worker.id, ((), (0.0,))), breaks.get(worker.id))
        for worker in (each.excused() if each.off else each for each in day.workers)
    ]


class Money(NamedTuple):
    """The parts of the `operational` term."""

    travel: float
    visit_pay: float
    day_costs: float
    travel_pay: float
    guaranteed_pay: float = 0.0  # for minutes short of a paid day, or of a soft minimum

    @property
    def total(self) -> float:
        return self.travel + self.visit_pay + self.day_costs + self.travel_pay + self.guaranteed_pay


def money(
    instance: Horizon, routes: Sequence[Route], contracts: Sequence[Worker] | None = None
) -> Money:
    """contracts: of those whose routes these are, if not of everyone."""
    visits = (assignment.pay(route.worker, visit) for route in routes for visit in route.visits)
    legs_at: dict[float, list[float]] = {}
    routes_of: dict[str, list[Route]] = {}
    for route in routes:
        legs_at.setdefault(mileage_rate(instance, route.worker), []).extend(route.legs)
        routes_of.setdefault(route.worker.id, []).append(route)
    return Money(
        travel=math.fsum(rate * math.fsum(legs) for rate, legs in legs_at.items()),
        visit_pay=math.fsum(visits),
        day_costs=math.fsum(route.worker.day_cost for route in routes),
        travel_pay=math.fsum(r.worker.hourly_cost * r.paid_minutes / 60 for r in routes),
        guaranteed_pay=math.fsum(
            who.hourly_cost * guaranteed_minutes(instance, who, routes_of.get(who.id, ())) / 60
            for who in (instance.contracts if contracts is None else contracts)
        ),
    )


def mileage_rate(instance: Horizon, worker: Worker) -> float:
    return instance.travel.cost_per_distance if worker.mileage_rate is None else worker.mileage_rate


def guaranteed_minutes(instance: Horizon, contract: Worker, routes: Sequence[Route]) -> float:
    """Those that are paid and not worked. What tops up a short day counts towards a minimum."""
    top_ups = math.fsum(route.top_up for route in routes)
    if not instance.rules.soft_minimum:
        return top_ups
    return max(top_ups, contract.least_minutes - math.fsum(route.minutes for route in routes))
