"""How a first plan and the timing LP keep each limit on a worker's day, in NumPy."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from wsrp_jax.lns.core.problem import UNASSIGNED, Leg, LinkedRoutes, Problem, Table
from wsrp_jax.lns.core.ticks import FOREVER
from wsrp_jax.model.arrays import Bools, Indices, Ints


class LimitsOfAPlan:
    """For a plan in the making, whose `min_start` holds each node's start."""

    def __init__(
        self, problem: Problem, first_start: Ints, last_end: Ints, leg: Callable[..., Leg]
    ) -> None:
        """first_start, last_end: [R], which the builder keeps up to date.

        leg: of (routes, origins, destinations).
        """
        self._problem, self._leg = problem, leg
        self._first_start, self._last_end = first_start, last_end
        self._most_span, self._most_leg, self._most_stretch = _tables(problem)

    def forbid(self, node: int, routes: Indices, starts: Ints, longer_leg: Ints) -> Bools:
        """The quick limits, for many places at once. The arguments broadcast."""
        ends = np.maximum(starts + self._problem.nodes.duration[node], self._last_end[routes])
        span = ends - np.minimum(starts, self._first_start[routes])
        return (span > self._most_span[routes]) | (longer_leg > self._most_leg[routes])

    def forbid_one(self, linked: LinkedRoutes, node: int, route: int, start: int) -> bool:
        """The slow limits, for a place that `forbid` allows."""
        end, most = start + self._problem.nodes.duration[node], self._most_stretch[route]
        if max(self._last_end[route], end) - min(self._first_start[route], start) <= most:
            return False
        others = np.flatnonzero(linked.route[self._problem.slots] == route)
        stops, starts = np.append(others, node), np.append(linked.min_start[others], start)
        return bool(self._stretches(linked, route, stops, starts)[-1] > most)

    def latest_end(self, routes: Table, first_start: Table = None) -> Table:
        """Of any visit, if those routes begin then, or else when they do now."""
        begins = self._first_start[routes] if first_start is None else first_start
        return begins + self._most_span[routes]

    def hold_their_starts(self) -> Bools:
        """[R] those on which an earlier start could join two stretches, or make one longer."""
        return self._last_end - self._first_start > self._most_stretch

    def allow_the_past(self, route: int) -> None:
        span = self._last_end[route] - self._first_start[route]
        self._most_span[route] = max(self._most_span[route], span)

    def allow_the_pins(self, linked: LinkedRoutes) -> None:
        """Pins come before legs and stretches. Otherwise no round could be legal after one did."""
        if not self._problem.features.has("max_leg", "max_stretch"):
            return
        slots = np.flatnonzero(linked.route[: self._problem.movable] != UNASSIGNED)
        legs = self._leg(np.maximum(linked.route, 0), linked.place, linked.place[linked.next])
        routes, ticks = linked.route[slots], legs.ticks * ~linked.is_glued
        for nodes in (slots, linked.previous[slots]):
            np.maximum.at(self._most_leg, routes, ticks[nodes])
        for route in np.flatnonzero(self.hold_their_starts()).tolist():
            if len(stops := slots[routes == route]):
                longest = self._stretches(linked, route, stops, linked.min_start[stops]).max()
                self._most_stretch[route] = max(self._most_stretch[route], longest)

    def _stretches(self, linked: LinkedRoutes, route: int, stops: Indices, starts: Ints) -> Ints:
        """[stops] the length of the stretch that each is in."""
        duration, order = self._problem.nodes.duration, np.argsort(starts)
        starts, places = starts[order], linked.place[stops[order]]
        ends = starts + duration[stops[order]]
        waits = starts[1:] - ends[:-1] - self._leg(route, places[:-1], places[1:]).ticks
        is_first = np.append(True, waits >= duration[self._problem.breaks.start + route])
        lengths = ends[np.roll(is_first, -1)] - starts[is_first]
        return lengths[np.cumsum(is_first) - 1][np.argsort(order)]


def gaps_to_keep(
    problem: Problem, route: int, visits: list[int], onward: Ints, arc_time: Ints, start: Ints
) -> Iterator[tuple[int, int, int]]:
    """(later, earlier, gap): one must start at least so long after the other, however they move.

    visits: the route's slots, in order. The others are [N], of a solution that keeps the limits.
    """
    most_span, _, most_stretch = (table[route] for table in _tables(problem))
    duration, first, last = problem.nodes.duration, visits[0], visits[-1]
    if problem.features.has("max_span"):
        yield first, last, duration[last] - most_span
    if most_stretch >= FOREVER:
        return
    # Each stretch stays short enough, and each gap that ends one stays as long as a break.
    is_short = start[last] + duration[last] - start[first] <= most_stretch
    stretches = [[first]]
    for one, other in pairwise(visits):
        apart = arc_time[one] + duration[problem.breaks.start + route]
        if onward[one] != other:  # The break is between them.
            stretches.append([])
        elif start[other] - start[one] >= apart and not is_short:
            stretches.append([])
            yield other, one, apart
        stretches[-1].append(other)
    for first, last in ((stretch[0], stretch[-1]) for stretch in stretches):
        yield first, last, -max(most_stretch - duration[last], start[last] - start[first])


def _tables(problem: Problem) -> tuple[Ints, Ints, Ints]:
    limits = problem.contracts.limits
    return limits["max_span"], limits["max_leg"], limits["max_stretch"]


def start_bounds(
    problem: Problem, slots: Indices, routes: Indices | Ints, start: Ints
) -> tuple[Ints, Ints]:
    """All [S]. Each keeps its worker's rest and reach, and any span of availability it is in."""
    people, duration = problem.people, problem.nodes.duration[slots]
    opens = problem.contracts.free_from[routes]
    shuts = problem.contracts.free_to[routes] - duration[:, None]
    is_inside = (opens <= start[:, None]) & (start[:, None] <= shuts)
    min_start = np.maximum(np.max(opens, 1, where=is_inside, initial=0), people.rested_by[routes])
    if problem.soonest.size:
        min_start = np.maximum(min_start, problem.soonest[slots, routes])
    max_start = np.min(shuts, 1, where=is_inside, initial=FOREVER)
    return min_start, np.minimum(max_start, people.must_end_by[routes] - duration)
