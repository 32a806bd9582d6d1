"""From the search's arrays back to a plan."""

import numpy as np
from numpy.typing import ArrayLike

from wsrp_jax.lns.algorithm import State
from wsrp_jax.lns.build.flat_horizon import FlatHorizon
from wsrp_jax.lns.core.problem import UNASSIGNED, Problem
from wsrp_jax.lns.core.ticks import A_MINUTE
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan


def to_plan(day: Instance, problem: Problem, state: State) -> Plan:
    """The best plan of a search on this day or week. The state must be of one run, not a batch."""
    horizon = FlatHorizon(day, Commitments())
    return horizon.as_given(plan_of(horizon.day, problem, state.best.route, state.best.start))


def plan_of(day: Instance, problem: Problem, route: ArrayLike, start: ArrayLike) -> Plan:
    """route, start: [N]."""
    routes, minutes = np.asarray(route).tolist(), (np.asarray(start) / A_MINUTE).tolist()
    teams: dict[int, list[int]] = {}
    starts = {}
    for slot, index in enumerate(np.asarray(problem.visit).tolist()):
        if routes[slot] != UNASSIGNED:
            teams.setdefault(index, []).append(routes[slot])
            if day.visits[index].can_move:
                starts[day.visits[index].id] = minutes[slot]
    assignments = {}
    for index, visit in sorted(enumerate(day.visits), key=lambda pair: pair[1].start):
        team = [day.workers[worker].id for worker in sorted(teams.get(index, []))]
        assignments[visit.id] = (*team, *[None] * (visit.workers_required - len(team)))
    stops = list(zip(routes[problem.slots], minutes, strict=False))
    breaks = {
        worker.id: start
        for worker, on, start in zip(
            day.workers, routes[problem.breaks], minutes[problem.breaks], strict=False
        )
        # A re-plan may leave a past break with no visit after it. That was the end of the day.
        if on != UNASSIGNED
        and (worker.break_window or any(r == on and t > start for r, t in stops))
    }
    return Plan(day.name, assignments, starts, breaks)
