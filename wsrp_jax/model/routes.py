"""A plan read worker by worker."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.records import Visit, Worker


@dataclass(frozen=True)
class Route:
    """One worker's visits in slot order. `legs` are the distances to each, then back to base."""

    worker: Worker
    visits: tuple[Visit, ...]
    legs: tuple[float, ...]
    leg_minutes: tuple[float, ...]

    @property
    def minutes(self) -> int:
        return sum(visit.duration for visit in self.visits)


def find_routes(instance: Instance, genes: NDArray[np.int32]) -> list[Route]:
    """The route of each worker who has one, in the day's order of workers. genes: [slots]."""
    visits_of: dict[int, list[Visit]] = {}
    for visit, gene in zip(instance.slots, genes.tolist(), strict=True):
        if gene != EMPTY:
            visits_of.setdefault(gene, []).append(visit)
    rounds = [(instance.workers[gene], visits_of[gene]) for gene in sorted(visits_of)]

    origins: list[str | None] = []
    destinations: list[str | None] = []
    for worker, visits in rounds:
        stops = [visit.location for visit in visits]
        origins += [worker.start_location, *stops]
        destinations += [*stops, worker.finish_location]
    geography = instance.geography
    ends = geography.places(origins), geography.places(destinations)
    legs, minutes = (
        iter(geography.distance(*ends).tolist()),
        iter(geography.minutes(*ends).tolist()),
    )
    return [
        Route(
            worker, tuple(visits), *(tuple(islice(of, len(visits) + 1)) for of in (legs, minutes))
        )
        for worker, visits in rounds
    ]
