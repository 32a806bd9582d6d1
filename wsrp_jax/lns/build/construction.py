"""A first plan, in NumPy, so that there is one before anything is compiled."""

from dataclasses import replace

import numpy as np

from wsrp_jax.lns.build.greedy_insertion import GreedyBuilder, Saved
from wsrp_jax.lns.build.numbering import Numbering
from wsrp_jax.lns.build.pin_search import PinSearch
from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit

_SLOTS_TO_RETRY = 600  # in all, over at most three more attempts


class Construction:
    """It begins with the past. Then `keep` or `lay` a plan, and `fill` what that leaves."""

    def __init__(
        self, problem: Problem, day: Horizon, numbering: Numbering, commitments: Commitments
    ) -> None:
        """problem: in NumPy, with an empty start. Its arrays are changed in place."""
        self.builder = GreedyBuilder(problem)
        self._day, self._numbering, self._commitments = day, numbering, commitments
        self._replay_the_past()

    def finished(self) -> Problem:
        builder = self.builder
        builder.allow_the_days_worked()
        builder.limits.allow_the_pins(builder.linked)
        problem = replace(builder.problem, start=builder.linked)
        return replace(problem, initial_temperature=_initial_temperature(problem))

    def keep(self, outline: Plan | None = None) -> None:
        """Pins, and then what is legal of the earlier plan, or of `outline` in its place."""
        commitments, requests = self._commitments, self._numbering.requests
        kept = replace(commitments, plan=outline or commitments.plan)
        self._keep_pins(kept, [each for each in requests if any(map(commitments.pins, each))])
        for request in requests if kept.plan else ():
            if not any(map(commitments.pins, request)):
                self._keep(kept, request)
        for route, start in self._pauses(commitments.plan).items():
            if not self.builder.would_stay_idle(route):
                self.builder.add_break(route, start)

    def lay(self, plan: Plan) -> None:
        """A plan that the search has made, and that so needs no checking."""
        stops = []
        for visit in (visit for request in self._numbering.requests for visit in request):
            pins, team = self._commitments.pins(visit), plan.team(visit.id)
            by_slot = [who if who in team else None for who in pins]
            by_slot += [who for who in team if who not in pins]
            start = int(ticks.nearest(plan.starts.get(visit.id, visit.start)))
            nodes = zip(self._numbering.nodes_of(visit), by_slot, strict=False)
            stops += [(start, node, self._day.worker_index[who]) for node, who in nodes if who]
        for start, node, route in sorted(stops):
            self.builder.append(node, route, start)
        for route, start in self._pauses(plan).items():
            self.builder.add_break(route, start)

    def fill(self) -> None:
        """In time order. After gaps, the urgent go first, and then in a week those left out."""
        builder, before = self.builder, self.builder.saved()

        def fill_after(requests: list[list[Visit]]) -> tuple[float, Saved]:
            builder.restore(before)
            for request in requests:
                self._fill(request)
            if builder.problem.features.has("max_days"):
                # Otherwise everyone would work their days first, and leave the last date bare.
                builder.keeps_rest_days = True
                self._fill_in_time_order()
                builder.keeps_rest_days = False
            self._fill_in_time_order()
            return builder.price_of_gaps(), builder.saved()

        best, first = fill_after([]), self._urgent_if_any_is_left()
        if first:
            best = fill_after(first)
        retries = _SLOTS_TO_RETRY // max(self._numbering.movable, _SLOTS_TO_RETRY // 3)
        for _ in range(retries * builder.problem.features.week):
            if left_out := [
                each for each in self._numbering.requests if self._lacks_a_worker(each)
            ]:
                first = [*left_out, *first]
                best = min(best, fill_after(first), key=lambda attempt: attempt[0])
        builder.restore(best[1])

    def _keep_pins(self, kept: Commitments, requests: list[list[Visit]]) -> None:
        """Greedily, and if that drops one, by backtracking over only the slots that they need."""
        builder, before = self.builder, self.builder.saved()
        for request in requests:
            self._keep(kept, request)
            self._fill(request)
        pinned = [*map(self._pinned_nodes, requests)]
        dropped = [
            node for nodes in pinned for node in nodes if builder.linked.route[node] == UNASSIGNED
        ]
        if not dropped:
            return
        greedy = builder.saved()
        builder.restore(before)
        stops = PinSearch(builder).stops_for([*map(self._with_vital_nodes, pinned)])
        if sum(node not in stops for nodes in pinned for node in nodes) >= len(dropped):
            builder.restore(greedy)
            return
        for node, stop in sorted(stops.items(), key=lambda pair: pair[1].start):
            builder.append(node, stop.route, stop.start)
            builder.linked.max_start[node] = stop.max_start

    def _pinned_nodes(self, request: list[Visit]) -> list[int]:
        nodes_of, pins = self._numbering.nodes_of, self._commitments.pins
        return [node for visit in request for node in nodes_of(visit)[: len(pins(visit))]]

    def _with_vital_nodes(self, nodes: list[int]) -> list[int]:
        """And the rest of their group, or of their whole visit. nodes: of one request."""
        requests = self.builder.problem.requests
        first = requests.first[nodes[0]]
        vital = first + np.flatnonzero(requests.is_vital[first : first + requests.size[first]])
        return [*dict.fromkeys([*nodes, *vital.tolist()])]

    def _lacks_a_worker(self, request: list[Visit]) -> bool:
        required = (visit for visit in request if visit.skip_cost is None)
        route = self.builder.linked.route
        return any(UNASSIGNED in route[self._numbering.nodes_of(visit)] for visit in required)

    def _fill(self, request: list[Visit]) -> None:
        self.builder.fill(self._numbering.first_slot[request[0].id])

    def _fill_in_time_order(self) -> None:
        builder, problem = self.builder, self.builder.problem
        has_a_break = np.flatnonzero(problem.contracts.has_break).tolist()
        opening = problem.nodes.min_start[problem.breaks, 0]
        waiting = sorted(has_a_break, key=lambda route: -opening[route])
        for request in self._numbering.requests:
            first = self._numbering.first_slot[request[0].id]
            while waiting and opening[waiting[-1]] < problem.nodes.min_start[first, 0]:
                if not builder.would_stay_idle(route := waiting.pop()):
                    builder.add_break(route)
            builder.fill(first)
        for route in has_a_break:
            builder.add_break(route)

    def _urgent_if_any_is_left(self) -> list[list[Visit]]:
        """The requests of more than the least priority, from the highest down."""

        def priority(request: list[Visit]) -> float:
            return max(visit.priority for visit in request)

        numbering = self._numbering
        least = min(map(priority, numbering.requests), default=0)
        urgent = [request for request in numbering.requests if priority(request) > least]
        nodes = [node for each in urgent for visit in each for node in numbering.nodes_of(visit)]
        is_any_left = UNASSIGNED in self.builder.linked.route[nodes]
        return sorted(urgent, key=priority, reverse=True) if is_any_left else []

    def _pauses(self, plan: Plan | None) -> dict[int, int]:
        """The start of each break, by route."""
        return {
            route: int(ticks.nearest(plan.breaks[worker.id]))
            for route, worker in enumerate(self._day.workers)
            if plan and worker.id in plan.breaks and worker.break_minutes
        }

    def _replay_the_past(self) -> None:
        commitments = self._commitments
        stops = [
            (start, self.builder.problem.breaks.start + route, route)
            for route, start in self._pauses(commitments.plan).items()
            if start < ticks.nearest(commitments.now)
        ]
        for visit in filter(commitments.is_past, self._day.visits):
            start = int(ticks.nearest(commitments.previous_start(visit) or 0))
            nodes, team = self._numbering.nodes_of(visit), commitments.team(visit)
            routes = self._day.indices_of(team)
            stops += [(start, *pair) for pair in zip(nodes, routes, strict=False)]
        for start, node, route in sorted(stops):
            self.builder.add_past(node, route, start)

    def _keep(self, kept: Commitments, request: list[Visit]) -> None:
        builder, saved = self.builder, self.builder.saved()
        for visit in request:
            nodes, start = self._numbering.nodes_of(visit), kept.previous_start(visit)
            node, at = nodes.start, int(ticks.nearest(start or 0)) if visit.can_move else None
            team = () if start is None else (*visit.pinned_workers, *kept.team(visit))
            for route in self._day.indices_of(dict.fromkeys(team)):
                if node in nodes:
                    node += builder.add(node, route=route, at=at) < np.inf
        if not builder.is_whole(self._numbering.first_slot[request[0].id]):
            builder.restore(saved)


def _initial_temperature(problem: Problem) -> np.float32:
    """About what two visits cost in the first plan, beyond what they must."""
    linked, legs = problem.start, problem.legs
    slots = np.flatnonzero(linked.route[: problem.movable] != UNASSIGNED)
    if not len(slots):
        return np.float32(0)
    place, assign = linked.place[slots], problem.assign[slots]
    travel = legs.cost_out[place, linked.place[linked.next[slots]]].mean()
    regrets = assign[np.arange(len(slots)), linked.route[slots]] - assign.min(axis=1)
    # Without the few large ones, which are penalties.
    regret = np.minimum(regrets, np.quantile(regrets, 0.9)).mean()
    a_minute = ticks.A_MINUTE * (problem.push_rate + problem.weights["waiting"])
    return np.float32(2 * max(travel + regret, a_minute))
