"""A plan read worker by worker."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.model.geography import CLASH_TOLERANCE_MINUTES
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.records import Visit, Worker


@dataclass(frozen=True)
class Route:
    """One worker's visits in slot order. `legs` are the distances to each, then back to base."""

    worker: Worker
    visits: tuple[Visit, ...]
    legs: tuple[float, ...]

    @property
    def minutes(self) -> int:
        return sum(visit.duration for visit in self.visits)


@dataclass(frozen=True)
class Clash:
    """A slot that its worker cannot reach on time, and the earlier visit that delays them most."""

    worker: Worker
    earlier: Visit
    later: Visit
    minutes_late: float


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
    legs = iter(
        geography.distance(geography.places(origins), geography.places(destinations)).tolist()
    )
    return [
        Route(worker, tuple(visits), tuple(next(legs) for _ in range(len(visits) + 1)))
        for worker, visits in rounds
    ]


def find_clashes(instance: Instance, genes: NDArray[np.int32]) -> Iterator[Clash]:
    """One clash for each slot that clashes with any earlier slot of its worker. genes: [slots]."""
    slots = instance.slots
    starts, ends = np.array([(visit.start, visit.end) for visit in slots]).T
    places = instance.geography.places(visit.location for visit in slots)
    later, earlier = np.nonzero(np.tril((genes[:, None] == genes) & (genes != EMPTY), -1))
    arrival = ends[earlier] + instance.geography.minutes(places[earlier], places[later])
    is_late = arrival > starts[later] + CLASH_TOLERANCE_MINUTES
    later, earlier, arrival = later[is_late], earlier[is_late], arrival[is_late]

    worst_first = np.lexsort((-arrival, later))
    _, first_of_each = np.unique(later[worst_first], return_index=True)
    for pair in worst_first[first_of_each]:
        slot = later[pair]
        delay = float(arrival[pair] - starts[slot])
        yield Clash(instance.workers[genes[slot]], slots[earlier[pair]], slots[slot], delay)
