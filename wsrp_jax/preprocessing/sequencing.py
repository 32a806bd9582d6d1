"""Whether one worker could make some visits, by trying their orders and asking the checker."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from wsrp_jax.evaluation.route_rules import LASTING_RULES, new_breach
from wsrp_jax.evaluation.routes import paid_minutes
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.schedule import Schedule

_MOST_STEPS = 20_000  # After that, the search is left to try.
_BASE = -1  # in place of a visit's index: where they set out from, or finish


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
        elif math.inf not in starts.values():
            for index, start in starts.items():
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
