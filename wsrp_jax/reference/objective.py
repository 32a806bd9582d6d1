"""f(S): equation 1 of the paper, with a term each for skills and for contract hours."""

import math

from wsrp_jax.ga_common.fixed_point import SMALLEST_SCALE, TICK_BITS, FixedPointTables
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.terms import in_term_order

Day = FixedPointTables
Genes = list[int]  # the worker of each slot


def routes_of(genes: Genes) -> dict[int, list[int]]:
    """The slots of each worker who has any, in order."""
    routes: dict[int, list[int]] = {}
    for slot, worker in enumerate(genes):
        if worker != EMPTY:
            routes.setdefault(worker, []).append(slot)
    return routes


def count_terms(day: Day, genes: Genes) -> list[int]:
    """The seven terms, each as a whole number of its `day.units`."""
    operational = preference = availability = conflicts = unqualified = 0
    routes = routes_of(genes)
    for worker, route in routes.items():
        operational += day.first_leg[route[0], worker] + day.last_leg[route[-1], worker]
        for stop, slot in enumerate(route):
            if stop > 0:
                operational += day.leg[route[stop - 1], slot]
            operational += day.pay[slot, worker]
            preference += day.shortfall[slot, worker]
            availability += int(day.unavailable[slot, worker])
            conflicts += any(day.clash[earlier, slot] for earlier in route[:stop])
            unqualified += not day.qualified[slot, worker]

    unassigned = genes.count(EMPTY)
    preference += unassigned * round(3 / day.unit_of("preference"))

    hours = 0
    for worker in {*routes, *day.least_minutes.nonzero()[0].tolist()}:
        minutes = sum(day.minutes[slot] for slot in routes.get(worker, []))
        outside = max(day.least_minutes[worker] - minutes, minutes - day.most_minutes[worker], 0)
        hours += math.ceil(outside / 60)

    terms = in_term_order(
        operational=operational,
        preference=preference,
        availability=availability,
        unassigned=unassigned,
        conflicts=conflicts,
        unqualified=unqualified,
        hours=hours,
    )
    return [int(term) for term in terms]


def tick(day: Day) -> float:
    """The f(S) that a fitness of 1 stands for."""
    largest = max(float((day.weights * day.ceilings).max()), SMALLEST_SCALE)
    _, exponent = math.frexp(largest)
    return 2.0 ** (exponent - 1 - TICK_BITS)


def fitness(day: Day, genes: Genes) -> int:
    """f(S) in ticks. Lower is better."""
    ticks = (day.weights.astype(float) * day.units / tick(day)).tolist()
    return sum(int(each) * term for each, term in zip(ticks, count_terms(day, genes), strict=True))
