"""When one worker cannot make two slots."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.records import Visit, Worker

_TOLERANCE_MINUTES = 1e-6

_Slots = NDArray[np.intp]


class Timetable:
    """When and where the day's slots are. The arguments of its methods broadcast."""

    def __init__(self, instance: Instance) -> None:
        self._geography = instance.geography
        self._tolerance = SLACK if instance.extensions else _TOLERANCE_MINUTES
        self._starts, self._ends = np.array([(at.start, at.end) for at in instance.slots]).T
        self._places = self._geography.places(visit.location for visit in instance.slots)

    def travel(self, earlier: _Slots, later: _Slots, factor: ArrayLike = 1.0) -> Floats:
        """factor: the worker's `travel_factor`."""
        return self._geography.minutes(self._places[earlier], self._places[later], factor)

    def arrival(self, earlier: _Slots, later: _Slots, factor: ArrayLike = 1.0) -> Floats:
        return self._ends[earlier] + self.travel(earlier, later, factor)

    def clash(self, earlier: _Slots, later: _Slots, factor: ArrayLike = 1.0) -> NDArray[np.bool_]:
        return self.arrival(earlier, later, factor) > self._starts[later] + self._tolerance


@dataclass(frozen=True)
class Clash:
    """A slot that its worker cannot reach on time, and the earlier visit that delays them most."""

    worker: Worker
    earlier: Visit
    later: Visit
    minutes_late: float


def find_clashes(instance: Instance, genes: NDArray[np.int32]) -> Iterator[Clash]:
    """One clash for each slot that clashes with any earlier slot of its worker. genes: [slots]."""
    slots, timetable = instance.slots, Timetable(instance)
    later, earlier = np.nonzero(np.tril((genes[:, None] == genes) & (genes != EMPTY), -1))
    factors = np.array([worker.travel_factor for worker in instance.workers])
    is_late = timetable.clash(earlier, later, factors[genes[later]])
    later, earlier = later[is_late], earlier[is_late]
    arrival = timetable.arrival(earlier, later, factors[genes[later]])

    worst_first = np.lexsort((-arrival, later))
    _, first_of_each = np.unique(later[worst_first], return_index=True)
    for pair in worst_first[first_of_each]:
        slot = later[pair]
        delay = float(arrival[pair] - slots[slot].start)
        yield Clash(instance.workers[genes[slot]], slots[earlier[pair]], slots[slot], delay)
