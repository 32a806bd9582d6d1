"""What ties a problem's routes to one another, and to routes that it leaves out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from wsrp_jax.lns.core.problem import Features
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import fair_shares


class WorkerDay(NamedTuple):
    """A route: one person on one date, each by its index in the week."""

    person: int
    date: int


class Shape(NamedTuple):
    """The least that a problem's tables hold, so that many problems share one program."""

    slots: int = 0
    routes: int = 0
    visit_places: int = 0
    bases: int = 0
    has_breaks: bool = False
    breaks_at_visits: bool = False
    windows: int = 0  # of a visit
    lags: int = 0  # of a slot
    spans: int = 0  # of availability
    same_customer: int = 0  # slots of a customer
    can_move: bool = False
    same_series: int = 0  # visits of a series
    features: Features | None = None


class InSeries(NamedTuple):
    name: str
    midnight: float  # what the visit's start has over its time of day


class Outside(NamedTuple):
    """What is planned on the routes that are left out."""

    minutes: Mapping[int, float] = {}  # by person
    rested_by: Mapping[WorkerDay, float] = {}  # the earliest start that the date before allows
    must_end_by: Mapping[WorkerDay, float] = {}  # for the date after
    workers_seen: Mapping[str, Collection[int]] = {}  # the people, by customer
    largest_teams: Mapping[str, int] = {}  # by customer
    worst_lateness: float = 0
    worst_idle: float = 0
    limits: Mapping[str, tuple[float, float]] = {}  # on a start, by visit id, from its links
    top_ups: Mapping[int, float] = {}  # minutes, by person
    times_of_day: Mapping[str, tuple[float, float]] = {}  # the first and the last, by series


@dataclass(frozen=True)
class Context:
    worker_days: Sequence[WorkerDay]  # one for each of the day's workers
    contracts: Sequence[Worker]  # by person
    shares: Sequence[float]  # of all minutes worked, by person
    dates: Mapping[str, int] = field(default_factory=dict)  # by visit id; none on a day
    rest: float | None = None  # if it can be in the way
    outside: Outside = field(default_factory=Outside)
    shape: Shape = field(default_factory=Shape)
    series: Mapping[str, InSeries] = field(default_factory=dict)  # by visit id

    def date_of(self, visit: Visit) -> int:
        return self.dates.get(visit.id, 0)

    @classmethod
    def of_a_day(cls, day: Horizon) -> Self:
        worker_days = [WorkerDay(person, 0) for person in range(len(day.workers))]
        return cls(worker_days, day.workers, shares_of(day.workers))


def shares_of(contracts: Sequence[Worker]) -> list[float]:
    shares = fair_shares(contracts)
    return [shares.get(worker.id, 0.0) for worker in contracts]
