"""Places for pinned slots that greedy insertion has found none for, by backtracking.

It tries every worker, order and window. Starts are the least that all the limits between them
allow, so an earlier slot is put off where a later one needs that.
"""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from wsrp_jax.lns.build.greedy_insertion import GreedyBuilder
from wsrp_jax.lns.core.problem import UNASSIGNED
from wsrp_jax.lns.core.ticks import up_to_a_step

_MOST_STEPS_BACK = 20_000  # for a day. After that, a request only goes between those before it.
_MOST_STEPS_FOR_A_REQUEST = 500
_MOST_CANDIDATES = 12  # routes for a slot that has no pin of its own


class Stop(NamedTuple):
    route: int
    start: int
    max_start: int


class _Layout(NamedTuple):
    stops: dict[int, Stop]  # by node
    orders: dict[int, tuple[int, ...]]  # by route


class PinSearch:
    def __init__(self, builder: GreedyBuilder) -> None:
        """builder: with only the past in it. It is not changed."""
        self._builder, self._problem = builder, builder.problem
        self._steps_back = _MOST_STEPS_BACK
        self._leg = cache(builder.leg_between)
        self._choices = cache(lambda node: builder.ways_to_append(node, _MOST_CANDIDATES))

    def stops_for(self, requests: Sequence[Sequence[int]]) -> dict[int, Stop]:
        """requests: the nodes that each needs. One that cannot join those before it is left out."""
        stops: dict[int, Stop] = {}
        for related in self._related(requests):
            layout = _Layout({}, {})
            for nodes in related:
                found, _ = self._extended(layout, nodes, _MOST_STEPS_FOR_A_REQUEST)
                if found is None:
                    afresh = _Layout({}, {}), [*nodes, *layout.stops]
                    found, self._steps_back = self._extended(*afresh, self._steps_back)
                layout = found or layout
            stops |= layout.stops
        return stops

    def _related(self, requests: Sequence[Sequence[int]]) -> list[list[Sequence[int]]]:
        """In sets that have no person and no link in common, so that none is undone for another."""
        people, sets = self._problem.people.person, list[tuple[set[object], list[Sequence[int]]]]()
        for nodes in requests:
            ties: set[object] = {*nodes, *self._problem.lags.other[list(nodes)].flat}
            ties |= {("person", people[way[0]]) for node in nodes for way in self._choices(node)}
            met = [each for each in sets if not ties.isdisjoint(each[0])]
            sets = [each for each in sets if ties.isdisjoint(each[0])]
            members = [request for _, theirs in met for request in theirs]
            sets.append((ties.union(*(theirs for theirs, _ in met)), [*members, nodes]))
        return [members for _, members in sets]

    def _extended(
        self, layout: _Layout, nodes: Sequence[int], steps: int
    ) -> tuple[_Layout | None, int]:
        """Depth first. Also gives the steps that are left."""
        stack = [self._insertions(layout, nodes[0])]
        while stack and steps:
            steps -= 1
            if (deeper := next(stack[-1], None)) is None:
                stack.pop()
            elif len(stack) == len(nodes):
                return deeper, steps
            else:
                stack.append(self._insertions(deeper, nodes[len(stack)]))
        return None, steps

    def _insertions(self, layout: _Layout, node: int) -> Iterator[_Layout]:
        for route, earliest, latest in self._choices(node):
            order = layout.orders.get(route, ())
            for at in reversed(range(len(order) + 1)):
                if at and layout.stops[order[at - 1]].start > latest:
                    continue
                if at < len(order) and layout.stops[order[at]].max_start < earliest:
                    break
                trial = _Layout(
                    layout.stops | {node: Stop(route, earliest, latest)},
                    layout.orders | {route: (*order[:at], node, *order[at:])},
                )
                if self._keeps_the_maximum(trial, route) and self._settle(trial, node):
                    yield trial

    def _keeps_the_maximum(self, layout: _Layout, route: int) -> bool:
        problem, work = self._problem, self._builder.worked[route]
        for theirs in problem.people.routes[route].tolist():
            if order := layout.orders.get(theirs):
                legs = pairwise((problem.contracts.anchor[theirs], *order))
                work += sum(problem.nodes.work[b] + self._leg(theirs, a, b).paid for a, b in legs)
        return bool(work <= problem.contracts.most[route])

    def _settle(self, layout: _Layout, new: int) -> bool:
        """Put starts off, in place, until all limits hold. False if they cannot."""
        stops, route = layout.stops, layout.stops[new].route
        night_before = layout.orders.get(self._problem.people.previous_day[route], ())
        tied = (node for node in self._problem.lags.other[new].tolist() if node in stops)
        queue, turns = deque({*layout.orders[route], *night_before, *tied}), Counter[int]()
        while queue:
            turns[node := queue.popleft()] += 1
            for other, lag in self._held_back(layout, node):
                if (start := stops[node].start + lag) > stops[other].start:
                    start = up_to_a_step(start, int(self._problem.nodes.step[other]))
                    # No start moves that often unless it is on a circle of limits.
                    if start > stops[other].max_start or turns[other] > len(stops):
                        return False
                    stops[other] = stops[other]._replace(start=start)
                    if other not in queue:
                        queue.append(other)
        return True

    def _held_back(self, layout: _Layout, node: int) -> Iterator[tuple[int, int]]:
        """Each node that must start at least some time after this one, with that time."""
        problem, route = self._problem, layout.stops[node].route
        order, duration = layout.orders[route], int(problem.nodes.duration[node])
        for later in order[order.index(node) + 1 :][:1]:
            yield later, duration + self._leg(route, node, later).ticks
        yield order[0], duration - int(self._builder.limits.latest_end(route, first_start=0))
        lags = zip(
            problem.lags.other[node].tolist(), problem.lags.lag_to[node].tolist(), strict=True
        )
        yield from (pair for pair in lags if pair[0] in layout.stops)
        if problem.features.rests and (next_day := problem.people.next_day[route]) != UNASSIGNED:
            for first in layout.orders.get(next_day, ())[:1]:
                yield first, duration + int(problem.people.rest)
