"""A problem's routes and nodes: which slot is which, and what ties them to others."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple, Self

import numpy as np

from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import LANES, Features, TimeLags
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import fair_shares

_MOST_LINKED_IN_A_REQUEST = 4  # visits. The rest of a chain is still tied, but moves apart.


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
    days: Mapping[int, int] = {}  # that are worked, by person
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
    rest_days: Collection[WorkerDay] = ()  # the likeliest days off, of those whose max_days binds

    def date_of(self, visit: Visit) -> int:
        return self.dates.get(visit.id, 0)

    @classmethod
    def of_a_day(cls, day: Horizon) -> Self:
        worker_days = [WorkerDay(person, 0) for person in range(len(day.workers))]
        return cls(worker_days, day.workers, shares_of(day.workers))


def shares_of(contracts: Sequence[Worker]) -> list[float]:
    shares = fair_shares(contracts)
    return [shares.get(worker.id, 0.0) for worker in contracts]


@dataclass(frozen=True)
class Numbering:
    """Requests come first, in time order and with each visit's slots in a row. The past follows."""

    requests: list[list[Visit]]
    slots: list[Visit]
    first_slot: dict[str, int]  # of each visit
    movable: int
    slot_room: int  # S
    break_room: int  # B
    route_room: int  # R

    @property
    def first_head(self) -> int:
        return self.slot_room + self.break_room

    @property
    def first_tail(self) -> int:
        return self.first_head + self.route_room

    @property
    def size(self) -> int:
        return self.first_tail + self.route_room

    def nodes_of(self, visit: Visit) -> range:
        return range(self.first_slot[visit.id], self.first_slot[visit.id] + visit.workers_required)


def number(day: Horizon, commitments: Commitments, shape: Shape) -> Numbering:
    def start(visit: Visit) -> float:
        promised = commitments.previous_start(visit)
        return visit.start if promised is None else promised

    in_order = sorted(day.visits, key=start)
    past = [visit for visit in in_order if commitments.is_past(visit)]
    begun = {visit.group for visit in past}
    to_come = [visit for visit in in_order if not commitments.is_past(visit)]
    requests = _requests(to_come, begun, day.rules.whole_visits)
    visits = [*(visit for request in requests for visit in request), *past]
    slots = [visit for visit in visits for _ in range(visit.workers_required)]
    route_room = room_for(max(len(day.workers), shape.routes), LANES // 2)
    break_room = route_room * (shape.has_breaks or any(w.break_minutes for w in day.workers))
    slot_room = room_for(max(len(slots), shape.slots), LANES)
    return Numbering(
        requests=requests,
        slots=slots,
        first_slot={visit.id: slot for slot, visit in reversed([*enumerate(slots)])},
        movable=len(slots) - sum(visit.workers_required for visit in past),
        slot_room=slot_room + -(slot_room + break_room + 2 * route_room) % (2 * LANES),
        break_room=break_room,
        route_room=route_room,
    )


def room_for(count: int, least_step: int) -> int:
    """Up to an eighth more, so that days of about one size share a compiled program."""
    step = max(least_step, 2 ** max(count.bit_length() - 4, 0))
    return -(-count // step) * step


def lag_table(numbering: Numbering, least_width: int) -> TimeLags:
    """The past cannot move, so it is a limit and not a lag."""
    visits = [visit for request in numbering.requests for visit in request]
    rows: dict[int, list[tuple[int, int, int]]] = defaultdict(list)

    def tie(earlier: int, later: int, least: int, minus_most: int) -> None:
        rows[earlier].append((later, least, minus_most))
        rows[later].append((earlier, minus_most, least))

    for visit in visits:
        for pair in combinations(numbering.nodes_of(visit), 2):
            tie(*pair, 0, 0)
    for earlier, later in links(visits):
        most = ticks.NO_LAG if later.max_gap is None else -int(ticks.nearest(later.max_gap))
        for pair in product(numbering.nodes_of(earlier), numbering.nodes_of(later)):
            tie(*pair, int(ticks.nearest(later.min_gap)), most)

    table = np.full((3, numbering.size, max([least_width, *map(len, rows.values())])), ticks.NO_LAG)
    table[0], count = np.arange(numbering.size)[:, None], np.zeros(numbering.size, np.int32)
    for node, row in rows.items():
        table[:, node, : len(row)], count[node] = np.transpose(row), len(row)
    return TimeLags(count, *table.astype(np.int32))


def _requests(
    visits: list[Visit], begun: Collection[str | None], are_whole: bool
) -> list[list[Visit]]:
    """A group is a request, unless it has begun. So are a few linked visits that must be made."""

    def may_join(visit: Visit) -> bool:
        # A whole visit that cannot be staffed would take the rest of its request out with it.
        is_all_or_none = are_whole and visit.workers_required > 1
        return visit.skip_cost is None and visit.group is None and not is_all_or_none

    groups: dict[str, list[Visit]] = defaultdict(list)
    request_of = {v.id: groups[v.group] if v.group and v.group not in begun else [] for v in visits}
    for visit in visits:
        request_of[visit.id].append(visit)
    for pair in links(visits):
        ours, theirs = (request_of[visit.id] for visit in pair)
        if all(map(may_join, pair)) and len(ours) + len(theirs) <= _MOST_LINKED_IN_A_REQUEST:
            ours += theirs
            request_of |= {visit.id: ours for visit in theirs}
    return list({id(request_of[visit.id]): request_of[visit.id] for visit in visits}.values())
