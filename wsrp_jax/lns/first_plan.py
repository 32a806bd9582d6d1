"""A first plan, in NumPy, so that there is one before anything is compiled.

It keeps the past, then what is legal of an earlier plan, and then fills gaps in time order. A
start never moves once it is set, which leaves each choice a few comparisons.
"""

from dataclasses import replace

import numpy as np

from wsrp_jax.lns import ticks
from wsrp_jax.lns.numbering import Numbering
from wsrp_jax.lns.problem import NO_ROUTE, Layout, Problem
from wsrp_jax.model.arrays import Floats, Indices, Ints
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import Visit

# How far a bundle's starts are put off at each try, until all its slots have a worker.
_DELAYS = ticks.A_MINUTE * np.array([0, 10, 30, 60, 120, 240])


def with_first_plan(
    problem: Problem, day: Instance, numbering: Numbering, commitments: Commitments
) -> Problem:
    """problem: in NumPy, with an empty start. Its arrays are changed in place."""
    draft = _Draft(problem)
    pauses = {
        day.worker_index[who]: int(ticks.nearest(start))
        for who, start in (commitments.plan.breaks.items() if commitments.plan else ())
        if day.workers[day.worker_index[who]].break_minutes
    }
    _replay_the_past(draft, day, numbering, commitments, pauses)
    for bundle in numbering.bundles if commitments.plan else ():
        _keep(draft, day, numbering, commitments, bundle)
    for route, start in pauses.items():
        draft.add_break(route, start)

    has_a_break = np.flatnonzero(problem.contracts.has_break).tolist()
    opening = problem.nodes.floor[problem.breaks, 0]
    waiting = sorted(has_a_break, key=lambda route: -opening[route])
    for bundle in numbering.bundles:
        first = numbering.first_slot[bundle[0].id]
        while waiting and opening[waiting[-1]] < problem.nodes.floor[first, 0]:
            draft.add_break(waiting.pop())
        draft.fill(first)
    for route in has_a_break:
        draft.add_break(route)
    return replace(problem, start=draft.layout)


def _replay_the_past(
    draft: "_Draft",
    day: Instance,
    numbering: Numbering,
    commitments: Commitments,
    pauses: dict[int, int],
) -> None:
    problem = draft.problem
    stops = [
        (start, problem.breaks.start + route, route)
        for route, start in pauses.items()
        if start < ticks.nearest(commitments.now)
    ]
    for visit in filter(commitments.is_past, day.visits):
        start = int(ticks.nearest(commitments.promised_start(visit) or 0))
        team = map(day.worker_index.__getitem__, commitments.team(visit))
        stops += [(start, *pair) for pair in zip(numbering.nodes_of(visit), team, strict=False)]
    for start, node, route in sorted(stops):
        draft.add_past(node, route, start)


def _keep(
    draft: "_Draft",
    day: Instance,
    numbering: Numbering,
    commitments: Commitments,
    bundle: list[Visit],
) -> None:
    saved, first = draft.saved(), numbering.first_slot[bundle[0].id]
    for visit in bundle:
        node, start = numbering.first_slot[visit.id], commitments.promised_start(visit)
        for who in commitments.team(visit):
            at = int(ticks.nearest(start or 0)) if visit.can_move else None
            node += draft.add(node, route=day.worker_index[who], at=at) < np.inf
    if draft.problem.bundles.is_group[first] and not draft.is_whole(first):
        draft.restore(saved)


class _Draft:
    """A layout whose floors are its starts."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, problem.start
        self._worked = np.zeros(problem.assign.shape[1], np.int64)

    def saved(self) -> tuple[Layout, Ints]:
        return Layout(*(array.copy() for array in self.layout)), self._worked.copy()

    def restore(self, saved: tuple[Layout, Ints]) -> None:
        self.layout, self._worked = Layout(*(array.copy() for array in saved[0])), saved[1].copy()

    def is_whole(self, first: int) -> bool:
        leaders = self.problem.bundles.leader[first : first + self.problem.bundles.size[first]]
        return bool((self.layout.route[leaders] != NO_ROUTE).all())

    def fill(self, first: int) -> None:
        """Place what is missing of a bundle, if that is cheaper than leaving it."""
        bundles = self.problem.bundles
        nodes = [
            n for n in range(first, first + bundles.size[first]) if self.layout.route[n] == NO_ROUTE
        ]
        if len(nodes) == 1 and bundles.size[first] == 1:
            self.add(first, worth=bundles.worth[first])
            return
        best = before = self.saved()
        least = self._price_of_leaving(nodes)
        for delay in _DELAYS if nodes else ():
            price = 0.0
            for node in nodes:
                if (
                    bundles.leader[node] == node
                    or self.layout.route[bundles.leader[node]] != NO_ROUTE
                ):
                    paid = self.add(
                        node, worth=bundles.worth[node], delay=delay * (node == nodes[0])
                    )
                    price += paid if paid < np.inf else 0
            missing = [node for node in nodes if self.layout.route[node] == NO_ROUTE]
            price += self._price_of_leaving(missing)
            if price < least and (self.is_whole(first) or not bundles.is_group[first]):
                best, least = self.saved(), price
            if not missing or len(missing) == len(nodes):
                break
            self.restore(before)
        self.restore(best)

    def add(
        self,
        node: int,
        *,
        worth: float = np.inf,
        route: int | None = None,
        at: int | None = None,
        delay: int = 0,
    ) -> float:
        """Place a slot where it costs least, and give that price; infinite if it has no place."""
        problem, layout = self.problem, self.layout
        nodes, legs = problem.nodes, problem.legs
        by_route = self._route_prices(node, route)
        after = np.flatnonzero(self._is_open() & (layout.floor <= nodes.ceiling[node].max()))
        # Most gaps are at the wrong time of day, which is quick to see.
        has_time = self._must_reach_by(layout.next[after]) >= nodes.floor[node].min()
        after = after[has_time & np.isfinite(by_route)[layout.route[after]]]
        onward, place, routes = layout.next[after], layout.place[node], layout.route[after]
        origin, destination = layout.place[after], layout.place[onward]
        earliest, latest = self._tied_limits(node) if at is None else self._pinned(node, at)
        ready = layout.floor[after] + nodes.duration[after] + legs.ticks_in[place, origin]
        until = (
            self._must_reach_by(onward) - nodes.duration[node] - legs.ticks_out[place, destination]
        )
        start = np.maximum(
            np.maximum(ready, earliest), nodes.floor[node, :, None] + delay
        )  # [K, gaps]

        detour = legs.cost_in[place, origin] + legs.cost_out[place, destination]
        price = by_route[routes] + detour - self._leg(after, legs.cost_out, legs.cost_in)
        late_rate = nodes.late_rate[problem.bundles.leader[node]] + problem.prices.worst_lateness
        price = price + late_rate * np.maximum(start - nodes.closes[node, :, None], 0)
        back = start - until + layout.ceiling[onward] - layout.closes[onward]
        price += np.where(
            onward >= problem.tails.start, nodes.late_rate[onward] * np.maximum(back, 0), 0
        )
        if problem.contracts.free_from.size:
            opens, shuts = problem.contracts.free_from[routes], problem.contracts.free_to[routes]
            is_inside = (opens <= start[..., None]) & (
                start[..., None] + nodes.duration[node] <= shuts
            )
            price += problem.prices.unavailable * ~is_inside.any(axis=-1)
        price[start > np.minimum(np.minimum(until, latest), nodes.ceiling[node, :, None])] = np.inf

        while price.size and price.min() < worth:
            window, gap = np.unravel_index(price.argmin(), price.shape)
            if not (
                problem.features.shortcuts
                and self._clashes_afar(node, routes[gap], start[window, gap])
            ):
                self._link(node, int(after[gap]), start[window, gap], int(window))
                return float(price[window, gap])
            price[window, gap] = np.inf
        return np.inf

    def add_break(self, route: int, at: int | None = None) -> None:
        """In the first gap that can hold it."""
        problem, layout, nodes = self.problem, self.layout, self.problem.nodes
        node = problem.breaks.start + route
        if layout.route[node] != NO_ROUTE or not (
            self._worked[route] or problem.contracts.break_after[route] < 0
        ):
            return
        after = np.flatnonzero(self._is_open() & (layout.route == route))
        if problem.contracts.breaks_between_visits[route]:
            after = after[problem.is_slot(after) & problem.is_slot(layout.next[after])]
        after = after[np.argsort(layout.floor[after], kind="stable")]
        leg = self._leg(after, problem.legs.ticks_out, problem.legs.ticks_in)[:, None]
        before = leg * [False, True]  # [gaps, 2] the travel before it, at either end of the leg
        ready = (layout.floor + nodes.duration)[after, None] + before
        start = np.maximum(ready, max(nodes.floor[node, 0], at or 0))
        until = (
            self._must_reach_by(layout.next[after])[:, None] - nodes.duration[node] - (leg - before)
        )
        fits = start <= np.minimum(
            until, min(nodes.ceiling[node, 0], ticks.FOREVER if at is None else at)
        )
        if fits.any():
            gap, is_far = np.unravel_index(fits.argmax(), fits.shape)
            self._link_break(node, int(after[gap]), start[gap, is_far], bool(is_far))

    def add_past(self, node: int, route: int, start: int) -> None:
        """At the end of the route, whatever rule that breaks."""
        problem, layout, nodes = self.problem, self.layout, self.problem.nodes
        tail = problem.tails.start + route
        after = layout.previous[tail]
        if problem.is_break(node):
            self._link_break(node, after, start, is_far=False)
        else:
            opened = int(np.searchsorted(nodes.opens[node], start, "right"))
            self._link(node, after, start, max(opened - 1, 0))
        layout.ceiling[node], nodes.is_past[node], nodes.is_sealed[after] = start, True, True
        problem.contracts.anchor[route] = node
        home = self._leg(np.array([node]), problem.legs.ticks_out, problem.legs.ticks_in)[0]
        layout.ceiling[tail] = max(layout.ceiling[tail], start + nodes.duration[node] + home)
        problem.contracts.most[route] = max(problem.contracts.most[route], self._worked[route])

    def _price_of_leaving(self, nodes: list[int]) -> float:
        bundles = self.problem.bundles
        is_led = self.layout.route[bundles.leader[nodes]] != NO_ROUTE
        return float(np.where(is_led, bundles.empty[nodes], bundles.absent[nodes]).sum())

    def _route_prices(self, node: int, only: int | None) -> Floats:
        problem, worked, minutes = self.problem, self._worked, self.problem.nodes.minutes[node]
        is_allowed = worked + minutes <= problem.contracts.most
        if only is not None:
            is_allowed &= np.arange(len(worked)) == only
        price = problem.assign[node] + problem.contracts.day_cost * (worked == 0)
        price = price - problem.prices.hour * (worked < problem.contracts.least)
        return np.where(is_allowed, price, np.inf)

    def _is_open(self) -> Floats:
        layout = self.layout
        return (layout.route != NO_ROUTE) & ~layout.is_glued & ~self.problem.nodes.is_sealed

    def _must_reach_by(self, nodes: Indices) -> Ints:
        is_tail = nodes >= self.problem.tails.start
        return np.where(is_tail, self.layout.ceiling[nodes], self.layout.floor[nodes])

    def _tied_limits(self, node: int) -> tuple[int, int]:
        ties, layout = self.problem.ties, self.layout
        is_placed = layout.route[ties.other[node]] != NO_ROUTE
        starts = layout.floor[ties.other[node]]
        earliest = np.max(starts + ties.lag_from[node], where=is_placed, initial=0)
        return earliest, np.min(starts - ties.lag_to[node], where=is_placed, initial=ticks.FOREVER)

    def _pinned(self, node: int, at: int) -> tuple[int, int]:
        """A plan's starts may be rounded, so each may slip by a few ticks."""
        earliest, latest = self._tied_limits(node)
        return max(earliest, at), min(latest, at + ticks.A_MINUTE // 100)

    def _leg(self, after: Indices, out: Floats, back: Floats) -> Floats:
        """As `routes.leg_between`, from each of these nodes to the next."""
        origin, destination = self.layout.place[after], self.layout.place[self.layout.next[after]]
        rows = np.minimum([origin, destination], len(out) - 1)
        inward = np.where(destination < len(out), back[rows[1], origin], 0)
        return np.where(origin < len(out), out[rows[0], destination], inward)

    def _clashes_afar(self, node: int, route: int, start: int) -> bool:
        layout, legs, duration = self.layout, self.problem.legs, self.problem.nodes.duration
        others = np.flatnonzero(layout.route[self.problem.slots] == route)
        starts, ends = layout.floor[others], (layout.place[node], layout.place[others])
        is_after = starts + duration[others] + legs.ticks_in[ends] <= start
        return not (is_after | (start + duration[node] + legs.ticks_out[ends] <= starts)).all()

    def _link_break(self, node: int, after: int, start: int, is_far: bool) -> None:
        layout = self.layout
        layout.place[node] = layout.place[layout.next[after] if is_far else after]
        layout.is_glued[node if is_far else after] = True
        self._link(node, after, start, 0)

    def _link(self, node: int, after: int, start: int, window: int) -> None:
        layout, nodes, onward = self.layout, self.problem.nodes, self.layout.next[after]
        layout.next[[after, node]], layout.previous[[node, onward]] = (node, onward), (after, node)
        layout.route[node], layout.floor[node] = layout.route[after], start
        layout.closes[node], layout.ceiling[node] = (
            nodes.closes[node, window],
            nodes.ceiling[node, window],
        )
        self._worked[layout.route[node]] += nodes.minutes[node]
