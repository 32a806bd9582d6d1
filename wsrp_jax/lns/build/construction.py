"""A first plan, in NumPy, so that there is one before anything is compiled."""

from dataclasses import replace

import numpy as np

from wsrp_jax.lns.core import ticks
from wsrp_jax.lns.build.greedy_insertion import Draft, Saved
from wsrp_jax.lns.build.numbering import Numbering
from wsrp_jax.lns.core.problem import NO_ROUTE, Problem
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit

_SLOTS_TO_RETRY = 600  # in all, over at most three more attempts


class FirstPlan:
    """It begins with the past. Then `keep` or `lay` a plan, and `fill` what that leaves."""

    def __init__(
        self, problem: Problem, day: Instance, numbering: Numbering, commitments: Commitments
    ) -> None:
        """problem: in NumPy, with an empty start. Its arrays are changed in place."""
        self.draft = Draft(problem)
        self._day, self._numbering, self._commitments = day, numbering, commitments
        self._replay_the_past()

    def finished(self) -> Problem:
        problem = replace(self.draft.problem, start=self.draft.layout)
        return replace(problem, heat=_heat(problem))

    def keep(self, outline: Plan | None = None) -> None:
        """Pins, and then what is legal of the earlier plan, or of `outline` in its place."""
        commitments, bundles = self._commitments, self._numbering.bundles
        kept = replace(commitments, plan=outline or commitments.plan)
        for bundle in (bundle for bundle in bundles if any(map(commitments.pins, bundle))):
            self._keep(kept, bundle)
            self._fill(bundle)
        for bundle in bundles if kept.plan else ():
            if not any(map(commitments.pins, bundle)):
                self._keep(kept, bundle)
        for route, start in self._pauses(commitments.plan).items():
            self.draft.add_break(route, start)

    def lay(self, plan: Plan) -> None:
        """A plan that the search has made, and that so needs no checking."""
        stops = []
        for visit in (visit for bundle in self._numbering.bundles for visit in bundle):
            pins, team = self._commitments.pins(visit), plan.team(visit.id)
            by_slot = [
                *(who if who in team else None for who in pins),
                *(w for w in team if w not in pins),
            ]
            start = int(ticks.nearest(plan.starts.get(visit.id, visit.start)))
            nodes = zip(self._numbering.nodes_of(visit), by_slot, strict=False)
            stops += [(start, node, self._day.worker_index[who]) for node, who in nodes if who]
        for start, node, route in sorted(stops):
            self.draft.append(node, route, start)
        for route, start in self._pauses(plan).items():
            self.draft.add_break(route, start)

    def fill(self) -> None:
        """In time order. After gaps, the urgent go first, and then in a week those left out."""
        draft, before = self.draft, self.draft.saved()

        def fill_after(bundles: list[list[Visit]]) -> tuple[float, Saved]:
            draft.restore(before)
            for bundle in bundles:
                self._fill(bundle)
            self._fill_in_time_order()
            return draft.price_of_gaps(), draft.saved()

        best, first = fill_after([]), self._urgent_if_any_is_left()
        if first:
            best = fill_after(first)
        retries = _SLOTS_TO_RETRY // max(self._numbering.movable, _SLOTS_TO_RETRY // 3)
        for _ in range(retries * draft.problem.features.week):
            if left_out := [each for each in self._numbering.bundles if self._lacks_a_worker(each)]:
                first = [*left_out, *first]
                best = min(best, fill_after(first), key=lambda attempt: attempt[0])
        draft.restore(best[1])

    def _lacks_a_worker(self, bundle: list[Visit]) -> bool:
        required = (visit for visit in bundle if visit.skip_cost is None)
        return any(
            NO_ROUTE in self.draft.layout.route[self._numbering.nodes_of(v)] for v in required
        )

    def _fill(self, bundle: list[Visit]) -> None:
        self.draft.fill(self._numbering.first_slot[bundle[0].id])

    def _fill_in_time_order(self) -> None:
        draft, problem = self.draft, self.draft.problem
        has_a_break = np.flatnonzero(problem.contracts.has_break).tolist()
        opening = problem.nodes.floor[problem.breaks, 0]
        waiting = sorted(has_a_break, key=lambda route: -opening[route])
        for bundle in self._numbering.bundles:
            first = self._numbering.first_slot[bundle[0].id]
            while waiting and opening[waiting[-1]] < problem.nodes.floor[first, 0]:
                draft.add_break(waiting.pop())
            draft.fill(first)
        for route in has_a_break:
            draft.add_break(route)

    def _urgent_if_any_is_left(self) -> list[list[Visit]]:
        """The bundles of more than the least priority, from the highest down."""

        def priority(bundle: list[Visit]) -> float:
            return max(visit.priority for visit in bundle)

        numbering = self._numbering
        least = min(map(priority, numbering.bundles), default=0)
        urgent = [bundle for bundle in numbering.bundles if priority(bundle) > least]
        nodes = [node for each in urgent for visit in each for node in numbering.nodes_of(visit)]
        is_any_left = NO_ROUTE in self.draft.layout.route[nodes]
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
            (start, self.draft.problem.breaks.start + route, route)
            for route, start in self._pauses(commitments.plan).items()
            if start < ticks.nearest(commitments.now)
        ]
        for visit in filter(commitments.is_past, self._day.visits):
            start = int(ticks.nearest(commitments.promised_start(visit) or 0))
            nodes, team = self._numbering.nodes_of(visit), commitments.team(visit)
            stops += [
                (start, *pair) for pair in zip(nodes, self._day.indices_of(team), strict=False)
            ]
        for start, node, route in sorted(stops):
            self.draft.add_past(node, route, start)

    def _keep(self, kept: Commitments, bundle: list[Visit]) -> None:
        draft, saved = self.draft, self.draft.saved()
        for visit in bundle:
            nodes, start = self._numbering.nodes_of(visit), kept.promised_start(visit)
            node, at = nodes.start, int(ticks.nearest(start or 0)) if visit.can_move else None
            team = () if start is None else (*visit.pinned_workers, *kept.team(visit))
            for route in self._day.indices_of(dict.fromkeys(team)):
                if node in nodes:
                    node += draft.add(node, route=route, at=at) < np.inf
        if not draft.is_whole(self._numbering.first_slot[bundle[0].id]):
            draft.restore(saved)


def _heat(problem: Problem) -> np.float32:
    """About what two visits cost in the first plan, beyond what they must."""
    layout, legs, prices = problem.start, problem.legs, problem.prices
    slots = np.flatnonzero(layout.route[: problem.movable] != NO_ROUTE)
    if not len(slots):
        return np.float32(0)
    place, assign = layout.place[slots], problem.assign[slots]
    travel = legs.cost_out[place, layout.place[layout.next[slots]]].mean()
    regrets = assign[np.arange(len(slots)), layout.route[slots]] - assign.min(axis=1)
    # Without the few large ones, which are penalties.
    regret = np.minimum(regrets, np.quantile(regrets, 0.9)).mean()
    a_minute = ticks.A_MINUTE * (prices.push + prices.waiting)
    return np.float32(2 * max(travel + regret, a_minute))
