"""A plan as a coordinator reads it: each person's stops with their travel, and what is wrong."""

from collections import defaultdict
from dataclasses import dataclass

from wsrp_jax.model import rules
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY, Plan
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.routes import find_routes
from wsrp_jax.model.scoring import Score, score


@dataclass(frozen=True)
class Stop:
    """One slot. `distance` and `minutes` are of the leg to it; `flags` are terms it adds to."""

    visit: Visit
    worker: str | None
    distance: float
    minutes: float
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Shift:
    worker: Worker
    stops: tuple[Stop, ...]
    distance_home: float
    minutes_home: float

    @property
    def distance(self) -> float:
        return sum(stop.distance for stop in self.stops) + self.distance_home

    @property
    def visit_minutes(self) -> int:
        return sum(stop.visit.duration for stop in self.stops)


@dataclass(frozen=True)
class Rota:
    instance: Instance
    score: Score
    shifts: tuple[Shift, ...]  # of those who work
    empty_slots: tuple[Stop, ...]

    def satisfaction_by_kind(self) -> dict[str, float]:
        """The mean over the slots of each of the three scores in rho."""
        scores = [
            rules.wishes_met(shift.worker, stop.visit)
            for shift in self.shifts
            for stop in shift.stops
        ]
        kinds = ("preferred workers", "preferred areas", "preferred skills")
        return {
            kind: sum(each[i] for each in scores) / len(self.instance.slots)
            for i, kind in enumerate(kinds)
        }


def make_rota(instance: Instance, plan: Plan) -> Rota:
    genes, scored, geography = plan.to_genes(instance), score(instance, plan), instance.geography
    flags: dict[tuple[str | None, str | None], list[str]] = defaultdict(list)
    for violation in scored.violations:
        flags[violation.worker, violation.visit].append(violation.term)

    shifts = []
    for route in find_routes(instance, genes):
        who = route.worker
        places = geography.places(
            [who.start_location, *(v.location for v in route.visits), who.finish_location]
        )
        minutes = geography.minutes(places[:-1], places[1:]).tolist()
        stops = (
            Stop(
                visit,
                who.id,
                distance,
                time,
                tuple(dict.fromkeys(flags[who.id, visit.id] + flags[who.id, None])),
            )
            for visit, distance, time in zip(route.visits, route.legs, minutes, strict=False)
        )
        shifts.append(Shift(who, tuple(stops), route.legs[-1], minutes[-1]))
    vacant = (visit for visit, gene in zip(instance.slots, genes, strict=True) if gene == EMPTY)
    return Rota(
        instance, scored, tuple(shifts), tuple(Stop(v, None, 0, 0, ("unassigned",)) for v in vacant)
    )
