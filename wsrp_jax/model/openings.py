"""Whether a worker's planned day has room for one more visit, and if not, why not."""

import math

import numpy as np

from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.clock import SLACK, format_clock, format_span
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.links import links
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit
from wsrp_jax.model.routes import find_routes
from wsrp_jax.model.violations import timed
from wsrp_jax.model.workdays import Workday, find_workdays

_Spans = list[tuple[float, float]]


class Openings:
    """The other visits stay at their planned starts."""

    def __init__(self, day: Instance, plan: Plan, genes: Ints, now: float) -> None:
        """day: with its visits at those starts. genes: [slots]."""
        self._day, self._plan, self._now = day, plan, now
        self._workdays = find_workdays(day, find_routes(day, genes), plan.breaks)
        self._linked: dict[str, list[tuple[Visit, float, float]]] = {v.id: [] for v in day.visits}
        for earlier, later in links(day.visits):
            most = math.inf if later.max_gap is None else later.max_gap
            self._linked[later.id].append((earlier, later.min_gap, most))
            self._linked[earlier.id].append((later, -most, -later.min_gap))

    def link_in_the_way(self, visit: Visit) -> str | None:
        made = [timed(other) for other, *_ in self._linked[visit.id] if self._plan.team(other.id)]
        if self._starts(visit) or not made:
            return None
        return f"no start that it may have keeps its link with {' and '.join(made)}"

    def partners_in_the_way(self, visit: Visit) -> str | None:
        """To follow "could make it"."""
        if visit.group is None or self._plan.team(visit.id):
            return None
        return f", but the rest of group {visit.group} could not be made with it for less"

    def obstacle(self, visit: Visit, worker: int) -> str | None:
        """To follow the worker's name."""
        workday, starts = self._workdays[worker], self._starts(visit)
        if visit in workday.visits:
            return "is on it already"
        who, geography = workday.worker, self._day.geography
        stops = [
            who.start_location,
            *(other.location for other in workday.visits),
            who.finish_location,
        ]
        places, here = geography.places(stops), geography.places([visit.location])
        there, back = geography.minutes(places[:-1], here), geography.minutes(here, places[1:])
        opens, closes = who.shift or (-math.inf, math.inf)
        free = there + np.array([opens, *(other.end for other in workday.visits)])
        due = [*(other.start for other in workday.visits), closes + who.max_overtime] - back
        if not _overlap(starts, free[0], due[-1] - visit.duration):
            return (
                f"cannot fit it, with the travel, in their shift ({format_span(opens, closes)})"
                if who.shift
                else "cannot make it in time"
            )
        gaps = [
            leg
            for leg, ends in enumerate(zip(free, due, strict=True))
            if _overlap(starts, ends[0], ends[1] - visit.duration)
        ]
        if not gaps:
            nearest = min(workday.visits, key=lambda other: abs(other.start - starts[0][0]))
            return f"is busy with {timed(nearest)}"
        return _break_in_the_way(workday, gaps, due[gaps[0]] - free[gaps[0]] - visit.duration)

    def _starts(self, visit: Visit) -> _Spans:
        """When it may start, given its team and links."""
        if self._plan.team(visit.id):
            return [(visit.start, visit.start)]
        earliest, latest = self._now, math.inf
        for other, least, most in self._linked[visit.id]:
            if self._plan.team(other.id):
                earliest = max(earliest, other.start + least)
                latest = min(latest, other.start + most)
        return _overlap([(a, b + visit.max_late) for a, b in visit.start_windows], earliest, latest)


def _overlap(spans: _Spans, start: float, end: float) -> _Spans:
    return [(max(a, start), min(b, end)) for a, b in spans if max(a, start) <= min(b, end) + SLACK]


def _break_in_the_way(workday: Workday, gaps: list[int], spare: float) -> str | None:
    pause = workday.pause
    if pause is None or gaps != [pause.leg] or spare >= pause.end - pause.start:
        return None
    return f"has their break at {format_clock(pause.start)}"
