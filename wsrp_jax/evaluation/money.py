"""What a plan pays, in all and to each worker."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wsrp_jax.evaluation import assignment
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.records import Worker
from wsrp_jax.model.schedule import Route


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
