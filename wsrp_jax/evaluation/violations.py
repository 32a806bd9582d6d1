"""Each of the paper's rules that a plan breaks, in words: who, which visit, by how much."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wsrp_jax.evaluation import assignment
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.dates import format_date, parse_date
from wsrp_jax.model.geography import UNREACHABLE_MINUTES
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import Route

_TOLERANCE_MINUTES = 1e-6

_Slots = NDArray[np.intp]


@dataclass(frozen=True)
class Violation:
    """A broken rule, which adds `amount` to the term of f(S) named `term`."""

    term: str
    amount: float
    worker: str | None
    visit: str | None
    message: str


@dataclass(frozen=True)
class DatedViolation(Violation):
    """One within a single date of a week."""

    date: str


@dataclass(frozen=True)
class Clash:
    """A slot that its worker cannot reach on time, and the earlier visit that delays them most."""

    worker: Worker
    earlier: Visit
    later: Visit
    minutes_late: float


def date_of(violation: Violation) -> dt.date | None:
    return parse_date(violation.date) if isinstance(violation, DatedViolation) else None


def find_violations(
    instance: Horizon, genes: Ints, routes: Sequence[Route], strict: bool
) -> list[Violation]:
    """Hard rules first, then availability. genes: [slots]."""
    pairs = [(route.worker, visit) for route in routes for visit in route.visits]
    lacks_routes = instance.geography.lacks_routes
    return [
        *_empty_slots(instance, Counter(visit.id for _, visit in pairs)),
        *(_conflict(clash, lacks_routes) for clash in find_clashes(instance, genes, strict=strict)),
        *(_unqualified(*pair) for pair in pairs if not assignment.is_qualified(*pair)),
        *broken_contracts(instance, {r.worker.id: r.minutes for r in routes}),
        *(_off_area(*pair) for pair in pairs if assignment.is_outside_areas(*pair)),
        *(_off_shift(*pair) for pair in pairs if assignment.is_outside_availability(*pair)),
    ]


def _empty_slots(instance: Horizon, filled: Counter[str]) -> Iterator[Violation]:
    for visit in instance.visits:
        is_skipped = visit.skip_cost is not None and not filled[visit.id]
        if not is_skipped and (short := visit.workers_required - filled[visit.id]):
            needed = visit.workers_required
            message = f"{timed(visit)} has {needed - short} of the {needed} workers it needs"
            if needed == 1:
                message = f"{timed(visit)} has no worker"
            amount = short if visit.priority == 1 else short * visit.priority
            yield Violation("unassigned", amount, None, visit.id, message)


def _conflict(clash: Clash, lacks_routes: bool) -> Violation:
    who, later, earlier = clash.worker.label, clash.later, timed(clash.earlier)
    if clash.earlier is later:
        message = f"{who} is on {timed(later)} more than once"
    elif clash.minutes_late > UNREACHABLE_MINUTES / 2 and lacks_routes:
        message = f"{who} has no route to {timed(later)} from {earlier}"
    else:
        late = format_minutes(clash.minutes_late)
        message = f"{who} would reach {timed(later)} {late} late, coming from {earlier}"
    return Violation("conflicts", 1, clash.worker.id, later.id, message)


def _unqualified(worker: Worker, visit: Visit) -> Violation:
    reasons = ["is excluded from it"] if worker.id in visit.excluded_workers else []
    if missing := assignment.missing_skills(worker, visit):
        reasons.append(f"lacks {', '.join(missing)}")
    message = f"{worker.label} is on {timed(visit)} but {' and '.join(reasons)}"
    return Violation("unqualified", 1, worker.id, visit.id, message)


def broken_contracts(instance: Horizon, minutes_of: Mapping[str, float]) -> Iterator[Violation]:
    whose = "the week's" if instance.is_week else "today's"
    for worker in instance.contracts:
        minutes = minutes_of.get(worker.id, 0)
        if not minutes and not worker.min_week_minutes:
            continue
        if instance.rules.soft_minimum and minutes <= worker.most_minutes:
            continue
        if hours := assignment.hours_outside_limits(worker, minutes):
            is_over = minutes > worker.most_minutes
            limit = worker.most_minutes if is_over else worker.least_minutes
            side = f"over {whose} maximum" if is_over else f"under {whose} minimum"
            message = (
                f"{worker.label} works {format_minutes(minutes)}, "
                f"{format_minutes(abs(minutes - limit))} {side} of {format_minutes(limit)}"
            )
            yield Violation("hours", hours, worker.id, None, message)


def _off_area(worker: Worker, visit: Visit) -> Violation:
    message = (
        f"{worker.label} is on {timed(visit)} in area {visit.area}, "
        f"but works only in {', '.join(worker.areas)}"
    )
    return Violation("availability", 1, worker.id, visit.id, message)


def _off_shift(worker: Worker, visit: Visit) -> Violation:
    covered = max(min(b, visit.end) - max(a, visit.start) for a, b in worker.availability)
    message = (
        f"{worker.label} is on {timed(visit)}, {format_minutes(visit.duration - max(covered, 0))} "
        f"of it outside their availability ({hours_of(worker)})"
    )
    return Violation("availability", 1, worker.id, visit.id, message)


def hours_of(worker: Worker) -> str:
    return ", ".join(worker.clock.format(*span) for span in worker.availability)


def timed(visit: Visit) -> str:
    return f"{visit.label} ({when(visit)})"


def when(visit: Visit) -> str:
    """With its date, if it is one of a week's."""
    span = visit.clock.format(visit.start, visit.end)
    return f"{format_date(visit.date)}, {span}" if visit.date else span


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


def find_clashes(instance: Instance, genes: Ints, *, strict: bool = False) -> Iterator[Clash]:
    """One clash for each slot that clashes with any earlier slot of its worker. genes: [slots].

    Unless `strict`, two slots do not clash if every leg between them is on time.
    """
    slots, timetable = instance.slots, Timetable(instance)
    later, earlier = np.nonzero(np.tril((genes[:, None] == genes) & (genes != EMPTY), -1))
    factors = np.array([worker.travel_factor for worker in instance.workers])
    is_late = timetable.clash(earlier, later, factors[genes[later]])
    # A slot's last pair is with its neighbour, and so is the leg to it.
    is_a_leg = np.diff(later, append=len(genes)) > 0
    has_a_late_leg = np.isin(np.arange(len(genes)), later[is_late & is_a_leg])
    by_worker, late_legs_so_far = np.argsort(genes, kind="stable"), np.empty(len(genes), int)
    late_legs_so_far[by_worker] = np.cumsum(has_a_late_leg[by_worker])
    is_late &= strict | (late_legs_so_far[later] > late_legs_so_far[earlier])
    later, earlier = later[is_late], earlier[is_late]
    arrival = timetable.arrival(earlier, later, factors[genes[later]])

    worst_first = np.lexsort((-arrival, later))
    _, first_of_each = np.unique(later[worst_first], return_index=True)
    for pair in worst_first[first_of_each]:
        slot = later[pair]
        delay = float(arrival[pair] - slots[slot].start)
        yield Clash(instance.workers[genes[slot]], slots[earlier[pair]], slots[slot], delay)
