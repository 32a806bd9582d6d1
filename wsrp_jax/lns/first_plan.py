"""A first plan, in NumPy, so that there is one before anything is compiled.

It keeps the past, then pins, then what is legal of an earlier plan, and then fills gaps in time
order.
"""

from dataclasses import replace

import numpy as np

from wsrp_jax.lns import ticks
from wsrp_jax.lns.draft import Draft
from wsrp_jax.lns.numbering import Numbering
from wsrp_jax.lns.problem import NO_ROUTE, Problem
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.records import Visit


def with_first_plan(
    problem: Problem,
    day: Instance,
    numbering: Numbering,
    commitments: Commitments,
    outline: Plan | None,
) -> Problem:
    """problem: in NumPy, with an empty start. Its arrays are changed in place.

    outline: a plan whose teams to keep in place of the earlier plan's.
    """
    draft, kept = Draft(problem), replace(commitments, plan=outline or commitments.plan)
    pauses = {
        day.worker_index[who]: int(ticks.nearest(start))
        for who, start in (commitments.plan.breaks.items() if commitments.plan else ())
        if day.workers[day.worker_index[who]].break_minutes
    }
    _replay_the_past(draft, day, numbering, commitments, pauses)
    pinned = [bundle for bundle in numbering.bundles if any(map(commitments.pins, bundle))]
    for bundle in pinned:
        _keep(draft, day, numbering, kept, bundle)
        draft.fill(numbering.first_slot[bundle[0].id])
    for bundle in numbering.bundles if kept.plan else ():
        if not any(map(commitments.pins, bundle)):
            _keep(draft, day, numbering, kept, bundle)
    for route, start in pauses.items():
        draft.add_break(route, start)

    before = draft.saved()
    _fill_in_time_order(draft, numbering)
    if urgent := _urgent_if_any_is_left(draft, numbering):
        draft.restore(before)
        for bundle in urgent:
            draft.fill(numbering.first_slot[bundle[0].id])
        _fill_in_time_order(draft, numbering)
    return replace(problem, start=draft.layout)


def _fill_in_time_order(draft: Draft, numbering: Numbering) -> None:
    problem = draft.problem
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


def _urgent_if_any_is_left(draft: Draft, numbering: Numbering) -> list[list[Visit]]:
    """The bundles of more than the least priority, from the highest down."""

    def priority(bundle: list[Visit]) -> float:
        return max(visit.priority for visit in bundle)

    least = min(map(priority, numbering.bundles), default=0)
    urgent = [bundle for bundle in numbering.bundles if priority(bundle) > least]
    nodes = [node for bundle in urgent for visit in bundle for node in numbering.nodes_of(visit)]
    return (
        sorted(urgent, key=priority, reverse=True) if NO_ROUTE in draft.layout.route[nodes] else []
    )


def _replay_the_past(
    draft: Draft,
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
    draft: Draft, day: Instance, numbering: Numbering, kept: Commitments, bundle: list[Visit]
) -> None:
    saved = draft.saved()
    for visit in bundle:
        nodes, start = numbering.nodes_of(visit), kept.promised_start(visit)
        node, at = nodes.start, int(ticks.nearest(start or 0)) if visit.can_move else None
        team = () if start is None else (*visit.pinned_workers, *kept.team(visit))
        for who in dict.fromkeys(team):
            if node in nodes:
                node += draft.add(node, route=day.worker_index[who], at=at) < np.inf
    if not draft.is_whole(numbering.first_slot[bundle[0].id]):
        draft.restore(saved)
