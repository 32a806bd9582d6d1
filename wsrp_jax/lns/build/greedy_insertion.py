"""A plan in the making, in NumPy.

A start never moves once it is set, which leaves each choice a few comparisons.
"""

from functools import partial

import numpy as np

from wsrp_jax.lns.build.route_limits import LimitsOfAPlan, start_bounds
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import UNASSIGNED, Leg, LinkedRoutes, Problem, Table, leg_between
from wsrp_jax.lns.core.worker_terms import days_to_spare
from wsrp_jax.model.arrays import Bools, Floats, Indices, Ints

# How far a request's starts are put off at each try, until all its slots have a worker.
_DELAYS = [minutes * ticks.A_MINUTE for minutes in (0, 10, 30, 60, 120, 240)]
# Of more gaps than the first, only so many are priced in full, unless none of those will do.
_MOST_GAPS, _LIKELY_GAPS = 1024, 256

Saved = tuple[LinkedRoutes, Ints]


class GreedyBuilder:
    """Linked routes in which `min_start` holds each node's start."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.linked, self.keeps_rest_days = problem, problem.start, False
        self._tallies = np.zeros((4, problem.assign.shape[1]), np.int64)
        self._work, self._in_all, self._first_start, self._last_end = self._tallies  # [R] each
        self._in_all += problem.people.elsewhere  # on each person's first route
        self._first_start += ticks.FOREVER
        self._last_end -= ticks.FOREVER
        self.limits = LimitsOfAPlan(problem, self._first_start, self._last_end, self._leg)

    @property
    def worked(self) -> Ints:
        """[R] by each route's person."""
        return self._in_all[self.problem.people.person]

    def saved(self) -> Saved:
        return LinkedRoutes(*(array.copy() for array in self.linked)), self._tallies.copy()

    def restore(self, saved: Saved) -> None:
        self.linked = LinkedRoutes(*(array.copy() for array in saved[0]))
        self._tallies[:] = saved[1]

    def is_whole(self, first: int) -> bool:
        """Whether a request has all its vital nodes."""
        nodes = slice(first, first + self.problem.requests.size[first])
        is_unassigned = self.linked.route[nodes] == UNASSIGNED
        return not (self.problem.requests.is_vital[nodes] & is_unassigned).any()

    def fill(self, first: int) -> None:
        """Place what is missing of a request, if that is cheaper than leaving it."""
        requests = self.problem.requests
        members = range(first, first + requests.size[first])
        nodes = [node for node in members if self.linked.route[node] == UNASSIGNED]
        if len(nodes) == 1 and requests.size[first] == 1:
            self.add(first, worth=requests.worth[first])
            return
        best = before = self.saved()
        least = self._price_of_leaving(nodes)
        for delay in _DELAYS if nodes else ():
            price = 0.0
            for node in nodes:
                leader = requests.leader[node]
                if leader == node or self.linked.route[leader] != UNASSIGNED:
                    wait = delay * (node == nodes[0])
                    paid = self.add(node, worth=requests.worth[node], delay=wait)
                    price += paid if paid < np.inf else 0
            missing = [node for node in nodes if self.linked.route[node] == UNASSIGNED]
            price += self._price_of_leaving(missing)
            if price < least and self.is_whole(first):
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
        problem, linked = self.problem, self.linked
        nodes, by_route = problem.nodes, self._route_prices(node, route)
        limits = self._lag_limits(node) if at is None else self._promised(node, at)
        # Most gaps are at the wrong time of day, which is quick to see.
        opens = max(nodes.min_start[node].min() + delay, limits[0])
        closes = min(nodes.max_start[node].max(), limits[1])
        is_able = np.isfinite(by_route)[linked.route]
        after = np.flatnonzero(
            self._is_open() & is_able & (linked.min_start + nodes.duration <= closes)
        )
        after = after[self._must_reach_by(linked.next[after]) >= opens + nodes.duration[node]]
        add_after = partial(self._add_after, node, by_route, worth, limits, delay)
        if len(after) > _MOST_GAPS:
            inward = problem.legs.cost_in[linked.place[node]][linked.place[after]]
            rough = by_route[linked.route[after]] + inward
            likely = after[rough <= np.partition(rough, _LIKELY_GAPS)[_LIKELY_GAPS]]
            if (price := add_after(likely)) < np.inf:
                return price
        return add_after(after)

    def _add_after(
        self,
        node: int,
        by_route: Floats,
        worth: float,
        limits: tuple[int, int],
        delay: int,
        after: Indices,
    ) -> float:
        """by_route: [R] prices. limits: on its start. after: [gaps] nodes that it may follow."""
        problem, linked, nodes = self.problem, self.linked, self.problem.nodes
        onward, place, routes = linked.next[after], linked.place[node], linked.route[after]
        origin, destination = linked.place[after], linked.place[onward]
        earliest, latest = limits
        inward = self._leg(routes, origin, place)
        outward, old = self._leg(routes, place, destination), self._leg(routes, origin, destination)
        ready = linked.min_start[after] + nodes.duration[after] + inward.ticks
        until = self._must_reach_by(onward) - nodes.duration[node] - outward.ticks
        window, min_start, max_start, price = self._options(node, routes)
        if problem.features.rests:
            rested_by, ends_by = self._rest_limits(routes)
            ready = np.maximum(ready, rested_by)
            until = np.minimum(until, ends_by - nodes.duration[node])
        start = np.maximum(np.maximum(ready, earliest), min_start + delay)  # [options, gaps]
        start = ticks.up_to_a_step(start, nodes.step[node])

        price = price + by_route[routes] + inward.cost + outward.cost - old.cost
        late_rate = (
            nodes.late_rate[problem.requests.leader[node]] + problem.weights["worst_lateness"]
        )
        price = price + late_rate * np.maximum(start - nodes.tw_late[node, window, None], 0)
        back = start - until + linked.max_start[onward] - linked.tw_late[onward]
        overtime = nodes.late_rate[onward] * np.maximum(back, 0)
        price += np.where(onward >= problem.tails.start, overtime, 0)
        work = nodes.work[node] + inward.paid + outward.paid - old.paid
        price[
            (start > np.minimum(np.minimum(until, latest), max_start))
            | (self._in_all[problem.people.person[routes]] + work > problem.contracts.most[routes])
            | self.limits.forbid(node, routes, start, np.maximum(inward.ticks, outward.ticks))
        ] = np.inf

        while price.size and price.min() < worth:
            option, gap = choice = np.unravel_index(price.argmin(), price.shape)
            if not self.limits.forbid_one(linked, node, routes[gap], start[choice]):
                self._link(node, int(after[gap]), start[choice], int(window[option]))
                linked.max_start[node] = max_start[choice]
                return float(price[choice])
            price[choice] = np.inf
        return np.inf

    def would_stay_idle(self, route: int) -> bool:
        """If it had its break now."""
        at_a_visit = self.problem.contracts.breaks_at_a_visit
        return at_a_visit is not None and bool(at_a_visit[route]) and not self._work[route]

    def add_break(self, route: int, at: int | None = None) -> None:
        """In the first gap that can hold it."""
        problem, linked, nodes = self.problem, self.linked, self.problem.nodes
        node = problem.breaks.start + route
        if linked.route[node] != UNASSIGNED or not (
            self._work[route] or problem.contracts.break_after[route] < 0
        ):
            return
        if at is None and problem.contracts.break_after[route] == ticks.FOREVER:
            return  # Its stretches are short enough as they are.
        after = np.flatnonzero(self._is_open() & (linked.route == route))
        if problem.contracts.breaks_between_visits[route]:
            after = after[problem.is_slot(after) & problem.is_slot(linked.next[after])]
        after = after[np.argsort(linked.min_start[after], kind="stable")]
        leg = self._leg(route, linked.place[after], linked.place[linked.next[after]]).ticks[:, None]
        before = leg * [False, True]  # [gaps, 2] the travel before it, at either end of the leg
        ready = (linked.min_start + nodes.duration)[after, None] + before
        start = np.maximum(ready, max(nodes.min_start[node, 0], at or 0))
        if at is None and problem.now:
            start = np.maximum(start, problem.now + before)
        start = ticks.up_to_a_step(start, nodes.step[node])
        reach_by = self._must_reach_by(linked.next[after])[:, None]
        until = reach_by - nodes.duration[node] - (leg - before)
        max_start = min(nodes.max_start[node, 0], ticks.FOREVER if at is None else at)
        fits = start <= np.minimum(until, max_start)
        if problem.has_breaks_at_visits and problem.contracts.breaks_at_a_visit[route]:
            fits &= problem.is_slot(np.stack([after, linked.next[after]], 1)) | (
                not self._work[route]
            )
        if fits.any():
            gap, is_far = np.unravel_index(fits.argmax(), fits.shape)
            self._link_break(node, int(after[gap]), start[gap, is_far], bool(is_far))

    def append(self, node: int, route: int, start: int) -> None:
        """A slot, at the end of the route and unchecked."""
        tail = self.problem.tails.start + route
        window = self._window_at(node, start + ticks.SLACK)
        self._link(node, self.linked.previous[tail], start, window)

    def ways_to_append(self, node: int, most_routes: int) -> list[tuple[int, int, int]]:
        """Each (route, earliest start, latest start) for a slot on its own, the cheapest first."""
        problem, linked, duration = self.problem, self.linked, self.problem.nodes.duration
        by_route = self._route_prices(node, None)
        routes = np.flatnonzero(np.isfinite(by_route))
        tail, place = problem.tails.start + routes, linked.place[node]
        after, (rested_by, ends_by) = linked.previous[tail], self._rest_limits(routes)
        ready = linked.min_start[after] + duration[after]
        ready += self._leg(routes, linked.place[after], place).ticks
        back_by = linked.max_start[tail] - self._leg(routes, place, linked.place[tail]).ticks
        ends_by = np.min([ends_by, back_by, self.limits.latest_end(routes)], 0)
        _, min_start, max_start, price = self._options(node, routes)
        earliest = np.maximum(min_start, np.maximum(ready, rested_by))
        earliest = ticks.up_to_a_step(earliest, problem.nodes.step[node])
        latest = np.minimum(max_start, ends_by - duration[node])
        price = np.where(earliest <= latest, price + by_route[routes], np.inf)  # [options, routes]
        ways = (
            (int(routes[at]), int(earliest[option, at]), int(latest[option, at]))
            for at in np.argsort(price.min(axis=0), kind="stable")[:most_routes]
            for option in np.argsort(price[:, at], kind="stable")
            if price[option, at] < np.inf
        )
        return [*dict.fromkeys(ways)]

    def leg_between(self, route: int, node: int, onward: int) -> Leg:
        """Of plain numbers."""
        ticks, cost, paid = self._leg(route, *self.linked.place[[node, onward]])
        return Leg(int(ticks), float(cost), int(paid))

    def loosen(self) -> None:
        """Give each slot the limits that an insertion would have, in place of its start."""
        problem, linked, nodes = self.problem, self.linked, self.problem.nodes
        slots = np.flatnonzero(linked.route[: problem.movable] != UNASSIGNED)
        routes, start = linked.route[slots], linked.min_start[slots]
        has_opened = nodes.tw_early[slots] <= start[:, None] + ticks.SLACK
        min_start, max_start = start_bounds(problem, slots, routes, start)
        min_starts = [
            min_start,
            np.max(nodes.min_start[slots], 1, where=has_opened, initial=0),
            # It may have been held back, to shorten its route.
            start * (problem.gains_by_delay & (start == self._first_start[routes])),
            start * self.limits.hold_their_starts()[routes],
        ]
        linked.min_start[slots] = np.minimum(np.max(min_starts, axis=0), start)
        linked.max_start[slots] = np.maximum(np.minimum(linked.max_start[slots], max_start), start)
        if not problem.now:  # Or else a break may have been put off until its leg was travelled.
            linked.min_start[problem.breaks] = nodes.min_start[problem.breaks, 0]

    def add_past(self, node: int, route: int, start: int) -> None:
        """At the end of the route, whatever rule that breaks."""
        problem, linked, nodes = self.problem, self.linked, self.problem.nodes
        tail = problem.tails.start + route
        after = linked.previous[tail]
        if problem.is_break(node):
            self._link_break(node, after, start, is_far=False)
        else:
            self._link(node, after, start, self._window_at(node, start))
        linked.max_start[node], nodes.is_past[node], nodes.is_sealed[after] = start, True, True
        problem.contracts.anchor[route] = node
        home = self._leg(route, linked.place[[node]], linked.place[tail]).ticks[0]
        linked.max_start[tail] = max(linked.max_start[tail], start + nodes.duration[node] + home)
        most = problem.contracts.most
        np.maximum(most, self.worked, out=most, casting="unsafe")
        self.limits.allow_the_past(route)

    def allow_the_days_worked(self) -> None:
        """Otherwise no round could be legal after the past, or pins, had passed the limit."""
        self.problem.people.most_days[:] -= days_to_spare(self.problem, self._work > 0).clip(max=0)

    def price_of_gaps(self) -> float:
        is_out = self.linked.route[: self.problem.movable] == UNASSIGNED
        return self._price_of_leaving(np.flatnonzero(is_out).tolist())

    def _window_at(self, node: int, time: int) -> int:
        """The last that has opened, or else the first."""
        return max(int(np.searchsorted(self.problem.nodes.tw_early[node], time, "right")) - 1, 0)

    def _price_of_leaving(self, nodes: list[int]) -> float:
        requests = self.problem.requests
        is_led = self.linked.route[requests.leader[nodes]] != UNASSIGNED
        return float(np.where(is_led, requests.empty[nodes], requests.absent[nodes]).sum())

    def _route_prices(self, node: int, only: int | None) -> Floats:
        problem, worked, person = self.problem, self.worked, self.problem.people.person
        is_allowed = worked + problem.nodes.work[node] <= problem.contracts.most
        if problem.has_breaks_at_visits:  # As `is_kept_idle`.
            has_a_break = self.linked.route[problem.breaks] != UNASSIGNED
            is_allowed &= ~(problem.contracts.breaks_at_a_visit & has_a_break & (self._work == 0))
        if only is not None:
            is_allowed &= np.arange(len(worked)) == only
        price = problem.assign[node] + problem.contracts.day_cost * (self._work == 0)
        price = price - problem.weights["hours"] * (worked < problem.contracts.least)
        if problem.features.has("max_days"):
            may_begin = days_to_spare(problem, self._work > 0) > 0
            if self.keeps_rest_days:
                may_begin &= ~problem.people.is_for_resting
            is_allowed &= may_begin | (self._work > 0)
        same_customer = problem.customers.slots[node]
        if (known := self.linked.route[same_customer[same_customer >= 0]]).size:
            is_seen = np.zeros(len(person), bool)
            is_seen[person[known[known != UNASSIGNED]]] = True
            outside = problem.customers.known
            is_known = outside[node] if outside.size else is_seen & False
            has_enough = (is_seen & ~is_known).sum() >= problem.customers.allowed[node]
            price += problem.weights["continuity"] * (has_enough & ~is_seen[person] & ~is_known)
        return np.where(is_allowed, price, np.inf)

    def _options(self, node: int, routes: Indices) -> tuple[Indices, Ints, Ints, Floats]:
        """As in `candidates.window_of`: each option's window, and its limits and price by gap."""
        problem, nodes, contracts = self.problem, self.problem.nodes, self.problem.contracts
        spans = contracts.free_from.shape[1]
        window, span = np.divmod(np.arange(nodes.min_start.shape[1] * (spans + 1)), spans + 1)
        always = np.full((1, len(routes)), ticks.FOREVER)
        opens = np.vstack([contracts.free_from[routes].T, -always])
        shuts = np.vstack([contracts.free_to[routes].T - nodes.duration[node], always])
        shuts = np.minimum(shuts, problem.people.must_end_by[routes] - nodes.duration[node])
        min_start = np.maximum(nodes.min_start[node, window, None], opens[span])
        if problem.soonest.size:
            min_start = np.maximum(min_start, problem.soonest[node, routes])
        max_start = np.minimum(nodes.max_start[node, window, None], shuts[span])
        price = np.where((span == spans) & (spans > 0), problem.weights["availability"], 0)
        return window, min_start, max_start, price[:, None]

    def _rest_limits(self, routes: Indices) -> tuple[Ints, Ints]:
        """The earliest start of a visit on each, and its latest end."""
        people = self.problem.people
        before, after = people.previous_day[routes], people.next_day[routes]
        ended = np.where(before == UNASSIGNED, -ticks.FOREVER, self._last_end[before])
        begins = np.where(after == UNASSIGNED, ticks.FOREVER, self._first_start[after])
        return np.maximum(ended + people.rest, people.rested_by[routes]), begins - people.rest

    def _is_open(self) -> Bools:
        linked = self.linked
        return (linked.route != UNASSIGNED) & ~linked.is_glued & ~self.problem.nodes.is_sealed

    def _must_reach_by(self, nodes: Indices) -> Ints:
        is_tail = nodes >= self.problem.tails.start
        return np.where(is_tail, self.linked.max_start[nodes], self.linked.min_start[nodes])

    def _lag_limits(self, node: int) -> tuple[int, int]:
        lags, linked = self.problem.lags, self.linked
        is_placed = linked.route[lags.other[node]] != UNASSIGNED
        starts = linked.min_start[lags.other[node]]
        earliest = np.max(starts + lags.lag_from[node], where=is_placed, initial=0)
        return earliest, np.min(starts - lags.lag_to[node], where=is_placed, initial=ticks.FOREVER)

    def _promised(self, node: int, at: int) -> tuple[int, int]:
        """A plan's starts may be rounded, so each may slip by a few ticks."""
        earliest, latest = self._lag_limits(node)
        return max(earliest, at), min(latest, at + ticks.A_MINUTE // 100)

    def _leg(self, route: Table, origin: Table, destination: Table) -> Leg:
        return leg_between(self.problem, route, origin, destination, lambda table, *at: table[at])

    def _link_break(self, node: int, after: int, start: int, is_far: bool) -> None:
        linked = self.linked
        linked.place[node] = linked.place[linked.next[after] if is_far else after]
        linked.is_glued[node if is_far else after] = True
        self._link(node, after, start, 0)

    def _link(self, node: int, after: int, start: int, window: int) -> None:
        linked, nodes, onward = self.linked, self.problem.nodes, self.linked.next[after]
        linked.next[[after, node]], linked.previous[[node, onward]] = (node, onward), (after, node)
        linked.route[node], linked.min_start[node] = linked.route[after], start
        linked.tw_late[node] = nodes.tw_late[node, window]
        linked.max_start[node] = nodes.max_start[node, window]
        if self.problem.is_slot(node):
            route, places = linked.route[node], linked.place[[after, node, onward]]
            work = nodes.work[node]
            if self.problem.features.paid_travel:
                work += self._leg(route, places[[0, 1, 0]], places[[1, 2, 2]]).paid @ [1, 1, -1]
            self._work[route] += work
            self._in_all[self.problem.people.person[route]] += work
            self._first_start[route] = min(self._first_start[route], start)
            self._last_end[route] = max(self._last_end[route], start + nodes.duration[node])
