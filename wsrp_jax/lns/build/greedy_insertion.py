"""A plan in the making, in NumPy.

A start never moves once it is set, which leaves each choice a few comparisons.
"""

import numpy as np

from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import NO_ROUTE, Layout, Problem, Table
from wsrp_jax.lns.build.start_bounds import workers_limits
from wsrp_jax.lns.core.travel import Leg, as_travelled
from wsrp_jax.model.arrays import Bools, Floats, Indices, Ints

# How far a bundle's starts are put off at each try, until all its slots have a worker.
_DELAYS = ticks.A_MINUTE * np.array([0, 10, 30, 60, 120, 240])

Saved = tuple[Layout, Ints]


class Draft:
    """A layout whose floors are its starts."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, problem.start
        self._tallies = np.zeros((4, problem.assign.shape[1]), np.int64)
        self._work, self._in_all, self._first_start, self._last_end = self._tallies  # [R] each
        self._in_all += problem.people.elsewhere  # on each person's first route
        self._first_start += ticks.FOREVER
        self._last_end -= ticks.FOREVER

    @property
    def worked(self) -> Ints:
        """[R] by each route's person."""
        return self._in_all[self.problem.people.person]

    def saved(self) -> Saved:
        return Layout(*(array.copy() for array in self.layout)), self._tallies.copy()

    def restore(self, saved: Saved) -> None:
        self.layout, self._tallies[:] = Layout(*(array.copy() for array in saved[0])), saved[1]

    def is_whole(self, first: int) -> bool:
        """Whether a bundle has all its vital nodes."""
        nodes = slice(first, first + self.problem.bundles.size[first])
        return not (
            self.problem.bundles.is_vital[nodes] & (self.layout.route[nodes] == NO_ROUTE)
        ).any()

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
        problem, layout = self.problem, self.layout
        nodes, by_route = problem.nodes, self._route_prices(node, route)
        after = np.flatnonzero(self._is_open() & (layout.floor <= nodes.ceiling[node].max()))
        # Most gaps are at the wrong time of day, which is quick to see.
        has_time = self._must_reach_by(layout.next[after]) >= nodes.floor[node].min()
        after = after[has_time & np.isfinite(by_route)[layout.route[after]]]
        onward, place, routes = layout.next[after], layout.place[node], layout.route[after]
        origin, destination = layout.place[after], layout.place[onward]
        earliest, latest = self._tied_limits(node) if at is None else self._promised(node, at)
        inward = self._leg(routes, origin, place)
        outward, old = self._leg(routes, place, destination), self._leg(routes, origin, destination)
        ready = layout.floor[after] + nodes.duration[after] + inward.ticks
        until = self._must_reach_by(onward) - nodes.duration[node] - outward.ticks
        window, floor, ceiling, price = self._options(node, routes)
        if problem.features.rests:
            rested_by, ends_by = self._rest_limits(routes)
            ready, until = (
                np.maximum(ready, rested_by),
                np.minimum(until, ends_by - nodes.duration[node]),
            )
        start = np.maximum(np.maximum(ready, earliest), floor + delay)  # [options, gaps]

        price = price + by_route[routes] + inward.cost + outward.cost - old.cost
        late_rate = nodes.late_rate[problem.bundles.leader[node]] + problem.prices.worst_lateness
        price = price + late_rate * np.maximum(start - nodes.closes[node, window, None], 0)
        back = start - until + layout.ceiling[onward] - layout.closes[onward]
        price += np.where(
            onward >= problem.tails.start, nodes.late_rate[onward] * np.maximum(back, 0), 0
        )
        work = nodes.work[node] + inward.paid + outward.paid - old.paid
        ends = np.maximum(start + nodes.duration[node], self._last_end[routes])
        price[
            (start > np.minimum(np.minimum(until, latest), ceiling))
            | (self.worked[routes] + work > problem.contracts.most[routes])
            | (ends - np.minimum(start, self._first_start[routes]) > problem.contracts.span[routes])
        ] = np.inf

        while price.size and price.min() < worth:
            option, gap = choice = np.unravel_index(price.argmin(), price.shape)
            if not (
                problem.features.shortcuts and self._clashes_afar(node, routes[gap], start[choice])
            ):
                self._link(node, int(after[gap]), start[choice], int(window[option]))
                layout.ceiling[node] = ceiling[choice]
                return float(price[choice])
            price[choice] = np.inf
        return np.inf

    def add_break(self, route: int, at: int | None = None) -> None:
        """In the first gap that can hold it."""
        problem, layout, nodes = self.problem, self.layout, self.problem.nodes
        node = problem.breaks.start + route
        if layout.route[node] != NO_ROUTE or not (
            self._work[route] or problem.contracts.break_after[route] < 0
        ):
            return
        after = np.flatnonzero(self._is_open() & (layout.route == route))
        if problem.contracts.breaks_between_visits[route]:
            after = after[problem.is_slot(after) & problem.is_slot(layout.next[after])]
        after = after[np.argsort(layout.floor[after], kind="stable")]
        leg = self._leg(route, layout.place[after], layout.place[layout.next[after]]).ticks[:, None]
        before = leg * [False, True]  # [gaps, 2] the travel before it, at either end of the leg
        ready = (layout.floor + nodes.duration)[after, None] + before
        start = np.maximum(ready, max(nodes.floor[node, 0], at or 0))
        if at is None and problem.now:
            start = np.maximum(start, problem.now + before)
        until = (
            self._must_reach_by(layout.next[after])[:, None] - nodes.duration[node] - (leg - before)
        )
        fits = start <= np.minimum(
            until, min(nodes.ceiling[node, 0], ticks.FOREVER if at is None else at)
        )
        if fits.any():
            gap, is_far = np.unravel_index(fits.argmax(), fits.shape)
            self._link_break(node, int(after[gap]), start[gap, is_far], bool(is_far))

    def append(self, node: int, route: int, start: int) -> None:
        """A slot, at the end of the route and unchecked."""
        tail = self.problem.tails.start + route
        window = self._window_at(node, start + ticks.SLACK)
        self._link(node, self.layout.previous[tail], start, window)

    def loosen(self) -> None:
        """Give each slot the limits that an insertion would have, in place of its start."""
        problem, layout, nodes = self.problem, self.layout, self.problem.nodes
        slots = np.flatnonzero(layout.route[: problem.movable] != NO_ROUTE)
        routes, start = layout.route[slots], layout.floor[slots]
        has_opened = nodes.opens[slots] <= start[:, None] + ticks.SLACK
        floor, ceiling = workers_limits(problem, slots, routes, start)
        floors = [
            floor,
            np.max(nodes.floor[slots], 1, where=has_opened, initial=0),
            # It may have been held back, to shorten its route.
            start * (problem.features.delays & (start == self._first_start[routes])),
        ]
        layout.floor[slots] = np.minimum(np.max(floors, axis=0), start)
        layout.ceiling[slots] = np.maximum(np.minimum(layout.ceiling[slots], ceiling), start)
        if not problem.now:  # Or else a break may have been put off until its leg was travelled.
            layout.floor[problem.breaks] = nodes.floor[problem.breaks, 0]

    def add_past(self, node: int, route: int, start: int) -> None:
        """At the end of the route, whatever rule that breaks."""
        problem, layout, nodes = self.problem, self.layout, self.problem.nodes
        tail = problem.tails.start + route
        after = layout.previous[tail]
        if problem.is_break(node):
            self._link_break(node, after, start, is_far=False)
        else:
            self._link(node, after, start, self._window_at(node, start))
        layout.ceiling[node], nodes.is_past[node], nodes.is_sealed[after] = start, True, True
        problem.contracts.anchor[route] = node
        home = self._leg(route, layout.place[[node]], layout.place[tail]).ticks[0]
        layout.ceiling[tail] = max(layout.ceiling[tail], start + nodes.duration[node] + home)
        np.maximum(
            problem.contracts.most, self.worked, out=problem.contracts.most, casting="unsafe"
        )
        span = self._last_end[route] - self._first_start[route]
        problem.contracts.span[route] = max(problem.contracts.span[route], span)

    def price_of_gaps(self) -> float:
        is_out = self.layout.route[: self.problem.movable] == NO_ROUTE
        return self._price_of_leaving(np.flatnonzero(is_out).tolist())

    def _window_at(self, node: int, time: int) -> int:
        """The last that has opened, or else the first."""
        return max(int(np.searchsorted(self.problem.nodes.opens[node], time, "right")) - 1, 0)

    def _price_of_leaving(self, nodes: list[int]) -> float:
        bundles = self.problem.bundles
        is_led = self.layout.route[bundles.leader[nodes]] != NO_ROUTE
        return float(np.where(is_led, bundles.empty[nodes], bundles.absent[nodes]).sum())

    def _route_prices(self, node: int, only: int | None) -> Floats:
        problem, worked, person = self.problem, self.worked, self.problem.people.person
        is_allowed = worked + problem.nodes.work[node] <= problem.contracts.most
        if only is not None:
            is_allowed &= np.arange(len(worked)) == only
        price = problem.assign[node] + problem.contracts.day_cost * (self._work == 0)
        price = price - problem.prices.hour * (worked < problem.contracts.least)
        kin = problem.customers.slots[node]
        if (known := self.layout.route[kin[kin >= 0]]).size:
            is_seen = np.zeros(len(person), bool)
            is_seen[person[known[known != NO_ROUTE]]] = True
            is_known = (
                problem.customers.known[node] if problem.customers.known.size else is_seen & False
            )
            has_enough = (is_seen & ~is_known).sum() >= problem.customers.faces[node]
            price += problem.prices.new_face * (has_enough & ~is_seen[person] & ~is_known)
        return np.where(is_allowed, price, np.inf)

    def _options(self, node: int, routes: Indices) -> tuple[Indices, Ints, Ints, Floats]:
        """As in `spots._window`: each option's window, and [options, gaps] its limits and price."""
        problem, nodes, contracts = self.problem, self.problem.nodes, self.problem.contracts
        spans = contracts.free_from.shape[1]
        window, span = np.divmod(np.arange(nodes.floor.shape[1] * (spans + 1)), spans + 1)
        always = np.full((1, len(routes)), ticks.FOREVER)
        opens = np.vstack([contracts.free_from[routes].T, -always])
        shuts = np.vstack([contracts.free_to[routes].T - nodes.duration[node], always])
        shuts = np.minimum(shuts, problem.people.must_end_by[routes] - nodes.duration[node])
        floor = np.maximum(nodes.floor[node, window, None], opens[span])
        if problem.soonest.size:
            floor = np.maximum(floor, problem.soonest[node, routes])
        ceiling = np.minimum(nodes.ceiling[node, window, None], shuts[span])
        price = np.where((span == spans) & (spans > 0), problem.prices.unavailable, 0)
        return window, floor, ceiling, price[:, None]

    def _rest_limits(self, routes: Indices) -> tuple[Ints, Ints]:
        """The earliest start of a visit on each, and its latest end."""
        people = self.problem.people
        ended = np.append(self._last_end, -ticks.FOREVER)[people.eve[routes]]
        begins = np.append(self._first_start, ticks.FOREVER)[people.morrow[routes]]
        return (
            np.maximum(ended + people.rest, people.rested_by[routes]),
            begins - people.rest,
        )

    def _is_open(self) -> Bools:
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

    def _promised(self, node: int, at: int) -> tuple[int, int]:
        """A plan's starts may be rounded, so each may slip by a few ticks."""
        earliest, latest = self._tied_limits(node)
        return max(earliest, at), min(latest, at + ticks.A_MINUTE // 100)

    def _leg(self, route: Table, origin: Table, destination: Table) -> Leg:
        """As `routes.leg_between`. The arguments broadcast."""
        legs, visit_places = self.problem.legs, len(self.problem.legs.ticks_out)

        def either(out: Table, back: Table) -> Table:
            if np.all(origin < visit_places):
                return out[origin, destination]
            inward = back[np.minimum(destination, visit_places - 1), origin]
            if np.all(destination < visit_places):
                return inward
            outward = out[np.minimum(origin, visit_places - 1), destination]
            return np.where(origin < visit_places, outward, inward * (destination < visit_places))

        plain = either(legs.ticks_out, legs.ticks_in), either(legs.cost_out, legs.cost_in)
        return as_travelled(self.problem, route, origin, destination, *plain)

    def _clashes_afar(self, node: int, route: int, start: int) -> bool:
        layout, duration = self.layout, self.problem.nodes.duration
        others = np.flatnonzero(layout.route[self.problem.slots] == route)
        starts, here, there = layout.floor[others], layout.place[node], layout.place[others]
        is_after = starts + duration[others] + self._leg(route, there, here).ticks <= start
        is_before = start + duration[node] + self._leg(route, here, there).ticks <= starts
        return not (is_after | is_before).all()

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
        if self.problem.is_slot(node):
            route, places = layout.route[node], layout.place[[after, node, onward]]
            work = nodes.work[node]
            if self.problem.features.paid_travel:
                work += self._leg(route, places[[0, 1, 0]], places[[1, 2, 2]]).paid @ [1, 1, -1]
            self._work[route] += work
            self._in_all[self.problem.people.person[route]] += work
            self._first_start[route] = min(self._first_start[route], start)
            self._last_end[route] = max(self._last_end[route], start + nodes.duration[node])
