"""A plan read worker by worker."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.records import Visit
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
