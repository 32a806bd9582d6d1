"""Refusing, before any search, pins that cannot be kept."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice, pairwise

import numpy as np

from wsrp_jax.errors import InputError, listed
from wsrp_jax.evaluation import assignment
from wsrp_jax.evaluation.between_dates import rest_lacking
from wsrp_jax.evaluation.route_rules import LASTING_RULES, new_breach
from wsrp_jax.evaluation.routes import paid_minutes
from wsrp_jax.evaluation.tables import qualifications, ruled_out
from wsrp_jax.evaluation.violations import hours_of, timed
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import format_date
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import NO_WINDOW, Visit, Worker
from wsrp_jax.model.schedule import Schedule

_MOST_STEPS = 20_000  # After that, the search is left to try.
_BASE = -1  # in place of a visit's index: where they set out from, or finish


def check_pins(instance: Instance, commitments: Commitments) -> None:
    """commitments: in elapsed minutes."""
    instance = Horizon.of(instance)
    if faults := list(
        _faults_of_a_week(instance, commitments)
        if instance.is_week
        else _faults(instance, commitments)
    ):
        advice = "remove a pin, or correct that"
        raise InputError(*(f"{instance.name}: {fault}; {advice}" for fault in faults))


def pin_surcharge(day: Horizon) -> float:
    """What a search adds for a pin that it has not kept: more than it could gain by that."""
    weights = day.weights
    every_slot = weights.unassigned * math.fsum(visit.priority for visit in day.slots)
    skips = weights.skipped * math.fsum(visit.skip_cost or 0 for visit in day.visits)
    minimums = weights.hours * sum(math.ceil(w.least_minutes / 60) for w in day.workers)
    return every_slot + skips + minimums + 1000 * sum(day.term_weights.values())


def _faults(day: Horizon, commitments: Commitments) -> Iterator[str]:
    if pinned := [visit for visit in day.visits if commitments.pins(visit)]:
        yield from _Pins(day, commitments, pinned).faults()


def _faults_of_a_week(week: Horizon, commitments: Commitments) -> Iterator[str]:
    """Each date's own, and those of a worker's maximum and rest."""
    if not any(visit.pinned_workers for visit in week.visits):
        return
    bound: dict[str, list[tuple[Visit, bool]]] = {}  # with whether it is by a pin, or the past
    for date, day in week.days.items():
        its = commitments.on(week, date)
        yield from (f"{format_date(date)}: {fault}" for fault in _faults(day, its))
        for visit in day.visits:
            is_past, start = its.is_past(visit), its.previous_start(visit) or 0
            made = visit.model_copy(update={"date": date})
            if is_past:
                made = made.model_copy(update={"start": start, **NO_WINDOW})
            for who in its.team(visit) if is_past else its.pins(visit):
                bound.setdefault(who, []).append((made, not is_past))
    for who, visits in bound.items():
        worker = week.workers[week.worker_index[who]]
        if (minutes := sum(visit.duration for visit, _ in visits)) > worker.most_minutes and any(
            is_pinned for _, is_pinned in visits
        ):
            most = format_minutes(worker.most_minutes)
            yield f"{worker.label} is bound to {minutes} min of visits, but may work only {most}"
        dates = len({visit.date for visit, _ in visits})
        done = len({visit.date for visit, is_pinned in visits if not is_pinned})
        if worker.max_days and dates > max(worker.max_days, done):
            yield f"{worker.label} is bound to {dates} dates, but may work on {worker.max_days}"
        for (before, _), (visit, is_pinned) in combinations(visits, 2):
            is_next = visit.date and before.date and (visit.date - before.date).days == 1
            latest = visit.starting_at(visit.last_start) if is_pinned and is_next else None
            if latest and rest_lacking(week, before, latest):
                yield f"{worker.label} is pinned to {timed(visit)}, too soon after {timed(before)}"


class _Pins:
    def __init__(self, day: Horizon, commitments: Commitments, pinned: list[Visit]) -> None:
        self._day, self._commitments, self._pinned = day, commitments, pinned
        is_able = qualifications(day) & ~ruled_out(day, commitments)
        self._is_able = {visit.id: row for visit, row in zip(day.slots, is_able, strict=True)}
        # What each worker is bound to: their pins, and what they have done already.
        self._bound: dict[str, list[Visit]] = {worker.id: [] for worker in day.workers}
        for visit in day.visits:
            for who in commitments.pins(visit):
                self._bound[who].append(visit)
        self._done: dict[str, list[Visit]] = {worker.id: [] for worker in day.workers}
        for visit in filter(commitments.is_past, day.visits):
            for who in commitments.team(visit):
                self._done[who].append(visit.starting_at(commitments.previous_start(visit) or 0))

    def faults(self) -> Iterator[str]:
        for index, worker in enumerate(self._day.workers):
            visits = self._bound[worker.id]
            unable = [visit for visit in visits if not self._is_able[visit.id][index]]
            for visit in unable:
                yield f"{worker.label} is pinned to {timed(visit)}, but {self._why(worker, visit)}"
            if visits and not unable and (obstacle := self._obstacle(worker, visits)):
                yield f"{worker.label} is pinned to {listed(map(timed, visits))}, but {obstacle}"
        yield from self._missing_company()
        yield from self._broken_links()

    def _why(self, worker: Worker, visit: Visit) -> str:
        if self._commitments.is_away(worker):
            return "is off today" if worker.off else "is absent"
        if missing := assignment.missing_skills(worker, visit):
            return f"lacks {', '.join(missing)}"
        if worker.id in visit.excluded_workers:
            return "is excluded from it"
        if assignment.is_cut_off(self._day.geography, worker, visit):
            return "has no route between it and their base"
        if self._day.rules.firm_availability and assignment.is_outside_availability(worker, visit):
            return f"is off shift ({hours_of(worker)})"
        return "cannot make it in time, or within their shift or span"

    def _obstacle(self, worker: Worker, visits: Sequence[Visit]) -> str | None:
        done = self._done[worker.id]
        if sum(visit.duration for visit in (*done, *visits)) > worker.most_minutes:
            return f"may work only {format_minutes(worker.most_minutes)} today"
        if not may_fit(self._day, worker, visits, done):
            each = "all of them" if len(visits) > 1 else "it"
            return f"cannot fit {each} in, with the travel and their hours"
        return None

    def _missing_company(self) -> Iterator[str]:
        """A pin also needs the rest of a whole visit's team, and the rest of its group."""
        day, groups = self._day, {visit.group for visit in self._pinned} - {None}
        for visit in day.visits:
            pins = self._commitments.pins(visit)
            if self._commitments.is_past(visit) or not (pins or visit.group in groups):
                continue
            needed = (visit.workers_required if day.rules.whole_visits else 1) - len(pins)
            able = (day.workers[index] for index in np.flatnonzero(self._is_able[visit.id]))
            for worker in (each for each in able if each.id not in pins):
                if needed <= 0:
                    break
                needed -= not self._obstacle(worker, [*self._bound[worker.id], visit])
            if needed > 0:
                bound = "has a pin" if pins else f"is in group {visit.group}, which has a pin"
                yield f"{timed(visit)} {bound}, but too few workers are free to make it"

    def _broken_links(self) -> Iterator[str]:
        for earlier, later in links(self._pinned):
            least = later.min_gap
            if set(earlier.pinned_workers) & set(later.pinned_workers) and later.max_gap == 0:
                least = earlier.duration
            most = math.inf if later.max_gap is None else later.max_gap
            widest, narrowest = later.last_start - earlier.start, later.start - earlier.last_start
            if max(least, narrowest) > min(most, widest) + SLACK:
                yield f"{timed(earlier)} and {timed(later)} have pins, but cannot keep their link"


def may_fit(day: Horizon, worker: Worker, visits: Sequence[Visit], done: Sequence[Visit]) -> bool:
    """False only if it is certain that they cannot. done: what they have made already."""
    # The first and the last alone often settle it, where there are too many orders to try.
    ends = min(visits, key=lambda visit: visit.last_start), max(visits, key=lambda visit: visit.end)
    if ends[0] is not ends[1] and not _Orders(day, worker, ends, done, moves=False).any_fits():
        return False
    return _Orders(day, worker, visits, done, moves=True).any_fits()


class _Orders:
    def __init__(
        self, day: Horizon, who: Worker, todo: Sequence[Visit], done: Sequence[Visit], moves: bool
    ) -> None:
        self._day, self._visits = day, sorted(todo, key=lambda visit: visit.last_start)
        past = tuple(sorted(done, key=lambda visit: visit.start))
        self._past = Schedule(who, past, (0.0,) * (len(past) + 1), None)
        self._ready = past[-1].end if past else self._past.shift[0]
        self._spare = who.most_minutes - sum(visit.duration for visit in (*past, *todo))
        hours = (day.rules.firm_availability and who.availability) or [(-math.inf, math.inf)]
        self._windows = [
            [
                (max(opens, free_from), min(closes + visit.max_late, free_to - visit.duration))
                for opens, closes in visit.start_windows
                for free_from, free_to in hours
            ]
            for visit in self._visits
        ]
        stops, origin = [v.location for v in self._visits], past[-1].location if past else None
        origins = day.geography.places([*stops, origin or who.start_location])[:, None]
        destinations = day.geography.places([*stops, who.finish_location])
        legs = day.geography.minutes(origins, destinations, who.travel_factor)
        self._legs = (legs * moves).tolist()

    def any_fits(self) -> bool:
        steps = self._steps((), self._ready)
        return any(islice(steps, _MOST_STEPS)) or next(steps, None) is not None

    def _steps(self, order: tuple[int, ...], free: float) -> Iterator[bool]:
        """Depth first, through the orders that keep the windows. A step is True if it fits."""
        legs = self._legs[order[-1] if order else _BASE]
        left = [index for index in range(len(self._visits)) if index not in order]
        starts = {index: self._earliest(index, free + legs[index]) for index in left}
        yield False
        if not left:
            yield from map(self._is_legal, self._timings(order))
        elif all(self._earliest(index, free) < math.inf for index in left):
            for index, start in (pair for pair in starts.items() if pair[1] < math.inf):
                yield from self._steps((*order, index), start + self._visits[index].duration)

    def _timings(self, order: Sequence[int]) -> Iterator[Schedule]:
        """Each ends as soon as it can, and begins as late. One visit may take a later window."""
        legs = [self._legs[a][b] for a, b in pairwise((_BASE, *order, _BASE))]
        visits, past = [self._visits[index] for index in order], self._past
        later = [(i, opens) for i in order for opens, end in self._windows[i][1:] if opens <= end]
        for held, until in [(_BASE, 0.0), *later]:
            starts, free = [], self._ready
            for index, visit, leg in zip(order, visits, legs, strict=False):
                starts.append(self._earliest(index, max(free + leg, until * (index == held))))
                free = starts[-1] + visit.duration
            for at in reversed(range(len(order) - 1)) if free < math.inf else ():
                limit = starts[at + 1] - legs[at + 1] - visits[at].duration
                latest = (min(limit, b) for a, b in self._windows[order[at]] if a <= min(limit, b))
                starts[at] = max([starts[at], *latest])
            if free < math.inf:
                planned = (*past.visits, *map(Visit.starting_at, visits, starts))
                yield Schedule(past.worker, planned, (*past.leg_minutes[1:], *legs), None)

    def _earliest(self, index: int, arrival: float) -> float:
        starts = (max(arrival, a) for a, b in self._windows[index] if max(arrival, a) <= b + SLACK)
        return min(starts, default=math.inf)

    def _is_legal(self, trial: Schedule) -> bool:
        has_minutes = paid_minutes(self._day, trial.leg_minutes) <= self._spare + SLACK
        return has_minutes and new_breach(self._past, trial, LASTING_RULES) is None
